"""`natal report`."""

from pathlib import Path
from typing import Annotated

import typer

import natal


def report(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")]) -> None:
    """Draw a result folder's report again, without simulating."""
    from validation.running.files import write_text

    result = natal.open(folder)
    write_text(folder / "report.html", result.to_html())
    print(result.verdict, *result.notes, f"Report: {folder / 'report.html'}", sep="\n")


COMMANDS = [report]
