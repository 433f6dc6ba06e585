"""Find the header and the data among a file's rows."""

import re
from collections import Counter

from lifecycle.errors import InputError
from lifecycle.tables.cells import Cell, bare, is_data, is_missing, listed
from lifecycle.tables.text import SPACES, Rows

YEAR_NAMES = (
    "year", "years", "yr", "return year", "brood year", "run year", "spawn year", "release year",
    "año", "ano", "année", "annee", "jahr", "år", "vuosi", "год", "年", "date", "time", "timestamp", "datetime",
)  # fmt: skip
AGE_NAMES = ("age", "ages", "age class", "âge", "edad", "alter", "alder")
_FOOTNOTE = re.compile(r"(?:(?:data )?sources?|notes?)\b.{0,3}:|[*†‡]|\d{1,2}/ ", re.IGNORECASE)
_SEARCHED_ROWS = 100


def _extent(row: list[Cell]) -> int:
    return max((cell.column + 1 for cell in row if cell.text), default=0)


def _filled(row: list[Cell]) -> int:
    return sum(bool(cell.text) for cell in row)


def _has_data(row: list[Cell]) -> bool:
    return any(is_data(cell.text) for cell in row)


def _is_comment(row: list[Cell]) -> bool:
    """A row of numbers for a site called "#2 Creek" is no comment."""
    first = row[0].text
    if not first.startswith(("#", "//")) or is_missing(first):
        return False
    is_name = re.match(r"#\S", first) and not is_data(first[1:])
    return not (
        is_name and _has_data(row[1:]) and all(is_data(c.text) or is_missing(c.text) for c in row[1:])
    )


def _find_header(rows: Rows, delimiter: str) -> int:
    """Take the first row that is as wide as the data, unless a later one names the year or the age."""
    top = rows[:_SEARCHED_ROWS]
    widths = Counter(_extent(row) for row in top if _has_data(row) and _filled(row) > 1)
    width = max(widths, key=lambda each: (widths[each], each), default=1)
    wide = [index for index, row in enumerate(top) if _extent(row) >= width and _filled(row) >= min(width, 2)]
    for index, row in enumerate(top):
        names_a_key = any(bare(cell.text) in YEAR_NAMES + AGE_NAMES for cell in row)
        fits = len(row) in (width, width - 1) if delimiter == SPACES else _filled(row) >= min(width, 2)
        if (
            names_a_key
            and fits
            and not _has_data(row)
            and sum(_has_data(top[i]) for i in wide if i < index) < 2
        ):
            return index
    if delimiter == SPACES:
        # A title has as many cells as words, so go up from the first row that is mostly numbers.
        for index, row in enumerate(top):
            if len(row) == width and 2 * sum(is_data(cell.text) for cell in row) >= width:
                above = top[index - 1] if index else []
                is_header = len(above) in (width, width - 1) and (
                    not _has_data(above) or not _has_words(above)
                )
                return index - 1 if is_header else index
    return wide[0] if wide else 0


def _has_words(row: list[Cell]) -> bool:
    return any(cell.text and not is_data(cell.text) for cell in row)


def _is_prose(row: list[Cell], header: list[Cell], delimiter: str) -> bool:
    """Whether a row below the header is a remark, a row of units or the header again."""
    if [cell.text for cell in row] == [cell.text for cell in header] and _has_words(header):
        return True
    if _FOOTNOTE.match(" ".join(cell.text for cell in row[:2])) and (
        _has_words(row[1:]) or len(row) != len(header)
    ):
        return True
    if is_data(row[0].text) or len(header) == 1:
        return False
    if all(is_missing(cell.text) for cell in row):
        return True
    if delimiter == SPACES and len(row) != len(header):
        return 2 * sum(is_data(cell.text) for cell in row) < len(row)
    return _filled(row) == 1 and not _has_data(row)


def _fit(row: list[Cell], width: int, label: str, delimiter: str) -> list[Cell]:
    if _extent(row) > width or (delimiter == SPACES and len(row) < width):
        remedy = {
            SPACES: "With only spaces between columns, write NA in a gap, and put a name with spaces in quotes.",
            ",": "Put a number or a name that holds a comma in quotes, or give every column a name.",
        }.get(delimiter, "Give every column a name, or set header_row.")
        raise InputError(
            f"{label}, row {row[0].row} has {_extent(row)} cells, but the header has {width}. {remedy}"
        )
    return row[:width] + [Cell("", row[0].row, column) for column in range(len(row), width)]


def find_layout(
    rows: Rows, label: str, delimiter: str, header_row: int | None, remarks: list[str]
) -> tuple[list[Cell], Rows]:
    """Return the header, and the rows below it, each as wide as the header."""
    kept = [row for row in rows if row[0].row == header_row or not _is_comment(row)]
    if not any(map(_has_data, kept)):
        raise InputError(f"{label} holds no numbers. Give a table with a header row and numbers below it.")
    numbers = [row[0].row for row in kept]
    if header_row is not None and header_row not in numbers:
        raise InputError(f"{label}: header_row is {header_row}, but that row is empty. Rows count from 1.")
    start = _find_header(kept, delimiter) if header_row is None else numbers.index(header_row)
    header, below = kept[start], kept[start + 1 :]
    if not _has_words(header) and (above := [row for row in rows if row[0].row < header[0].row]):
        names = _uncommented(above[-1], delimiter)
        if _is_comment(above[-1]) and len(names) == len(header) > 1 and not _has_data(names):
            header, below = names, kept[start:]
    elif header_row is not None:
        header = _uncommented(header, delimiter)
    if delimiter == SPACES and below and {len(row) for row in below[:3]} == {len(header) + 1}:
        header = [Cell("", header[0].row, 0), *(cell._replace(column=cell.column + 1) for cell in header)]
    body = [row for row in below if not _is_prose(row, header, delimiter)]
    if (
        body
        and not _has_data(body[0])
        and _has_words([cell for cell in body[0][1:] if not is_missing(cell.text)])
    ):
        body = body[1:]  # units
    used = {row[0].row for row in (header, *body)}
    if skipped := [row[0].row for row in rows if row[0].row not in used]:
        remarks.append(f"{label}: skipped row {listed(skipped)}, as a title, a comment or other text.")
    width = len(header) if delimiter else max(map(_extent, (header, *body)))
    if len(body) * width > 2 * sum(map(len, rows)) + 1_000_000:
        raise InputError(f"{label}, row {header[0].row} is far wider than the rows below it. Set header_row.")
    if delimiter not in ("", SPACES) and (
        short := [row[0].row for row in body if len(row) < _extent(header)]
    ):
        remarks.append(
            f"{label}: row {listed(short)} has fewer cells than the header, so the last ones are gaps."
        )
    return _fit(header, width, label, delimiter), [_fit(row, width, label, delimiter) for row in body]


def _uncommented(row: list[Cell], delimiter: str) -> list[Cell]:
    texts = [row[0].text.lstrip("# "), *(cell.text for cell in row[1:])]
    texts = texts[1:] if delimiter == SPACES and not texts[0] else texts
    return [Cell(text, row[0].row, column) for column, text in enumerate(texts)]
