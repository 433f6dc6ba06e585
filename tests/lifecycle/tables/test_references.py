"""Scenarios that take their numbers from tables."""

import pytest

from lifecycle import limits
from lifecycle.errors import InputError, InputWarning
from lifecycle.loading import load, read_scenario, to_toml

SCENARIO = """\
format = 1
years = 3
[trait]
variance_le = 5
[life_history]
max_age = 3
fecundity = 10
[recruitment]
capacity = 1000
[ocean]
mean = 50
selection_variance = 20
[sites.upper_fork]
optimum = 50
start_abundance = 100
[sites."Río"]
optimum = 50
start_abundance = 100
[hatcheries.main]
site = "Río"
max_broodstock = 10
"""
AGES = "age,survival,eggs.count\n0,0.1,0\n1,0.5,0\n2,0.8,20\n3,,50\n"
SERIES = "year,day\n2001,48\n2002,50\n2003,55\n"
RETURNS = "Year,Upper Fork,Río\n2001,10,1\n2002,20,\n2003,60,3\n"
MATRIX = "from,Río,Upper Fork\nUpper Fork,0.1,0.9\nRío,0.7,0.3\n"
SHARES = {"upper_fork": {"upper_fork": 0.9, "Río": 0.1}, "Río": {"upper_fork": 0.3, "Río": 0.7}}
START = "sites.upper_fork.start_abundance"


@pytest.fixture
def read(tmp_path):
    """Set one key from a table that lies beside the scenario, and return its value and the warnings."""
    (tmp_path / "river.toml").write_text(SCENARIO, encoding="utf-8")

    def read(key, text, **reference):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        value, _, warnings = read_scenario(tmp_path / "river.toml", {key: {"table": "t.csv", **reference}})
        for part in key.split("."):
            value = value[part] if isinstance(value, dict) else getattr(value, part)
        return getattr(value, "values", value) if key != "straying.matrix" else value, " ".join(warnings)

    return read


@pytest.mark.parametrize(
    ("key", "text", "reference", "expected"),
    [
        ("life_history.survival", AGES, {}, (0.1, 0.5, 0.8)),
        ("life_history.fecundity", AGES, {"column": "eggs count", "multiply": 0.5}, (0, 10, 25)),
        ("life_history.maturity", "Rate,Age 3,Age 2,Age 1\nmaturity,1,0.5,0\nother,1,1,1\n", {}, (0, 0.5, 1)),
        ("ocean.mean", SERIES, {}, (48, 50, 55)),
        ("ocean.mean", SERIES + "2004,\n2005,1\n", {"years": [2001, 2003]}, (48, 50, 55)),
        ("ocean.mean", "year,day\n2002,48\n2004,50\n2006,55\n", {"every": 2}, (48, 50, 55)),
        (
            "ocean.mean",
            "time,day,lat\n" + "".join(f"{2001 + i % 3}-01-01T00:00:00Z,{48 + i},{36 + i // 3}\n" for i in range(6)),
            {"where": {"lat": 37}},
            (51, 52, 53),
        ),
        (
            "ocean.mean",
            " An index:\nYear  Jan  Feb\n2001 48.0 50.0\n2002 50.0 50.0\n2003 51.0 55.0\n2004 50.0 99.99\n",
            {"column": ["jan", "feb"], "combine": "mean", "missing": 99.99},
            (49, 50, 53),
        ),
        ("hatcheries.main.release_target", 'year,smolts\n2003,0\n2002,"12,000"\n2001,900\n', {}, (900, 12000, 0)),
        (START, "river,adults\nRío,5\nUPPER FORK,70\n", {}, 70),
        (START, RETURNS, {"years": 2002}, 20),
        (START, RETURNS, {"years": [2001, 2003]}, 30),
        (START, "site,2001,2002\nRío,1,2\nUpper Fork,10,20\n", {"years": 2002}, 20),
        (START, "year,site,n\n2001,Río,1\n2001,Upper Fork,10\n2002,Upper Fork,20\n", {"years": [2001, 2002]}, 15),
        ("straying.matrix", MATRIX, {}, SHARES),
        ("straying.matrix", "0.9,0.1\n0.3,0.7\n", {}, SHARES),
        ("straying.matrix", "9,1\n3,7\n", {"normalize": True}, SHARES),
        ("straying.matrix", "Río,Upper Fork,from\n10%,90%,Upper Fork\n70%,30%,Río\n", {}, SHARES),
        (
            "straying.matrix",
            ",Río,Upper Fork,Total,Note\nUpper Fork,0.1,0.9,1,tags\nRío,0.7,0.3,1,guess\nTotal,0.8,1.2,2,\n",
            {},
            SHARES,
        ),
        (
            "straying.matrix",
            "from,to,share\nRío,Río,0.7\nRío,Upper Fork,0.3\nUpper Fork,Río,0.1\nUpper Fork,Upper Fork,0.9\n",
            {},
            SHARES,
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)  # fmt: skip
def test_a_reference_gives_the_numbers_in_its_table(read, key, text, reference, expected):
    assert read(key, text, **reference)[0] == expected


@pytest.mark.parametrize(
    ("key", "text", "reference", "message"),
    [
        ("life_history.survival", AGES.replace("0.5", ""), {}, "row 3, column 'survival' has no number"),
        ("life_history.survival", AGES.replace("1,0.5,0\n", ""), {}, "no row for the age 1"),
        ("life_history.survival", AGES.replace("0.5", "50"), {}, "add multiply = 0.01"),
        ("life_history.maturity", AGES, {}, "Set column to the one that you mean"),
        ("ocean.mean", SERIES.replace("50", "NA"), {}, "row 3, column 'day' has no number"),
        ("ocean.mean", SERIES.replace("2002,50\n", "2004,1\n"), {}, "no row for the year 2002"),
        ("ocean.mean", SERIES + "2002,51\n", {}, "row 5, column 'year' has the year 2002 again, after row 3"),
        ("ocean.mean", SERIES, {"years": [2001, 2002]}, "is a series of 2 years, but the run has 3"),
        ("ocean.mean", SERIES, {"where": {"day": 1}}, "no row left whose 'day' is '1'"),
        ("ocean.mean", SERIES, {"colum": "day"}, "Did you mean column?"),
        ("ocean.mean", "year,day\n2002,48\n2004,50\n2006,55\n", {}, "add every = 2"),
        (START, RETURNS, {}, "Set years to one of them"),
        ('sites.Río.start_abundance', RETURNS, {"years": [2001, 2003]}, "row 3, column 'Río' has no number"),
        (START, "river,adults\nUpper Fork,\nRío,5\n", {}, "skipped row 2"),
        ("straying.matrix", "1,0.5\n0.5,1\n", {}, "row 1 (upper_fork) sums to 1.5"),
        ("straying.matrix", "0.9,0.3\n0.1,0.7\n", {}, "the wrong way round"),
        ("straying.matrix", MATRIX.replace("0.1,0.9", ",1"), {}, "row 2, column 'Río' has no number"),
        ("straying.matrix", MATRIX.replace("Río,0.7", "Lake,0.7"), {}, "row 3, column 'from' names 'Lake'"),
        ("straying.matrix", "1,0,0\n0,1,0\n0,0,1\n", {}, "but the scenario has 2 sites"),
        ("trait.variance_le", SERIES, {}, "cannot come from a table"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)  # fmt: skip
def test_a_reference_that_cannot_be_met_names_the_key_and_the_cause(read, key, text, reference, message):
    with pytest.raises(InputError) as error:
        read(key, text, **reference)
    assert f"river.toml: {key}" in str(error.value)
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("key", "text", "warning"),
    [
        ("life_history.survival", AGES + "4,0.9,60\n", "left out age 4"),
        ("ocean.mean", SERIES + "2004,\n", "left out 2004"),
        ("ocean.mean", "year,day\n2001,10\n2002,50\n2003,90\n", "variance of 1,600, far harsher"),
        ("ocean.mean", "year,day\n2001,-1\n2002,0\n2003,1\n", "far from every site's optimum"),
        ("straying.matrix", "0.9,0.1\n0.3,0.7\n", "read in the order 'upper_fork', 'Río'"),
    ],
)
def test_what_is_left_out_or_unsuitable_draws_a_warning(read, key, text, warning):
    assert warning in read(key, text)[1]


def test_a_scenario_finds_tables_beside_it_and_then_needs_them_no_more(tmp_path, monkeypatch):
    (tmp_path / "river" / "data").mkdir(parents=True)
    table, file = tmp_path / "river" / "data" / "ocean.csv", tmp_path / "river" / "river.toml"
    table.write_text("Upwelling\n" + SERIES)
    reference = 'mean = { table = "data/ocean.csv", rescale_variance = 4, resample_block = 2 }'
    file.write_text(SCENARIO.replace("mean = 50", reference), encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    with pytest.warns(InputWarning, match="skipped row 1"):
        scenario = load("river/river.toml")
    table.unlink()
    file.write_text(to_toml(scenario), encoding="utf-8")
    assert load(file) == scenario
    assert load(file).ocean.mean.values == (48, 50, 55)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_scenario_may_be_saved_in_any_unicode_and_name_sites_in_any_script(tmp_path, encoding, line_end):
    text = SCENARIO.replace("Río", "Амур 石狩川").replace("\n", line_end)
    (tmp_path / "river.toml").write_bytes(text.encode(encoding))
    assert list(load(tmp_path / "river.toml").sites) == ["upper_fork", "Амур 石狩川"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (SCENARIO.encode("cp1252"), "line 16 is not UTF-8"),
        (SCENARIO.replace("years = 3", "years =\xa03").encode(), "no-break space"),
        (SCENARIO.replace('site = "Río"', "site = “Río”").encode(), "curly quotes"),
        (SCENARIO.replace('sites."Río"', "sites.Río").encode(), "in quotes"),
        (SCENARIO.replace("variance_le = 5", "variance_le = 5,5").encode(), "decimal point"),
        (SCENARIO.replace("mean = 50", r'mean = { table = "data\ocean.csv" }').encode(), "with / between"),
    ],
    ids=range(6),
)
def test_a_slip_that_is_hard_to_see_in_a_scenario_is_named(tmp_path, data, message):
    (tmp_path / "river.toml").write_bytes(data)
    with pytest.raises(InputError, match=message):
        load(tmp_path / "river.toml")


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({f"sites.s{n}": {"optimum": 0} for n in range(limits.MAX_SITES)}, "from 1 to 200"),
        ({"life_history.max_age": limits.MAX_AGE + 1}, "from 1 to 500"),
        ({"years": limits.MAX_YEARS + 1}, "from 1 to 100,000"),
        ({"trait.model": "loci", "trait.loci": 10**9}, "from 1 to 65,536"),
        ({"genetics.markers": 10**9}, "from 0 to 65,536"),
    ],
)
def test_a_scenario_beyond_the_limits_is_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        load("central-valley", overrides)


def test_a_scenario_file_beyond_the_limit_is_refused(tmp_path):
    (tmp_path / "river.toml").write_bytes(b"#" * (limits.MAX_SCENARIO_BYTES + 1))
    with pytest.raises(InputError, match="too large for a scenario"):
        load(tmp_path / "river.toml")
