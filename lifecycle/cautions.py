"""What a valid scenario probably does not mean."""

import math

from lifecycle.scenario import Scenario
from lifecycle.series import Series


def cautions(scenario: Scenario) -> list[str]:
    """Compare an observed ocean with the selection that it is to drive."""
    ocean, trait = scenario.ocean, scenario.trait
    if ocean is None or not isinstance(ocean.mean, Series):
        return []
    found, values = [], ocean.mean.rescaled
    # Fish a distance d from the optimum survive exp(-d² / 2 width) times as well as those at it.
    width = ocean.selection_variance + trait.environmental_variance + trait.variance_le
    if values.var() > 2 * width:
        loss = values.var() / (2 * width) / math.log(10)
        found.append(
            f"ocean.mean has a variance of {values.var(ddof=1):,.5g}, far harsher than an ocean.selection_variance of "
            f"{ocean.selection_variance:g} allows for: it cuts the geometric mean of survival by a factor of "
            f"{f'{10**loss:,.0f}' if loss < 3 else 'over 1,000'}. Give the series a smaller rescale_variance, "
            "or widen the selection."
        )
    optima = [site.optimum for site in scenario.sites.values()]
    if max(min(optima) - values.mean(), values.mean() - max(optima), 0) ** 2 > 2 * width:
        found.append(
            f"ocean.mean averages {values.mean():.4g}, far from every site's optimum ({min(optima):g} to "
            f"{max(optima):g}). If the series is in other units, give it a rescale_mean."
        )
    if ocean.variance:
        found.append(
            f"ocean.variance is {ocean.variance:g}, which adds random noise to the series in ocean.mean. "
            "Set it to 0 to have the series alone."
        )
    return found
