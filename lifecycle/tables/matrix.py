"""The straying matrix from a table: labelled, unlabelled, or as a list of origin, destination and share."""

import math

from lifecycle.errors import InputError, suggest
from lifecycle.tables.cells import Cell, is_data, listed, matches
from lifecycle.tables.table import Table

Shares = dict[str, dict[str, float]]
_ROUNDING = 1e-6


def _site(table: Table, cell: Cell, sites: list[str]) -> str:
    found = matches(cell.text, sites) or [at for at, site in enumerate(sites) if matches(site, [cell.text])]
    if len(found) != 1:
        raise table.fault(
            cell,
            f"names {cell.text[:100]!r}, which is not one site of the scenario. {suggest(cell.text, sites)}",
        )
    return sites[found[0]]


def _sites(table: Table, cells: list[Cell], sites: list[str], kind: str) -> list[str]:
    names: list[str] = []
    for cell in cells:
        if (name := _site(table, cell, sites)) in names:
            raise table.fault(cell, f"names {name!r} again. Give each site one {kind}.")
        names.append(name)
    if absent := [site for site in sites if site not in names]:
        raise InputError(f"{table.label} has no {kind} for the site {listed(absent)}. Give each site one.")
    return names


def _cells(table: Table, sites: list[str]) -> dict[str, dict[str, Cell]]:
    """Find the cell of each origin and destination."""
    columns = [i for i, name in enumerate(table.names) if name or any(cell.text for cell in table.cells(i))]
    header, *rows = [[row[index] for index in columns] for row in (table.header, *table.rows)]
    if all(is_data(cell.text) for cell in header):
        if {len(header), len(rows) + 1} != {len(sites)}:
            raise InputError(
                f"{table.label} has {len(rows) + 1} rows of {len(header)} and no labels, but the scenario has "
                f"{len(sites)} sites. Give each site a row and a column, in the scenario's order."
            )
        table.remarks.append(f"{table.label} has no labels, so it was read in the order {listed(sites)}.")
        return {
            site: dict(zip(sites, row, strict=True)) for site, row in zip(sites, [header, *rows], strict=True)
        }
    if (
        len(header) == 3
        and not matches(header[1].text, sites)
        and all(matches(row[1].text, sites) for row in rows[:1])
    ):
        return _listed_cells(table, header, rows, sites)
    origins = _sites(table, [row[0] for row in rows], sites, "row")
    destinations = _sites(table, header[1:], sites, "column")
    return {
        site: dict(zip(destinations, row[1:], strict=True)) for site, row in zip(origins, rows, strict=True)
    }


def _listed_cells(
    table: Table, header: list[Cell], rows: list[list[Cell]], sites: list[str]
) -> dict[str, dict[str, Cell]]:
    cells: dict[str, dict[str, Cell]] = {site: {} for site in sites}
    backwards = header[0].text.lower() in ("to", "destination")
    for first, second, cell in rows:
        origin, destination = (
            _site(table, each, sites) for each in ((second, first) if backwards else (first, second))
        )
        if destination in cells[origin]:
            raise table.fault(cell, f"gives {origin!r} to {destination!r} again. Remove one.")
        cells[origin][destination] = cell
    for origin, row in cells.items():
        if absent := [site for site in sites if site not in row]:
            raise InputError(
                f"{table.label} has no row from {origin!r} to {listed(absent)}. List every pair, with 0 if no fish go."
            )
    return cells


def straying_shares(table: Table, sites: list[str], normalize: bool, multiply: float) -> Shares:
    """Read where the fish of each site go. Rows are origins."""
    cells, shares = _cells(table, sites), {}
    for origin in sites:
        row = [cells[origin][site] for site in sites]
        values = []
        for cell in row:
            [value] = table.numbers([cell])
            if value is None:
                raise table.fault(
                    cell, "has no number, and a gap is not read as zero. Write 0 if no fish go there."
                )
            if value < 0:
                raise table.fault(cell, f"is {cell.text}, but a share cannot be negative. Correct it.")
            values.append(value * multiply)
        shares[origin] = dict(zip(sites, values, strict=True))
    for origin, found in shares.items():
        total, place = math.fsum(found.values()), f"{table.label}, row {cells[origin][origin].row} ({origin})"
        if total == 0:
            raise InputError(f"{place} is all zeros. Say where its fish go, those that stay included.")
        if abs(total - 1) > _ROUNDING and not normalize:
            by_column = all(abs(sum(row[site] for row in shares.values()) - 1) < 1e-3 for site in sites)
            remedy = "Correct it, or add normalize = true to divide each row by its sum."
            if by_column and abs(total - 1) > 1e-2:
                remedy = (
                    "Its columns do, so it may be the wrong way round: a row says where one site's fish go."
                )
            raise InputError(
                f"{place} sums to {total:.8g}, but each row of the matrix must sum to 1. {remedy}"
            )
    if normalize:
        totals = {origin: math.fsum(row.values()) for origin, row in shares.items()}
        return {
            origin: {site: value / totals[origin] for site, value in row.items()}
            for origin, row in shares.items()
        }
    return shares
