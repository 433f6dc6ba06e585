"""Genotype distributions. This is the only place where `moments` and `density` differ."""

import math

from analytic.selection import Gaussian
from analytic.state import Grid, fill
from lifecycle.compiling import kernel_part
from lifecycle.plan import Floats

NEGLIGIBLE = 1e-150  # Smaller probabilities become 0, since their products would be slow subnormals.


@kernel_part
def select(grid: Grid, shape: Floats, fitness: Gaussian) -> float:
    """Weight a shape by fitness, in place, and return the mean fitness."""
    if fitness.strength == 0:
        return fitness.height
    if len(grid.points) == 0:
        gap, blur = fitness.optimum - shape[0], 1 + fitness.strength * shape[1]
        shape[0] += gap * fitness.strength * shape[1] / blur
        shape[1] /= blur
        return fitness.height * math.exp(-fitness.strength * gap**2 / (2 * blur)) / math.sqrt(blur)
    mean_fitness = 0.0
    for index in range(len(shape)):
        shape[index] *= math.exp(-fitness.strength * (grid.points[index] - fitness.optimum) ** 2 / 2)
        mean_fitness += shape[index]
    if mean_fitness < NEGLIGIBLE:
        fill(shape, 0.0)
        return 0.0
    finish_pool(grid, shape, mean_fitness)
    return fitness.height * mean_fitness


@kernel_part
def add_to_pool(grid: Grid, pool: Floats, shape: Floats, weight: float) -> None:
    """Merge a group of fish into a pool. The spread between the groups' means adds to its variance."""
    if len(grid.points) == 0:
        pool[0] += weight * shape[0]
        pool[1] += weight * (shape[1] + shape[0] ** 2)
    else:
        for index in range(len(pool)):
            pool[index] += weight * shape[index]


@kernel_part
def finish_pool(grid: Grid, pool: Floats, weight: float) -> None:
    """Turn a pool into a shape, given the sum of the weights that went in."""
    if len(grid.points) == 0:
        pool[0] /= weight
        pool[1] = max(pool[1] / weight - pool[0] ** 2, 0.0)
    else:
        for index in range(len(pool)):
            share = pool[index] / weight
            pool[index] = share if share > NEGLIGIBLE else 0.0
        grid.edge_mass[0] = max(grid.edge_mass[0], pool[0] + pool[-1])


@kernel_part
def mate(grid: Grid, parents: Floats, young: Floats, segregation_variance: float) -> None:
    """Mate at random: an offspring is normal around the mean of two parents."""
    if len(grid.points) == 0:
        young[0], young[1] = parents[0], parents[1] / 2 + segregation_variance
        return
    # Direct sums, because the rounding noise of an FFT would swamp the tails on which selection acts.
    size, midparents = len(parents), grid.midparents
    fill(midparents, 0.0)
    for mother in range(size):
        chance, pairs = parents[mother], midparents[mother:]
        for father in range(size):
            pairs[father] += chance * parents[father]
    for index in range(len(midparents)):
        midparents[index] = midparents[index] if midparents[index] > NEGLIGIBLE else 0.0
    born = 0.0
    for child in range(size):
        spread, chance = grid.segregation[2 * (size - 1 - child) :], 0.0
        for index in range(len(midparents)):
            chance += midparents[index] * spread[index]
        young[child] = chance
        born += chance
    finish_pool(grid, young, born)


@kernel_part
def mean_and_variance(grid: Grid, shape: Floats) -> tuple[float, float]:
    if len(grid.points) == 0:
        return shape[0], shape[1]
    mean = variance = 0.0
    for index in range(len(shape)):
        mean += shape[index] * grid.points[index]
    for index in range(len(shape)):
        variance += shape[index] * (grid.points[index] - mean) ** 2
    return mean, variance
