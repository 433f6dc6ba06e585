"""Word pydantic's faults as the key, the value and the remedy."""

import typing
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from lifecycle.errors import suggest
from lifecycle.fields import BadValue, Section, show
from lifecycle.overrides import join_key


def explain_faults(error: ValidationError, root: type[Section]) -> list[str]:
    faults = error.errors()
    # Under another format nothing else can be judged, and a mistyped key explains a missing one.
    faults = [fault for fault in faults if fault["loc"] == ("format",)] or faults
    faults.sort(key=lambda fault: fault["type"] != "extra_forbidden")
    return [_explain(fault, root) for fault in faults[:10]]


def keys_at(root: type[Section], path: tuple[str | int, ...]) -> list[str] | None:
    """List the keys that the table at `path` may have, or None where users choose the names."""
    kind: Any = root
    for part in path:
        if isinstance(kind, type) and issubclass(kind, Section):
            kind = kind.model_fields[str(part)].annotation if part in kind.model_fields else None
            options = () if typing.get_origin(kind) is Mapping else typing.get_args(kind)
            kind = next((o for o in options if isinstance(o, type) and issubclass(o, Section)), kind)
        else:
            kind = typing.get_args(kind)[1] if typing.get_origin(kind) is Mapping else None
    return list(kind.model_fields) if isinstance(kind, type) and issubclass(kind, Section) else None


def _explain(fault: Any, root: type[Section]) -> str:
    path, value, context = fault["loc"], fault["input"], fault.get("ctx", {})
    key = join_key(path)
    match fault["type"]:
        case "value_error":
            error = context["error"]
            return f"{join_key((*path, *error.key)) if isinstance(error, BadValue) else key} {error}"
        case "extra_forbidden":
            hint = suggest(str(path[-1]), keys_at(root, path[:-1]) or [])
            return f"{key} is {show(value)}, but there is no such key. {hint}"
        case "missing":
            return f"{key} is missing. " + (
                "Start the file with format = 1." if key == "format" else "Add it."
            )
        case "literal_error":
            return f"{key} is {show(value)}, but it must be {context['expected']}."
        case "model_type" | "dict_type" | "mapping_type":
            keys = keys_at(root, path)
            remedy = f"Its keys are: {', '.join(keys)}." if keys else f"Write each entry as [{key}.NAME]."
            return f"{key} is {show(value)}, but it must be a table. {remedy}"
        case "tuple_type":
            return f"{key} is {show(value)}, but it must be a list. Put it in square brackets."
    return f"{key} is {show(value)}: {fault['msg']}."
