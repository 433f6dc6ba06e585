"""Time things in turn, and state a result beside its target."""

import statistics
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

ONE_SITE = Path(__file__).with_name("one-site.toml")
NEWBORN = 100_000


class Figure(NamedTuple):
    measure: str
    value: float
    detail: str
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        target = ""
        if self.at_least is not None:
            target = f" (target: at least {self.at_least:,g}, {'met' if self.value >= self.at_least else 'MISSED'})"
        elif self.at_most is not None:
            target = (
                f" (target: at most {self.at_most:,g}, {'met' if self.value <= self.at_most else 'MISSED'})"
            )
        return f"{self.measure}: {float(f'{self.value:.3g}'):,g}{target}\n    {self.detail}"


def side_by_side(*tasks: Callable[[], object], rounds: int = 7, warm_up: bool = True) -> list[float]:
    """Run the tasks in turn, so that a busy moment slows them all. Return each one's median seconds."""
    seconds: list[list[float]] = [[] for _ in tasks]
    for _ in range(rounds + warm_up):
        for task, times in zip(tasks, seconds, strict=True):
            started = time.perf_counter()
            task()
            times.append(time.perf_counter() - started)
    return [statistics.median(times[warm_up:]) for times in seconds]


def peak_bytes(task: Callable[[], object]) -> int:
    """The most that Python, NumPy and the kernels hold at once, beyond what they held before."""
    tracemalloc.start()
    try:
        task()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
