"""The ocean's optimum, year by year."""

import math

import numpy as np

from lifecycle.plan import Floats
from lifecycle.scenario import Ocean
from lifecycle.series import Series, yearly_values
from lifecycle.streams import stream


def ocean_optima(ocean: Ocean, years: int, seed: int, replicate: int) -> Floats:
    """Draw the optimum of years 1 to `years`. A longer run starts with the same values."""
    shocks = stream(seed, replicate, "ocean").standard_normal(years)
    if ocean.truncate_sd is not None:
        from scipy.special import ndtr, ndtri

        # Mapping quantiles keeps a truncated ocean in step with the untruncated one of the same seed.
        tail = ndtr(-ocean.truncate_sd)
        shocks = ndtri(tail + ndtr(shocks) * (1 - 2 * tail))
    if ocean.autocorrelation:
        fresh = math.sqrt(1 - ocean.autocorrelation**2)
        for year in range(1, years):
            shocks[year] = ocean.autocorrelation * shocks[year - 1] + fresh * shocks[year]
    shocks[: ocean.settling_years] = 0
    level = yearly_values(ocean.mean, years, seed, replicate, "ocean.mean")
    if isinstance(ocean.mean, Series) and ocean.mean.resample_block:
        level[: ocean.settling_years] = ocean.mean.rescaled.mean()
    level += ocean.trend * np.arange(years)
    if ocean.regime_shift:
        # Two regimes lie either side of the mean. The first is drawn by lot, and each year may end one.
        chances = stream(seed, replicate, "ocean regime").random(years)
        ends = chances < 1 / ocean.regime_length
        ends[0] = chances[0] < 0.5
        side = np.cumsum(ends) % 2 - 0.5
        side[: ocean.settling_years] = 0
        level += ocean.regime_shift * side
    return level + math.sqrt(ocean.variance) * shocks
