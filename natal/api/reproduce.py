"""`natal.reproduce`."""

from collections.abc import Mapping
from typing import Any, Unpack

from natal.execution import Execution, carry_out
from natal.results import Result
from validation.papers.reproduction import Reproduction


def reproduce(
    preset: str,
    overrides: Mapping[str, Any] | None = None,
    *,
    full: bool = False,
    years: int | None = None,
    replicates: int | None = None,
    seed: int = 1,
    scale: float = 1.0,
    **options: Unpack[Execution],
) -> Result:
    """Redo a preset's paper, test its claims, and rerun them with `density` and with individuals.

    Args:
        preset: The preset whose paper to reproduce.
        overrides: Changes to the preset, as for `load`.
        full: Use the paper's own run counts, which take far longer.
        years: The length of the stochastic runs, if not the recipe's. For `nechako-sturgeon`, whose
            programmes differ in length, it is the years followed after the hatchery closes.
        replicates: Their number, if not the recipe's.
        scale: Multiplies the recipe's numbers of individuals.

    Returns:
        A result whose table `claims` has the verdicts. The other tables hold the figures' numbers.
    """
    study = Reproduction(preset, dict(overrides or {}), bool(full), years, replicates, seed, scale)
    return carry_out(study, **options)
