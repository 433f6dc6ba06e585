"""Find the strengths of selection that give first-generation hatchery fish a measured loss of fitness."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

TRIALS = np.geomspace(1e-6, 100, 81)  # the strengths among which a root is first bracketed


class Targets(NamedTuple):
    relative_fitness: float = 0.85  # Q: of first-generation hatchery fish in the river, from genes alone
    captive_fecundity: float = 0.1  # S_f: of wild fish in captivity, relative to the best suited
    captive_survival: float = 0.01  # S_v: of their young


class Strengths(NamedTuple):
    """Each is 1 / the variance of a Gaussian selection on the genotype."""

    river: float  # s_W, summed over the three events
    captive_fecundity: float
    captive_viability: float


class Genotypes(NamedTuple):
    """A normal distribution, measured from the river's optimum."""

    mean: float
    variance: float

    def fitness(self, strength: float, optimum: float = 0.0) -> float:
        spread = 1 + strength * self.variance
        return math.exp(-strength * (self.mean - optimum) ** 2 / (2 * spread)) / math.sqrt(spread)

    def selected(self, strength: float, optimum: float) -> "Genotypes":
        spread = 1 + strength * self.variance
        return Genotypes((self.mean + strength * self.variance * optimum) / spread, self.variance / spread)


def variance_at_birth(strength: float, variance_le: float) -> float:
    """Solve V = V / (2 (1 + sV)) + V_LE / 2, the balance of selection and segregation."""
    linear = (1 - strength * variance_le) / 2
    return variance_le / (linear + math.sqrt(linear**2 + 2 * strength * variance_le))


def _weakest(outcome: Callable[[float], float], target: float) -> float:
    """The least strength that lowers an outcome to its target. It is missing if none does."""
    weaker = 0.0
    for strength in TRIALS:
        if outcome(strength) <= target:
            return brentq(lambda trial: outcome(trial) - target, weaker, strength)
        weaker = strength
    return math.nan


def calibrate(targets: Targets, distance: float, variance_le: float) -> Strengths:
    """Meet the three targets, when the hatchery's optimum lies `distance` from the river's."""

    def first_generation(river: float) -> tuple[Strengths, float]:
        wild = Genotypes(0.0, variance_at_birth(river, variance_le))
        fecundity = _weakest(lambda trial: wild.fitness(trial, distance), targets.captive_fecundity)
        parents = wild.selected(fecundity, distance)
        young = Genotypes(parents.mean, (parents.variance + variance_le) / 2)
        viability = _weakest(lambda trial: young.fitness(trial, distance), targets.captive_survival)
        relative_fitness = young.selected(viability, distance).fitness(river) / wild.fitness(river)
        return Strengths(river, fecundity, viability), relative_fitness

    river = _weakest(lambda trial: first_generation(trial)[1], targets.relative_fitness)
    return first_generation(river)[0]
