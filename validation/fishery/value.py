"""The value function: cubic splines that add up, interaction terms, and how they are fitted."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import BSpline
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import lsq_linear

from lifecycle.plan import Floats
from validation.fishery.lookahead import AXES, COUNTS, DEGREE, FACTORS, Surface
from validation.fishery.step import Problem

PIECES = 12
COEFFICIENTS = PIECES + 3
SMOOTHING = 1e-5  # on second differences; it only decides stretches that few states visit
RIDGE = 1e-9  # on the change in a coefficient, so it steadies the regression without biasing its limit

Terms = tuple[tuple[str, ...], ...]
PAPER_TERMS: Terms = (
    ("abundance_1", "abundance_2"),
    ("mean_1", "variance_1"),
    ("mean_2", "variance_2"),
    ("mean_1", "mean_1", "variance_1"),
    ("mean_2", "mean_2", "variance_2"),
)

_KNOTS = 2 * np.arange(-3, PIECES + 4) / PIECES - 1
# A spline's coefficients are running sums of steps from 0. It rises if no step is negative.
_BASIS = BSpline(_KNOTS, np.tri(COEFFICIENTS, COEFFICIENTS - 1, -1), 3)


def name_terms(table: NDArray[np.uint8]) -> Terms:
    return tuple(tuple(FACTORS[index] for index in row if FACTORS[index] != "one") for row in table)


@dataclass(frozen=True)
class ValueFunction:
    constant: float
    ranges: tuple[tuple[float, ...], ...]  # [axis, low or high]
    splines: tuple[tuple[float, ...], ...]  # [axis, coefficient]
    terms: Terms
    interactions: tuple[float, ...]  # [term]

    @classmethod
    def from_vector(cls, ranges: Floats, terms: Terms, vector: Floats) -> Self:
        steps = vector[1 + len(terms) :].reshape(AXES, -1)
        splines = np.cumsum(np.pad(steps, ((0, 0), (1, 0))), axis=1)
        return cls(
            float(vector[0]),
            tuple(map(tuple, ranges.tolist())),
            tuple(map(tuple, splines.tolist())),
            terms,
            tuple(vector[1 : 1 + len(terms)].tolist()),
        )

    @classmethod
    def flat(cls, ranges: Floats, terms: Terms = ()) -> Self:
        return cls.from_vector(ranges, terms, np.zeros(1 + len(terms) + AXES * (COEFFICIENTS - 1)))

    def vector(self) -> Floats:
        """The constant, the interactions, and each spline's steps."""
        return np.concatenate([[self.constant], self.interactions, np.diff(self.splines).ravel()])

    def term_table(self) -> NDArray[np.uint8]:
        padded = [[*term, *["one"] * (DEGREE - len(term))] for term in self.terms]
        return np.array([list(map(FACTORS.index, term)) for term in padded], np.uint8).reshape(-1, DEGREE)

    def raised(self, amount: float) -> Self:
        return replace(self, constant=self.constant + float(amount))

    def surface(self, problem: Problem) -> Surface:
        splines, starts = BSpline(_KNOTS, np.transpose(self.splines), 3), _KNOTS[3:-4]
        cubics = np.array([splines(starts, power) / math.factorial(power) for power in range(4)])
        mean = float(np.average(problem.oceans, weights=problem.chances))
        variance = float(np.average((problem.oceans - mean) ** 2, weights=problem.chances))
        return Surface(
            constant=self.constant,
            ranges=np.array(self.ranges),
            cubics=np.ascontiguousarray(cubics.T),
            terms=self.term_table(),
            interactions=np.array(self.interactions, float),
            factors=np.zeros(len(FACTORS)),
            ocean_mean=mean,
            ocean_strength=problem.ocean_strength / (1 + problem.ocean_strength * variance),
        )


def refit(old: ValueFunction, factors: Floats, change: Floats, weights: Floats, axes: int) -> ValueFunction:
    """Move the values of some states by `change`, as nearly as weighted least squares can.

    Only the first `axes` splines are used, and those of numbers of fish may not fall.
    """
    steps, unshaped = COEFFICIENTS - 1, 1 + len(old.terms)
    products = factors[:, old.term_table()].prod(axis=2)
    columns = [np.ones((len(factors), 1)), products, *(_BASIS(factors[:, axis]) for axis in range(axes))]
    root = np.sqrt(weights / weights.sum())
    design = np.hstack(columns) * root[:, None]
    vector, size = old.vector(), design.shape[1]
    bends = np.kron(np.eye(axes), np.diff(np.eye(steps), axis=0))
    roughness = SMOOTHING * np.pad(bends.T @ bends, (unshaped, 0))
    gram = design.T @ design + roughness + RIDGE * np.eye(size)
    pull = design.T @ (root * change) - roughness @ vector[:size]

    rising = np.pad(np.repeat(np.isin(range(axes), COUNTS), steps), (unshaped, 0))
    unit = np.abs(change).max() or 1.0
    lowest = np.where(rising, -vector[:size] / unit, -np.inf)
    factor = cholesky(gram)
    target = solve_triangular(factor, pull / unit, trans="T")
    vector[:size] += unit * lsq_linear(factor, target, (lowest, np.inf), method="bvls", tol=1e-14).x
    vector[:size][rising] = np.maximum(vector[:size][rising], 0.0)
    return ValueFunction.from_vector(np.array(old.ranges), old.terms, vector)
