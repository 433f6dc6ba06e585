"""Identity by descent, from tracers: unlinked loci at which every founder's copy is a different allele.

The share of a fish's tracers that match is an unbiased measure of its pedigree F, at any population size.
"""

import numpy as np
from numpy import uint64

from ibm.draws import Singles, Words, random_word
from lifecycle.compiling import kernel


@kernel
def drop_tracers(tracers: Words, mothers: Words, fathers: Words, key: int) -> tuple[Words, Singles]:
    """Pass on tracers [fish, 2, at most 64]. Return the young's, and their F."""
    loci = tracers.shape[2]
    young, inbreeding = np.empty((len(mothers), 2, loci), np.uint32), np.empty(len(mothers), np.float32)
    for fish in range(len(mothers)):
        for side in range(2):
            parent, strands = (
                tracers[fathers[fish] if side else mothers[fish]],
                random_word(2 * fish + side, key),
            )
            for locus in range(loci):
                young[fish, side, locus] = parent[strands >> uint64(locus) & uint64(1), locus]
        matches = 0
        for locus in range(loci):
            matches += young[fish, 0, locus] == young[fish, 1, locus]
        inbreeding[fish] = matches / loci
    return young, inbreeding


@kernel
def coancestry(tracers: Words, alleles: int) -> float:
    """The chance that alleles drawn from two different fish are the same."""
    fish, loci = len(tracers), tracers.shape[2]
    seen, matches = np.zeros(alleles, np.int64), 0.0
    for locus in range(loci):
        for index in range(fish):
            one, other = tracers[index, 0, locus], tracers[index, 1, locus]
            matches += seen[one] + seen[other]
            seen[one] += 1
            seen[other] += 1
        for index in range(fish):
            seen[tracers[index, 0, locus]] = seen[tracers[index, 1, locus]] = 0
    return matches / (2.0 * fish * (fish - 1) * loci)
