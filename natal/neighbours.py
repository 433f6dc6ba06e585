"""natal's inner packages have plain names, which a user's own file can hide."""

import importlib.util
import os

PACKAGES = ("validation", "ibm", "analytic", "lifecycle")


def check_not_hidden() -> None:
    root = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))
    for name in PACKAGES:
        spec = importlib.util.find_spec(name)
        found = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
        if found and not os.path.realpath(found).startswith(os.path.join(root, name) + os.sep):
            raise ImportError(f"{found} hides natal's own package '{name}'. Rename it, or move it elsewhere.")
