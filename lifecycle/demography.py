"""Rates that a scenario states indirectly: schedules by age, R0, equilibria and the starting ages."""

import math
from typing import NamedTuple

from lifecycle.fields import BadValue, expand
from lifecycle.scenario import Growth, Scenario


class AgeRates(NamedTuple):
    """What happens to a fish that has this age at the start of a year. The year's young are age 0."""

    survival: float  # to the next census
    maturity: float  # chance that an immature fish matures on reaching this age
    fecundity: float  # eggs per spawner
    harvest: float  # selectivity of the fishery, during the coming year
    removal: float  # selectivity of removal, during the coming year


class SiteRates(NamedTuple):
    egg_survival: float
    capacity: float
    start_recruits: float  # age-1 fish of the stationary population that the site starts as
    start_variance: float


def _fecundity_at(growth: Growth, age: int) -> float:
    length = growth.asymptotic_length * -math.expm1(-growth.rate * age)
    try:
        weight = growth.weight_coefficient * length**growth.weight_exponent
    except OverflowError:
        raise BadValue(
            ("life_history", "growth"), "gives an endless weight. Lower weight_exponent."
        ) from None
    eggs = max(weight - growth.weight_at_maturity, 0.0)
    if growth.senescence_age is None:
        return eggs
    return eggs / (1 + math.exp(min((age - growth.senescence_age) / growth.senescence_width, 700)))


def age_table(scenario: Scenario) -> tuple[AgeRates, ...]:
    """Spell out the schedules for ages 0 to `max_age`."""
    life, oldest = scenario.life_history, scenario.life_history.max_age
    ages = range(1, oldest + 1)
    if life.growth:
        fecundity = [_fecundity_at(life.growth, age) for age in ages]
    else:
        fecundity = expand(life.fecundity or 0.0, 1, oldest)
    if life.maturity is not None:
        maturity = expand(life.maturity, 1, oldest)
    elif life.spawns == "once":
        maturity = [float(age == oldest) for age in ages]
    else:
        maturity = [float(eggs > 0) for eggs in fecundity]
    if scenario.harvest and scenario.harvest.selectivity is not None:
        harvest = expand(scenario.harvest.selectivity, 1, oldest)
    else:
        harvest = [float(any(maturity[:age])) for age in ages]
    removal = expand(scenario.removal.selectivity if scenario.removal else 0.0, 1, oldest)
    survival = expand(life.survival, 0, oldest - 1)
    columns = [*survival, 0.0], [0.0, *maturity], [0.0, *fecundity], [*harvest, 0.0], [*removal, 0.0]
    return tuple(AgeRates(*rates) for rates in zip(*columns, strict=True))


def per_recruit(scenario: Scenario) -> tuple[list[float], list[float]]:
    """Juveniles and adults of each age for every age-1 fish, in an unfished stationary population."""
    ages = age_table(scenario)
    juveniles, adults = [0.0], [0.0]
    immature, mature = 1.0, 0.0
    for age in ages[1:]:
        adults.append(mature + immature * age.maturity)
        juveniles.append(immature * (1 - age.maturity))
        immature = juveniles[-1] * age.survival
        mature = adults[-1] * age.survival if scenario.life_history.spawns == "repeatedly" else 0.0
    return juveniles, adults


def strength(*variances: float | None) -> float:
    """Add up Gaussian selections that share an optimum, as a precision."""
    return sum((1 / variance for variance in variances if variance is not None), 0.0)


def _balance(scenario: Scenario) -> tuple[float, float, float, float]:
    """Solve for a lone population that sits at its optimum, with selection and segregation in balance.

    Returns the variance of its recruits, and the mean fitness of soft selection, of hard selection
    after that, and of fecundity after both.
    """
    trait, selection = scenario.trait, scenario.selection
    soft = strength(selection.soft_variance)
    viability = soft + strength(selection.hard_variance)
    total = viability + strength(selection.fecundity_variance)
    on_genotype = total / (1 + total * trait.environmental_variance)
    # The variance at birth solves V = V / (2 (1 + sV)) + V_LE / 2.
    linear = 0.5 - on_genotype * trait.variance_le / 2
    at_birth = trait.variance_le / (linear + math.sqrt(linear**2 + 2 * on_genotype * trait.variance_le))
    spread = at_birth + trait.environmental_variance
    left = [1 / math.sqrt(1 + so_far * spread) for so_far in (soft, viability, total)]
    of_recruits = at_birth - at_birth**2 * viability / (1 + viability * spread)
    return of_recruits, left[0], left[1] / left[0], left[2] / left[1]


def site_rates(scenario: Scenario, name: str) -> SiteRates:
    """Work out a site's egg survival, capacity and start, at scale 1."""
    recruitment, site, ages = scenario.recruitment, scenario.sites[name], age_table(scenario)
    _, adults = per_recruit(scenario)
    recruit_variance, soft, hard, fertile = _balance(scenario)
    eggs = fertile * sum(count * age.fecundity for count, age in zip(adults, ages, strict=True))
    after_competition = hard * recruitment.downstream_survival * ages[0].survival
    offspring = eggs * soft * after_competition  # of one recruit, if every egg survived

    egg_survival = recruitment.egg_survival
    if recruitment.r0 is not None:
        if recruitment.r0 > offspring:
            raise BadValue(
                ("recruitment", "r0"),
                f"is {recruitment.r0:g}, but even if every egg survived a recruit would leave only "
                f"{offspring:.4g}. Lower it, or raise the fecundity.",
            )
        egg_survival = recruitment.r0 / offspring

    capacity = site.capacity or recruitment.capacity or math.inf
    if recruitment.equilibrium is not None and site.capacity is None:
        r0 = offspring * egg_survival * site.productivity
        if r0 <= 1 + 1e-12:
            raise BadValue(
                ("recruitment", "equilibrium"),
                f"is {recruitment.equilibrium:g}, but at {name} a recruit leaves only {r0:.4g} recruits, "
                "so there is no equilibrium. Raise recruitment.r0 above 1, or give a capacity.",
            )
        if recruitment.model == "ricker":
            capacity = recruitment.equilibrium * sum(adults) / math.log(r0)
        else:
            capacity = recruitment.equilibrium / after_competition * r0 / (r0 - 1)

    if site.start_abundance is None:
        start_recruits = recruitment.equilibrium or 0.0
    elif sum(adults) > 0:
        start_recruits = site.start_abundance / sum(adults)
    else:
        raise BadValue(("life_history", "survival"), "lets no fish reach maturity. Raise it above 0.")

    variance = scenario.trait.variance_le if site.start_variance is None else site.start_variance
    return SiteRates(
        egg_survival, capacity, start_recruits, recruit_variance if isinstance(variance, str) else variance
    )
