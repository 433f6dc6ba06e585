"""Tables whose rows are years or ages, whichever way round they were written."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from lifecycle.errors import InputError
from lifecycle.fields import show
from lifecycle.tables.cells import (
    Cell,
    bare,
    fold,
    is_data,
    is_summary,
    listed,
    readings,
    year_in,
    year_in_utc,
)
from lifecycle.tables.layout import AGE_NAMES, YEAR_NAMES
from lifecycle.tables.table import Table


def _age_in(text: str) -> int | None:
    age = readings(text.lower().removeprefix("age").strip(" _-")).get(".")
    if age is None:
        age = readings(text).get(",")
    return int(age) if age is not None and 0 <= age < 1000 and age.is_integer() else None


def _calendar_year(text: str) -> int | None:
    year = year_in(text)
    return year if year is not None and 1500 <= year <= 2500 else None


@dataclass(frozen=True)
class Key:
    noun: str
    names: tuple[str, ...]
    read: Callable[[str], int | None]
    recognise: Callable[[str], int | None]  # where no name says what the cell is


YEAR = Key("year", YEAR_NAMES, year_in, _calendar_year)
AGE = Key("age", AGE_NAMES, _age_in, _age_in)


@dataclass(frozen=True)
class Keyed:
    """A table with the year or age of each row, in rising order."""

    table: Table
    key: Key
    column: int
    keys: list[int]

    def between(self, first: int, last: int) -> "Keyed":
        kept = [index for index, key in enumerate(self.keys) if first <= key <= last]
        if not kept:
            raise InputError(
                f"{self.table.label} has no {self.key.noun} from {first} to {last}. It has {listed(self.keys)}."
            )
        table = replace(self.table, rows=[self.table.rows[index] for index in kept])
        return Keyed(table, self.key, self.column, [self.keys[index] for index in kept])

    def refuse_repeats(self) -> None:
        table = self.table
        for index in range(1, len(self.keys)):
            if self.keys[index] == self.keys[index - 1]:
                before, row = table.rows[index - 1 : index + 1]
                pairs = enumerate(zip(before, row, strict=True))
                differing = [table.names[at] for at, (one, other) in pairs if one.text != other.text]
                raise table.fault(
                    row[self.column],
                    f"has the {self.key.noun} {self.keys[index]} again, after row {before[0].row}. "
                    + (
                        f"They differ in {listed(differing)}: choose rows with where."
                        if differing
                        else "Remove one."
                    ),
                )


def key_column(table: Table, key: Key) -> int | None:
    """Find the column of years or ages, if they run down the table."""
    names = [bare(name) for name in table.names]
    found = [index for index, name in enumerate(names) if name == key.noun]
    found = found or [index for index, name in enumerate(names) if name in key.names]
    if len(found) > 1:
        raise InputError(
            f"{table.label}: {listed([table.names[index] for index in found])} could each give the {key.noun}. "
            f"Set {key.noun}_column to one of them."
        )
    if not found and key is YEAR and table.rows and all(key.recognise(cell.text) for cell in table.cells(0)):
        return 0
    return found[0] if found else None


def runs_across(table: Table, key: Key) -> list[int]:
    """List the columns that are headed by a year or an age, if the table is laid out so."""
    across = [index for index, name in enumerate(table.names) if key.recognise(name) is not None]
    return across if len(across) > 1 and 2 * len(across) >= len(list(filter(None, table.names))) - 3 else []


def _turned(table: Table, key: Key, across: list[int]) -> Table:
    """Make each row a column, named by the first of its labels that tells the rows apart."""
    others = [index for index in range(len(table.header)) if index not in across]
    labels = [i for i in others if i < across[0] and all(cell.text for cell in table.cells(i))]
    labels.sort(key=lambda index: all(is_data(cell.text) for cell in table.cells(index)))
    distinct = [i for i in labels if len({fold(cell.text) for cell in table.cells(i)}) == len(table.rows)]
    if not distinct:
        raise InputError(
            f"{table.label} has its {key.noun}s across row {table.header[0].row}, but no column before them gives "
            "each row a name of its own. Add one, or choose rows with where."
        )
    if unused := [table.names[i] for i in others if i != distinct[0] and any(c.text for c in table.cells(i))]:
        table.remarks.append(
            f"{table.label}: left out the column {listed(unused)}, which names no {key.noun}."
        )
    header = [table.header[distinct[0]]._replace(text=key.noun), *table.cells(distinct[0])]
    return replace(table, header=header, rows=[[table.header[i], *table.cells(i)] for i in across])


def _read_key(table: Table, key: Key, cell: Cell) -> int:
    value = key.read(cell.text)
    if value is None:
        example = "1998, or as a date such as 1998-06-30" if key is YEAR else "3, with a row for each age"
        found = show(cell.text) if cell.text else "empty"
        raise table.fault(cell, f"is {found}, but it must give the {key.noun}. Write it as {example}.")
    if (elsewhere := year_in_utc(cell.text)) not in (None, value):
        raise table.fault(
            cell,
            f"is {cell.text}, which is in {value} there but in {elsewhere} in UTC. Write the year alone.",
        )
    return value


def _require_header(table: Table) -> None:
    if not table.has_header:
        raise InputError(
            f"{table.label} has no header: row {table.header[0].row} holds only numbers. Add one."
        )


def by_key(table: Table, key: Key, name: str | None = None) -> Keyed:
    """Read the year or age of each row, from the column `name` or from wherever it is."""
    if not table.rows:
        raise InputError(
            f"{table.label} has no rows below its header, row {table.header[0].row}. Add a header."
        )
    column = key_column(table, key) if name is None else table.column(name)
    across = [] if name else runs_across(table, key)
    if column is not None and not across:
        _require_header(table)
    # A sheet with the years across the top often has "Year" in its corner.
    if across and (
        column is None or (column == 0 and not any(is_data(cell.text) for cell in table.cells(0)))
    ):
        table, column = _turned(table, key, across), 0
    if column is None:
        raise InputError(
            f"{table.label} has no column of {key.noun}s among {listed(table.names)} in row {table.header[0].row}. "
            f"Call it {key.noun}, or set {key.noun}_column to its name."
        )
    _require_header(table)
    rows = [row for row in table.rows if not is_summary(row[column].text)]
    if len(rows) < len(table.rows):
        kept = {row[column].row for row in rows}
        summaries = [cell.row for cell in table.cells(column) if cell.row not in kept]
        table.remarks.append(f"{table.label}: left out row {listed(summaries)}, which sums up the others.")
    if not rows:
        raise InputError(f"{table.label} has no row for any {key.noun}. Add them.")
    ordered = sorted(((_read_key(table, key, row[column]), row) for row in rows), key=lambda pair: pair[0])
    return Keyed(replace(table, rows=[row for _, row in ordered]), key, column, [each for each, _ in ordered])
