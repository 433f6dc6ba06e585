"""The compiled inner loop: value a state, look one step ahead, and follow a policy through the years."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifecycle.compiling import kernel, kernel_part
from lifecycle.plan import Floats
from validation.fishery.step import Broods, Problem, State, breed, come_home, release, reward

FACTORS = (
    "log_abundance_1", "mean_1", "variance_1", "log_abundance_2", "mean_2", "variance_2", "log_outlook",
    "abundance_1", "abundance_2", "one",
)  # fmt: skip
AXES = 7  # The first factors have a spline each.
COUNTS = (0, 3, 6)  # the axes that are numbers of fish
DEGREE = 4  # factors in an interaction term
SPAN = 5000.0  # A number of fish is on a log scale down to this fraction of the top of its range.
BY_POLICY = -1.0  # in place of a constant trucking


class Surface(NamedTuple):
    """A value function, ready for the kernels."""

    constant: float
    ranges: Floats  # [axis, low or high]
    cubics: Floats  # [axis, piece, power]: each spline as equal pieces of −1 to 1
    terms: NDArray[np.uint8]  # [term, DEGREE]: the factors that each multiplies
    interactions: Floats  # [term]
    factors: Floats  # scratch
    ocean_mean: float
    ocean_strength: float  # of the ocean's selection, averaged over its years


class Paths(NamedTuple):
    """Runs, as [run, year]. A state is the one from which that year starts."""

    states: Floats  # [run, year, 6]
    trucking: Floats
    profit: Floats
    reward: Floats
    hatchery_share: Floats  # missing once the fish have died out
    backup: Floats  # the best expected reward plus discounted value; only under a policy
    survival: Floats  # the chance of lasting the year; only under a policy


@kernel_part
def _state(row: Floats) -> State:
    return row[0], row[1], row[2], row[3], row[4], row[5]


@kernel_part
def _outlook(problem: Problem, surface: Surface, state: State) -> float:
    """An index of the adults that a state will leave in an average ocean, with trucking half way."""
    adults = 0.0
    for young in release(problem, breed(problem, state), 0.5):
        kept = 1 / (1 + surface.ocean_strength * young.variance)
        misfit = surface.ocean_strength * kept * (young.mean - surface.ocean_mean) ** 2
        adults += young.number * math.sqrt(kept) * math.exp(-misfit / 2)
    return adults


@kernel_part
def _share(surface: Surface, axis: int, value: float) -> float:
    low, high = surface.ranges[axis, 0], surface.ranges[axis, 1]
    return min(max((value - low) / (high - low), 0.0), 1.0)


@kernel_part
def _logarithmic(share: float) -> float:
    return math.log(1 + SPAN * share) * (2 / math.log(1 + SPAN)) - 1


@kernel_part
def _locate(problem: Problem, surface: Surface, state: State) -> None:
    """Leave a state's FACTORS in the surface's scratch, each from −1 to 1."""
    factors = surface.factors
    for axis in range(len(state)):
        # Without heredity, the parents' traits do not matter.
        factors[axis] = 2 * _share(surface, axis, state[axis]) - 1 if problem.heritable else 0.0
    first, second = _share(surface, 0, state[0]), _share(surface, 3, state[3])
    factors[0], factors[3] = _logarithmic(first), _logarithmic(second)
    factors[6] = _logarithmic(_share(surface, 6, _outlook(problem, surface, state)))
    factors[7], factors[8], factors[9] = 2 * first - 1, 2 * second - 1, 1.0


@kernel_part
def _value(problem: Problem, surface: Surface, state: State) -> float:
    _locate(problem, surface, state)
    factors, cubics, terms = surface.factors, surface.cubics, surface.terms
    value, pieces = surface.constant, cubics.shape[1]
    for axis in range(AXES):
        piece = max(min(int((factors[axis] + 1) / 2 * pieces), pieces - 1), 0)
        along = factors[axis] + 1 - 2 * piece / pieces
        term = (cubics[axis, piece, 3] * along + cubics[axis, piece, 2]) * along + cubics[axis, piece, 1]
        value += term * along + cubics[axis, piece, 0]
    for index in range(len(terms)):
        product = factors[terms[index, 0]] * factors[terms[index, 1]]
        value += surface.interactions[index] * product * factors[terms[index, 2]] * factors[terms[index, 3]]
    return value


@kernel_part
def _choose(problem: Problem, surface: Surface, broods: Broods) -> tuple[float, float, float]:
    """Find the trucking with the best expectation over the ocean. Of equals, take the shortest."""
    best_trucking, best, best_survival = 0.0, -math.inf, 0.0
    for trucking in problem.choices:
        smolts, expected, survival = release(problem, broods, trucking), 0.0, 0.0
        for node in range(len(problem.oceans)):
            outcome, chance = come_home(problem, smolts, trucking, problem.oceans[node]), problem.chances[node]
            expected += chance * reward(problem, outcome)
            if outcome.alive:
                expected += chance * problem.discount * _value(problem, surface, outcome.state)
                survival += chance
        if expected > best:
            best_trucking, best, best_survival = trucking, expected, survival
    return best_trucking, best, best_survival


@kernel
def _follow(problem: Problem, surface: Surface, starts: Floats, oceans: Floats, rule: float, paths: Paths) -> None:
    for run in range(len(starts)):
        state = _state(starts[run])
        for year in range(oceans.shape[1]):
            for index in range(len(state)):
                paths.states[run, year, index] = state[index]
            if state[0] + state[3] <= 0:
                break
            broods, trucking = breed(problem, state), rule
            if rule == BY_POLICY:
                trucking, paths.backup[run, year], paths.survival[run, year] = _choose(problem, surface, broods)
            outcome = come_home(problem, release(problem, broods, trucking), trucking, oceans[run, year])
            paths.trucking[run, year], paths.profit[run, year] = trucking, outcome.profit
            paths.reward[run, year] = reward(problem, outcome)
            paths.hatchery_share[run, year] = outcome.hatchery_share if outcome.alive else math.nan
            state = outcome.state


@kernel
def _describe(problem: Problem, surface: Surface, states: Floats, table: Floats) -> None:
    for row in range(len(states)):
        state = _state(states[row])
        table[row, -2] = _outlook(problem, surface, state)
        table[row, -1] = _value(problem, surface, state) * (state[0] + state[3] > 0)
        for column, factor in enumerate(surface.factors):
            table[row, column] = factor


def follow(problem: Problem, surface: Surface, starts: Floats, oceans: Floats, rule: float = BY_POLICY) -> Paths:
    """Run from one start, or one for each run, through oceans [run, year], with constant or chosen trucking."""
    columns = np.zeros((len(Paths._fields) - 1, *oceans.shape))
    paths = Paths(np.zeros((*oceans.shape, 6)), *columns)
    paths.hatchery_share[:] = np.nan
    starts = np.array(np.broadcast_to(starts, (len(oceans), 6)), float, order="C")
    _follow(problem, surface, starts, np.ascontiguousarray(oceans, float), float(rule), paths)
    return paths


def decide(problem: Problem, surface: Surface, states: Floats) -> tuple[Floats, Floats]:
    """Give the best trucking in each state [row, 6], and the value that one step of looking ahead finds."""
    paths = follow(problem, surface, states, np.full((len(states), 1), surface.ocean_mean))
    return paths.trucking[:, 0], paths.backup[:, 0]


def describe(problem: Problem, surface: Surface, states: Floats) -> tuple[Floats, Floats, Floats]:
    """Give the factors, the outlook and the value of each state [row, 6]."""
    table = np.empty((len(states), len(FACTORS) + 2))
    _describe(problem, surface, np.array(states, float, order="C"), table)
    return table[:, :-2], table[:, -2], table[:, -1]
