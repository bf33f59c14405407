"""The first lines of a table of signal: its encoding, its separator, its headings and what stands above them."""

import codecs
import csv
import io
import re
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple

from eeglight.io.limits import unpacked
from eeglight.io.units import microvolts_per
from eeglight.signals.channels import is_scalp

NUMBER = re.compile(
    r"[+\u2212-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|[+-]?(nan|inf)|[\d/.T -]*\d:\d\d(:\d\d.*|[.,]\d+| ?[AP]M)?"
    r"|#[A-Z/0]+[!?]|#N/A",
    re.I,
)
"""A cell that holds a number or a time, or a spreadsheet's error in place of one."""

COMMENT = re.compile(r"%|#(?![A-Z/0]+[!?]|N/A)")
"""The start of a comment. A spreadsheet's `#DIV/0!` is a cell."""

_SUFFIX = re.compile(r"\.(csv|tsv|txt|asc)(\.(gz|bz2|xz|zip))?$", re.IGNORECASE)
_OF_OTHER_TABLES = re.compile(r"(file)?(path|name)|file|onset.*|duration.*|subject.*|participant.*|fold", re.IGNORECASE)
_HEAD_LINES = 120
_HEAD_CHARACTERS = 1 << 18
_LONGEST_LINE = 1 << 16
_FEWEST_ROWS = 64


class Head(NamedTuple):
    """The top of a file.

    `above` holds the comments and any line of `headings`, and `rows` are the first few after it. `is_cut` says that
    the last of those is only the start of a very long line. `is_double_spaced` says that a blank line follows each row.
    """

    delimiter: str
    above: list[str]
    headings: list[str]
    rows: list[list[str]]
    units: list[str]
    is_cut: bool
    is_double_spaced: bool

    @property
    def width(self) -> int:
        return max(len(self.headings), *map(len, self.rows), 1)

    @property
    def has_decimal_commas(self) -> bool:
        cells = (cell for row in self.rows for cell in row)
        return self.delimiter != "," and any("," in cell and NUMBER.fullmatch(cell) for cell in cells)

    def names_files(self) -> bool:
        texts = (cell for row in self.rows[:20] for cell in row[:50] if not NUMBER.fullmatch(cell))
        return "path" in map(str.lower, self.headings) or any(
            re.search(r"\w\.[A-Za-z]\w{1,3}$", text) for text in texts
        )


def has_text_suffix(path: Path) -> bool:
    return bool(_SUFFIX.search(path.name))


def is_signal_table(path: Path) -> bool:
    """Tell whether a file's first lines look like samples, and not like a manifest, events or sleep stages."""
    with suppress(Exception):  # what cannot be read is not signal; opening it will say why
        if has_text_suffix(path) and (head := read_head(path)) and not head.names_files():
            cells = [cell for row in head.rows for cell in row]
            if sum(is_scalp(re.sub(r"(?i)^RAW_", "", heading)) for heading in head.headings) > 1:
                return True
            is_long = (
                len(head.rows) >= _FEWEST_ROWS or len(cells) > 5000 or head.is_cut or head.width >= 2 * _FEWEST_ROWS
            )
            return is_long and len(set(cells)) > 16 and not any(map(_OF_OTHER_TABLES.fullmatch, head.headings))
    return False


def open_text(path: Path) -> IO[str]:
    binary = unpacked(path)
    start = binary.read(4096)
    binary.seek(0)
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    else:
        encoding = "cp1252" if "\ufffd" in start.decode("utf-8", "replace")[:-1] else "utf-8-sig"
    return io.TextIOWrapper(binary, encoding, errors="replace")


def cells_of(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in line.split()]
    is_plain = '"' not in line or len(delimiter) > 1
    cells = line.split(delimiter) if is_plain else next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip().strip('"') for cell in cells]


def read_head(path: Path) -> Head | None:
    """Return the top of a file, or None if it has no rows of numbers."""
    lines, filled, size, is_cut = list[str](), 0, 0, False
    with open_text(path) as file:
        while (
            filled < _HEAD_LINES and size < _HEAD_CHARACTERS and not is_cut and (line := file.readline(_LONGEST_LINE))
        ):
            is_cut = len(line) == _LONGEST_LINE and not line.endswith("\n")
            lines.append(line.rstrip("\n"))
            filled, size = filled + bool(line.strip(' ,;"\t\n')), size + len(line)
    delimiter = _delimiter([line for line in lines if line.strip() and not COMMENT.match(line)][-9:])
    table = [[] if not line or COMMENT.match(line) else cells_of(line, delimiter) for line in lines]
    widths = Counter(len(cells) for cells in table if _numbers_in(cells))
    if not widths:
        return None
    width = widths.most_common(1)[0][0]
    first = next(at for at, cells in enumerate(table) if _numbers_in(cells) and len(cells) >= width)
    headings, units = _headings(lines[:first], delimiter, width)
    if not headings and not is_cut and _counts_columns(table[first]):
        headings, first = [""] * width, first + 1
    rows = [cells for cells in table[first:] if any(cells)]
    is_double_spaced = not any(line.strip() for line in lines[first + 1 :: 2]) and len(rows) > 2
    while first and headings and not any(table[first - 1]) and not COMMENT.match(lines[first - 1]):
        first -= 1  # empty rows below the headings may be missing samples
    return Head(delimiter, lines[:first], headings, rows, units, is_cut, is_double_spaced) if rows else None


def _delimiter(sample: list[str]) -> str:
    """Return what separates the cells of some lines. A comma may be the decimal mark, so it is tried late."""
    for delimiter in ("\t", ";", "|", ", ", ",", " "):
        rows = [cells_of(line, delimiter) for line in sample]
        is_usual = 2 * sum(delimiter in line.strip() for line in sample) > len(sample)
        if not is_usual or not any(_numbers_in(cells) > 1 or _is_numbered_text(cells, delimiter) for cells in rows):
            continue
        with_commas = [cell for cells in rows for cell in cells if re.search(r"\d,[\d-]", cell)]
        has_points = any(re.fullmatch(r"-?\d*\.\d+", cell) for cells in rows for cell in cells)
        if delimiter != ", " or (with_commas and all(map(NUMBER.fullmatch, with_commas)) and not has_points):
            return delimiter
    return ","


def _is_numbered_text(cells: list[str], delimiter: str) -> bool:
    """Tell whether a row is one number beside a label or an empty cell."""
    return delimiter in "\t;|" and _numbers_in(cells) == 1


def _numbers_in(cells: list[str]) -> int:
    """Count the cells that are numbers. Return 0 if most are text."""
    count = sum(bool(NUMBER.fullmatch(cell)) for cell in cells)
    return count if 2 * count >= sum(map(bool, cells)) else 0


def _counts_columns(cells: list[str]) -> bool:
    """Tell whether the cells are 0, 1, 2 and so on, which pandas writes above unnamed columns."""
    numbers = cells[cells[0] == "" :]
    return len(numbers) > 1 and any(numbers == [str(n + low) for n in range(len(numbers))] for low in (0, 1))


def _is_likely_heading(cell: str) -> bool:
    return is_scalp(cell) or bool(re.search(r"(?i)\d|_|^(t$|time|eeg|ch)", cell))


def _heading_rank(cells: list[str]) -> tuple[bool, int]:
    """Rank a line as headings. One with a decimal number is more likely a spoiled first row."""
    return not any(re.fullmatch(r"-?\d+[.,]\d+", cell) for cell in cells), len(set(cells))


def _headings(above: list[str], delimiter: str, width: int) -> tuple[list[str], list[str]]:
    """Return the columns' names, and their units where those have a line of their own."""
    units, candidates = list[str](), []
    if listed := re.search(r"labels:([^,;]+)", "\n".join(above)):  # Emotiv's TestBench
        return listed[1].split(), units
    for line in reversed(above):
        cells = cells_of(line.lstrip("%# "), "," if delimiter == ", " else delimiter)
        if sum(" " not in cell and bool(microvolts_per(cell.strip("()[]"))) for cell in cells) > len(cells) / 3:
            units = [cell.strip("()[]") for cell in cells]
            continue
        is_remark = re.search(r"=|: ", line) or (COMMENT.match(line) and len(cells) != width)
        # NumPy writes headings as a comment. Between spaces, any sentence may happen to have as many words.
        is_prose = delimiter == " " and COMMENT.match(line) and not any(map(_is_likely_heading, cells))
        is_wide = len(cells) >= width - 1 and 2 * sum(map(bool, cells)) >= max(width - 1, 1)
        if is_wide and not (is_remark or is_prose) and not _numbers_in(cells):
            candidates.append(cells)
    return max(candidates[:2], key=_heading_rank, default=[]), units  # the other may be units or types
