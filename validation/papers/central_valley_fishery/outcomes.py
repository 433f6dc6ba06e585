"""The paper's claims about simulated outcomes.

A published figure is held to 2% for a number of fish, 5% for its SD, two points for a percentage or a share,
0.05 for a correlation, and 0.1 for a mean or a variance of the trait, or less where more digits are printed.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from lifecycle.plan import Floats
from validation.ensemble import mean_of_known
from validation.papers.central_valley_fishery.histories import (
    EVOLVING,
    FROZEN,
    NONE,
    OPTIMAL,
    REGIME_SHIFT,
    REGIMES,
    Histories,
    quantiles,
)
from validation.papers.claims import Claim

Statistic = Callable[[Histories], float]
Summary = Callable[[Floats], float]
Statements = Iterator[tuple[Claim, Statistic]]

NAMES = ("hatchery creek", "wild creek")
WORDS = {"abundance": "adults", "trait_mean": "mean genotype", "trait_variance": "genetic variance"}
# By creek: the mean and its tolerance, then the SD and its tolerance.
APPENDIX_TABLE_2 = {
    "abundance": ((18_273, 365, 5_801, 290), (14_820, 296, 3_369, 168)),
    "trait_mean": ((47.8, 0.1, 1.1, 0.1), (48.8, 0.1, 1.3, 0.1)),
    "trait_variance": ((3.85, 0.05, 0.17, 0.02), (4.48, 0.05, 0.24, 0.02)),
}
TABLE_1 = {"trait_mean": (0.1, -2.3), "trait_variance": (-1.0, -1.4)}


def mean(values: Floats) -> float:
    return np.float64(mean_of_known(values, None))


def sd(values: Floats) -> float:
    return np.sqrt(mean((values - mean(values)) ** 2))


def correlation(adults: Floats) -> float:
    first, second = (each - each.mean() for each in (adults[..., 0], adults[..., 1]))
    return (first * second).mean() / (first.std() * second.std())


def _percentile(percent: float) -> Summary:
    return lambda values: np.float64(quantiles(values, percent / 100))


def _width(values: Floats) -> float:
    return _percentile(95)(values) - _percentile(5)(values)


def level(
    rule: str, name: str, creek: int | None = None, summary: Summary = mean, case: str = EVOLVING
) -> Statistic:
    return lambda runs: summary(runs.before(rule, name, case)[..., slice(None) if creek is None else creek])


def closed(rule: str, name: str, years: slice, creek: int | None = None, case: str = EVOLVING) -> Statistic:
    return lambda runs: mean(
        runs.after(rule, name, case)[:, years][..., slice(None) if creek is None else creek]
    )


def change(statistic: Callable[[str], Statistic], percent: bool = False) -> Statistic:
    """From no trucking to the best."""
    none, optimal = statistic(NONE), statistic(OPTIMAL)
    return lambda runs: (optimal(runs) - none(runs)) * (100 / abs(none(runs)) if percent else 1)


def _shift(name: str, creek: int | None = None, summary: Summary = mean, percent: bool = False) -> Statistic:
    return change(partial(level, name=name, creek=creek, summary=summary), percent)


def _table_1() -> Statements:
    claim = partial(Claim, source="Table 1")
    for creek, where in enumerate(NAMES):
        for name, published in TABLE_1.items():
            text = f"Change in the {where}'s {WORDS[name]} from no trucking to the best"
            yield claim(text, published=published[creek], tolerance=0.1), _shift(name, creek)
        text = f"Change in the {where}'s adults, %"
        yield claim(text, published=(3, 23)[creek], tolerance=2), _shift("abundance", creek, percent=True)
        text = f"Change in the share of the {where}'s spawners that were born wild in it"
        yield claim(text, published=(-0.063, -0.382)[creek], tolerance=0.02), _shift("own_wild", creek)
    yield (
        claim("Change in the pooled genetic variance", published=-2.8, tolerance=0.1),
        _shift("pooled_variance"),
    )
    yield claim("Change in all adults, %", published=11, tolerance=2), _shift("total", percent=True)
    yield claim("Change in profit, %", published=16, tolerance=2), _shift("profit", percent=True)


def _appendix_table_2() -> Statements:
    for name, creeks in APPENDIX_TABLE_2.items():
        for creek, row in enumerate(creeks):
            for word, summary, (published, tolerance) in (("Average", mean, row[:2]), ("SD", sd, row[2:])):
                text = f"{word} of the {NAMES[creek]}'s {WORDS[name]} under the best trucking"
                claim = Claim(text, "Appendix Table 2", published, tolerance=tolerance)
                yield claim, level(OPTIMAL, name, creek, summary)


def _figures_6_and_7() -> Statements:
    rules = {NONE: "with no trucking", OPTIMAL: "under the best trucking"}
    for (rule, words), correlated, pooled, reared in zip(
        rules.items(), (-0.91, -0.45), (7.2, 4.4), ((0.29, 0.04), (0.38, 0.47)), strict=True
    ):
        claim = Claim(
            f"Correlation of the creeks' adults {words}", "Section 2.3.2", correlated, tolerance=0.05
        )
        yield claim, level(rule, "abundance", summary=correlation)
        yield (
            Claim(f"Pooled genetic variance {words}", "Fig. 6H", pooled, tolerance=0.1),
            level(rule, "pooled_variance"),
        )
        for creek, where in enumerate(NAMES):
            claim = Claim(
                f"Hatchery-born share of the {where}'s spawners {words}",
                "Fig. 7",
                reared[creek],
                tolerance=0.02,
            )
            yield claim, level(rule, "hatchery", creek)
    claim = Claim(
        "Share of the wild creek's spawners that are wild strays under the best trucking",
        "Fig. 7",
        0.04,
        tolerance=0.02,
    )
    yield claim, level(OPTIMAL, "other_wild", 1)
    for creek, where in enumerate(NAMES):
        text = f"Trucking narrows the {where}'s adults: change in the width of the middle 90%, %"
        yield Claim(text, f"Fig. 6{'CF'[creek]}", below=0), _shift("abundance", creek, _width, percent=True)
    for name, words, source in (("total", "returns", "Fig. 6I"), ("profit", "profits", "Fig. 6G")):
        text = f"Low {words} hardly change: change in the 5th percentile, %"
        yield Claim(text, source, above=-5, below=5), _shift(name, summary=_percentile(5), percent=True)
        text = f"High {words} rise: change in the 95th percentile, %"
        yield Claim(text, source, above=0), _shift(name, summary=_percentile(95), percent=True)
    text = "The best trucking is as good as full: its mean share of the way"
    yield Claim(text, "Footnote 14", above=0.95), level(OPTIMAL, "trucking")


def excess(statistic: Callable[[str], Statistic]) -> Statistic:
    """What no trucking has above the best, in percent of the latter."""
    return lambda runs: 100 * (statistic(NONE)(runs) / statistic(OPTIMAL)(runs) - 1)


def _figure_8() -> Statements:
    late = slice(-10, None)
    frozen = partial(closed, years=late, case=FROZEN)
    losses = (
        (
            "in the first generation after the hatchery closes",
            "Fig. 8",
            14,
            partial(closed, years=slice(1, 2)),
        ),
        ("for good, with genetics frozen at the closing", "Section 2.3.3", 17, frozen),
    )
    for when, source, published, statistic in losses:
        profit, note = partial(statistic, name="profit"), "The next line takes the other base."
        text = f"Change in profit from having trucked, {when}: % of the untrucked profit"
        yield Claim(text, source, -published, tolerance=2, note=note), change(profit, True)
        yield (
            Claim("The same gap, as a percentage of the trucked profit", source, published, tolerance=2),
            excess(profit),
        )
    text = "If the fish can adapt, that loss passes: the change in generations 21 to 30, %"
    yield Claim(text, "Fig. 8", above=-2, below=2), change(partial(closed, name="profit", years=late), True)
    text = "The wild creek adapts later if the hatchery had trucked: change in its mean genotype after 10 generations"
    yield (
        Claim(text, "Fig. 8", below=0),
        change(partial(closed, name="trait_mean", years=slice(10, 11), creek=1)),
    )
    first_creek, second_creek = (frozen(OPTIMAL, "abundance", creek=creek) for creek in (0, 1))
    text = "With genetics frozen after trucking, the hatchery creek's adults for each of the wild creek's"
    yield Claim(text, "Section 2.3.3", 2, tolerance=0.5), lambda runs: first_creek(runs) / second_creek(runs)
    text = f"The policy still pays if the ocean shifts between regimes {REGIME_SHIFT} days apart: change in profit, %"
    claim = Claim(text, "Section 3", above=0, note="The paper does not give its regimes.")
    yield claim, change(partial(level, name="profit", case=REGIMES), True)


def claims(runs: Mapping[str, Histories]) -> Iterator[Claim]:
    for claim, statistic in (*_figures_6_and_7(), *_table_1(), *_appendix_table_2(), *_figure_8()):
        ours, density, ibm = (
            runs[engine].estimate(statistic) if engine in runs else (math.nan, math.nan)
            for engine in ("moments", "density", "ibm")
        )
        claim = replace(claim, ours=ours[0], ours_error=ours[1], density=density[0], density_error=density[1])
        yield replace(claim, ibm=ibm[0], ibm_error=ibm[1])
