"""Signal in a CSV or text file, as Muse, Emotiv and OpenBCI programs write it, compressed or not."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import re
import zipfile
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from eeglight.core.errors import InputError, require
from eeglight.io.hints import Hints
from eeglight.io.parsed import Parsed
from eeglight.io.tables.cells import is_total
from eeglight.io.tables.columns import Column, Stated, as_numbers, from_columns, with_warnings
from eeglight.io.units import microvolts_per
from eeglight.signals.channels import is_scalp

_SUFFIX = re.compile(r"\.(csv|tsv|txt|asc)(\.(gz|bz2|xz|zip))?$", re.IGNORECASE)
_NUMBER = re.compile(r"[+\u2212-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|[+-]?(nan|inf)|[\d/.T -]*\d:\d\d:\d\d.*", re.I)
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)?|srate|sfreq|\bfs|time)\W{1,6}(?:hz\W+)?(?:eeg_)?(\d+\.?\d*)", re.I
)
_MAKERS = re.compile(r"OpenBCI|EXG Channel|TP9.*AF7.*AF8.*TP10|INTERPOLATED|microvolts", re.IGNORECASE)
_OF_OTHER_TABLES = re.compile(r"(file)?(path|name)|file|onset.*|duration.*|subject.*|participant.*|fold", re.IGNORECASE)
_HEAD_LINES = 120
_HEAD_CHARACTERS = 1 << 18
_FEWEST_ROWS = 64
_MOST_COLUMNS = 1100


class _Layout(NamedTuple):
    """The top of a file.

    `above` holds the comments and any line of `headings`, and `rows` are the first few after it.
    """

    delimiter: str
    above: list[str]
    headings: list[str]
    rows: list[list[str]]
    units: list[str]


def has_text_suffix(path: Path) -> bool:
    return bool(_SUFFIX.search(path.name))


def is_signal_table(path: Path) -> bool:
    """Tell whether a file's first lines look like samples, and not like a manifest, events or sleep stages."""
    with suppress(Exception):  # what cannot be read is not signal; opening it will say why
        if has_text_suffix(path) and (layout := _layout(path)) and not _names_files(layout):
            cells = [cell for row in layout.rows for cell in row]
            if sum(is_scalp(re.sub(r"(?i)^RAW_", "", heading)) for heading in layout.headings) > 1:
                return True
            is_long = len(layout.rows) >= _FEWEST_ROWS or len(cells) > 5000
            return is_long and len(set(cells)) > 16 and not any(map(_OF_OTHER_TABLES.fullmatch, layout.headings))
    return False


def parse_text(path: Path, hints: Hints) -> Parsed:
    layout = _layout(path)
    if not layout or _names_files(layout):
        raise InputError(f"{path} is not a recording: a table of signal has a row of numbers for each sample.")
    comments = "\n".join(layout.above)
    columns, warnings = _columns(path, layout)
    rate = next(
        (m for m in _RATE.finditer(comments) if "time" not in m[0].lower() or "Hz" in comments[m.end() :][:2]), None
    )
    stated = Stated(float(rate[1]) if rate else None, usual_unit="uV" if _MAKERS.search(comments) else None)
    return with_warnings(from_columns(path, columns, stated, hints), warnings)


def _names_files(layout: _Layout) -> bool:
    texts = (cell for row in layout.rows[:20] for cell in row[:50] if not _NUMBER.fullmatch(cell))
    return "path" in map(str.lower, layout.headings) or any(re.search(r"\w\.[A-Za-z]\w{1,3}$", text) for text in texts)


def _open(path: Path) -> IO[str]:
    binary: Any
    if (suffix := path.suffix.lower()) == ".zip":
        with zipfile.ZipFile(path) as archive:
            members = [m for m in archive.namelist() if not m.endswith("/") and not m.startswith("__MACOSX")]
            require(len(members) == 1, f"{path} holds {len(members)} files. Unpack it, and list each recording.")
            binary = archive.open(members[0])
    else:
        openers: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
        binary = openers.get(suffix, open)(path, "rb")
    start = binary.read(4096)
    binary.seek(0)
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    else:
        encoding = "cp1252" if "\ufffd" in start.decode("utf-8", "replace")[:-1] else "utf-8-sig"
    return io.TextIOWrapper(binary, encoding, errors="replace")


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in line.split()]
    cells = (
        line.split(delimiter)
        if '"' not in line or len(delimiter) > 1
        else next(csv.reader([line], delimiter=delimiter))
    )
    return [cell.strip().strip('"') for cell in cells]


def _numbers_in(cells: list[str]) -> int:
    """Count the cells that are numbers. Return 0 if most are text."""
    count = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
    return count if 2 * count >= sum(map(bool, cells)) else 0


def _layout(path: Path) -> _Layout | None:
    lines: list[str] = []
    with _open(path) as file:
        while len(lines) < _HEAD_LINES and sum(map(len, lines)) < _HEAD_CHARACTERS and (line := file.readline(1 << 26)):
            lines.append(line.rstrip("\n"))
    sample = [line for line in lines if line.strip() and line[0] not in "%#"][-9:]
    # A comma may be the decimal mark, so it separates cells only where nothing else does.
    delimiters = [
        d for d in ("\t", ";", "|", ", ", ",", " ") if 2 * sum(d in line.strip() for line in sample) > len(sample)
    ]
    delimiter = next((d for d in delimiters if any(_numbers_in(_cells(line, d)) > 1 for line in sample)), ",")
    if delimiter == ", " and not any(re.search(r"\d,\d", line) for line in sample):
        delimiter = ","
    table = [[] if line[:1] in "%#" else _cells(line, delimiter) for line in lines]
    widths = Counter(len(cells) for cells in table if _numbers_in(cells))
    if not widths:
        return None
    width = widths.most_common(1)[0][0]
    first = next(at for at, cells in enumerate(table) if _numbers_in(cells) and len(cells) >= width)
    headings, units = _headings(lines[:first], delimiter, width)
    if not headings and _counts_columns(table[first]):
        headings, first = [""] * width, first + 1
    return _Layout(delimiter, lines[:first], headings, [cells for cells in table[first:] if any(cells)], units)


def _counts_columns(cells: list[str]) -> bool:
    """Tell whether the cells are 0, 1, 2 and so on, which pandas writes above unnamed columns."""
    numbers = cells[cells[0] == "" :]
    return len(numbers) > 1 and any(numbers == [str(n + low) for n in range(len(numbers))] for low in (0, 1))


def _headings(above: list[str], delimiter: str, width: int) -> tuple[list[str], list[str]]:
    """Return the columns' names, and their units where those have a line of their own."""
    comments, units = "\n".join(above), list[str]()
    if listed := re.search(r"labels:([^,;]+)", comments):  # Emotiv's TestBench
        return listed[1].split(), units
    if "First Column = SampleIndex" in comments and above[-1].startswith("%"):  # OpenBCI's GUI before version 5
        stated = re.search(r"Number of channels = (\d+)", comments)
        count = int(stated[1]) if stated else next((n for n in (16, 8, 4) if n < width), width - 1)
        names = ["Sample Index", *(f"EXG Channel {n}" for n in range(count)), *["Other"] * width][:width]
        return [*names[:-1], "Timestamp"] if "Last Column = Timestamp" in comments else names, units
    candidates = []
    for line in reversed(above):
        cells = _cells(line.lstrip("%# "), "," if delimiter == ", " else delimiter)
        if sum(" " not in cell and bool(microvolts_per(cell.strip("()[]"))) for cell in cells) > len(cells) / 3:
            units = [cell.strip("()[]") for cell in cells]
            continue
        is_remark = re.search(r"=|: ", line) or (line[:1] in "%#" and len(cells) != width)
        is_wide = len(cells) >= width - 1 and 2 * sum(map(bool, cells)) >= max(width - 1, 1)
        if is_wide and not is_remark and not _numbers_in(cells):
            candidates.append(cells)
    return max(candidates[:2], key=lambda cells: len(set(cells)), default=[]), units  # the other may be units or types


def _columns(path: Path, layout: _Layout) -> tuple[list[Column], list[str]]:
    import pandas as pd

    width = max(len(layout.headings), *map(len, layout.rows))
    with _open(path) as file:
        for _ in layout.above:
            file.readline()
        text = file.read()
    delimiter = layout.delimiter
    if width > _MOST_COLUMNS:
        return _rows_as_channels(text, delimiter), []
    if delimiter == ", ":
        text, delimiter = text.replace(", ", ";"), ";"
    warnings = []
    whole, _, last = text.rstrip().rpartition("\n")
    if is_total(_cells(last, delimiter)):
        text = f"{whole}\n"
    whole, _, last = text.rpartition("\n")
    if last.strip() and sum(map(bool, _cells(last, delimiter))) < min(
        sum(map(bool, row)) for row in layout.rows[-9:-1] or [[]]
    ):
        text = whole
        warnings.append("The last row is incomplete and is left out. A cut-off copy is the likely cause.")
    elif last.strip():
        warnings.append("The last row has no line end, so the file may be cut off.")
    text = re.sub(r"(?m)^[%#].*", "", text) if "\n%" in text or "\n#" in text else text
    has_commas = delimiter != "," and any("," in cell for row in layout.rows for cell in row if _NUMBER.fullmatch(cell))
    try:
        frame = pd.read_csv(
            io.StringIO(text), sep=r"\s+" if delimiter == " " else delimiter, names=range(width + 1), index_col=False,
            decimal="," if has_commas else ".", skipinitialspace=True, low_memory=False,
        )  # fmt: skip
    except pd.errors.ParserError as error:
        where = re.search(r"in line (\d+)", str(error))
        fault = f"line {int(where[1]) + len(layout.above)} has too many cells" if where else str(error).strip()
        raise InputError(
            f"{path} cannot be read as a table of signal: {fault}. Correct it, or export it again."
        ) from None
    filled = frame.notna().any().to_numpy()
    used = max(len(layout.headings), int(np.flatnonzero(filled[:width]).max()) + 1)
    # R writes no heading above its row names.
    shifted = len(layout.headings) == used - 1 and (np.diff(as_numbers(frame[0].to_numpy(object)[:50])) == 1).all()
    names = [*[""] * int(shifted), *layout.headings, *[""] * used]
    units = [unit if microvolts_per(unit) else None for unit in (*layout.units, *[""] * used)]
    values = (frame[at].to_numpy(np.float64 if frame[at].dtype.kind in "iufb" else object) for at in range(used))
    return list(map(Column, names, values, units)), warnings


def _rows_as_channels(text: str, delimiter: str) -> list[Column]:
    """Read a table with a channel in each row. Such a table has more columns than any cap has electrodes."""
    rows = [cells for line in text.splitlines() if any(cells := _cells(line.rstrip(delimiter), delimiter))]
    if len(set(map(len, rows))) > 1:
        raise ValueError("its rows, which each hold a channel, differ in length")
    named = not _NUMBER.fullmatch(rows[-1][0])
    return [Column(row[0] if named else "", as_numbers(np.array(row[named:], object))) for row in rows]
