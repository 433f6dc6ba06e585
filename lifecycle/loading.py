"""Read scenarios from presets and TOML files, and write them back."""

import codecs
import dataclasses
import os
import tomllib
import typing
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import ValidationError

from lifecycle.errors import InputError, suggest
from lifecycle.fields import BadValue, Section, show
from lifecycle.limits import MAX_SCENARIO_BYTES
from lifecycle.overrides import apply_override, join_key
from lifecycle.scenario import Scenario
from lifecycle.series import Series

Source = Scenario | str | os.PathLike[str]
_PRESETS = resources.files("lifecycle") / "presets"


def preset_names() -> list[str]:
    return sorted(
        file.name.removesuffix(".toml") for file in _PRESETS.iterdir() if file.name.endswith(".toml")
    )


def preset_text(name: str) -> str:
    if name not in preset_names():
        raise InputError(f"There is no preset called {name!r}. {suggest(name, preset_names())}")
    return (_PRESETS / f"{name}.toml").read_text(encoding="utf-8")


def load(source: Source, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario.

    Args:
        source: A preset's name, the path of a TOML file, or a scenario to vary.
        overrides: New values by dotted key, such as `{"straying.rate": 0.1}`. None removes a key.

    Raises:
        InputError: With the file, the key, the value and the remedy.
    """
    if overrides is not None and not isinstance(overrides, Mapping):
        raise InputError(f"overrides is {show(overrides)}, but it must be a dict of keys and values.")
    if isinstance(source, Scenario):
        if not overrides:
            return source
        label, tables = source.name, to_tables(source)
    elif isinstance(source, str) and source in preset_names():
        label, tables = source, tomllib.loads(preset_text(source))
    elif isinstance(source, str | os.PathLike):
        label, tables = os.fspath(source), _read_file(Path(source))
        tables.setdefault("name", Path(source).stem)
    else:
        raise InputError(f"{show(source)} is not a scenario. Give a preset's name, a path or a Scenario.")
    return from_tables(tables, label, overrides)


def from_tables(tables: dict[str, Any], label: str, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Check raw tables. Messages start with `label`."""
    try:
        for key, value in (overrides or {}).items():
            apply_override(tables, key, value)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    _drop_removed(tables, ())
    try:
        return Scenario.model_validate(tables)
    except ValidationError as error:
        faults = error.errors()
        # Under another format nothing else can be judged, and a mistyped key explains a missing one.
        faults = [fault for fault in faults if fault["loc"] == ("format",)] or faults
        faults.sort(key=lambda fault: fault["type"] != "extra_forbidden")
        raise InputError("\n".join(f"{label}: {_explain(fault)}" for fault in faults[:10])) from None


def _read_file(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_SCENARIO_BYTES + 1)
    except FileNotFoundError:
        raise InputError(
            f"{path} is neither a file nor a preset. {suggest(path.stem, preset_names())}"
        ) from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Give the path of a TOML file.") from None
    if len(data) > MAX_SCENARIO_BYTES:
        raise InputError(f"{path} is larger than {MAX_SCENARIO_BYTES:,} bytes, too large for a scenario.")
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return tomllib.loads(data.decode("utf-16" if utf16 else "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(
            f"{path}: line {line} is not UTF-8 or UTF-16 text. Save the file as UTF-8."
        ) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from None


def _keys_at(path: tuple[str | int, ...]) -> list[str] | None:
    """List the keys that the table at `path` may have, or None where users choose the names."""
    kind: Any = Scenario
    for part in path:
        if isinstance(kind, type) and issubclass(kind, Section):
            kind = kind.model_fields[str(part)].annotation if part in kind.model_fields else None
            options = () if typing.get_origin(kind) is Mapping else typing.get_args(kind)
            kind = next((o for o in options if isinstance(o, type) and issubclass(o, Section)), kind)
        else:
            kind = typing.get_args(kind)[1] if typing.get_origin(kind) is Mapping else None
    return list(kind.model_fields) if isinstance(kind, type) and issubclass(kind, Section) else None


def _drop_removed(table: dict[str, Any], path: tuple[str, ...]) -> None:
    for key, value in list(table.items()):
        if isinstance(value, dict):
            _drop_removed(value, (*path, key))
        elif value is None and key in (_keys_at(path) or [key]):
            del table[key]


def _explain(fault: Any) -> str:
    path, value, context = fault["loc"], fault["input"], fault.get("ctx", {})
    key = join_key(path)
    match fault["type"]:
        case "value_error":
            error = context["error"]
            return f"{join_key((*path, *error.key)) if isinstance(error, BadValue) else key} {error}"
        case "extra_forbidden":
            hint = suggest(str(path[-1]), _keys_at(path[:-1]) or [])
            return f"{key} is {show(value)}, but there is no such key. {hint}"
        case "missing":
            return f"{key} is missing. " + (
                "Start the file with format = 1." if key == "format" else "Add it."
            )
        case "literal_error":
            return f"{key} is {show(value)}, but it must be {context['expected']}."
        case "model_type" | "dict_type" | "mapping_type":
            keys = _keys_at(path)
            remedy = f"Its keys are: {', '.join(keys)}." if keys else f"Write each entry as [{key}.NAME]."
            return f"{key} is {show(value)}, but it must be a table. {remedy}"
        case "tuple_type":
            return f"{key} is {show(value)}, but it must be a list. Put it in square brackets."
    return f"{key} is {show(value)}: {fault['msg']}."


def to_tables(value: Any) -> Any:
    """Turn a scenario, or a part of one, back into raw tables with every default spelled out."""
    if isinstance(value, Section):
        return {key: to_tables(item) for key, item in value if item is not None and item != {}}
    if isinstance(value, Series):
        entries = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return {key: to_tables(item) for key, item in entries.items() if item is not None}
    if isinstance(value, Mapping):
        return {str(key): to_tables(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [to_tables(item) for item in value]
    return value


def to_toml(scenario: Scenario) -> str:
    return tomli_w.dumps(to_tables(scenario))
