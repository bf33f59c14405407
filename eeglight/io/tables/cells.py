"""Tables as people save them: CSV, TSV or xlsx, in any common encoding, with titles and blank rows."""

import codecs
import csv
import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from eeglight.core.errors import InputError, require
from eeglight.io.limits import refuse_oversized

MAX_ROWS = 1_000_000
MAX_MEGABYTES = 500
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp950", "cp949", "mac_roman")
UNCALCULATED = "#UNCALCULATED!"
"""Stands for a formula that a script wrote, and that no spreadsheet program has given a result."""
SECONDS_IN = {
    **dict.fromkeys(("", "s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "msecs", "milliseconds"), 1e-3),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
}
"""The units that may end the heading of a column of times."""

_ROWS_ABOVE_HEADER = 50
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\u2060\x1a"))
_END = "\uffff"

Row = tuple[int, list[str]]
"""The number that an editor or a spreadsheet shows for a row, and its cells."""


@dataclass(frozen=True)
class Table:
    """A table of trimmed text, with no blank rows and as many cells in each row as in `header`.

    `delimiter` is "" for a workbook. `guessed` says that the text was not Unicode and no encoding was given.
    `other_sheets` names the sheets that are not read, though they have the same known headings.
    """

    path: Path
    header: list[str]
    rows: list[Row]
    delimiter: str
    guessed: bool
    other_sheets: tuple[str, ...] = ()


def read_table(
    path: Path, known: Callable[[str], object], encoding: str | None = None, delimiters: str = ",;\t|"
) -> Table:
    """Read a table. Its header is the first of the top rows that has the most cells for which `known` is true."""
    try:
        _check_size(path, path.stat().st_size)
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    require(not raw.startswith(b"\xd0\xcf\x11\xe0"), f"{path} is an old or locked workbook. Save it as xlsx or CSV.")
    guessed, sheets = False, {}
    if raw.startswith(b"PK\3\4"):
        sheets = _sheets(path)
        readings = [("", rows) for rows in sheets.values()]
    else:
        text, guessed = _decode(path, raw, encoding)
        require(text.count("\n") <= 2 * MAX_ROWS, _too_long(path))
        readings = [(delimiter, _lines(path, text, delimiter)) for delimiter in delimiters]

    tops = [list(islice(rows, _ROWS_ABOVE_HEADER)) for _, rows in readings]
    candidates = [(reading, at) for reading, top in enumerate(tops) for at in range(len(top))]
    require(candidates, f"{path} is empty.")
    reading, at = max(candidates, key=lambda c: sum(bool(known(cell)) for cell in tops[c[0]][c[1]][1]))
    delimiter, rest = readings[reading]
    header = tops[reading][at][1]
    rows = [*tops[reading][at + 1 :], *islice(rest, MAX_ROWS + 1)]
    require(len(rows) <= MAX_ROWS, _too_long(path))
    for number, cells in rows:
        if _END in "".join(cells):
            raise InputError(f"{path}, row {number}: a quotation mark is never closed. Close or remove it.")
        if delimiter and len(cells) > len(header) and any(cells[len(header) :]):
            raise InputError(
                f"{path}, row {number} has {len(cells)} cells and the header has {len(header)}. "
                f"Put quotation marks around a value that contains {delimiter!r}."
            )
    padding = [""] * len(header)
    headings = set(filter(known, header))
    rows = [(number, (cells + padding)[: len(header)]) for number, cells in rows if cells != header or not headings]
    alike = [at for at in range(len(sheets)) if at != reading and any(headings <= set(c) for _, c in tops[at][:-1])]
    return Table(path, header, rows, delimiter, guessed, tuple(list(sheets)[at] for at in alike))


def _decode(path: Path, raw: bytes, encoding: str | None) -> tuple[str, bool]:
    """Return the text, and whether its code page had to be guessed."""
    marks = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig"}
    marks |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
    encoding = next((name for mark, name in marks.items() if raw.startswith(mark)), encoding)
    if not encoding and raw[:200].count(0) > len(raw[:200]) / 4:
        encoding = "utf-16-le" if raw[1:200:2].count(0) > raw[:200:2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8"), False
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise InputError(f"{path} cannot be read as {encoding}: {error}. Save it as UTF-8.") from None
    mostly = raw.decode("utf-8", "replace")
    if len(re.findall(r"[^\0-\x7f\ufffd]", mostly)) > 2 * mostly.count("\ufffd"):
        row = mostly.count("\n", 0, mostly.index("\ufffd")) + 1
        raise InputError(f"{path}, row {row} is not UTF-8, as the other rows are. Retype it, or set corpus.encoding.")
    return raw.decode(CODE_PAGES[0], "backslashreplace"), True


def _lines(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    # An open quotation swallows all later rows. The end mark then shows up inside a cell.
    reader = csv.reader(io.StringIO(f"{text}\n{_END}", newline=None), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            tidy = list(map(_tidy, cells))
            is_comment = tidy and tidy[0].startswith("# ") and not any(tidy[1:])
            if any(tidy) and cells != [_END] and not is_comment:
                yield number, tidy
            number = reader.line_num + 1
    except csv.Error:  # a cell beyond the module's size limit
        yield number, [_END]


def _sheets(path: Path) -> dict[str, Iterator[Row]]:
    import openpyxl

    refuse_oversized(path, is_text=False)
    try:
        with zipfile.ZipFile(path) as archive:
            _check_size(path, sum(member.file_size for member in archive.infolist()))
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            book, typed = (openpyxl.load_workbook(file, read_only=True, data_only=only) for only in (True, False))
            shown = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return {name: iter(list(islice(_cells(book[name], typed[name]), MAX_ROWS + 2))) for name in shown}
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can raise anything
        raise InputError(f"{path} cannot be read as an xlsx workbook: {error}. Save it again as xlsx or CSV.") from None


def _cells(sheet: Any, typed: Any) -> Iterator[Row]:
    """Read the cells of a sheet. `typed` is the same sheet with formulas in place of their results."""
    for each in (sheet, typed):
        each.reset_dimensions()  # writers often state them wrongly
    for number, rows in enumerate(zip(sheet.iter_rows(), typed.iter_rows(), strict=True), 1):
        if any(cells := list(map(_shown, *rows))):
            yield number, cells


def _shown(cell: Any, typed: Any) -> str:
    """Return a cell as text. For example, 7 under the format 000 is 007, and a time is h:mm:ss."""
    value, number_format = cell.value, cell.number_format or ""
    if value is None and (typed.data_type, cell.data_type) == ("f", "n"):
        return UNCALCULATED
    if isinstance(value, datetime.timedelta):
        hours, seconds = divmod(value.total_seconds(), 3600)
        return f"{hours:.0f}:{seconds // 60:02.0f}:{seconds % 60:06.3f}"
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float) and float(value).is_integer():
        return str(int(value)).zfill(len(number_format) if re.fullmatch("0+", number_format) else 0)
    return "" if value is None else _tidy(str(value))


def _tidy(cell: str) -> str:
    if not cell.isascii() or "\x1a" in cell:
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    cell = cell.strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell  # Excel's way to keep 007 as text


def _check_size(path: Path, size: int) -> None:
    require(size <= MAX_MEGABYTES * 10**6, f"{path} holds more than {MAX_MEGABYTES} MB, the limit for a table.")


def _too_long(path: Path) -> str:
    return f"{path} has more than {MAX_ROWS:,} rows, the limit for a table. Join neighbouring rows into longer spans."


def squeeze(heading: str) -> str:
    """Return what is left of a heading when only its letters and digits count."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading).casefold())


def is_total(cells: Sequence[str]) -> bool:
    return bool(re.fullmatch(r"(grand ?)?totals?:?|sum:?", next(filter(None, cells), ""), re.IGNORECASE))


def clock_seconds(cell: str) -> float | None:
    """Return the seconds in `h:mm:ss`, or None for any other text."""
    clock = re.fullmatch(r"(\d{1,4}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)", cell)
    return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3].replace(",", ".")) if clock else None


def decimal_mark(cells: Sequence[str], delimiter: str) -> str | None:
    """Return the decimal mark of a table's numbers, or None where `1,234` and `1.234` could mean two things."""
    marks = {match[1] for cell in cells if (match := re.search(r"([.,])\d*$", cell)) and not _is_ambiguous(cell)}
    if len(marks) == 1 or not delimiter:
        return marks.pop() if len(marks) == 1 else "."
    usual = "," if delimiter == ";" else "."
    return usual if all(usual in cell for cell in cells if _is_ambiguous(cell)) else None


def parse_number(cell: str, mark: str | None) -> float:
    """Parse a number. Raise `ValueError`, with the reason, unless it is finite and can be read in only one way."""
    if _is_ambiguous(cell):
        if mark is None:
            raise ValueError("may be a decimal or a number in thousands; write it without a thousands separator")
        cell = cell.replace("." if mark == "," else ",", "")
    elif grouped := re.fullmatch(r"[+-]?[1-9]\d{0,2}(?:([.,'’\s])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d*)?", cell):
        cell = cell.replace(grouped[1], "")
    if not re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,2})?", cell):
        raise ValueError("is not a number")
    return float(cell.replace(",", "."))


def _is_ambiguous(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell))
