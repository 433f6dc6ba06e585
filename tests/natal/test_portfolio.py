"""`natal portfolio`, on counts whose measures can be worked out by hand."""

import json
import math
import shlex

import pandas as pd
import pytest
from typer.testing import CliRunner

import natal
from natal.cli import make_app

# Three uncorrelated patterns of ±1. Each site's SD is half its mean, so Taylor's exponent is 2.
COUNTS = pd.DataFrame(
    {"year": [2001, 2002, 2003, 2004], "a": [3, 3, 1, 1], "b": [6, 2, 6, 2], "c": [6, 2, 2, 6]}
).assign(c=lambda table: 2 * table["c"])
EFFECT = (1 + 2 + 4) / math.sqrt(1 + 4 + 16)
LONG = COUNTS.melt("year", var_name="river", value_name="n")
AGENCY = (
    "YEAR,a 1/,b,TOTAL...4,c,Dry Ck\r\n2000,,5,5,9,\r\n2001,3,6,9,12,\r\n2002,3,2,5,4,0\r\n"
    "[2003],1,6,7,4,\r\n[2004],1,2,3,12,\r\n[2005],,,,,"
)


@pytest.fixture
def measure(tmp_path):
    def measure(text, **options):
        (tmp_path / "returns.csv").write_bytes(text.encode())
        return natal.portfolio(tmp_path / "returns.csv", **options)

    return measure


def test_independent_sites_of_equal_cv_give_the_closed_forms():
    result = natal.portfolio(COUNTS)
    expected = {
        "average_cv_effect": EFFECT,
        "mean_variance_effect": EFFECT,
        "taylor_exponent": 2,
        "synchrony": 1 / EFFECT**2,
        "mean_correlation": 0,
        "total_cv": math.sqrt(21 * 4 / 3) / 14,
    }
    assert {name: result.summary[name] for name in expected} == pytest.approx(expected)
    assert result.correlations["correlation"].tolist() == pytest.approx([0, 0, 0])
    assert result.notes == []


def test_the_taylor_figure_sets_the_total_below_one_population_of_its_size():
    *_, single, total = natal.portfolio(COUNTS).plot(2).axes[0].lines
    assert [*single.get_ydata(), *total.get_ydata()] == pytest.approx([7**2 * 4 / 3, 21 * 4 / 3])


def test_independent_sites_whose_variance_is_their_mean_have_no_mean_variance_effect():
    table = COUNTS.assign(a=[11, 11, 9, 9], b=[42, 38, 42, 38], c=[93, 87, 87, 93])
    summary = natal.portfolio(table).summary
    assert [summary["taylor_exponent"], summary["mean_variance_effect"]] == pytest.approx([1, 1])
    assert summary["average_cv_effect"] == pytest.approx((1 / 10 + 2 / 40 + 3 / 90) / 3 / (14**0.5 / 140))


def test_sites_in_step_have_no_effect_and_two_sites_have_no_taylor_line():
    result = natal.portfolio(COUNTS[["year", "a"]].assign(b=5 * COUNTS["a"]))
    assert [result.summary["average_cv_effect"], result.summary["synchrony"]] == pytest.approx([1, 1])
    assert result.summary["mean_variance_effect"] is None
    assert "no less than the average site" in result.verdict


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (LONG.to_csv(index=False), {}),
        (LONG[::-1].to_csv(index=False, sep=";"), {}),
        (COUNTS.set_index("year").T.to_csv(index_label="river"), {}),
        (COUNTS.to_csv(), {}),
        (COUNTS.assign(everything=COUNTS["a"] + COUNTS["b"] + COUNTS["c"]).to_csv(index=False), {}),
        (COUNTS.assign(d=[1, 9, 2, 7]).to_csv(index=False), {"sites": ["A", "b", "c"]}),
        (COUNTS.to_csv(index=False) + "2005,9,9,9\n", {"years": (1990, 2004)}),
        (
            pd.concat([LONG.assign(run="fall"), LONG.assign(run="spring", n=1)]).to_csv(index=False),
            {"where": {"run": "Fall"}},
        ),
        (AGENCY, {}),
    ],
    ids=[
        "long",
        "long backwards",
        "years across",
        "row numbers",
        "unnamed total",
        "sites",
        "years",
        "where",
        "agency",
    ],
)
def test_every_layout_gives_the_same_effect(measure, text, options):
    assert measure(text, **options).summary["average_cv_effect"] == pytest.approx(EFFECT)


def test_all_that_is_left_out_of_an_agencys_table_is_named(measure):
    notes = " ".join(measure(AGENCY).notes)
    for words in (
        "Left out 'TOTAL...4'",
        "'Dry Ck' (1)",
        "not a zero): 2000, 2005",
        "preliminary: 2003 to 2004",
    ):
        assert words in notes


def test_a_zero_is_a_count(measure):
    assert measure(AGENCY.replace("2000,,", "2000,0,")).summary["years"][0] == 2000


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (AGENCY.replace("2001,3", "2001,-3"), {}, "row 3, column 'a 1/' is -3"),
        (AGENCY, {"years": (2003, 2004)}, "needs 2 sites and 3 years"),
        (AGENCY, {"years": (1950, 1960)}, "has no year from 1950 to 1960"),
        (AGENCY, {"sites": ["b", "Dry Cr"]}, "Did you mean Dry Ck"),
        (AGENCY, {"replicates": 5}, "only act on a scenario"),
        (AGENCY, {"scenario": "nechako-sturgeon"}, "has one site"),
        (LONG.to_csv(index=False) + "2001,a,5\n", {}, "row 14, column 'year' has the year 2001 again"),
    ],
    ids=range(7),
)
def test_a_table_or_a_choice_that_gives_no_portfolio_is_refused(measure, text, options, message):
    with pytest.raises(natal.InputError, match=message):
        measure(text, **options)


def test_a_scenario_is_measured_in_years_spaced_as_the_tables_are():
    table, options = COUNTS.assign(year=[2000, 2002, 2006, 2008]), {"replicates": 2, "jobs": 1}
    result = natal.portfolio(table, scenario="central-valley", burn_in=20, **options)
    census = natal.run("central-valley", engine="moments", years=25, **options).census
    for replicate, rows in census[census["year"].isin([21, 22, 24, 25])].groupby("replicate"):
        counts = rows.pivot(index="year", columns="site", values="abundance")
        total = counts.sum(axis=1)
        expected = (counts.std() / counts.mean()).mean() / (total.std() / total.mean())
        assert result.simulated["average_cv_effect"][replicate] == pytest.approx(expected)


def test_the_command_writes_both_effects_and_its_result_reruns_without_the_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(natal.Result, "to_html", lambda self: "")
    (tmp_path / "agency.csv").write_bytes(AGENCY.encode())
    done = CliRunner().invoke(make_app(), "portfolio agency.csv --years 2001-2004 --out out")
    assert "TOTAL" in done.output
    summary = json.loads((tmp_path / "out" / "summary.json").read_bytes())
    assert [summary["average_cv_effect"], summary["mean_variance_effect"]] == pytest.approx([EFFECT] * 2)

    monkeypatch.chdir(tmp_path / "out")
    command = json.loads((tmp_path / "out" / "manifest.json").read_bytes())["command"]
    CliRunner().invoke(make_app(), [*shlex.split(command)[1:], "--out", "again"], catch_exceptions=False)
    assert natal.open("again").verdict == summary["verdict"]
