"""The spawners of one place in one year, ready to be drawn as mothers and fathers."""

from dataclasses import dataclass

import numpy as np

from ibm.births import Lottery, fill_alias_table, weigh_by_fitness
from ibm.draws import Singles
from ibm.selection import Selection
from ibm.stock import COUNT, FEMALE, SEX, Blocks, Fish, gather
from lifecycle.plan import Floats

NO_WEIGHTS = np.empty(0, np.float32), np.empty(0, np.uint32)


@dataclass
class Parents:
    fish: Fish  # the females first
    lottery: Lottery
    eggs: float  # the sum of the females' fecundities, each as given per spawner


def make_lottery(weights: Singles, females: int) -> Lottery:
    keep, alias = np.empty(len(weights), np.float32), np.empty(len(weights), np.uint32)
    fill_alias_table(weights[:females], 0, keep, alias)
    fill_alias_table(weights[females:], females, keep, alias)
    return Lottery(females, len(weights) - females, keep, alias)


def find_parents(fish: Fish, blocks: Blocks, fecundity: Floats, selection: Selection) -> Parents | None:
    """Weigh spawners by their block's fecundity and their own phenotype. None if a sex is missing."""
    fertile = np.nonzero(fecundity * blocks[:, COUNT])[0]
    fertile = fertile[blocks[fertile, SEX].argsort(kind="stable")]
    blocks, fecundity = blocks[fertile], fecundity[fertile]
    if len(blocks) == 0 or blocks[0, SEX] == blocks[-1, SEX]:
        return None
    females = int(blocks[:, COUNT] @ (blocks[:, SEX] == FEMALE))
    parents, most = gather(fish, blocks), fecundity.max()
    if not selection.acts and fecundity.min() == most:
        return Parents(
            parents, Lottery(females, len(parents["genotype"]) - females, *NO_WEIGHTS), females * most
        )
    weights = np.repeat((fecundity / most).astype(np.float32), blocks[:, COUNT])
    if selection.acts:
        traits = parents.get("phenotype", parents["genotype"])
        weigh_by_fitness(weights, traits, selection.optimum, 1 / selection.variance)
    if not (weights[:females].any() and weights[females:].any()):
        return None
    return Parents(parents, make_lottery(weights, females), most * weights[:females].sum(dtype=np.float64))
