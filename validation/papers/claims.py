"""The table of claims: what a paper says, what we get, and whether the two agree."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import pandas as pd

from validation.study import Findings

MET, NOT_MET, UNDECIDED, NOT_CHECKABLE = "met", "not met", "undecided", "not checkable"


@dataclass(frozen=True)
class Claim:
    """One statement of a paper. Errors are standard errors across replicates."""

    claim: str  # in our own words, naming the quantity and its unit
    source: str  # such as "Table 1" or "Fig. 5B"
    published: float = math.nan  # missing if the paper gives only a direction
    ours: float = math.nan  # from the paper's own kind of model
    ours_error: float = 0.0
    tolerance: float = math.nan  # on either side of the published value
    above: float = math.nan  # for a direction: ours must exceed this
    below: float = math.nan  # for a direction: ours must be under this
    density: float = math.nan
    density_error: float = 0.0
    ibm: float = math.nan
    ibm_error: float = math.nan
    note: str = ""  # what is known of the cause, if it is not met

    @property
    def verdict(self) -> str:
        """Met or not met only if two standard errors either way would not change that."""
        low, high = self.published - self.tolerance, self.published + self.tolerance
        is_direction = not (math.isnan(self.above) and math.isnan(self.below))
        if is_direction:
            low, high = self.above, self.below
        if math.isnan(self.ours) or (math.isnan(low) and math.isnan(high)):
            return NOT_CHECKABLE
        least, most = self.ours - 2 * self.ours_error, self.ours + 2 * self.ours_error
        if most < low or least > high:
            return NOT_MET
        if self.ours_error == 0:  # A value may lie at the end of its tolerance, but a direction is strict.
            return NOT_MET if is_direction and self.ours in (low, high) else MET
        return UNDECIDED if least <= low or most >= high or math.isnan(least) else MET


def conclude(
    paper: str, claims: Sequence[Claim], tables: dict[str, pd.DataFrame], notes: list[str]
) -> Findings:
    """Wrap up a recipe. A claim that is not met is a finding, not a failure."""
    table = pd.DataFrame([{**asdict(claim), "verdict": claim.verdict} for claim in claims])
    for name in ("ours", "density", "ibm"):
        table.loc[table[name].isna(), f"{name}_error"] = math.nan
    counts = table["verdict"].value_counts()
    others = [f"{counts[name]} {name}" for name in (NOT_MET, UNDECIDED, NOT_CHECKABLE) if name in counts]
    verdict = f"natal meets {counts.get(MET, 0)} of {len(table)} claims of {paper}"
    verdict += f" ({', '.join(others)})." if others else "."
    tables = {"claims": table, **tables}
    return Findings(verdict, tables, tuple(tables), {"paper": paper, "claims": table}, notes)
