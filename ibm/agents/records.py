"""The census columns that `genetics.record` can ask for, each measured for one site."""

import math
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ibm.agents.counting import mean, yearlings
from ibm.agents.fish import NO_PARENT, Fish
from ibm.agents.heredity import genic_variance
from lifecycle.genetics import TRACERS
from lifecycle.plan import Floats

if TYPE_CHECKING:
    from ibm.agents.engine import Agents


def _frequencies(alleles: list[Any]) -> Floats:
    return np.mean(alleles, axis=(0, 1))


def _diversity(frequencies: Floats) -> float:
    return float(np.mean(2 * frequencies * (1 - frequencies)))


def heterozygosity(model: "Agents", adults: list[Fish]) -> float:
    return _diversity(_frequencies([fish.genome.markers for fish in adults]))


def inbreeding(model: "Agents", adults: list[Fish]) -> float:
    return mean([fish.genome.inbreeding for fish in adults])


def coancestry(model: "Agents", adults: list[Fish]) -> float:
    """The chance that tracer alleles from two different adults match."""
    if len(adults) < 2:
        return math.nan
    # Number the alleles so that no two loci share one, and count the ordered pairs of like copies.
    copies = np.array([fish.genome.tracers for fish in adults]) * TRACERS + np.arange(TRACERS)
    counts = np.unique(copies, return_counts=True)[1]
    alike = (counts * (counts - 1)).sum() / TRACERS
    within_a_fish = 2 * sum(fish.genome.inbreeding for fish in adults)
    return float(alike - within_a_fish) / (4 * len(adults) * (len(adults) - 1))


def fst(model: "Agents", adults: list[Fish]) -> float:
    """1 − Hs/Ht over all the sites that have adults, each counting alike."""
    groups = [model.adults(site) for site in range(model.plan.site_count)]
    by_site = np.array([_frequencies([fish.genome.markers for fish in group]) for group in groups if group])
    total = _diversity(by_site.mean(axis=0))
    return 1 - _diversity(by_site) / total if total else math.nan


def genic(model: "Agents", adults: list[Fish]) -> float:
    if loci := model.plan.architecture:
        return genic_variance(loci.effects, _frequencies([fish.genome.haplotypes for fish in adults]))
    scenario = model.plan.scenario
    return scenario.trait.variance_le * (1 - inbreeding(model, adults) if scenario.genetics.inbreeding else 1)


def loci_fixed(model: "Agents", adults: list[Fish]) -> float:
    frequencies = _frequencies([fish.genome.haplotypes for fish in adults])
    return float(np.count_nonzero((frequencies == 0) | (frequencies == 1)))


def hatchery_ancestry(model: "Agents", adults: list[Fish]) -> float:
    return mean([fish.hatchery_ancestry for fish in adults])


def realised_ne(young: list[Fish]) -> float:
    """4 / (the chance that two of the young share a mother + the chance that they share a father)."""
    if len(young) < 2 or any(fish.mother_id == NO_PARENT for fish in young):
        return math.nan
    families = Counter(parent for fish in young for parent in (fish.mother_id, fish.father_id))
    sharing = sum(size * (size - 1) for size in families.values()) / (len(young) * (len(young) - 1))
    return 4 / sharing if sharing else math.inf


OF_ADULTS: dict[str, Callable[["Agents", list[Fish]], float]] = {
    "heterozygosity": heterozygosity,
    "inbreeding": inbreeding,
    "coancestry": coancestry,
    "fst": fst,
    "genic_variance": genic,
    "loci_fixed": loci_fixed,
    "hatchery_ancestry": hatchery_ancestry,
}


def measure(model: "Agents", name: str, site: int) -> float:
    if name == "realised_ne":
        return realised_ne(yearlings(model, site))
    adults = model.adults(site)
    return OF_ADULTS[name](model, adults) if adults else math.nan
