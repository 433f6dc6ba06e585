"""Turn one sheet of an xlsx workbook into rows of cells."""

import datetime
import io
import warnings
import zipfile
from typing import Any

from lifecycle.errors import InputError, suggest
from lifecycle.limits import MAX_TABLE_CELLS, MAX_TABLE_ROWS, MAX_UNPACKED_BYTES
from lifecycle.tables.cells import Cell, is_data, listed, matches, tidy
from lifecycle.tables.text import Rows, too_large


def _check_size(data: bytes, label: str) -> None:
    """Refuse before parsing. zipfile never unpacks more than the size that an entry declares."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{label} unpacks to more than {MAX_UNPACKED_BYTES:,} bytes, too large for a table. "
                "Save the sheet that you need by itself."
            )
        cells = 0
        for entry in archive.infolist():
            with archive.open(entry) as file:
                part = file.read(entry.file_size)
            cells += part.count(b"<c ") + part.count(b"<c>") + part.count(b"<c/>")
            if cells > MAX_TABLE_CELLS or part.count(b"<row") > MAX_TABLE_ROWS:
                raise too_large(label)


def _cell(value: Any, row: int, column: int) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Cell(f"{value:.15g}", row, column, float(value))
    if isinstance(value, datetime.date):
        # A year typed into a cell that is formatted as a date becomes a day of 1905.
        stray_format = value.year in (1904, 1905)
        return Cell(f"a date in {value.year}" if stray_format else value.isoformat(), row, column)
    return Cell("" if value is None else tidy(str(value)), row, column)


def _rows(sheet: Any, label: str) -> Rows:
    sheet.reset_dimensions()  # The declared size may be wrong in either direction.
    rows, cells = [], 0
    for row, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(values)
        if cells > MAX_TABLE_CELLS or row > MAX_TABLE_ROWS:
            raise too_large(label)
        rows.append([_cell(value, row, column) for column, value in enumerate(values)])
    return [row for row in rows if any(cell.text for cell in row)]


def _choose_sheet(book: Any, label: str, name: str | None, remarks: list[str]) -> Rows:
    names = [sheet.title for sheet in book.worksheets]
    if name is not None:
        if not (found := matches(name, names)):
            raise InputError(f"{label} has no sheet {name!r}. {suggest(name, names)}")
        return _rows(book.worksheets[found[0]], label)
    sheets = {sheet.title: _rows(sheet, label) for sheet in book.worksheets if sheet.sheet_state == "visible"}
    tables = [
        title for title, rows in sheets.items() if any(is_data(cell.text) for row in rows for cell in row)
    ]
    if len(tables) > 1:
        raise InputError(f"{label} has numbers on the sheets {listed(tables)}. Set sheet to one of them.")
    if tables and (others := [title for title in names if title != tables[0] and sheets.get(title, True)]):
        remarks.append(f"{label}: read the sheet {tables[0]!r}, and not {listed(others)}.")
    return sheets[tables[0]] if tables else []


def read_sheet(data: bytes, label: str, name: str | None, remarks: list[str]) -> Rows:
    """A formula gives the value that was saved with it, or a gap if none was."""
    try:
        _check_size(data, label)
        import openpyxl

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            return _choose_sheet(book, label, name, remarks)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(
            f"{label} is not a readable xlsx workbook ({type(error).__name__}). Save it again as xlsx or CSV."
        ) from None
