"""Small lotteries, all drawn from the model's one generator."""

import bisect
import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

T = TypeVar("T")


def whole_fish(rng: np.random.Generator, number: float) -> int:
    """Round 2.3 fish to 3 three times in ten, and otherwise to 2."""
    return math.floor(number) + (rng.random() < number % 1)


def sample(rng: np.random.Generator, items: Sequence[T], count: int) -> list[T]:
    """Pick `count` different items, or all that there are, in random order."""
    return [items[index] for index in rng.permutation(len(items))[:count]]


def pick(rng: np.random.Generator, running_totals: Sequence[float]) -> int:
    """Pick an index by weight, given the running totals of the weights."""
    return bisect.bisect_right(running_totals, rng.random() * running_totals[-1], hi=len(running_totals) - 1)
