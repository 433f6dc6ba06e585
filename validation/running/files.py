"""Write files so that a crash or a full disk leaves either the whole file or none of it."""

import contextlib
import hashlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from lifecycle.errors import CheckError

UNFINISHED = ".unfinished"


@contextlib.contextmanager
def replacing(path: Path, durable: bool = True) -> Iterator[IO[bytes]]:
    """Open a file that takes its name only once it is complete. A `durable` one outlasts a power cut."""
    temporary = path.with_name(path.name + UNFINISHED)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("wb") as file:
            yield file
            if durable:
                file.flush()
                os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise CheckError(f"{path} could not be written: {error.strerror or error}.") from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode("utf-8"))


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def as_text(value: Any) -> Any:
    """Keep a spreadsheet from running a name as a formula, by the usual leading apostrophe."""
    return (
        "'" + value if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value
    )


def write_csv(path: Path, table: Any) -> None:
    table = table.copy(deep=False)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        if any(as_text(value) is not value for value in table[name].unique()):
            table[name] = table[name].map(as_text)
    with replacing(path) as file:
        table.rename(columns=as_text).to_csv(file, index=False, lineterminator="\n")
