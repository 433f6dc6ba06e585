"""The one-site workload with free loci, in fwdpy11. It also records genealogies, which natal does not."""

import math
import time

import fwdpy11
import numpy as np
import tskit


def _founders(size: int, loci: int, rng: fwdpy11.GSLrng) -> fwdpy11.DiploidPopulation:
    """Give each locus a genealogy of two equal branches, and one of them a mutation, so that V_LE is 1."""
    tables, order = tskit.TableCollection(loci), np.random.default_rng(1)
    tables.time_units = "generations"
    tables.populations.add_row()
    for _ in range(size):
        individual = tables.individuals.add_row()
        for _ in range(2):
            tables.nodes.add_row(tskit.NODE_IS_SAMPLE, time=0, population=0, individual=individual)
    root = tables.nodes.add_row(time=20, population=0)
    for locus in range(loci):
        for half in order.permutation(2 * size).reshape(2, size):
            ancestor = tables.nodes.add_row(time=10, population=0)
            tables.edges.add_row(locus, locus + 1, root, ancestor)
            for sample in half:
                tables.edges.add_row(locus, locus + 1, ancestor, sample)
    tables.sort()
    population = fwdpy11.DiploidPopulation.create_from_tskit(tables.tree_sequence())
    for locus in range(loci):
        data = fwdpy11.NewMutationData(effect_size=(-1) ** locus * math.sqrt(2 / loci), dominance=1.0)
        if (
            population.add_mutation(rng, window=(locus + 0.1, locus + 0.9), ndescendants=size, data=data)
            is None
        ):
            raise RuntimeError(f"fwdpy11 placed no mutation at locus {locus}.")
    return population


def evolve(size: int, loci: int, generations: int) -> tuple[float, float, float]:
    """Return the seconds of evolving alone, and the newborn's final mean and variance."""
    rng = fwdpy11.GSLrng(1)
    population = _founders(size, loci, rng)
    selection = fwdpy11.GaussianStabilizingSelection.single_trait([fwdpy11.Optimum(1.0, 10.0, when=0)])
    model = fwdpy11.ModelParams(
        recregions=[fwdpy11.BinomialPoint(locus, 0.5) for locus in range(1, loci)],
        rates=(0, 0, None),
        gvalue=fwdpy11.Additive(2.0, selection),
        demography=fwdpy11.ForwardDemesGraph.tubes([size], burnin=generations, burnin_is_exact=True),
        simlen=generations,
        prune_selected=False,
    )
    started = time.perf_counter()
    fwdpy11.evolvets(rng, population, model, simplification_interval=100)
    seconds, genotypes = time.perf_counter() - started, np.array(population.diploid_metadata)["g"]
    return seconds, genotypes.mean(), genotypes.var()
