"""Make fish: the founders of a run, and young from their parents."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibm.births import Viability, give_birth, passing
from ibm.descent import drop_tracers
from ibm.draws import Words, new_key, standard_normals
from ibm.loci import Genome, found_haplotypes, inherit_loci, make_genome
from ibm.lottery import Lottery
from ibm.parents import Parents
from ibm.selection import Selection
from ibm.stock import Fish, join, rows, size
from lifecycle.errors import CheckError
from lifecycle.genetics import TRACERS
from lifecycle.plan import Plan

ALL_LIVE = Viability(0.0, math.inf)
BYTES_PER_CALL = 1 << 26  # of young made in one call of a kernel, so that Ctrl-C is heard


class Heredity:
    def __init__(self, plan: Plan, rng: np.random.Generator) -> None:
        self.plan, self.rng, self.genetics = plan, rng, plan.scenario.genetics
        self.noise, self.spread = (
            plan.rules.environmental_variance,
            math.sqrt(plan.rules.segregation_variance),
        )
        later = plan.rules.fecundity_strength + sum(each.fecundity_strength for each in plan.hatcheries)
        self.keeps_phenotypes = self.noise > 0 and later > 0
        self.keeps_pedigree = bool({"pedigree", "realised_ne"} & set(self.genetics.record))
        self.keeps_ancestry = "hatchery_ancestry" in self.genetics.record
        self.keeps_tracers = self.genetics.needs_tracers
        self.genome = self.markers = None
        if loci := plan.architecture:
            self.genome = make_genome(loci.effects, loci.recombination, plan.scenario.trait.mutation_rate)
        if count := self.genetics.marker_count:
            self.markers = make_genome(np.zeros(count), np.full(count, 0.5), 0.0)
        extras = (
            self.genome or self.markers or self.keeps_tracers or self.keeps_pedigree or self.keeps_ancestry
        )
        self.genotype_only = not extras
        self.created = self.founded = self.named = 0
        example = self.founders(0, 0)
        self.batch = BYTES_PER_CALL // sum(
            column.itemsize * math.prod(column.shape[1:]) for column in example.values()
        )

    def founders(self, place: int, count: int) -> Fish:
        """Make unrelated fish with the place's starting mean and variance."""
        fish: Fish = (
            self._found_loci(self.genome, place, count)
            if self.genome
            else {"genotype": self._as_at_start(place, count)}
        )
        if self.markers:
            fish["markers"] = self._found(self.markers, np.full(count, 0.5))["haplotypes"]
        if self.keeps_tracers:
            alleles = 2 * self.founded + np.arange(2 * count, dtype=np.uint32)
            fish["tracers"], fish["inbreeding"] = (
                alleles.repeat(TRACERS).reshape(-1, 2, TRACERS),
                np.zeros(count, np.float32),
            )
        if self.keeps_ancestry:
            fish["hatchery_ancestry"] = np.zeros(count, np.float32)
        if self.keeps_pedigree:
            fish["mother"], fish["father"] = np.full((2, count), -1)
        self.founded += count
        return self.finish(fish, Selection())

    def _as_at_start(self, place: int, count: int) -> NDArray[np.float32]:
        start, genotypes = self.plan.places[place], standard_normals(self.rng, count)
        genotypes *= math.sqrt(start.start_variance)
        genotypes += start.start_mean - self.plan.centre
        return genotypes

    def _found(self, genome: Genome, frequencies: NDArray[np.float64]) -> Fish:
        step = 1 + 2_000_000 // len(genome.free)
        parts: list[Fish] = []
        for first in range(0, max(len(frequencies), 1), step):
            haplotypes, genotypes = found_haplotypes(
                genome, frequencies[first : first + step], new_key(self.rng)
            )
            parts.append({"genotype": genotypes, "haplotypes": haplotypes.reshape(-1, 2, len(genome.free))})
        return join(parts)

    def _found_loci(self, genome: Genome, place: int, count: int) -> Fish:
        """Start at linkage equilibrium; reach a larger variance by admixture, and a smaller by selection."""
        plan, loci = self.plan, self.plan.architecture
        assert loci
        p, squares, start = loci.frequencies[place], (loci.effects**2).sum(), plan.places[place]
        site = next((each.site for each in plan.hatcheries if each.captive_place == place), place)
        genic = 2 * squares * p * (1 - p)
        wanted = (
            genic
            if plan.scenario.sites[plan.site_names[site]].start_variance is None
            else start.start_variance
        )
        if wanted > genic * (1 + 1e-9):
            spread = min((wanted - genic) / (4 * genome.total_effect**2 - 2 * squares), 0.999 * p * (1 - p))
            concentration = p * (1 - p) / spread - 1
            return self._found(genome, self.rng.beta(p * concentration, (1 - p) * concentration, count))
        if wanted > genic * (1 - 1e-9):
            return self._found(genome, np.full(count, p))
        test = Viability(start.start_mean - plan.centre, 1 / (1 / max(wanted, genic / 20) - 1 / genic))
        parts, have = [], 0
        for _ in range(1000):
            fish = self._found(genome, np.full(2 * (count - have) + 64, p))
            parts.append(rows(fish, passing(fish["genotype"], test, self.rng)))
            if (have := have + size(parts[-1])) >= count:
                return rows(join(parts), slice(count))
        raise CheckError(
            f"{plan.scenario.name}: so few loci cannot start with so small a variance. Add loci."
        )

    def offspring(
        self,
        parents: Parents,
        place: int,
        candidates: int,
        test: Viability,
        families: NDArray[np.int64] | None = None,
    ) -> Fish:
        """Make candidates, of the given families or of parents drawn by lot. Return those that pass the test."""
        self.created += candidates
        if self.genotype_only and families is None and parents.mates is None:
            return self._genotypes_alone(parents, place, candidates, test)
        mothers, fathers = (
            parents.draw(candidates, self.rng) if families is None else parents.of_families(families)
        )
        adults, mothers, fathers = parents.fish, parents.in_stock(mothers), parents.in_stock(fathers)
        if self.genome:
            young, survivors = self._inherit(self.genome, adults["haplotypes"], mothers, fathers, test)
        else:
            genotypes = self._infinitesimal(adults, place, mothers, fathers)
            survivors = passing(genotypes, test, self.rng)
            young = {"genotype": genotypes.take(survivors)}
        if families is not None:
            young["family"] = families.take(survivors)
        if self.markers or self.keeps_tracers or self.keeps_ancestry or self.keeps_pedigree:
            young |= self._neutral(adults, mothers.take(survivors), fathers.take(survivors))
        return young

    def _genotypes_alone(self, parents: Parents, place: int, candidates: int, test: Viability) -> Fish:
        genotypes, lottery, spread = parents.genotypes, parents.lottery, self.spread
        if not self.plan.rules.heritable:
            start = self.plan.places[place]
            genotypes = np.full(2, start.start_mean - self.plan.centre, np.float32)
            lottery, spread = Lottery(1, 1), math.sqrt(start.start_variance)
        young = np.empty(candidates, np.float32)
        return {"genotype": young[: give_birth(genotypes, lottery, spread, test, new_key(self.rng), young)]}

    def _infinitesimal(self, adults: Fish, place: int, mothers: Words, fathers: Words) -> NDArray[np.float32]:
        if not self.plan.rules.heritable:
            return self._as_at_start(place, len(mothers))
        genotypes = standard_normals(self.rng, len(mothers))
        genotypes *= self.spread
        if self.genetics.inbreeding:
            genotypes *= np.sqrt(1 - _midparent(adults["inbreeding"], mothers, fathers))
        return genotypes + _midparent(adults["genotype"], mothers, fathers)

    def _inherit(
        self, genome: Genome, haplotypes: NDArray[Any], mothers: Words, fathers: Words, test: Viability
    ) -> tuple[Fish, Words]:
        young = np.empty((len(mothers), *haplotypes.shape[1:]), np.uint64)
        genotypes, survivors = inherit_loci(
            genome, haplotypes.reshape(-1), (mothers, fathers), test, new_key(self.rng), young.reshape(-1)
        )
        return {"genotype": genotypes, "haplotypes": young[: len(survivors)]}, survivors

    def _neutral(self, adults: Fish, mothers: Words, fathers: Words) -> Fish:
        """Pass on what selection cannot see, to the survivors alone."""
        young: Fish = {}
        if self.markers:
            young["markers"] = self._inherit(self.markers, adults["markers"], mothers, fathers, ALL_LIVE)[0][
                "haplotypes"
            ]
        if self.keeps_tracers:
            young["tracers"], young["inbreeding"] = drop_tracers(
                adults["tracers"], mothers, fathers, new_key(self.rng)
            )
        if self.keeps_ancestry:
            young["hatchery_ancestry"] = _midparent(adults["hatchery_ancestry"], mothers, fathers)
        if self.keeps_pedigree:
            young["mother"], young["father"] = adults["id"].take(mothers), adults["id"].take(fathers)
        return young

    def outlive_inbreeding(self, fish: Fish) -> Fish:
        if not self.genetics.lethal_equivalents:
            return fish
        return rows(
            fish, self.rng.random(size(fish)) < np.exp(-self.genetics.lethal_equivalents * fish["inbreeding"])
        )

    def finish(self, fish: Fish, passed: Selection) -> Fish:
        """Name the survivors, and give them the phenotype that they must have had if it will matter again."""
        fish.pop("family", None)
        if self.keeps_phenotypes:
            pull = passed.pull(self.noise)
            phenotypes = standard_normals(self.rng, size(fish))
            phenotypes *= math.sqrt(self.noise * (1 - pull))
            phenotypes += (1 - pull) * fish["genotype"] + pull * passed.optimum if pull else fish["genotype"]
            fish["phenotype"] = phenotypes
        if self.keeps_pedigree:
            fish["id"] = self.named + np.arange(size(fish))
            self.named += size(fish)
        return fish


def _midparent(values: NDArray[np.float32], mothers: Words, fathers: Words) -> NDArray[np.float32]:
    return (values.take(mothers) + values.take(fathers)) / 2
