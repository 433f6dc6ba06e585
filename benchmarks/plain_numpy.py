"""The presets' models as one would write them in vectorised NumPy, each for its one system."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def one_site_generation(adults: Floats, newborn: int, rng: np.random.Generator) -> Floats:
    females = len(adults) // 2
    mothers, fathers = rng.integers(0, females, newborn), rng.integers(females, len(adults), newborn)
    young = (adults[mothers] + adults[fathers]) / 2 + rng.normal(0, np.sqrt(0.5), newborn)
    return young[rng.random(newborn) < np.exp(-((young - 1) ** 2) / 20)]


def one_site(newborn: int, generations: int, rng: np.random.Generator) -> Floats:
    """The census: abundance, mean and variance by generation."""
    adults, census = rng.normal(size=newborn), []
    for _ in range(generations):
        adults = one_site_generation(adults, newborn, rng)
        census.append((len(adults), adults.mean(), adults.var()))
    return np.array(census)


def smolts(adults: Floats) -> Floats:
    """central-valley's smolts from the two creeks, and then from the hatchery."""
    broodstock = np.minimum(0.25 * adults[0], 1000)
    eggs = 200 * np.array([adults[0] - broodstock, adults[1]])
    return np.array([*(eggs / (1 + eggs / 500_000)), 200 * broodstock])


SURVIVAL = 0.7 * np.exp(-1.15)
BORN_AT, STREAM = [0, 1, 0], np.array([[40.0], [60.0], [40.0]])
RETURN_TO = np.array([[0.95, 0.05, 0.95], [0.05, 0.95, 0.05]])


def salmon_moments(oceans: Floats) -> Floats:
    """Run all of oceans [year, replicate] at once. The census is [year, quantity, creek, replicate]."""
    state = np.array([[50_000.0, 50_000], [45, 55], [10, 10]])[:, :, None] * np.ones(oceans.shape[1])
    (adults, mean, variance), census = state, []
    for ocean in oceans:
        mean, variance = mean[BORN_AT], variance[BORN_AT] / 2 + 2.5
        d = 800 + 40 * variance
        load = (10 + variance) * (ocean - STREAM) ** 2 + 20 * (ocean - mean) ** 2 + 20 * (STREAM - mean) ** 2
        returns = SURVIVAL * smolts(adults) * np.sqrt(400 / d) * np.exp(-load / (2 * d))
        mean, variance = (800 * mean + 20 * variance * (ocean + STREAM)) / d, 800 * variance / d
        adults = RETURN_TO @ returns
        mean, squares = (
            RETURN_TO @ (returns * mean) / adults,
            RETURN_TO @ (returns * (variance + mean**2)) / adults,
        )
        variance = squares - mean**2
        census.append((adults, mean, variance))
    return np.array(census)


def _normal(points: Floats, mean: float, variance: float) -> Floats:
    shape = np.exp(-((points - mean) ** 2) / (2 * variance))
    return shape / shape.sum()


def _segregation(points: Floats, variance: float) -> Floats:
    """The chance of each genotype [offspring, midparent]; midparents lie at half steps."""
    midparents = np.linspace(points[0], points[-1], 2 * len(points) - 1)
    chances = np.exp(-((points[:, None] - midparents) ** 2) / (2 * variance))
    return np.where(chances > 1e-150, chances, 0) / chances.sum(axis=0)  # Subnormal numbers would be slow.


def _mate(parents: Floats, segregation: Floats) -> Floats:
    shares = parents / parents.sum()
    shares[shares < 1e-75] = 0
    return segregation @ np.convolve(shares, shares)


def _describe(fish: Floats, points: Floats) -> tuple[Floats, Floats, Floats]:
    count = fish.sum(axis=-1)
    mean = fish @ points / count
    return count, mean, fish @ points**2 / count - mean**2


def salmon_density(oceans: Floats, points: Floats) -> Floats:
    """One replicate. The census is [year, quantity, creek]."""
    adults, census = 50_000 * np.array([_normal(points, 45, 10), _normal(points, 55, 10)]), []
    segregation = _segregation(points, 2.5)
    for ocean in oceans:
        young = np.array([_mate(creek, segregation) for creek in adults])[BORN_AT]
        fitness = np.sqrt(0.5) * np.exp(
            -((ocean - STREAM) ** 2) / 80 - (points - (ocean + STREAM) / 2) ** 2 / 40
        )
        adults = RETURN_TO @ (SURVIVAL * smolts(adults.sum(axis=1))[:, None] * young * fitness)
        census.append(_describe(adults, points))
    return np.array(census)


def sturgeon_density(years: int, points: Floats) -> Floats:
    """The census is the adults' and then the wild recruits' number, mean and variance, by year."""
    ages, segregation = np.arange(1, 151), _segregation(points, 0.5)
    fecundity, alive = (
        np.maximum(9.3e-6 * (300 * (1 - np.exp(-0.034 * ages))) ** 3 - 33, 0),
        0.96 ** (ages - 1),
    )
    at_birth = np.roots([0.25, 0.5 - 0.125, -0.5]).max()
    eggs_survive = 3 * np.sqrt(1 + 0.25 * at_birth) / (alive @ fecundity)
    capacity = 100 * 1.5 * np.sqrt((1 + at_birth * 3 / 16) / (1 + at_birth / 16))
    mild, hard, mature = np.exp(-(points**2) / 32), np.exp(-(points**2) / 16), 1.0 * (fecundity > 0)
    captive_fecundity, captive_survival = (
        np.exp(-((points - 10) ** 2) / 40),
        np.exp(-((points - 10) ** 2) / 20),
    )
    start = 100 * np.outer(alive, _normal(points, 0, at_birth / (1 + at_birth * 3 / 16)))
    fish, census = np.array([start, 0 * start, start]), []  # wild-born, hatchery-born, captive
    for year in range(1, years + 1):
        running = year <= 100
        laid, recruits = fecundity @ fish[: 2 + running], np.zeros((3, len(points)))
        parents = (laid[0] + 0.85 * laid[1]) * mild
        young = parents.sum() * eggs_survive * _mate(parents, segregation) * mild
        recruits[0] = young / (1 + young.sum() / capacity) * hard
        if running:
            reared = _mate(laid[2] * captive_fecundity, segregation) * captive_survival
            recruits[1:] = 0.5 * fish[2, 0], 100 * reared / reared.sum()
        fish[: 2 + running, 1:] = 0.96 * fish[: 2 + running, :-1]
        fish[:, 0] = recruits
        census.append((*_describe((mature @ fish[:2]).sum(axis=0), points), *_describe(recruits[0], points)))
    return np.array(census)
