"""How returns vary over the years. Arrays are [..., year, site], and SDs are sample SDs."""

import numpy as np

from lifecycle.plan import Floats


def variation(series: Floats, axis: int = -1) -> Floats:
    """The coefficient of variation. It is missing where there are never any fish."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return series.std(axis, ddof=1) / series.mean(axis)


def portfolio_effect(abundance: Floats) -> Floats:
    """The sites' mean CV over the CV of their total. Above 1, the total is the steadier."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return variation(abundance, -2).mean(-1) / variation(abundance.sum(-1))


def synchrony(abundance: Floats) -> Floats:
    """The total's variance over what it would be if the sites moved in step."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return abundance.sum(-1).var(-1, ddof=1) / abundance.std(-2, ddof=1).sum(-1) ** 2


def pooled_moments(abundance: Floats, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of all sites' genotypes together, as [..., year]."""
    with np.errstate(divide="ignore", invalid="ignore"):
        weight = abundance / abundance.sum(-1, keepdims=True)
    overall = (weight * np.nan_to_num(mean)).sum(-1)
    return overall, (weight * np.nan_to_num(variance + (mean - overall[..., None]) ** 2)).sum(-1)
