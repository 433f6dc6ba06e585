"""Approximate dynamic programming, after the appendix of Springborn et al."""

import itertools
import math
from dataclasses import InitVar, dataclass

import numpy as np

from lifecycle.plan import Floats
from lifecycle.scenario import Scenario
from lifecycle.streams import stream
from validation.fishery.lookahead import AXES, describe, follow
from validation.fishery.problem import draw_oceans, make_problem, starting_state
from validation.fishery.step import Problem
from validation.fishery.value import PAPER_TERMS, ValueFunction, name_terms, refit
from validation.running.jobs import Arrays, Needs
from validation.running.runner import Progress

# The paper's values.
FIRST_STEP, LAST_STEP = 0.85, 0.05
STEADY, STEADY_OVER = 1e-3, 5  # change in the mean value, below which the step starts to shrink
TOLERANCE, TOLERANCE_OVER = 2.5e-3, 10  # largest change on the grid, below which the solver stops
# The paper's 5e-5 a regression would take 14,000 of them to halve the step.
DECAY = 0.1
CHAINS, CHAIN_YEARS = 600, 15
MAX_ITERATIONS = 200
FEWEST = 1 / 1500  # of the top of the range: the smallest creek from which a chain starts
HISTORY = ("mean_value", "step_size", "largest_change")


def state_ranges(scenario: Scenario, problem: Problem) -> Floats:
    """Bound each axis generously around where constant trucking takes the fish, as [axis, low or high]."""
    blank = ValueFunction.flat(np.tile([0.0, 1.0], (AXES, 1))).surface(problem)
    oceans = draw_oceans(scenario, stream(0, 0, "ranges"), 40, 50)
    runs = [follow(problem, blank, starting_state(scenario), oceans, rule) for rule in (0.0, 0.5, 1.0)]
    states = np.concatenate([run.states.reshape(-1, 6) for run in runs])
    states = states[states[:, 0] + states[:, 3] > 0]
    trait = scenario.trait
    margin = math.sqrt(trait.variance_le + trait.environmental_variance) or 1.0
    means = [states[:, [1, 4]].min(), states[:, [1, 4]].max(), problem.first.optimum, problem.second.optimum]
    creek = [
        (0.0, 1.25 * states[:, [0, 3]].max()),
        (min(means) - margin, max(means) + margin),
        (0.0, max(3 * trait.variance_le, states[:, [2, 5]].max()) or 1.0),
    ]
    return np.array([*creek, *creek, (0.0, 1.5 * describe(problem, blank, states)[1].max() or 1.0)])


def random_states(ranges: Floats, rng: np.random.Generator, count: int) -> Floats:
    """Draw states from all over the ranges. Abundance is even on a log scale."""
    shares = rng.random((count, 6))
    shares[:, [0, 3]] = FEWEST ** shares[:, [0, 3]]
    return ranges[:6, 0] + shares * (ranges[:6, 1] - ranges[:6, 0])


def state_grid(ranges: Floats) -> Floats:
    """List the 5,625 states on which the stopping rule is judged."""
    creek = np.geomspace(FEWEST, 1, 5), np.linspace(0.1, 0.9, 5), np.linspace(0.1, 0.9, 3)
    shares = np.array(list(itertools.product(*creek, *creek)))
    return ranges[:6, 0] + shares * (ranges[:6, 1] - ranges[:6, 0])


def _year_weights(discount: float) -> Floats:
    """Weight a chain's years as discounting does. Its last third stands for all the years after it."""
    weights, late = discount ** np.arange(CHAIN_YEARS), CHAIN_YEARS // 3
    weights[-late:] += discount**CHAIN_YEARS / (1 - discount) / late
    return weights


@dataclass(frozen=True)
class Solution:
    value: ValueFunction
    history: Floats  # [iteration, column of HISTORY]
    converged: bool

    @classmethod
    def of(cls, ensemble: Arrays) -> "Solution":
        """Read what the runner returns for one replicate of a `Solve`."""
        value = ValueFunction.from_vector(ensemble["ranges"][0], name_terms(ensemble["terms"][0]), ensemble["vector"][0])
        return cls(value, ensemble["history"][0], bool(ensemble["converged"][0]))


@dataclass(frozen=True)
class Solve:
    """A job. Without `outlook`, the value function has just the paper's terms."""

    scenario: Scenario
    seed: int
    wildness_price: float = 0.0
    max_iterations: int = MAX_ITERATIONS
    outlook: bool = True
    terms: tuple = PAPER_TERMS
    familiar: float = 0.0
    chains: int = CHAINS
    progress: InitVar[Progress | None] = None

    def __post_init__(self, progress: Progress | None) -> None:
        object.__setattr__(self, "_progress", progress)  # Not a field, since it has no part in the result.

    def needs(self, available_memory: float) -> Needs:
        nodes = len(make_problem(self.scenario).oceans)
        return Needs(f"the solver for {self.scenario.name}", 100e6, 2e-3 * self.chains * nodes, 1e4)

    def __call__(self, replicate: int) -> Arrays:
        scenario, rng = self.scenario, stream(self.seed, replicate, "solver")
        problem = make_problem(scenario, self.wildness_price)
        ranges = state_ranges(scenario, problem)
        value, grid = ValueFunction.flat(ranges, self.terms), state_grid(ranges)
        on_grid, history = np.zeros(len(grid)), np.empty((0, len(HISTORY)))
        pool = np.concatenate([follow(problem, value.surface(problem), starting_state(scenario), draw_oceans(scenario,rng,100,40), r).states.reshape(-1,6) for r in (0,0,.1,.3,.6,1)])
        drifts: list[float] = []
        step, converged = FIRST_STEP, False
        while len(history) < self.max_iterations and not converged:
            if step < FIRST_STEP or (len(drifts) >= STEADY_OVER and np.mean(drifts[-STEADY_OVER:]) < STEADY):
                step = max(step * math.exp(-DECAY), LAST_STEP)
            starts = random_states(ranges, rng, self.chains)
            n = int(self.familiar*self.chains)
            starts[:n] = pool[rng.integers(len(pool), size=n)]
            oceans = draw_oceans(scenario, rng, self.chains, CHAIN_YEARS)
            value, before, after = self._improve(problem, value, starts, oceans, step)
            drifts.append(abs(after - before) / (abs(after) or 1.0))
            previous, on_grid = on_grid, describe(problem, value.surface(problem), grid)[2]
            # A state that is worth next to nothing would make any change look large.
            size = np.maximum(np.abs(previous), 0.1 * np.abs(on_grid).mean() or 1.0)
            history = np.vstack([history, (after, step, (np.abs(on_grid - previous) / size).max())])
            converged = len(history) >= TOLERANCE_OVER and history[-TOLERANCE_OVER:, 2].mean() < TOLERANCE
            if progress := self.__dict__["_progress"]:
                progress(len(history), self.max_iterations)
        return {"ranges": ranges, "vector": value.vector(), "terms": value.term_table(), "history": history, "converged": np.array(converged)}

    def _improve(
        self, problem: Problem, value: ValueFunction, starts: Floats, oceans: Floats, step: float
    ) -> tuple[ValueFunction, float, float]:
        """Simulate a block of chains and regress. Also give their states' mean value before and after."""
        surface = value.surface(problem)
        paths = follow(problem, surface, starts, oceans)
        alive = paths.states[..., 0] + paths.states[..., 3] > 0
        weights = np.broadcast_to(_year_weights(problem.discount), alive.shape)[alive]
        features, _, fitted = describe(problem, surface, paths.states[alive])
        residual = paths.backup[alive] - fitted
        # A gap common to all states closes by only 1 − β a regression, slowly enough to pass the stopping
        # rule while still far off. So add at once what all those regressions would come to.
        gap, before = np.average(residual, weights=weights), np.average(fitted, weights=weights)
        rise = gap / (1 - problem.discount * np.average(paths.survival[alive], weights=weights))
        value = refit(value, features, step * (residual - gap), weights, AXES if self.outlook else AXES - 1)
        return value.raised(step * rise), float(before), float(before + step * rise)
