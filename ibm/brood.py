"""A brood whose fish are only made once they might live.

Given their parents, the young are independent and alike. So a death that ignores the genotype only
changes their number, and any of them can be made later without changing what the survivors are like.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ibm.births import Viability, find_survivors
from ibm.draws import new_key
from ibm.heredity import Heredity
from ibm.parents import Parents
from ibm.selection import Selection
from ibm.stock import Fish, join, rows, size
from lifecycle.errors import CheckError

MAX_FRUITLESS = 200_000_000  # candidates without one survivor, before a fixed number is given up


@dataclass
class Brood:
    heredity: Heredity
    parents: Parents
    place: int
    count: int
    passed: Selection = field(default_factory=Selection)  # the selection that all have survived
    made: Fish | None = None  # some of them, or more than are needed

    def thin(self, survival: float) -> None:
        if survival < 1:
            self.count = int(self.heredity.rng.binomial(self.count, survival))

    def select(self, selection: Selection) -> None:
        """Find how many survive a first selection, because what happens next depends on their number."""
        if not selection.acts:
            return
        lot, test = selection.split(self.heredity.noise, self.passed)
        self.thin(lot)
        candidates, self.count, self.passed = self.count, 0, selection
        for batch in self._batches(candidates):
            survivors = self.heredity.offspring(self.parents, self.place, batch, test)
            self.count += size(survivors)
            self.made = self.made or survivors

    def divide(self, shares: list[float]) -> list["Brood"]:
        """Send each fish to one of several groups, by lot."""
        if len(shares) == 1:
            return [self]
        groups, first = [], 0
        for count in self.heredity.rng.multinomial(self.count, shares).tolist():
            groups.append(
                replace(self, count=count, made=self.made and rows(self.made, slice(first, first + count)))
            )
            first += count
        return groups

    def survivors(self, selection: Selection, survival: float) -> Fish:
        """Make the fish that outlive a last selection and a death by lot."""
        heredity = self.heredity
        lot, test = selection.split(heredity.noise, self.passed)
        self.thin(survival * lot)
        if not self.passed.acts:
            fish = join(
                heredity.offspring(self.parents, self.place, n, test) for n in self._batches(self.count)
            )
        else:
            fish = self._make_all()
            if selection.acts:
                fish = rows(fish, self._passing(fish, test))
        return heredity.finish(fish, self.passed.then(selection))

    def _passing(self, fish: Fish, test: Viability) -> np.ndarray:
        indices = np.empty(size(fish), np.uint32)
        return indices[: find_survivors(fish["genotype"], test, new_key(self.heredity.rng), indices)]

    def _batches(self, candidates: int) -> list[int]:
        whole, rest = divmod(candidates, self.heredity.batch)
        return [self.heredity.batch] * whole + [rest]

    def _make_all(self) -> Fish:
        """Try candidates until `count` of them have survived the first selection."""
        _, test = self.passed.split(self.heredity.noise, Selection())
        parts = [self.made or self.heredity.offspring(self.parents, self.place, 0, test)]
        have, tried, found = size(parts[0]), 0, 0
        while have < self.count:
            if tried > MAX_FRUITLESS * (found + 1):
                raise CheckError(
                    f"{self.heredity.plan.scenario.name}: hardly any of {tried:,} young survived a hatchery's "
                    "selection, so it cannot rear its fixed number. Raise its selection_variance."
                )
            batch = min(int(1.1 * (self.count - have + 8) * (tried + 1) / (found + 1)), self.heredity.batch)
            parts.append(self.heredity.offspring(self.parents, self.place, batch, test))
            have, tried, found = have + size(parts[-1]), tried + batch, found + size(parts[-1])
        return rows(join(parts), slice(self.count))
