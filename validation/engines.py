"""The engines by name: how to start each, and what each leaves out."""

from lifecycle.census import Engine
from lifecycle.conditions import Conditions
from lifecycle.plan import Plan
from lifecycle.scenario import Scenario
from lifecycle.streams import stream

INDIVIDUAL = ("ibm", "mesa")
DETERMINISTIC = ("moments", "density", "lande")
ENGINES = (*DETERMINISTIC, *INDIVIDUAL)


def start_engine(
    name: str,
    plan: Plan,
    conditions: Conditions,
    seed: int,
    replicate: int,
    refinement: float = 1.0,
    luck: str = "",
) -> Engine:
    """Set up a replicate at year 0. An engine is imported only when it is wanted."""
    if name == "ibm":
        from ibm.engine import Individuals

        return Individuals(plan, conditions, stream(seed, replicate, "fish" + luck))
    if name == "mesa":
        from ibm.agents.engine import Agents

        return Agents(plan, conditions, stream(seed, replicate, "agents" + luck))
    if name == "lande":
        from analytic.lande import Lande

        return Lande(plan, conditions)
    from analytic.engine import Density, Moments

    return Density(plan, conditions, refinement) if name == "density" else Moments(plan, conditions)


def check_engine(name: str, plan: Plan, conditions: Conditions) -> None:
    """Raise `InputError` if an engine cannot run a scenario. Nothing is compiled."""
    if name == "density":
        from analytic.grid import choose_grid

        choose_grid(plan, conditions)
    elif name == "lande":
        from analytic.lande import make_recursion

        make_recursion(plan)
    elif name == "mesa":
        from ibm.agents.engine import check_size

        check_size(plan)


def engine_notes(name: str, scenario: Scenario) -> list[str]:
    """Say what an engine's result does not reflect."""
    notes, genetics = [], scenario.genetics
    hatcheries = scenario.hatcheries.values()
    individual = {
        "loci": scenario.trait.model == "loci",
        "inbreeding": genetics.inbreeding or genetics.lethal_equivalents,
        "unequal families": genetics.ne_ratio,
        "the sex ratio": scenario.life_history.female_share != 0.5,
        "the hatcheries' mating designs": any(
            each.mating != "random" or each.equalise_families or each.parents_per_sex for each in hatcheries
        ),
        "markers and genetic records": genetics.markers or genetics.record,
    }
    if name in DETERMINISTIC and (absent := [what for what, used in individual.items() if used]):
        notes.append(
            f"Only individuals have these, so the {name} engine leaves them out: {', '.join(absent)}."
        )
    if name == "lande":
        notes.append("lande holds the variance fixed and does not follow the recruits' traits.")
    return notes


def is_steady(scenario: Scenario) -> bool:
    """Whether every replicate meets the same environment."""
    varies = [site.optimum_variance for site in scenario.sites.values()] + [scenario.recruitment.noise_sd]
    varies += [scenario.ocean.variance, scenario.ocean.regime_shift] if scenario.ocean else []
    return not any(varies) and not scenario.has_resampled_series
