"""Yeakel et al. (2017): the recursion's thresholds, and what becomes of them among individuals.

The numbers that the paper does not print come from a separate implementation of its equations.
"""

import math

import numpy as np
import pytest

import natal
from natal import analysis
from validation.papers.collective_straying import cases, thresholds
from validation.papers.collective_straying.runs import COLLAPSE, Runs, trend
from validation.running.runner import Runner

PRESET = natal.load("collective-straying")
CALM = natal.load(PRESET, {"recruitment.noise_sd": 0})
SERIES = cases.named_series(CALM)
CONSTANT = SERIES[cases.CONSTANT]
ALONE = 1000 * math.log(math.sqrt(2) / (1 - math.exp(-0.5)))


def last_census(scenario, years):
    return natal.run(scenario, engine="density", years=years, replicates=1, jobs=1).census.tail(2)


def runs_of(scenario, scale=1.0, **effort):
    return Runs(scenario, cases.QUICK._replace(**effort), 1, scale, Runner(1))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, 0.03487),
        ({"heritability": 0.5}, 0.09178),
        ({"heritability": 0.8}, 0.15887),
        ({"collective": True}, 0.07824),
    ],
)
def test_the_even_states_leading_eigenvalue_reaches_1_at_the_known_rate(changes, expected):
    [point] = thresholds.bifurcations(Runner(1), [("", CONSTANT.but(**changes))]).itertuples()
    assert point.straying_rate == pytest.approx(expected, abs=5e-6)
    assert (point.kind, point.eigenvalue) == ("branch point", pytest.approx(1))


def test_losing_the_large_site_swaps_the_two_below_the_published_rate():
    assert thresholds.Swap(SERIES[cases.TIED])(0)["rate"] == pytest.approx(0.034, abs=5e-4)


def test_lowering_the_straying_rate_does_not_restore_symmetry():
    table = analysis.hysteresis(PRESET, "straying.rate", [0.005, 0.05], engine="lande").query(
        "value == 0.005"
    )
    before, after = (np.sort(table[table["direction"] == way]["abundance"]) for way in ("up", "down"))
    assert before[0] == pytest.approx(before[1])
    assert after[0] < 0.05 * after[1]


def test_density_keeps_the_sites_even_where_the_recursion_splits_them():
    census = last_census(CALM, 1000)
    np.testing.assert_allclose(census["abundance"], 1067.188, atol=5e-4)
    np.testing.assert_allclose(census["trait_mean"], [5.5942, 9.4058], atol=5e-5)


def test_the_papers_start_still_ends_even_in_density_at_the_highest_straying():
    first, second = last_census(CONSTANT(0.48), 6000)["abundance"]
    assert first == pytest.approx(second, rel=1e-5)


def test_density_stays_lopsided_once_one_lineage_holds_both_sites():
    small, large = last_census(CONSTANT.but(start=cases.FOREIGN)(0.1), 1000).itertuples()
    assert (small.trait_mean, large.trait_mean) == pytest.approx((10, 10), abs=0.01)
    # A site with no recruits holds N = s (0.9 N + 0.1 N₂). Fish 5 units off their optimum add about 1% to that.
    survival = math.exp(-0.5)
    assert small.abundance / large.abundance == pytest.approx(
        0.1 * survival / (1 - 0.9 * survival), rel=0.015
    )


def test_isolated_sites_have_a_portfolio_effect_of_root_two():
    runs, point = runs_of(PRESET, years=4000), ("lande", CONSTANT.at(0))
    runs.settle([point])
    [row] = runs.steady_table([("", *point)]).itertuples()
    assert abs(row.portfolio_effect - math.sqrt(2)) < 4 * row.portfolio_effect_error
    assert abs(row.total - 2 * ALONE) < 4 * row.total_error


def test_a_collapse_of_isolated_sites_is_timed_as_the_ricker_curve_regrows():
    runs, case = runs_of(PRESET, recovery_replicates=8), CONSTANT.at(0)
    runs.disturb([case])
    # Each site is an AR(1) series around its equilibrium, so the SD of the total has a closed form.
    deaths = 1 - math.exp(-0.5)
    slope, shock = 1 - deaths * ALONE / 1000, 0.01 * ALONE * math.exp(-ALONE / 1000)
    band, adults, years = shock * math.sqrt(2 / (1 - slope**2)), 0.01 * ALONE, 0
    while 2 * (ALONE - adults) > band:
        adults, years = adults * (1 - deaths + math.sqrt(2) * math.exp(-adults / 1000)), years + 1
    assert runs.recovery(case, COLLAPSE).years == years


def test_a_run_still_on_its_way_has_a_trend():
    assert trend(np.arange(1000.0)) == pytest.approx(math.sqrt(3), rel=1e-5)
    assert trend(np.tile([1.0, 3.0], 50)) == 0


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"recruitment.noise_sd": 0}, "noise_sd above 0"),
        ({"sites.site_3": {"optimum": 1, "start_abundance": 5}}, "site_1 and site_2 alone"),
        ({"disturbances.flood": {"year": 3}}, "no disturbances"),
        ({"selection.hard_variance": 4}, "lande engine cannot express"),
    ],
)
def test_a_scenario_that_the_paper_cannot_use_is_refused(overrides, words):
    with pytest.raises(natal.InputError, match=words):
        natal.reproduce("collective-straying", overrides, jobs=1)


@pytest.mark.slow
@pytest.mark.parametrize("start", [cases.SYMMETRIC, cases.FEW, cases.FOREIGN])
def test_individuals_end_where_density_does_from_each_start(start):
    runs, case = runs_of(CALM, scale=5, fish_years=400), CONSTANT.but(start=start).at(0.1)
    runs.settle([("ibm", case), ("density", case)])
    individuals, density = runs.steady["ibm", case], runs.steady["density", case]
    for name in ("total", "trait_diversity") if start != cases.FOREIGN else ("small", "large"):
        # Student's t with 7 degrees of freedom passes 4.8 once in 500 times.
        error = individuals[name].std(ddof=1) / math.sqrt(8)
        assert abs(individuals[name].mean() - density[name][0]) < 4.8 * error
    assert ((individuals["imbalance"] > thresholds.LOPSIDED) == (start == cases.FOREIGN)).all()


@pytest.mark.slow
def test_the_recipe_judges_and_draws_a_changed_scenario():
    result = natal.reproduce(
        "collective-straying", {"sites.site_2.optimum": 9}, years=60, replicates=2, jobs=1
    )
    claims = result.claims.set_index("source")
    assert claims.loc["Fig. S11", "verdict"] == claims.loc["Fig. S3", "verdict"] == "met"
    rates = result.bifurcations.set_index("series")["straying_rate"]
    assert 0.03487 < rates[cases.CONSTANT] < rates[cases.NEAR]
    assert result.to_html().count("data:image/svg+xml") == 8
