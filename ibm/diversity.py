"""The genetic census columns, which are recorded on request. docs/genetics.md defines them."""

import math

import numpy as np

from ibm.descent import coancestry
from ibm.loci import count_alleles
from ibm.stock import AGE, COUNT, ORIGIN, Blocks, adults_at, gather_column
from ibm.world import World
from lifecycle.plan import Floats


def _column(world: World, name: str, blocks: Blocks) -> np.ndarray:
    return gather_column(world.stock.fish[name], blocks, int(blocks[:, COUNT].sum()))


def allele_frequencies(world: World, name: str, blocks: Blocks, loci: int) -> Floats:
    haplotypes = _column(world, name, blocks)
    return count_alleles(haplotypes.reshape(-1, haplotypes.shape[-1]))[:loci] / (2 * len(haplotypes))


def _realised_ne(world: World, site: int) -> float:
    """4 / (P_mother + P_father), from the chances that two of the site's age-1 fish share each parent."""
    blocks = world.stock.blocks
    blocks = blocks[(blocks[:, AGE] == 1) & (world.home[blocks[:, ORIGIN]] == site)]
    mothers, fathers = _column(world, "mother", blocks), _column(world, "father", blocks)
    if len(mothers) < 2 or mothers.min() < 0:
        return math.nan
    _, offspring = np.unique(np.concatenate([mothers, fathers]), return_counts=True)
    sharing = float(offspring @ (offspring - 1))
    return 4 * len(mothers) * (len(mothers) - 1) / sharing if sharing else math.inf


def _describe_adults(world: World, adults: Blocks, wanted: set[str]) -> dict[str, float]:
    plan = world.plan
    found: dict[str, float] = {}
    for name in ("inbreeding", "hatchery_ancestry"):
        if name in world.stock.fish:
            found[name] = float(_column(world, name, adults).mean(dtype=float))
    if "coancestry" in wanted:
        found["coancestry"] = coancestry(_column(world, "tracers", adults), 2 * world.heredity.founded)
    if plan.architecture is None:
        lost = found["inbreeding"] if plan.scenario.genetics.inbreeding else 0.0
        found["genic_variance"] = plan.scenario.trait.variance_le * (1 - lost)
    elif wanted & {"genic_variance", "loci_fixed"}:
        p = allele_frequencies(world, "haplotypes", adults, plan.scenario.trait.loci)
        found["genic_variance"] = float((2 * plan.architecture.effects**2 * p * (1 - p)).sum())
        found["loci_fixed"] = float((p * (1 - p) == 0).sum())
    return found


def record_diversity(world: World, columns: dict[str, Floats]) -> None:
    """Fill this year's row of each column [year, site]."""
    wanted, markers = set(columns), {}
    for site in range(world.plan.site_count):
        adults = world.stock.blocks[adults_at(world.stock.blocks, site)]
        found = _describe_adults(world, adults, wanted) if len(adults) else {}
        if len(adults) and wanted & {"heterozygosity", "fst"}:
            markers[site] = p = allele_frequencies(
                world, "markers", adults, world.plan.scenario.genetics.marker_count
            )
            found["heterozygosity"] = float((2 * p * (1 - p)).mean())
        if "realised_ne" in wanted:
            found["realised_ne"] = _realised_ne(world, site)
        for name in wanted & found.keys():
            columns[name][world.year, site] = found[name]
    if "fst" in wanted and markers:
        p = np.array(list(markers.values()))
        if (overall := (p.mean(axis=0) * (1 - p.mean(axis=0))).mean()) > 0:
            columns["fst"][world.year, list(markers)] = 1 - (p * (1 - p)).mean() / overall
