"""Make fish: the founders of a run, and young from their parents."""

import math

import numpy as np

from ibm.births import Lottery, Viability, give_birth
from ibm.draws import new_key, standard_normals
from ibm.parents import NO_WEIGHTS, Parents
from ibm.selection import Selection
from ibm.stock import Fish, size
from lifecycle.plan import Plan


class Heredity:
    def __init__(self, plan: Plan, rng: np.random.Generator) -> None:
        self.plan, self.rng = plan, rng
        self.noise = plan.rules.environmental_variance
        later = plan.rules.fecundity_strength + sum(each.fecundity_strength for each in plan.hatcheries)
        self.keeps_phenotypes = self.noise > 0 and later > 0
        self.batch = 1 << 24  # candidates in one call of a kernel, so that Ctrl-C is heard
        self.created = 0

    def founders(self, place: int, count: int) -> Fish:
        start = self.plan.places[place]
        genotypes = standard_normals(self.rng, count)
        genotypes *= math.sqrt(start.start_variance)
        genotypes += start.start_mean - self.plan.centre
        return self.finish({"genotype": genotypes}, Selection())

    def offspring(self, parents: Parents, place: int, candidates: int, viability: Viability) -> Fish:
        """Make candidates, and return those that pass the test."""
        genotypes, lottery = parents.fish["genotype"], parents.lottery
        variance = self.plan.rules.segregation_variance
        if not self.plan.rules.heritable:
            start = self.plan.places[place]
            genotypes = np.full(2, start.start_mean - self.plan.centre, np.float32)
            lottery, variance = Lottery(1, 1, *NO_WEIGHTS), start.start_variance
        young = np.empty(candidates, np.float32)
        self.created += candidates
        kept = give_birth(genotypes, lottery, math.sqrt(variance), viability, new_key(self.rng), young)
        return {"genotype": young[:kept]}

    def finish(self, fish: Fish, passed: Selection) -> Fish:
        """Give survivors the phenotype that they must have had, if it will matter again."""
        if self.keeps_phenotypes:
            pull = passed.pull(self.noise)
            phenotypes = standard_normals(self.rng, size(fish))
            phenotypes *= math.sqrt(self.noise * (1 - pull))
            phenotypes += (1 - pull) * fish["genotype"] + pull * passed.optimum if pull else fish["genotype"]
            fish["phenotype"] = phenotypes
        return fish
