"""What the paper says about trucking, each as a number that can be on the wrong side of a bound."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from validation.papers.central_valley.cases import (
    CREEKS,
    GENETIC,
    NO_HEREDITY,
    PANELS,
    SHARE,
    TRUCKING,
    case_name,
)
from validation.papers.central_valley.contrasts import Contrast, Sweeps, Term, change, gap_from_density
from validation.papers.claims import NOT_MET, Claim
from validation.study import count_of

# The paper gives no number for these two, so the bounds are our reading of its words, in percent.
SUBSTANTIAL = 50.0
UNALTERED = 5.0  # the default tolerance of `natal compare`
OUR_BOUND = "The bound is ours."
FALLING_CV = (("F", 2), ("D", 5), ("E", 5), ("H", 100_000), ("B", 30), ("C", 0.1), ("G", 25))
EARLY_DROP = (("E", 50), ("C", 0.01))
NORMALITY: dict[str, tuple[str, list[int | None]]] = {
    "the total return": ("abundance", [None]),
    "its CV": ("cv", [None]),
    "a creek's return": ("abundance", [0, 1]),
    "a creek's genetic variance": ("trait_variance", [0, 1]),
}


class Statement(NamedTuple):
    """It holds if every candidate is within its bounds, so the least favourable one stands for it."""

    claim: str
    source: str
    candidates: Sequence[Contrast]
    above: float = math.nan
    below: float = math.nan
    note: str = ""
    cause: str = ""  # shown only if it is not met

    def hardest(self, sweeps: Sweeps) -> Contrast:
        values = np.array([sweeps.estimate(each, "moments").value for each in self.candidates])
        margins = np.fmin(values - self.above, self.below - values)
        return self.candidates[int(np.argmin(np.nan_to_num(margins, nan=-np.inf)))]

    def judge(self, sweeps: Sweeps) -> Claim:
        contrast = self.hardest(sweeps)
        found = {engine: sweeps.estimate(contrast, engine) for engine in ("moments", "density", "ibm")}
        notes = [contrast.where and f"Least favourable: {contrast.where}.", self.note]
        notes += [
            f"{engine} had no fish to measure in {each.missing} of {count_of(sweeps.replicates[engine], 'run')}."
            for engine, each in found.items()
            if each.missing
        ]
        claim = Claim(
            self.claim,
            self.source,
            ours=found["moments"].value,
            ours_error=found["moments"].error,
            above=self.above,
            below=self.below,
            density=found["density"].value,
            density_error=found["density"].error,
            ibm=found["ibm"].value,
            ibm_error=found["ibm"].error,
        )
        notes.append(self.cause if claim.verdict == NOT_MET else "")
        return replace(claim, note=" ".join(filter(None, notes)))


def _creek(site: int | None) -> str:
    return "" if site is None else f"the {CREEKS[site].replace('_', ' ')}, "


def _steps(case: str, measure: str, percent: bool = False) -> list[Contrast]:
    return [
        change(Term(case, first, measure), last, percent=percent, where=f"trucking {first:g} to {last:g}")
        for first, last in itertools.pairwise(TRUCKING)
    ]


def _overall(case: str, measure: str, site: int | None = None, where: str = "") -> Contrast:
    return change(Term(case, 0, measure, site), 1, percent=True, where=where)


def _minus(first: Sequence[Term], second: Sequence[Term]) -> tuple[Term, ...]:
    return (*first, *(term.times(-1) for term in second))


def _homogenisation() -> list[Statement]:
    def between(trucking: float, measure: str) -> tuple[Term, ...]:
        return _minus([Term(GENETIC, trucking, measure, 1)], [Term(GENETIC, trucking, measure, 0)])

    apart, pooled = between(0, "trait_mean"), _overall(GENETIC, "pooled_trait_variance").terms
    within = [_overall(GENETIC, "trait_variance", site, _creek(site)[:-2]) for site in (0, 1)]
    return [
        Statement(
            "Full trucking brings the creeks' means together: change in their difference, %",
            "Fig. 4A",
            [Contrast(_minus(between(1, "trait_mean"), apart), apart)],
            below=0,
        ),
        Statement("It lowers the genetic variance within each creek: change, %", "Fig. 4B", within, below=0),
        Statement(
            "The wild creek always has the higher genetic variance: its excess, days²",
            "Fig. 4B",
            [Contrast(between(each, "trait_variance"), where=f"trucking {each:g}") for each in TRUCKING],
            above=0,
        ),
        Statement(
            "The pooled genetic variance falls most: its loss beyond a creek's, days²",
            "Fig. 4B",
            [Contrast(_minus(each.terms, pooled), where=each.where) for each in within],
            above=0,
        ),
    ]


def _trade_off(case: str, opening: str, sources: Sequence[str]) -> list[Statement]:
    claims = {
        "mean total return rises throughout: change in a step, %": _steps(case, "abundance", True),
        "variance of the total rises throughout: change in a step, %": _steps(
            case, "abundance_variance", True
        ),
        "CV of the total first rises: change from trucking 0 to 0.5": [change(Term(case, 0, "cv"), 0.5)],
        "CV then falls: change from trucking 0.5 to 1": [change(Term(case, 0.5, "cv"), 1)],
    }
    bounds = [(0, math.nan)] * 3 + [(math.nan, 0)]
    return [
        Statement(f"{opening} {claim}", source, candidates, *bound)
        for (claim, candidates), source, bound in zip(claims.items(), sources, bounds, strict=True)
    ]


def _causes() -> list[Statement]:
    total = _overall(GENETIC, "abundance_variance").terms
    creeks = [
        Contrast(_overall(GENETIC, "abundance_variance", site).terms, total, _creek(site)[:-2])
        for site in (0, 1)
    ]
    claim = "Each creek's variance of returns changes little: its change as % of the total's"
    return [Statement(claim, "Fig. 4D", creeks, -SUBSTANTIAL, SUBSTANTIAL, OUR_BOUND)] + [
        Statement(
            f"Without heredity the {name} responds less to full trucking: its change as % of that with heredity",
            "Fig. 5A",
            [Contrast(_overall(NO_HEREDITY, measure).terms, _overall(GENETIC, measure).terms)],
            -100,
            100,
            cause="Without heredity, strays cost the wild creek none of its adaptation. The paper does not give "
            "hatchery fish a distribution in this model; ours have their creek's.",
        )
        for name, measure in (("mean return", "abundance"), ("variance of returns", "abundance_variance"))
    ]


def _sensitivity() -> list[Statement]:
    statements = [
        Statement(
            f"With {case_name(letter, value)} the CV only falls: change in a step",
            f"Fig. 6{letter}",
            _steps(case_name(letter, value), "cv"),
            below=0,
            cause="The paper says that it declines monotonically. We know of no difference between the models.",
        )
        for letter, value in sorted(FALLING_CV)
    ]
    for letter, value in sorted(EARLY_DROP):
        case = case_name(letter, value)
        drop = change(Term(case, 0, "abundance"), TRUCKING[1], percent=True)
        claim = f"With {case} the mean return first drops: change from trucking 0 to {TRUCKING[1]}, %"
        statements.append(Statement(claim, f"Fig. 6{letter}", [drop], below=0))
    cases = [case_name(letter, value) for letter, panel in PANELS.items() for value in panel.values]
    return [
        *statements,
        Statement(
            "In every case of Fig. 6 full trucking raises the variance of returns: change, %",
            "Results",
            [_overall(case, "abundance_variance", where=case) for case in cases],
            above=0,
        ),
    ]


def _normality() -> list[Statement]:
    return [
        Statement(
            f"Assuming normal genotypes does not alter {name}: difference from density, %",
            "Methods",
            [
                gap_from_density(Term(GENETIC, each, measure, site), f"{_creek(site)}trucking {each:g}")
                for site in sites
                for each in TRUCKING
            ],
            -UNALTERED,
            UNALTERED,
            OUR_BOUND,
        )
        for name, (measure, sites) in NORMALITY.items()
    ]


def statements() -> list[Statement]:
    return [
        *_homogenisation(),
        *_trade_off(GENETIC, "The", ("Fig. 4C", "Fig. 4D", "Fig. 5B", "Fig. 5B")),
        *_causes(),
        *_sensitivity(),
        *_trade_off(SHARE, "Likewise when a share is trucked all the way, the", ["Methods"] * 4),
        *_normality(),
    ]
