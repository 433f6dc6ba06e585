"""The decorator for numba kernels, with a cache that is never stale and needs no writable install.

Numba's own cache notices a change to a kernel's file, but not to a kernel that it calls. So the
cache lives in the user's cache folder, under a digest of every file that a kernel can depend on.
"""

import functools
import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

from lifecycle import plan
from lifecycle.census import RECORDED
from lifecycle.conditions import Conditions
from lifecycle.demography import AgeRates

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered and fused, so that loops vectorise. NaN and infinity keep their meaning.
OPTIONS = {"fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy", "no_cfunc_wrapper": True}


@functools.cache
def _cache_folder(package: Path) -> str:
    layouts: list[Any] = [
        plan.Rules,
        plan.HarvestPlan,
        plan.PlacePlan,
        plan.HatcheryPlan,
        plan.OriginPlan,
        AgeRates,
        Conditions,
    ]
    shared = [layout._fields for layout in layouts], RECORDED, (plan.CONSTANT, plan.SMOOTH, plan.COUNCIL)
    digest = hashlib.sha256(Path(__file__).read_bytes() + repr(shared).encode())
    # Analyses may compile loops over the deterministic engines' kernels.
    below = [Path(__file__).parent.parent / "analytic"] if "validation" in package.parts[-3:] else []
    for file in sorted(file for folder in (package, *below) for file in folder.glob("*.py")):
        text = file.read_bytes()
        if any(sign in text for sign in (b"@kernel", b"@intrinsic", b"NamedTuple")):
            digest.update(text)
    home = (
        os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    )
    return os.path.join(numba.config.CACHE_DIR or os.path.join(home, "natal"), digest.hexdigest()[:16])


def kernel(function: F) -> F:
    """Compile, on its first call, a function that Python calls."""
    folder = _cache_folder(Path(function.__code__.co_filename).parent)
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        return numba.njit(cache=True, nogil=True, **OPTIONS)(function)
    except RuntimeError:  # No folder is writable, so compile in every process.
        return numba.njit(nogil=True, **OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = before


def kernel_part(function: F) -> F:
    """Let kernels call a function that makes no array. Python can still call it, uncompiled.

    It is inlined and counts no references, so that passing a tuple of many arrays costs next to nothing.
    """
    return register_jitable(_nrt=False, forceinline=True, **OPTIONS)(function)
