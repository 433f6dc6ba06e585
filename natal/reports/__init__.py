"""Reports. Each kind of study has a module here, whose `build` reads nothing but the stored record."""

import importlib
import importlib.util

from lifecycle.errors import InputError
from natal.reports.page import Report
from validation.running.record import Record


def build_report(record: Record) -> Report:
    kind = record.manifest["kind"]
    name = f"natal.reports.{kind}"
    module = importlib.import_module(name) if kind.isalpha() and importlib.util.find_spec(name) else None
    if module is None or not hasattr(module, "build"):
        raise InputError(f"This natal has no report for a result of the kind {kind!r}. Upgrade natal.")
    return module.build(record)
