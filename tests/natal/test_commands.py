import json
import re
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import natal
from lifecycle.loading import preset_names, preset_text


def test_each_preset_is_listed_and_its_copy_is_the_same_scenario(command):
    listed = command("presets").out
    for preset in preset_names():
        assert preset in listed
        assert command("init", preset).status == 0
        assert natal.load(f"{preset}.toml") == natal.load(preset)
        assert re.search(r"ibm +can run it", command("check", f"{preset}.toml").out)


def test_init_keeps_an_edited_file(command):
    Path("central-valley.toml").write_text("mine")
    assert command("init", "central-valley").status == 2
    assert Path("central-valley.toml").read_text() == "mine"


@pytest.mark.parametrize(
    ("old", "new", "parts"),
    [
        ("trucking = 0.0", "truckng = 0.0", ["hatcheries.main.truckng", "Did you mean trucking?"]),
        ("trucking = 0.0", "trucking = 50", ["hatcheries.main.trucking is 50", "Did you mean 0.5?"]),
        ("variance_le = 5", 'variance_le = "five"', ["trait.variance_le", "five", "number"]),
        ("variance_le = 5", "variance_le = nan", ["trait.variance_le", "nan"]),
        ("variance_le = 5", "variance_le = true", ["trait.variance_le", "true"]),
        ("rate = 0.05", "matrix = [[0.9, 0.1], [0.3, 0.8]]", ["straying.matrix", "sums to 1.1", "sum to 1."]),
        ('site = "hatchery_creek"', 'site = "hatchery_crek"', ["hatcheries.main.site", "hatchery_creek"]),
        ("format = 1", "format = 2", ["format is 2", "Upgrade"]),
        ("format = 1", "", ["format is missing"]),
        ("[trait]", "[trait", ["not valid TOML", "line"]),
    ],
)
def test_a_bad_scenario_is_named_with_its_key_value_and_remedy(command, old, new, parts):
    Path("river.toml").write_text(preset_text("central-valley").replace(old, new), encoding="utf-8")
    for name in ("check", "run", "compare"):
        outcome = command(name, "river.toml")
        assert outcome.status == 2
        assert [part for part in ("river.toml", *parts) if part not in outcome.err] == []
    assert [path.name for path in Path().iterdir()] == ["river.toml"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run central-vally", "Did you mean central-valley?"),
        ("run central-valley --replicates 0", "replicates is 0"),
        ("run central-valley --years -1", "years is -1"),
        ("run central-valley --scale nan", "scale is nan"),
        ("run central-valley --jobs 0", "jobs is 0"),
        ("run central-valley --engine densty", "Did you mean density?"),
        ("run central-valley --engine lande", "lande"),
        ("run central-valley --engine mesa", "Try a scale of"),
        ("run central-valley --set straying.rate", "KEY=VALUE"),
        ("run central-valley --set hatcheries.mian.trucking=1", "Did you mean main?"),
        ("run central-valley --scale 1e8", "GB of memory"),
        ("compare central-valley --years 10 --burn-in 10", "burn_in is 10"),
        ("converge central-valley --tolerance 5", "Did you mean 0.05?"),
        ("report nowhere", "no such folder"),
    ],
)
def test_a_bad_option_exits_with_2_before_any_work(command, words, message):
    outcome = command(*words.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert not list(Path().iterdir())


def test_compare_leaves_one_self_contained_report_that_can_be_drawn_again(command):
    options = "--years", 20, "--scale", 0.5, "--replicates", 8, "--set", "ocean.variance=0", "--jobs", 1
    outcome = command("compare", "central-valley", *options, "--out", "out")
    summary, page = (
        json.loads(Path("out/summary.json").read_text()),
        Path("out/report.html").read_text("utf-8"),
    )
    assert (outcome.status, outcome.err) == (0, "")
    assert outcome.out.startswith(summary["verdict"])
    assert summary["verdict"] in page
    sources = re.findall(r'(?:src|href)="(.{5})', page)
    assert len(sources) >= 3
    assert set(sources) == {"data:"}
    assert natal.load("out/scenario.toml").ocean.variance == 0
    Path("out/report.html").unlink()
    assert command("report", "out").status == 0
    assert Path("out/report.html").read_text("utf-8") == page


def test_compare_separates_normality_from_finite_numbers():
    scenario = natal.load("central-valley", {"ocean.variance": 0})
    result = natal.compare(scenario, years=120, replicates=8, tolerance=0.02, jobs=1)
    wild = result.differences.query("site == 'wild_creek' and quantity == 'abundance'").set_index("effect")
    assert wild.loc["normality", "difference"] == pytest.approx(15_559.43 - 16_070.00, abs=0.05)
    assert wild.loc["finite numbers", "difference_low"] < 0 < wild.loc["finite numbers", "difference_high"]
    assert result.summary["verdicts"] == {
        "normality": "disagrees",
        "finite numbers": "agrees",
        "both": "disagrees",
    }


def test_every_engine_and_scale_meets_the_same_ocean():
    first, *others = (
        natal.run("central-valley", engine=engine, scale=scale, years=15, replicates=2, jobs=1).environment
        for engine, scale in (("moments", 1), ("density", 7), ("ibm", 0.01))
    )
    assert all(first.equals(other) for other in others)
    assert (first.query("1 <= year <= 10")["ocean_optimum"] == 50).all()
    assert first.query("year > 10")["ocean_optimum"].is_unique


@pytest.mark.parametrize("engine", ["moments", "density", "ibm"])
@pytest.mark.parametrize("preset", preset_names())
def test_every_preset_runs_in_every_engine_with_the_promised_columns(preset, engine):
    census = natal.run(preset, engine=engine, years=3).census
    assert list(census)[:11] == [
        "replicate", "year", "site", "abundance", "trait_mean", "trait_variance", "hatchery_fraction",
        "recruits", "recruit_trait_mean", "recruit_trait_variance", "recruit_fitness",
    ]  # fmt: skip
    assert census.iloc[:, :11].notna().all(axis=None)


def test_the_equations_say_what_they_leave_out():
    scenario = natal.load("central-valley", {"trait.model": "loci", "genetics.ne_ratio": 0.5})
    assert "loci, unequal families" in natal.run(scenario, engine="moments", years=1).notes[0]


def test_a_result_displays_itself_in_a_notebook_and_plots_a_figure():
    result = natal.run("nechako-sturgeon", engine="moments", years=3)
    assert result.verdict in result._repr_html_()
    assert "data:image/svg+xml" in result._repr_html_()
    assert isinstance(result.plot(), Figure)


def test_every_public_name_is_there():
    assert all(getattr(natal, name) for name in natal.__all__)
    assert {"load", "run", "compare", "converge", "sweep", "open"} <= set(natal.__all__)
