"""Observed returns by year and site, from a table as an agency publishes it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lifecycle.errors import InputError, suggest
from lifecycle.limits import MAX_SITES
from lifecycle.plan import Floats
from lifecycle.tables.cells import Cell, bare, fold, is_data, listed, matches
from lifecycle.tables.keyed import YEAR, Keyed, by_key
from lifecycle.tables.table import Table

FEWEST_YEARS = 3
_TOTAL = re.compile(r"\b(sub)?totals?\b|^(sum|all|all (sites|rivers)|mean|average)$")
_SITE_NAMES = ("site", "river", "stream", "population", "stock", "location")
_COUNT_NAMES = ("abundance", "returns", "escapement", "spawners", "count")


@dataclass(frozen=True)
class Returns:
    """The years in which every site has a count."""

    years: tuple[int, ...]
    sites: tuple[str, ...]
    counts: Floats  # [year, site]


@dataclass(frozen=True)
class Choice:
    """Which part of a table to use."""

    years: tuple[int, int] | None = None
    sites: tuple[str, ...] = ()
    year_column: str | None = None
    site_column: str | None = None
    count_column: str | None = None


Columns = list[tuple[str, dict[int, Cell]]]


def _named(table: Table, names: Sequence[str], among: list[int]) -> list[int]:
    return [index for index in among if bare(table.names[index]) in names]


def _site_column(keyed: Keyed, choice: Choice, others: list[int]) -> int | None:
    """In the long layout years repeat, and one column tells their rows apart."""
    table, rows = keyed.table, len(keyed.keys)
    if choice.site_column is not None:
        return table.column(choice.site_column)
    if choice.count_column is None and len(set(keyed.keys)) > 2 * rows / 3:
        return None
    texts = {index: [fold(cell.text) for cell in table.cells(index)] for index in others}
    labels = [index for index in others if 1 < len(set(texts[index])) <= rows / 2]
    telling = [index for index in labels if len(set(zip(keyed.keys, texts[index], strict=True))) == rows]
    found = _named(table, _SITE_NAMES, others) or telling
    if len(found) != 1:
        raise InputError(
            f"{table.label} has several rows for a year. Set site_column to the one of "
            f"{listed([table.names[index] for index in others])} that names the site, or choose rows with where."
        )
    return found[0]


def _long_columns(keyed: Keyed, choice: Choice, site: int, others: list[int]) -> Columns:
    table = keyed.table
    if choice.count_column is not None:
        counts = [table.column(choice.count_column)]
    else:
        counts = [i for i in others if i != site and any(is_data(cell.text) for cell in table.cells(i))]
        counts = _named(table, _COUNT_NAMES, counts) or counts
    if len(counts) != 1 or counts[0] in (site, keyed.column):
        raise InputError(
            f"{table.label} has the columns {listed(table.names)}. Set count_column to the one that counts fish."
        )
    if choice.count_column is None and len(others) > 2:
        table.remarks.append(
            f"Took the sites from {table.names[site]!r} and the counts from {table.names[counts[0]]!r}."
        )
    groups: dict[str, list[int]] = {}
    for index in sorted(range(len(table.rows)), key=lambda index: table.rows[index][site].row):
        if not (cell := table.rows[index][site]).text:
            raise table.fault(cell, "is empty, but it must name the site. Fill it in.")
        groups.setdefault(" ".join(cell.text.casefold().split()), []).append(index)
    columns = []
    for indices in groups.values():
        rows, years = [table.rows[i] for i in sorted(indices)], [keyed.keys[i] for i in sorted(indices)]
        replace(keyed, table=replace(table, rows=rows), keys=years).refuse_repeats()
        columns.append(
            (
                table.rows[indices[0]][site].text,
                {year: row[counts[0]] for year, row in zip(years, rows, strict=True)},
            )
        )
    return columns


def _wide_columns(keyed: Keyed, others: list[int], filtered: Sequence[str]) -> Columns:
    keyed.refuse_repeats()
    table, columns = keyed.table, []
    for index in others:
        name, cells = table.names[index], table.cells(index)
        filled = [cell for cell in cells if not table.is_gap(cell)]
        is_row_number = index < keyed.column and re.fullmatch(r"|x|unnamed: 0|index|id|row|no|#", fold(name))
        if filled and (is_row_number or not any(is_data(cell.text) for cell in filled)):
            table.remarks.append(
                f"Left out the column {repr(name) if name else index + 1}, which holds no counts."
            )
        elif filled and not name:
            raise table.fault(
                filled[0], "has a number, but its column has no name. Name it, or set header_row."
            )
        elif name and not any(matches(each, [name]) for each in filtered):
            columns.append((name, dict(zip(keyed.keys, cells, strict=True))))
    return columns


def _chosen(table: Table, columns: Columns, choice: Choice) -> Columns:
    names = [name for name, _ in columns]
    if not choice.sites:
        if totals := [name for name in names if _TOTAL.search(fold(name))]:
            table.remarks.append(f"Left out {listed(totals)}, since a TOTAL would count the same fish twice.")
        return [column for column in columns if column[0] not in totals]
    for site in choice.sites:
        if not matches(site, names):
            raise InputError(f"{table.label} has no site {site!r}. {suggest(site, names[:50])}")
    return [columns[index] for site in choice.sites for index in matches(site, names)]


def _counts(table: Table, columns: Columns, years: list[int]) -> Floats:
    counts, place = np.full((len(years), len(columns)), np.nan), {year: row for row, year in enumerate(years)}
    for index, (_, cells) in enumerate(columns):
        for (year, cell), value in zip(cells.items(), table.numbers(list(cells.values())), strict=True):
            if value is not None and value < 0:
                raise table.fault(
                    cell,
                    f"is {cell.text}, but a count of fish cannot be negative. Correct it, "
                    "or if it stands for a gap, set missing to it.",
                )
            counts[place[year], index] = np.nan if value is None else value
    return counts


def _usable_sites(counts: Floats, names: list[str], remarks: list[str]) -> list[int]:
    """One seldom counted site would take most years away from all the others."""
    known = ~np.isnan(counts)
    years = int(known.any(axis=1).sum())
    sparse = [index for index in range(len(names)) if 2 * known[:, index].sum() < years]
    if sparse:
        found = ", ".join(f"{names[index]!r} ({known[:, index].sum()})" for index in sparse)
        remarks.append(f"Left out the sites with a count in fewer than half of the {years} years: {found}.")
    kept = [index for index in range(len(names)) if index not in sparse]
    complete = counts[known[:, kept].all(axis=1)][:, kept]
    sums = np.isclose(2 * complete, complete.sum(axis=1, keepdims=True), rtol=1e-12, atol=0).all(axis=0)
    if len(kept) > 2 and len(complete) >= FEWEST_YEARS and sums.sum() == 1:
        remarks.append(
            f"Left out {names[kept.pop(int(sums.argmax()))]!r}, which is the total of the other sites."
        )
    return kept


def observed_returns(table: Table, choice: Choice, filtered: Sequence[str] = ()) -> Returns:
    """Pick out the returns, adding all that is left out to the table's remarks.

    `filtered` names the columns by which rows were chosen, which are no sites.
    """
    keyed = by_key(table, YEAR, choice.year_column)
    others = [index for index in range(len(keyed.table.names)) if index != keyed.column]
    site = _site_column(keyed, choice, others)
    keyed = keyed.between(*choice.years) if choice.years else keyed
    table, years = keyed.table, sorted(set(keyed.keys))
    columns = (
        _wide_columns(keyed, others, filtered) if site is None else _long_columns(keyed, choice, site, others)
    )
    if len(columns) > MAX_SITES and not choice.sites:
        raise InputError(
            f"{table.label} has {len(columns):,} sites, but at most {MAX_SITES} can be used. Choose some."
        )
    columns = _chosen(table, columns, choice)
    names = [name for name, _ in columns]
    if repeated := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise InputError(
            f"{table.label} has the site {listed(repeated)} more than once. Give each a name of its own."
        )
    if odd := [name for name in names if not name.isprintable() or len(name) > 100]:
        raise InputError(
            f"{table.label} has the site {listed(odd)}, but a name is up to 100 printable characters. Change it."
        )
    counts = _counts(table, columns, years)
    kept = list(range(len(names))) if choice.sites else _usable_sites(counts, names, table.remarks)
    complete = ~np.isnan(counts[:, kept]).any(axis=1)
    if complete.any() and (empty := [index for index in kept if not counts[complete, index].any()]):
        table.remarks.append(
            f"Left out {listed([names[index] for index in empty])}, with no fish in any year used."
        )
        kept = [index for index in kept if index not in empty]
        complete = ~np.isnan(counts[:, kept]).any(axis=1)
    used = np.array(years)[complete].tolist()
    if len(kept) < 2 or len(used) < FEWEST_YEARS:
        found = ", ".join(f"{names[index]!r} {np.isfinite(counts[:, index]).sum()}" for index in kept[:20])
        raise InputError(
            f"{table.label} gives {len(kept)} usable sites, with {len(used)} years in common, but a "
            f"portfolio needs 2 sites and {FEWEST_YEARS} years. Choose other sites or years. "
            f"Years with a count: {found or 'none'}. {' '.join(table.remarks)}".rstrip()
        )
    if gaps := sorted(set(years) - set(used)):
        table.remarks.append(
            f"Left out {len(gaps)} of {len(years)} years, in which a site has no count "
            f"(a gap is not a zero): {listed(gaps)}."
        )
    marked = {
        year
        for year, cell in zip(keyed.keys, table.cells(keyed.column), strict=True)
        if cell.text.endswith(("]", ")", "*"))
    }
    if marked := marked & set(used):
        table.remarks.append(
            f"Used the years that the table marks, perhaps as preliminary: {listed(sorted(marked))}."
        )
    return Returns(tuple(used), tuple(names[index] for index in kept), counts[complete][:, kept])
