"""The plainest study: replicates of one scenario in one engine."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from lifecycle.plan import Floats
from validation import settings
from validation.engines import ENGINES, engine_notes
from validation.running.jobs import Arrays
from validation.running.record import Record
from validation.running.runner import Runner
from validation.simulation import Simulation, census_table, environment_table
from validation.study import Findings, Study, count_of


def mean_of_known(values: Floats, axis: Any) -> Floats:
    """Average what is not missing. Where all is, so is the mean."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis) / np.isfinite(values).sum(axis)


def extinct(ensemble: Arrays) -> Floats:
    """Flag, as [replicate, site], the sites that end with no fish of any age."""
    return ensemble["abundance"][:, -1] + ensemble["juveniles"][:, -1] == 0


@dataclass
class Run(Study):
    kind: ClassVar[str] = "run"
    engine: str
    years: int
    replicates: int
    seed: int
    scale: float

    def __post_init__(self) -> None:
        self.engine = settings.one_of("engine", self.engine, ENGINES)
        self.years = settings.checked_years(self.scenario, self.years)
        self.replicates = settings.checked_replicates(self.replicates)
        self.seed = settings.checked_seed(self.seed)
        self.scale = settings.checked_scale(self.scale)

    @classmethod
    def from_record(cls, record: Record) -> "Run":
        assert record.scenario
        return cls(record.scenario, **record.manifest["settings"])

    def simulation(self) -> Simulation:
        return Simulation(self.scenario, self.engine, self.years, self.seed, self.scale)

    def run(self, runner: Runner) -> Findings:
        [ensemble] = runner.run([self.simulation()], self.replicates)
        first = self.years // 2 + 1
        sites = pd.DataFrame({"site": list(self.scenario.sites)})
        for name, values in ensemble.items():
            if values.ndim == 3:
                sites[name] = mean_of_known(mean_of_known(values[:, first:], 1), 0)
        gone = extinct(ensemble)
        sites["extinct_replicates"] = gone.sum(axis=0)
        died_out = int(gone.all(axis=1).sum())
        verdict = (
            f"Over years {first} to {self.years}, the {self.engine} engine averaged "
            f"{sites['abundance'].sum():,.0f} adults at {count_of(len(sites), 'site')}, and the fish died out "
            f"in {died_out} of {count_of(self.replicates, 'replicate')}."
        )
        tables = {
            "census": census_table(self.scenario, ensemble),
            "environment": environment_table(self.scenario, ensemble),
            "sites": sites,
        }
        summary = {"measured_years": [first, self.years], "extinct_replicates": died_out, "sites": sites}
        return Findings(verdict, tables, tuple(tables), summary, engine_notes(self.engine, self.scenario))
