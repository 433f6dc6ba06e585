"""The birth kernel of the infinitesimal model, and the kernels that choose parents and survivors."""

from typing import Any, NamedTuple

import numpy as np
from numpy import float32, int64, uint32, uint64
from numpy.typing import NDArray

from ibm.draws import (
    BLOCK,
    Singles,
    Words,
    below,
    exp_minus,
    fill_normals,
    fill_words,
    minus_two_log,
    new_key,
    uniform,
)
from lifecycle.compiling import kernel, kernel_part

Flags = NDArray[np.uint8]


class Lottery(NamedTuple):
    """How to draw parents from a list that has the females first."""

    females: int
    males: int
    keep: Singles  # Walker's alias table; empty if all parents of a sex weigh the same
    alias: Words


class Viability(NamedTuple):
    """Survival exp(−(g − optimum)² / 2·variance) of a genotype g."""

    optimum: float
    variance: float


@kernel
def fill_alias_table(weights: Singles, first: int, keep: Singles, alias: Words) -> float:
    """Set up one sex, whose parents start at `first`, to be drawn by weight. Return the sum of weights."""
    size, total = len(weights), 0.0
    for index in range(size):
        total += weights[index]
    factor = size / total
    order, light, heavy = np.empty(size, np.uint32), 0, size - 1
    for index in range(size):
        order[light] = order[heavy] = index
        is_light = weights[index] * factor < 1
        light, heavy = light + is_light, heavy - (1 - is_light)
        keep[first + index], alias[first + index] = 1, first + index
    # Each light parent is topped up by the current heavy one, which is topped up in turn once it runs low.
    heavy = light
    spare = weights[order[heavy]] * factor if heavy < size else 0.0
    for index in range(light if heavy < size else 0):
        own = weights[order[index]] * factor
        keep[first + order[index]], alias[first + order[index]] = own, first + order[heavy]
        spare -= 1 - own
        while spare < 1 and heavy < size - 1:
            keep[first + order[heavy]], alias[first + order[heavy]] = spare, first + order[heavy + 1]
            heavy += 1
            spare += weights[order[heavy]] * factor - 1
    return total


@kernel_part
def pick_parents(lottery: Lottery, words: Words, coins: Words, count: int, counter: int, key: int) -> None:
    """Turn the first two rows of `words` into the indices of mothers and fathers."""
    mothers, fathers = words[0], words[1]
    for index in range(count):
        mothers[index] = below(mothers[index], lottery.females)
    for index in range(count):
        fathers[index] = below(fathers[index], lottery.males) + uint32(lottery.females)
    if len(lottery.keep):
        fill_words(coins, count, counter + 2**62, key)
        for sex in range(2):
            parents, coin = words[sex], coins[sex]
            for index in range(count):
                parent = parents[index]
                other = lottery.alias[parent]
                parents[index] = parent if uniform(coin[index]) <= lottery.keep[parent] else other


@kernel
def draw_parents(lottery: Lottery, count: int, key: int) -> tuple[Words, Words]:
    words, coins = np.empty((4, BLOCK), np.uint32), np.empty((4, BLOCK), np.uint32)
    mothers, fathers = np.empty(count, np.uint32), np.empty(count, np.uint32)
    for first in range(0, count, BLOCK):
        size, half = min(BLOCK, count - first), first // BLOCK % 2
        if half == 0:
            fill_words(words, size, first, key)
        drawn, these_mothers, these_fathers = words[2 * half :], mothers[first:], fathers[first:]
        pick_parents(lottery, drawn, coins, size, first, key)
        for index in range(size):
            these_mothers[index], these_fathers[index] = drawn[0, index], drawn[1, index]
    return mothers, fathers


@kernel_part
def judge(genotypes: Singles, chances: Words, viability: Viability, lives: Flags, count: int) -> None:
    """Flag the fish that survive. Comparing (g − θ)² with −2S·ln u needs no exponential."""
    optimum, variance = float32(viability.optimum), float32(viability.variance)
    for index in range(count):
        limit = variance * (minus_two_log(uniform(chances[index])) + float32(1e-20))
        lives[index] = (genotypes[index] - optimum) * (genotypes[index] - optimum) < limit


@kernel_part
def keep_flagged(
    values: NDArray[Any], lives: Flags, eights: NDArray[np.uint64], count: int, kept: NDArray[Any]
) -> Any:
    """Copy the flagged values to the front of `kept` without a branch, and return their number.

    `eights` is `lives` read eight at a time, so that a store's address never waits for a load.
    """
    filled = uint64(0)
    for eight in range(count // 8):
        flags = eights[eight]
        for lane in range(8):
            kept[filled] = values[uint64(8 * eight + lane)]
            filled += (flags >> uint64(8 * lane)) & uint64(1)
    for index in range(count - count % 8, count):
        kept[filled] = values[index]
        filled += uint64(lives[index])
    return int64(filled)


@kernel
def give_birth(
    genotypes: Singles, lottery: Lottery, spread: float, viability: Viability, key: int, young: Singles
) -> int:
    """Try len(young) candidates, put the survivors at the front of `young`, and return their number."""
    words, coins = np.empty((4, BLOCK), np.uint32), np.empty((4, BLOCK), np.uint32)
    candidates, lives = np.empty(BLOCK, np.float32), np.empty(BLOCK, np.uint8)
    mothers, fathers, eights, deviation, kept = words[0], words[1], lives.view(np.uint64), float32(spread), 0
    for first in range(0, len(young), BLOCK):
        count = min(BLOCK, len(young) - first)
        even = count + count % 2
        fill_words(words, even, first, key)
        pick_parents(lottery, words, coins, count, first, key)
        fill_normals(words[2], candidates, even)
        for index in range(count):
            midparent = float32(0.5) * (genotypes[mothers[index]] + genotypes[fathers[index]])
            candidates[index] = midparent + deviation * candidates[index]
        judge(candidates, words[3], viability, lives, count)
        kept += keep_flagged(candidates, lives, eights, count, young[kept:])
    return kept


@kernel
def _find_survivors(genotypes: Singles, viability: Viability, key: int, survivors: Words) -> int:
    """Put the indices of the fish that survive at the front of `survivors`, and return their number."""
    words, indices, lives = (
        np.empty((4, BLOCK), np.uint32),
        np.empty(BLOCK, np.uint32),
        np.empty(BLOCK, np.uint8),
    )
    eights, kept = lives.view(np.uint64), 0
    for first in range(0, len(genotypes), BLOCK):
        count, row = min(BLOCK, len(genotypes) - first), first // BLOCK % 4
        if row == 0:
            fill_words(words, count, first, key)
        for index in range(count):
            indices[index] = first + index
        judge(genotypes[first:], words[row], viability, lives, count)
        kept += keep_flagged(indices, lives, eights, count, survivors[kept:])
    return kept


def passing(genotypes: Singles, viability: Viability, rng: np.random.Generator) -> Words:
    """List the fish that pass a test."""
    survivors = np.empty(len(genotypes), np.uint32)
    return survivors[: _find_survivors(genotypes, viability, new_key(rng), survivors)]


@kernel
def weigh_by_fitness(weights: Singles, traits: NDArray[np.float32], optimum: float, strength: float) -> None:
    centre, half = float32(optimum), float32(strength / 2)
    for index in range(len(weights)):
        weights[index] *= exp_minus(half * (traits[index] - centre) * (traits[index] - centre))
