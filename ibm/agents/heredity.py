"""What a fish inherits: the genes of the founders, and those of two parents' young."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.genetics import TRACERS, Architecture
from lifecycle.plan import Floats, Plan

Alleles = NDArray[Any]  # [copy, locus]; the mother's copy comes first

MOST_SPREAD = 0.999  # of pq: the founders' own frequencies cannot vary more
LEAST_VARIANCE = 1 / 20  # of the genic variance: a narrower start would reject nearly every founder


@dataclass(frozen=True, slots=True)
class Genome:
    """A fish's genes. Loci that the scenario does not ask for are None."""

    genotype: float  # the genetic value of the trait
    haplotypes: Alleles | None  # the trait's loci; True is the plus allele
    markers: Alleles | None  # neutral, with two alleles
    tracers: Alleles | None  # neutral, with an allele for each founder's copy

    @property
    def inbreeding(self) -> float:
        """F: the share of tracers whose two copies descend from one founder's copy."""
        return 0.0 if self.tracers is None else np.count_nonzero(self.tracers[0] == self.tracers[1]) / TRACERS


class Heredity:
    def __init__(self, plan: Plan, rng: np.random.Generator) -> None:
        self.plan, self.rng, self.centre = plan, rng, plan.centre
        self.genetics = plan.scenario.genetics
        self.marker_count, self.has_tracers = self.genetics.marker_count, self.genetics.needs_tracers
        self.founders = 0
        sites = list(plan.scenario.sites.values())
        sites += [sites[hatchery.site] for hatchery in plan.hatcheries if hatchery.captive_place >= 0]
        self.sets_start_variance = [site.start_variance is not None for site in sites]  # by place

    def founder(self, place: int) -> Genome:
        """Make the genes of a fish that has no parents."""
        haplotypes = markers = tracers = None
        if loci := self.plan.architecture:
            haplotypes = self._founding_haplotypes(loci, place)
            genotype = self._add_up(loci, haplotypes)
        else:
            genotype = self._starting_genotype(place)
        if self.marker_count:
            markers = self.rng.random((2, self.marker_count)) < 0.5
        if self.has_tracers:
            tracers = np.repeat([[2 * self.founders], [2 * self.founders + 1]], TRACERS, axis=1)
        self.founders += 1
        return Genome(genotype, haplotypes, markers, tracers)

    def child(self, mother: Genome, father: Genome, place: int) -> Genome:
        """Make the genes of an egg that is laid at a place."""
        haplotypes = None
        if loci := self.plan.architecture:
            haplotypes = np.array([self._gamete(loci, parent.haplotypes) for parent in (mother, father)])
            genotype = self._add_up(loci, haplotypes)
        elif self.plan.rules.heritable:
            variance = self.plan.rules.segregation_variance
            if self.genetics.inbreeding:
                variance *= 1 - (mother.inbreeding + father.inbreeding) / 2
            genotype = self.rng.normal((mother.genotype + father.genotype) / 2, math.sqrt(variance))
        else:
            genotype = self._starting_genotype(place)
        markers = self._unlinked(mother.markers, father.markers)
        return Genome(genotype, haplotypes, markers, self._unlinked(mother.tracers, father.tracers))

    def _starting_genotype(self, place: int) -> float:
        start = self.plan.places[place]
        return self.rng.normal(start.start_mean, math.sqrt(start.start_variance))

    def _add_up(self, loci: Architecture, haplotypes: Alleles) -> float:
        return self.centre + float(loci.effects @ (haplotypes.sum(axis=0) - 1))

    def _gamete(self, loci: Architecture, haplotypes: Alleles | None) -> Alleles:
        """Walk along the genome, switching strand now and then, and mutate what was copied."""
        assert haplotypes is not None
        switches = self.rng.random(len(loci.effects)) < loci.recombination
        gamete = np.where(switches.cumsum() % 2, haplotypes[1], haplotypes[0])
        if rate := self.plan.scenario.trait.mutation_rate:
            gamete ^= self.rng.random(len(gamete)) < rate
        return gamete

    def _unlinked(self, mother: Alleles | None, father: Alleles | None) -> Alleles | None:
        """At each locus, take either of the mother's copies and either of the father's."""
        if mother is None or father is None:
            return None
        heads = self.rng.random(mother.shape) < 0.5
        return np.where(heads, (mother[0], father[0]), (mother[1], father[1]))

    def _founding_haplotypes(self, loci: Architecture, place: int) -> Alleles:
        """Draw from Hardy-Weinberg and linkage equilibrium, unless the site asks for another variance."""
        start, p, effects = self.plan.places[place], float(loci.frequencies[place]), loci.effects
        genic = genic_variance(effects, p)
        wanted = start.start_variance if self.sets_start_variance[place] else genic
        if wanted > genic:
            # Founders that differ in their own p have like alleles together, which adds variance.
            spread = (wanted - genic) / (4 * effects.sum() ** 2 - 2 * (effects**2).sum())
            concentration = p * (1 - p) / min(spread, MOST_SPREAD * p * (1 - p)) - 1
            p = self.rng.beta(p * concentration, (1 - p) * concentration)
        narrowing = max(1 / max(wanted, LEAST_VARIANCE * genic) - 1 / genic, 0.0)
        while True:
            haplotypes = self.rng.random((2, len(effects))) < p
            distance = self._add_up(loci, haplotypes) - start.start_mean
            if self.rng.random() < math.exp(-narrowing * distance**2 / 2):
                return haplotypes


def genic_variance(effects: Floats, frequencies: Floats | float) -> float:
    """2Σa²pq: the variance that the loci would give at Hardy-Weinberg and linkage equilibrium."""
    return float((2 * effects**2 * frequencies * (1 - frequencies)).sum())
