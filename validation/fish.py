"""The living fish at the end of a replicate, as a table."""

from typing import Any

import numpy as np
import pandas as pd

from lifecycle import fields
from lifecycle.errors import CheckError, InputError
from lifecycle.plan import Floats, Plan
from validation.engines import INDIVIDUAL
from validation.ensemble import Run
from validation.running.jobs import Arrays
from validation.running.record import Record
from validation.settings import checked
from validation.simulation import CORE, Finished


def stored_replicate(record: Record, replicate: Any) -> tuple[Run, int, Floats]:
    """Find a replicate of individuals in a result, with its census as [year, site, column of CORE]."""
    settings = record.manifest["settings"]
    if record.manifest["kind"] != "run" or record.scenario is None or settings["engine"] not in INDIVIDUAL:
        raise InputError(
            "Only a run of individuals has fish. Make one with natal run and the ibm or mesa engine."
        )
    replicate = checked("replicate", replicate, fields.whole, 0, settings["replicates"] - 1)
    census = record.tables["census"]
    stored = census.loc[census["replicate"] == replicate, list(CORE)].to_numpy()
    return Run.from_record(record), replicate, stored.reshape(-1, len(record.scenario.sites), len(CORE))


def core_census(run: Finished) -> Floats:
    return np.stack([run.columns[name] for name in CORE], axis=-1)


def check_repeat(stored: Floats, again: Floats, replicate: int) -> None:
    if stored.shape != again.shape or not np.allclose(stored, again, rtol=1e-9, atol=1e-12, equal_nan=True):
        raise CheckError(
            f"Replicate {replicate} does not come out as its census says, so its fish cannot be listed. Another "
            "version of natal or NumPy, or another kind of processor, draws other fish. Run it again here."
        )


def repeat_replicate(record: Record, replicate: int) -> Finished:
    """Run a stored replicate again, and make sure that it is the same one."""
    study, replicate, stored = stored_replicate(record, replicate)
    run = study.simulation().finish(replicate)
    check_repeat(stored, core_census(run), replicate)
    return run


def _labels(codes: Any, names: list[str | None]) -> pd.Categorical:
    known = list(dict.fromkeys(name for name in names if name is not None))
    lookup = np.array([-1 if name is None else known.index(name) for name in names], np.int16)
    return pd.Categorical.from_codes(lookup[codes], pd.Index(known, dtype=str))


def fish_table(run: Finished, replicate: int) -> pd.DataFrame:
    """List the fish at the sites and at sea. Those kept in a captive population are left out."""
    plan, fish = run.plan, run.engine.living_fish()  # type: ignore[attr-defined]
    if len(plan.places) > plan.site_count:
        fish = {name: column[fish["place"] < plan.site_count] for name, column in fish.items()}
    return describe_fish(plan, fish, replicate)


def describe_fish(plan: Plan, arrays: Arrays, replicate: int) -> pd.DataFrame:
    """Put names in place of an engine's numbers. Loci are left out."""
    fish = dict(arrays)
    sites: list[str | None] = list(plan.site_names)
    hatcheries = list(plan.scenario.hatcheries)
    origin = fish.pop("origin")
    reared_in = [hatcheries[each.hatchery] if each.hatchery >= 0 else None for each in plan.origins]
    columns = {
        "replicate": np.full(len(origin), replicate),
        "site": _labels(fish.pop("place"), sites),
        "genotype": fish.pop("genotype"),
        "age": fish.pop("age"),
        "sex": _labels(fish.pop("sex"), ["female", "male"]),
        "mature": fish.pop("mature").astype(bool),
        "origin": _labels(origin, ["wild" if name is None else "hatchery" for name in reared_in]),
        "natal_site": _labels(origin, [None if each.captive else sites[each.home] for each in plan.origins]),
        "hatchery": _labels(origin, reared_in),
        "release": _labels(origin, list(plan.release_names)),
        "marked": np.array([each.marked for each in plan.origins])[origin],
    }
    return pd.DataFrame(columns | {name: column for name, column in fish.items() if column.ndim == 1})
