"""Values from the papers, from closed forms, and from a separate calculation of the papers' equations."""

import math

import numpy as np
import pytest

import natal
from analytic import grid

STEADY = {"ocean.variance": 0}
CLOSED = STEADY | {"hatcheries.main.max_broodstock": 0}


def last_census(preset, engine, overrides=None, years=400):
    census = natal.run(natal.load(preset, overrides), engine=engine, years=years).census
    return census[census["year"] == years]


def to_its_digits(*printed):
    """Match numbers to within half a unit of their last printed digit."""
    return [pytest.approx(float(text), abs=0.5001 * 10.0 ** -len(text.partition(".")[2])) for text in printed]


def test_without_a_hatchery_moments_gives_table_1_of_dedrick_and_baskett():
    last = last_census("central-valley", "moments", CLOSED)
    assert list(last["trait_mean"]) == to_its_digits("46.5922", "53.4078")
    assert list(last["trait_variance"] / 2 + 5 / 2 + 10) == to_its_digits("16.2401", "16.2401")
    assert list(last["abundance"]) == to_its_digits("16176.656", "16176.656")
    assert list(last["trait_variance"]) == to_its_digits("7.480175", "7.480175")


@pytest.mark.parametrize(
    ("engine", "abundances", "means", "variances"),
    [
        ("moments", ("24885.27", "15559.43"), ("46.04997", "52.69433"), ("5.97685", "9.41247")),
        ("density", ("25173.71", "16070.00"), ("45.90996", "52.89281"), ("5.96679", "9.26051")),
    ],
)
def test_the_equilibrium_with_a_hatchery(engine, abundances, means, variances):
    last = last_census("central-valley", engine, STEADY)
    assert list(last["abundance"]) == to_its_digits(*abundances)
    assert list(last["trait_mean"]) == to_its_digits(*means)
    assert list(last["trait_variance"]) == to_its_digits(*variances)


def test_one_generation_of_moments_follows_the_printed_equations():
    tau, ocean, e, s_o = 0.4, 52.0, 10, 20
    overrides = STEADY | {"hatcheries.main.trucking": tau, "ocean.mean": ocean}

    def returns(smolts, mean, x, s):
        g, c = 10 / 2 + 5 / 2, e * (s + s_o) + s * s_o
        d = c + g * (s + s_o)
        load = (e + g) * (ocean - x) ** 2 + s * (ocean - mean) ** 2 + s_o * (x - mean) ** 2
        survival = math.sqrt(s * s_o / d) * math.exp(-load / (2 * d)) * math.exp(-1.15)
        return smolts * survival, (mean * c + g * (ocean * s + x * s_o)) / d, g * c / d

    def wild_smolts(spawners):
        return 0.7 * spawners * 200 / (1 + spawners * 200 / 500_000)

    counts, means, variances = np.transpose(
        [
            returns(wild_smolts(49_000), 45, 40, 20),
            returns(wild_smolts(50_000), 55, 60, 20),
            returns(1000 * 200 * (0.7 + 0.3 * tau), 45, 40, 20 * math.exp(tau / 0.5)),
        ]
    )
    to_first = np.array([0.95, 0.05, 0.95 - 0.45 * tau])
    last = last_census("central-valley", "moments", overrides, years=1)
    for row, arrivals in zip(last.itertuples(), (counts * to_first, counts * (1 - to_first)), strict=True):
        mean = np.average(means, weights=arrivals)
        variance = np.average(variances + (means - mean) ** 2, weights=arrivals)
        found = row.abundance, row.trait_mean, row.trait_variance, row.hatchery_fraction
        assert found == pytest.approx(
            (arrivals.sum(), mean, variance, arrivals[2] / arrivals.sum()), rel=1e-12
        )


def test_density_of_the_straying_system_ends_symmetric():
    last = last_census("collective-straying", "density", {"recruitment.noise_sd": 0}, years=1500)
    assert list(last["abundance"]) == to_its_digits("1067.188", "1067.188")
    assert list(last["trait_mean"]) == to_its_digits("5.5942", "9.4058")


def test_density_of_the_sturgeon_system():
    census = natal.run("nechako-sturgeon", engine="density").census
    fitness, recruits = census["recruit_fitness"] / census["recruit_fitness"][0], census["recruits"]
    assert (fitness.idxmin(), recruits.idxmin()) == (132, 281)
    found = [fitness.min(), recruits.min(), recruits.max(), census["recruit_trait_mean"].max()]
    assert found == to_its_digits("0.95234", "98.668", "107.517", "0.50358")
    assert [census["recruit_trait_variance"][0]] == to_its_digits("0.73373")


def test_density_fails_loudly_when_mass_reaches_an_edge(monkeypatch):
    monkeypatch.setattr(grid, "MARGIN_SD", 1.0)
    with pytest.raises(natal.CheckError, match="edge of the density engine's grid"):
        natal.run("central-valley", engine="density", years=5)


def test_density_refuses_a_grid_that_would_be_too_fine():
    with pytest.raises(natal.InputError, match=r"grid points.*trait\.variance_le"):
        natal.run(natal.load("central-valley", {"trait.variance_le": 1e-6}), engine="density")
