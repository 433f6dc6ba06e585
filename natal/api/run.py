"""`natal.run`."""

from typing import Any, Unpack

from lifecycle.loading import Source, load
from natal.execution import Execution, carry_out
from natal.results import Result
from validation.ensemble import Run


def run(
    scenario: Source,
    *,
    engine: str = "ibm",
    years: int | None = None,
    replicates: int = 1,
    seed: int = 1,
    scale: float = 1.0,
    **options: Unpack[Execution],
) -> Result:
    """Run replicates of a scenario in one engine.

    Args:
        scenario: A scenario, a preset's name or a path.
        engine: "ibm", "mesa", "density", "moments" or "lande".
        years: How long to run; by default, the scenario's own `years`.
        replicates: Each has its own environment, which is the same in every engine and at every scale.
        seed: With the other arguments, it decides the result.
        scale: Multiplies every number of fish.
        **options: `jobs` (local workers), `client` (a Dask client or address), `out` (a folder in which
            to keep the result, and from which to resume) and `force` (replace what `out` holds).

    Returns:
        A result with the tables `census`, `environment` and `sites`.
    """
    unchecked: Any = (engine, years, replicates, seed, scale)
    return carry_out(Run(load(scenario), *unchecked), **options)
