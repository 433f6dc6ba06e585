"""Diploid loci as bits. A fish has haplotypes [2, word], and locus i is bit i % 64 of word i // 64."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy import uint64
from numpy.typing import NDArray

from ibm.births import Viability, judge, keep_flagged
from ibm.draws import BLOCK, Singles, Words, fill_words, philox
from lifecycle.compiling import kernel, kernel_part
from lifecycle.plan import Floats

Bits = NDArray[np.uint64]

WORDS_PER_BLOCK = 2048  # of young at a time, so that they and their masks stay in cache
PRECISION = 24  # bits of a founder's allele frequency


class Genome(NamedTuple):
    loci: int
    equal_effect: float  # 0 if the effects differ
    by_byte: Singles  # [byte of a haplotype, its value]: the sum of its effects, if they differ
    total_effect: float
    free: Bits  # [word]: loci that assort independently of the one before
    positions: Floats  # [locus]: Morgans along the chromosomes laid end to end; empty if all are free
    mutation_rate: float


def pack_bits(flags: NDArray[np.bool_]) -> Bits:
    return np.packbits(np.pad(flags, (0, -len(flags) % 64)), bitorder="little").view(np.uint64)


def make_genome(effects: Floats, recombination: Floats, mutation_rate: float) -> Genome:
    free, equal = recombination == 0.5, effects.min() == effects.max()
    bits = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")
    by_byte = (np.pad(effects, (0, -len(effects) % 64)).reshape(-1, 1, 8) * bits).sum(axis=2)
    return Genome(
        loci=len(effects),
        equal_effect=float(effects[0]) if equal else 0.0,
        by_byte=by_byte[: 0 if equal else None].astype(np.float32),
        total_effect=float(effects.sum()),
        free=pack_bits(free),
        positions=np.empty(0) if free.all() else np.cumsum(-np.log1p(-2 * recombination * ~free) / 2),
        mutation_rate=mutation_rate,
    )


@intrinsic
def _count_ones(typing_context: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, signature, arguments: builder.ctpop(
        arguments[0]
    )


@kernel_part
def random_word(counter: Any, key: Any) -> Any:
    low, high, _, _ = philox(counter, key)
    return uint64(low) | uint64(high) << uint64(32)


@kernel_part
def _exponential(counter: int, key: int) -> float:
    return -math.log((float(random_word(counter, key) >> uint64(11)) + 0.5) * 2.0**-53)


@kernel_part
def _link(genome: Genome, masks: Bits, gametes: int, counter: int, key: int) -> int:
    """Turn random masks into runs of one strand, broken by crossovers. Return the next unused counter."""
    words = len(genome.free)
    for gamete in range(gametes):
        switches = masks[gamete * words :]
        for word in range(words):
            switches[word] &= genome.free[word]
        position, counter = _exponential(counter, key), counter + 1
        while position < genome.positions[-1]:
            low, high = 0, genome.loci - 1
            while low < high:
                middle = (low + high) // 2
                low, high = (middle + 1, high) if genome.positions[middle] <= position else (low, middle)
            switches[low // 64] ^= uint64(1) << uint64(low % 64)
            position, counter = position + _exponential(counter, key), counter + 1
        carry = uint64(0)
        for word in range(words):
            strand = switches[word]
            for shift in (1, 2, 4, 8, 16, 32):
                strand ^= strand << uint64(shift)
            switches[word] = strand ^ carry
            carry = uint64(0) - (switches[word] >> uint64(63))
    return counter


@kernel_part
def _mutate(genome: Genome, young: Bits, gametes: int, counter: int, key: int) -> int:
    """Flip each locus with the mutation rate, by jumping from one flip to the next."""
    hazard, place = -math.log1p(-genome.mutation_rate), -1.0
    while True:
        place, counter = place + 1 + np.floor(_exponential(counter, key) / hazard), counter + 1
        if place >= gametes * genome.loci:
            return counter
        gamete, locus = divmod(int(place), genome.loci)
        young[gamete * len(genome.free) + locus // 64] ^= uint64(1) << uint64(locus % 64)


@kernel_part
def _fill_genotypes(genome: Genome, haplotypes: Bits, count: int, genotypes: Singles) -> None:
    words = uint64(len(genome.free))
    for fish in range(count):
        first, value = uint64(fish) * (words + words), 0.0
        if len(genome.by_byte) == 0:
            ones = 0
            for word in range(words + words):
                ones += _count_ones(haplotypes[first + uint64(word)])
            value = ones * genome.equal_effect
        else:
            for word in range(words):
                one, other = haplotypes[first + uint64(word)], haplotypes[first + words + uint64(word)]
                for byte in range(8):
                    table, shift = genome.by_byte[8 * int(word) + byte], uint64(8 * byte)
                    value += table[one >> shift & uint64(255)] + table[other >> shift & uint64(255)]
        genotypes[fish] = value - genome.total_effect


@kernel
def inherit_loci(
    genome: Genome, parents: Bits, pairs: tuple[Words, Words], viability: Viability, key: int, young: Bits
) -> tuple[Singles, Words]:
    """Make a candidate for each pair of rows of `parents`, and put the survivors at the front of `young`.

    Both are flat arrays of haplotypes. Returns the survivors' genotypes, and which candidates they were.
    """
    (mothers, fathers), words = pairs, uint64(len(genome.free))
    width = words + words
    block = max(1, min(BLOCK, WORDS_PER_BLOCK // int(width)))
    random, chances = np.empty(block * int(width) * 2 + 4, np.uint32), np.empty((4, BLOCK), np.uint32)
    masks, candidates = random.view(np.uint64), np.empty(block * int(width), np.uint64)
    values, lives, numbers = (
        np.empty(BLOCK, np.float32),
        np.empty(BLOCK, np.uint8),
        np.empty(BLOCK, np.uint32),
    )
    genotypes, survivors = np.empty(len(mothers), np.float32), np.empty(len(mothers), np.uint32)
    eights, kept, counter = lives.view(np.uint64), 0, 0
    for first in range(0, len(mothers), block):
        count = min(block, len(mothers) - first)
        calls = count * int(words)
        counter = _fill_flat(random, calls, counter, key)
        if len(genome.positions):
            counter = _link(genome, masks, 2 * count, counter, key)
        for fish in range(count):
            numbers[fish] = first + fish
            for side in range(2):
                parent = (
                    uint64(fathers[uint64(first + fish)] if side else mothers[uint64(first + fish)]) * width
                )
                gamete = uint64(2 * fish + side) * words
                for index in range(words):
                    word = uint64(index)
                    one, other = parents[parent + word], parents[parent + words + word]
                    candidates[gamete + word] = one ^ ((one ^ other) & masks[gamete + word])
        if genome.mutation_rate > 0:
            counter = _mutate(genome, candidates, 2 * count, counter, key)
        _fill_genotypes(genome, candidates, count, values)
        if first // block % 4 == 0:
            fill_words(chances, count, counter, key)
            counter += count
        judge(values, chances[first // block % 4], viability, lives, count)
        alive = keep_flagged(numbers, lives, eights, count, survivors[kept:])
        for index in range(kept, kept + alive):
            source = uint64(survivors[uint64(index)] - first)
            genotypes[uint64(index)] = values[source]
            for word in range(width):
                young[uint64(index) * width + uint64(word)] = candidates[source * width + uint64(word)]
        kept += alive
    return genotypes[:kept], survivors[:kept]


@kernel_part
def _fill_flat(random: Words, calls: int, counter: int, key: int) -> int:
    a, b, c, d = random, random[calls:], random[2 * calls :], random[3 * calls :]
    for index in range(calls):
        a[index], b[index], c[index], d[index] = philox(counter + index, key)
    return counter + calls


@kernel
def found_haplotypes(genome: Genome, frequencies: Floats, key: int) -> tuple[Bits, Singles]:
    """Draw each founder's alleles independently at its own frequency. Return haplotypes and genotypes."""
    words, counter = len(genome.free), 0
    haplotypes, genotypes = (
        np.empty(len(frequencies) * 2 * words, np.uint64),
        np.empty(len(frequencies), np.float32),
    )
    for index in range(len(haplotypes)):
        # Going up the binary digits of p, OR with a random word halves 1 − p and AND halves p.
        digits, word = (
            min(int(frequencies[index // (2 * words)] * 2**PRECISION + 0.5), 2**PRECISION - 1),
            uint64(0),
        )
        for digit in range(PRECISION):
            if digits & ((2 << digit) - 1):
                random, counter = random_word(counter, key), counter + 1
                word = word | random if digits >> digit & 1 else word & random
        spare = -genome.loci % 64 if index % words == words - 1 else 0
        haplotypes[index] = word >> uint64(spare)
    _fill_genotypes(genome, haplotypes, len(frequencies), genotypes)
    return haplotypes, genotypes


@kernel
def count_alleles(haplotypes: Bits) -> NDArray[np.int64]:
    """Count the plus alleles at each bit of haplotypes [copy, word], eight bits to an addition."""
    words = haplotypes.shape[1]
    counts, lanes = np.zeros(64 * words, np.int64), np.zeros((words, 8), np.uint64)
    for copy in range(len(haplotypes)):
        for word in range(words):
            for bit in range(8):
                lanes[word, bit] += haplotypes[copy, word] >> uint64(bit) & uint64(0x0101010101010101)
        if copy % 255 == 254 or copy == len(haplotypes) - 1:
            for word in range(words):
                for bit in range(8):
                    for byte in range(8):
                        counts[64 * word + 8 * byte + bit] += lanes[word, bit] >> uint64(8 * byte) & uint64(
                            255
                        )
                    lanes[word, bit] = 0
    return counts
