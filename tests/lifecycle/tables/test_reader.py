"""A table gives the same numbers however it was saved, or a message that says what is wrong."""

import csv
import datetime
import io
import unicodedata
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifecycle import limits
from lifecycle.errors import InputError
from lifecycle.tables.keyed import YEAR, by_key
from lifecycle.tables.table import Reading, parse_table, read_table

ROWS = [["year", "Río Claro", "Bear"], [2001, 1250.5, 3], [2002, 0, 4], [2003, None, 5], [2004, -0.25, 6]]
EXPECTED = {2001: 1250.5, 2002: 0, 2003: None, 2004: -0.25}


def text(rows=ROWS, delimiter=",", **options):
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter, **{"lineterminator": "\n", **options}).writerows(rows)
    return file.getvalue()


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def with_years(spell):
    return [ROWS[0], *([spell(row[0]), *row[1:]] for row in ROWS[1:])]


def read(data, column="Río Claro", **options):
    table = parse_table(data.encode() if isinstance(data, str) else data, "t.csv", Reading(**options))
    keyed = by_key(table, YEAR)
    values = keyed.table.numbers(keyed.table.cells(keyed.table.column(column)))
    return dict(zip(keyed.keys, values, strict=True)), table.remarks


CLEAN, SEMICOLONS = text(), text(delimiter=";").replace(".", ",")
ALIGNED = """\
year  Río Claro  Bear
2001     1250.5     3
2002          0     4
2003         NA     5
2004      -0.25     6
"""
SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without its mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "accents apart": unicodedata.normalize("NFD", CLEAN),
    "Windows line ends": text(lineterminator="\r\n"),
    "old Mac line ends": text(lineterminator="\r"),
    "all in quotes": text(quoting=csv.QUOTE_ALL),
    "tabs": text(delimiter="\t"),
    "semicolons and decimal commas": SEMICOLONS,
    "Excel's sep line": "sep=;\n" + SEMICOLONS,
    "thousands commas": CLEAN.replace("1250.5", '"1,250.5"'),
    "thousands points": SEMICOLONS.replace("1250", "1.250"),
    "thousands spaces": SEMICOLONS.replace("1250", "1\xa0250"),
    "typeset minus": CLEAN.replace("-", "−"),
    "aligned by spaces": ALIGNED,
    "aligned by no-break spaces": ALIGNED.replace(" ", "\xa0"),
    "title": "Returns, 2001 to 2004\n\n" + CLEAN,
    "title padded by a spreadsheet": "Returns,,\n,,\n" + CLEAN,
    "comments": '# a 5" mesh\n' + CLEAN.replace("2003,", "# flood\n2003,"),
    "header in a comment": "# " + CLEAN,
    "footnote": CLEAN + "Source: weir counts\n",
    "units": CLEAN.replace("2001,", ",fish,fish\n2001,"),
    "row of dashes": CLEAN.replace("2001,", "-,-,-\n2001,"),
    "total row": CLEAN + "Total,1250.25,18\n",
    "empty rows": CLEAN.replace("2002,", "\n,,\n2002,") + ",,\n\n",
    "capitals": CLEAN.upper(),
    "padded header": CLEAN.replace("year,Río Claro,", " year , Río  Claro ,"),
    "header with a unit": CLEAN.replace("Claro", "Claro (fish)"),
    "header with a footnote mark": CLEAN.replace("Claro", "Claro 1/"),
    "NA": CLEAN.replace(",,", ",NA,"),
    "years descending": text([ROWS[0], *ROWS[:0:-1]]),
    "years in brackets": text(with_years("[{}]".format)),
    "years as timestamps": text(with_years("{}-01-01T00:00:00Z".format)),
    "years as dates": text(with_years("30/06/{}".format)),
    "years last": text([row[::-1] for row in ROWS]),
    "years as columns": text(zip(*ROWS, strict=True)),
    "workbook": workbook(counts=ROWS),
    "workbook with dates": workbook(counts=with_years(lambda year: datetime.date(year, 6, 30))),
    "workbook with a sheet of notes": workbook(
        notes=[["Counted at the weir"]], counts=[["Title"], [], *ROWS]
    ),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(form):
    assert read(SAVED[form])[0] == EXPECTED


@pytest.mark.parametrize(
    ("form", "remark"),
    [
        ("title", "skipped row 1,"),
        ("comments", "skipped row 1, 5,"),
        ("footnote", "skipped row 6,"),
        ("row of dashes", "skipped row 2,"),
        ("total row", "left out row 6"),
        ("Windows-1252", "read as Windows-1252"),
        ("workbook with a sheet of notes", "not 'notes'"),
    ],
)
def test_what_is_skipped_or_assumed_is_said(form, remark):
    assert remark in " ".join(read(SAVED[form])[1])


def test_a_clean_table_draws_no_remark():
    assert read(CLEAN)[1] == []


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (CLEAN.replace("1250.5", "about 5"), "row 2, column 'Río Claro' is 'about 5', which is not a number"),
        (CLEAN.replace("1250.5", "#DIV/0!"), "row 2, column 'Río Claro' is '#DIV/0!'"),
        (CLEAN.replace("1250.5", "inf"), "row 2, column 'Río Claro' is 'inf'"),
        (CLEAN.replace("1250.5", "1e99"), "row 2, column 'Río Claro' is '1e99', but its size"),
        (CLEAN.replace("1250.5", "125²"), "row 2, column 'Río Claro' is '125²'"),
        (CLEAN.replace("1250.5", "1,250.5"), "row 2 has 4 cells, but the header has 3"),
        (CLEAN.replace("1250.5", '"1250.5'), "row 2 cannot be split"),
        ("year;Río Claro\n2001;1,250\n2002;7\n", "row 2, column 'Río Claro' is '1,250', which could be 1.25 or 1250"),
        ("year,Río Claro\n2001,0.5\n2002,-999\n", "row 3, column 'Río Claro' is -999, which looks like a code"),
        (CLEAN.replace("2002", ""), "row 3, column 'year' is empty"),
        (CLEAN.replace("2002", "2002-12-31T23:00:00-08:00"), "in 2002 there but in 2003 in UTC"),
        (CLEAN.replace("Bear", "río claro").replace("Río", "RÍO"), "2 columns that could be"),
        (CLEAN.replace("Claro", "Clara"), "has no column 'Río Claro' in row 1. Did you mean Río Clara?"),
        (ALIGNED.replace("NA", "  "), "row 4 has 2 cells, but the header has 3"),
        (CLEAN.split("\n", 1)[1], "has no header"),
        (CLEAN.encode() + b"2005,1,1 # \xe9\n", "row 6 is not UTF-8"),
        ("", "holds no numbers"),
        (b"\xd0\xcf\x11\xe0" + bytes(20), "old .xls workbook"),
        (workbook(counts=ROWS)[:500], "not a readable xlsx"),
        (workbook(fall=ROWS, spring=ROWS), "numbers on the sheets 'fall', 'spring'"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)  # fmt: skip
def test_what_is_unclear_is_refused_with_its_place_and_cause(data, message):
    with pytest.raises(InputError, match=r"^t\.csv") as error:
        read(data)
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("data", "options", "expected"),
    [
        ("year;n\n2001;1,250\n", {"decimal": ","}, 1.25),
        ("year;n\n2001;1,250\n", {"decimal": "."}, 1250),
        ("year,n\n2001,-999\n2002,1\n", {"missing": -999}, None),
        ("year,n\n2001,9999\n2002,1\n", {"missing": "NA"}, 9999),
        ("year,n\n2001,12%\n", {}, 0.12),
        ("год,n\n2001,7\n".encode("cp1251"), {"encoding": "cp1251"}, 7),
        (workbook(fall=ROWS, spring=[["year", "n"], [2001, 7]]), {"sheet": "Spring"}, 7),
        ("year,m\n1,2\n3,4\nyear,n\n2001,7\n", {"header_row": 4}, 7),
    ],
    ids=range(8),
)
def test_an_option_settles_what_the_file_leaves_open(data, options, expected):
    assert read(data, "n", **options)[0][2001] == expected


def unpacks_too_large():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(limits.MAX_UNPACKED_BYTES + 1))
    return file.getvalue()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: b"1" * (limits.MAX_TABLE_BYTES + 1), "larger than 20,000,000 bytes"),
        (lambda: b"1,2\n" * (limits.MAX_TABLE_ROWS + 1), "more than 200,000 rows"),
        (lambda: b"1," * (limits.MAX_TABLE_CELLS + 1), "1,000,000 cells"),
        (unpacks_too_large, "unpacks to more than"),
    ],
)
def test_a_table_beyond_the_limits_is_refused(tmp_path, make, message):
    (tmp_path / "large").write_bytes(make())
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "large")


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="There is no file"):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is not a file"):
        read_table(tmp_path)


PIECES = [
    "year",
    "n",
    "2001",
    "2002",
    "1,5",
    "0.5",
    "NA",
    "#",
    '"',
    ",",
    ";",
    "\t",
    " ",
    "\n",
    "\n",
    "é",
    "Total",
]


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(PIECES), max_size=25))
def test_any_text_gives_numbers_that_it_holds_or_an_input_error(pieces):
    try:
        found, _ = read("year,n\n2000,1\n" + "".join(pieces), "n")
    except InputError as error:
        assert str(error).startswith("t.csv")
    else:
        assert found[2000] == 1
