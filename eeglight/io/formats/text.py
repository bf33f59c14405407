"""Signal in a CSV or text file, compressed or not. pandas parses it in pieces, so its size does not matter."""

import io
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from eeglight.core.errors import InputError, require
from eeglight.core.progress import say
from eeglight.io.account import Item, rows, setting
from eeglight.io.formats.text_head import COMMENT, NUMBER, Head, cells_of, open_text, read_head
from eeglight.io.hints import Hints
from eeglight.io.parsed import Parsed
from eeglight.io.tables.assembling import Stated, from_columns
from eeglight.io.tables.cells import is_total
from eeglight.io.tables.columns import Column, ColumnBuilder
from eeglight.io.tables.spool import Spool
from eeglight.io.units import microvolts_per
from eeglight.signals.channels import is_scalp

MOST_COLUMNS = 1100

_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|sampling|srate|sfreq|\bfs|time(?=\W+[\d.]+ ?Hz))\W{1,6}(?:hz\W+)?(?:eeg_)?"
    r"(\d{1,2},000\b|\d+\.?\d*) ?(k(?=Hz))?",
    re.IGNORECASE,
)
_CHARACTERS_AT_ONCE = 1 << 22
_LARGE_BYTES = 200_000_000
_LEFT_OUT = {
    "lines above the rows": "they stand before the first row of numbers",
    "comments among the rows": "they start with # or %",
    "blank lines": "they hold nothing",
    "last row": "it is incomplete, or holds totals",
}


def parse_text(path: Path, hints: Hints) -> Parsed:
    head = read_head(path)
    if not head or head.names_files():
        raise InputError(f"{path} is not a recording: a table of signal has a row of numbers for each sample.")
    if path.stat().st_size > _LARGE_BYTES:
        say(f"Reading {path.name}, a large table. This takes a while.")
    is_across, reason = _has_channels_in_rows(path, head, hints)
    reader = _Reader(path, head)
    columns = reader.rows_as_columns() if is_across else reader.columns()
    if not is_across and not reason and len(columns[0]) < len(columns):
        is_across, reason, reader = True, "it has more columns than rows", _Reader(path, head)
        columns = reader.rows_as_columns()
    above = "\n".join(head.above)
    rate = _RATE.search(above)
    parts = [item for name, count in reader.left_out.items() for item in rows(name, None, _LEFT_OUT[name], count)]
    parts = [item._replace(role="headings and comments") if "above" in item.name else item for item in parts]
    axes = "a channel in each row" if is_across else "a sample in each row"
    parts += [Item("fact", "axes", axes, reason or "it has more rows than columns")]
    parts += [setting("axes", "corpus.axes" in reason, "a table has two axes")] if hints.axes else []
    parts += [setting("stream", False, "a table has only one signal")] if hints.stream else []
    turned = [f"Each row is read as a channel, because {reason}. corpus.axes can say otherwise."]
    warnings = reader.warnings + turned * (is_across and not hints.axes)
    stated = Stated(float(rate[1].replace(",", "") + "e3" * bool(rate[2])) if rate else None, above=above)
    return from_columns(path, columns, stated, hints).adding(warnings, parts)


def _has_channels_in_rows(path: Path, head: Head, hints: Hints) -> tuple[bool, str]:
    """Tell whether each row is a channel, and why. The reason is "" if only the number of rows can tell."""
    if hints.axes and "trials" not in hints.axes:
        return hints.axes[0] == "channels", "corpus.axes says so"
    require(
        not hints.insists("axes"),
        f"corpus.axes names trials, but {path} is a table, whose axes are [samples,channels] or [channels,samples]. "
        "Save trials in a NumPy or MATLAB file.",
    )
    if head.is_cut or head.width > MOST_COLUMNS:
        return True, "it has more columns than any cap has electrodes"
    firsts = [row[0] for row in head.rows]
    if len(set(firsts)) == len(firsts) < head.width and 2 * sum(map(is_scalp, firsts)) > len(firsts):
        return True, "its rows start with the names of electrodes"
    return False, "its columns have headings" * any(is_scalp(heading) for heading in head.headings)


class _Reader:
    """Reads the rows of one file, and counts the lines that it leaves out."""

    def __init__(self, path: Path, head: Head) -> None:
        self._path, self._head, self._spool = path, head, Spool()
        self.warnings: list[str] = []
        self.left_out = Counter({"lines above the rows": len(head.above)})

    def columns(self) -> list[Column]:
        head = self._head
        builders = [ColumnBuilder(self._spool) for _ in range(head.width + 1)]  # a marker may be added to some rows
        line = len(head.above)
        for text in self._pieces():
            tidy, comments = self._tidied(text)
            frame = self._frame(tidy, len(builders), line)
            lines = text.count("\n") + (not text.endswith("\n"))
            self.left_out["blank lines"] += lines - len(frame) - comments
            line += lines
            for builder, (_, cells) in zip(builders, frame.items(), strict=True) if len(frame) else ():
                builder.add(cells)
        columns = [builder.column("") for builder in builders]
        while len(columns) > max(len(head.headings), 1) and columns[-1].is_empty:
            columns.pop()
        # R writes no heading above its row names.
        is_shifted = len(head.headings) == len(columns) - 1 and (np.diff(columns[0].numbers[:50]) == 1).all()
        is_shifted = is_shifted and len(columns) == head.width
        for column, name in zip(columns[int(is_shifted) :], head.headings, strict=False):
            column.name = name
        for column, unit in zip(columns, head.units, strict=False):
            column.unit = unit if microvolts_per(unit) else None
        return columns

    def rows_as_columns(self) -> list[Column]:
        """Read a table with a channel in each row. A row may be too long to hold at once."""
        columns: list[Column] = []
        with self._below_head() as file:
            while (column := self._row(file)) is not None:
                if column.is_empty and not column.name:
                    self.left_out["blank lines"] += 1
                    continue
                columns.append(column)
                require(
                    len(columns) <= MOST_COLUMNS,
                    f"{self._path} has over {MOST_COLUMNS:,} rows and as many columns, so neither can be its channels. "
                    "If each row is a trial, save it in a NumPy or MATLAB file.",
                )
        require(
            len({len(column) for column in columns}) == 1,
            f"{self._path} seems to hold a channel in each row, but its rows differ in length. Export it again.",
        )
        return columns

    def _row(self, file: IO[str]) -> Column | None:
        delimiter, builder, name, rest = self._head.delimiter, ColumnBuilder(self._spool), None, ""
        while True:
            piece = file.readline(_CHARACTERS_AT_ONCE)
            if not piece and name is None:
                return None
            is_last = len(piece) < _CHARACTERS_AT_ONCE or piece.endswith("\n")
            text = re.sub(r"\s+", "\n", rest + piece) if delimiter == " " else (rest + piece).replace(delimiter, "\n")
            text, _, rest = (text.removesuffix("\n"), "", "") if is_last else text.rpartition("\n")
            require(len(rest) < 1000, f"{self._path} has a very long line that is not a row of numbers.")
            if name is None:
                text = text.lstrip("\n") if delimiter == " " else text
                first, _, others = text.partition("\n")
                name = "" if NUMBER.fullmatch(first := first.strip(' "')) else first
                text = (
                    others
                    if name or ((self._head.headings and self._head.headings[0] == "") and first.isdigit())
                    else text
                )
            if text and not COMMENT.match(name):
                builder.add(self._frame(text.removesuffix("\n") + "\n", 1, 0, "\x1f")[0])
            if is_last:
                return builder.column("" if COMMENT.match(name) else name)

    def _below_head(self) -> IO[str]:
        file = open_text(self._path)
        for _ in self._head.above:
            file.readline()
        return file

    def _pieces(self) -> Iterator[str]:
        """Yield the rows as pieces of whole lines."""
        with self._below_head() as file:
            text = self._piece(file)
            while following := self._piece(file):
                if following.strip().count("\n"):
                    yield text
                    text = ""
                text += following  # the last line stays with the others, which show whether it is whole
                require(len(text) < 8 * _CHARACTERS_AT_ONCE, f"{self._path} has very long lines among its rows.")
        yield self._without_last_row(text)

    def _piece(self, file: IO[str]) -> str:
        text = file.read(_CHARACTERS_AT_ONCE) + file.readline(_CHARACTERS_AT_ONCE)
        for _ in range(100 if text.count('"') % 2 else 0):  # a cell in quotation marks may have several lines
            text += (line := file.readline(1 << 16))
            if line.count('"') % 2:
                break
        return text

    def _without_last_row(self, text: str) -> str:
        """Leave out a row of totals, or a row that was cut off."""
        delimiter = self._head.delimiter
        whole, _, last = text.rstrip().rpartition("\n")
        if is_total(cells_of(last[:1000], delimiter)):
            self.left_out["last row"] += 1
            return f"{whole}\n"
        whole, _, last = text.rpartition("\n")
        fewest = min(sum(map(bool, row)) for row in self._head.rows[-9:-1] or [[]])
        if last.strip() and sum(map(bool, cells_of(last[: 1 << 16], delimiter))) < fewest:
            self.left_out["last row"] += 1
            self.warnings.append("The last row is incomplete and is left out. A cut-off copy is the likely cause.")
            return f"{whole}\n"
        self.warnings += ["The last row has no line end, so the file may be cut off."] if last.strip() else []
        return text

    def _tidied(self, text: str) -> tuple[str, int]:
        """Return the lines as pandas is to parse them, and how many comments were taken out."""
        head, comments = self._head, 0
        if text[:1] in "%#" or "\n%" in text or "\n#" in text:
            text, comments = re.subn(f"(?m)^(?:{COMMENT.pattern}).*\n?", "", text)
            self.left_out["comments among the rows"] += comments
        for line in head.above[-3:]:  # the headings again, where files were joined, mark a break
            if any(head.headings) and cells_of(line, head.delimiter) == head.headings and line in text:
                text = re.sub(f"(?m)^\ufeff?{re.escape(line)}$", "nan", text)
        return text.replace(", ", ";") if head.delimiter == ", " else text, comments

    def _frame(self, text: str, width: int, line: int, delimiter: str | None = None) -> Any:
        """Parse some lines, which follow `line` others. In a single column, a blank line is an empty cell."""
        import pandas as pd

        head = self._head
        keeps_blanks = bool(delimiter) or (head.width == 1 and not head.is_double_spaced)
        delimiter = delimiter or head.delimiter.replace(", ", ";")
        # pandas would take the extra cells of a first row for its index, so a full row goes first.
        text = f"{delimiter.join(['nan'] * width)}\n{text}"
        try:
            return pd.read_csv(
                io.StringIO(text), sep=r"\s+" if delimiter == " " else delimiter, names=range(width), index_col=False,
                decimal="," if head.has_decimal_commas else ".", skipinitialspace=True, low_memory=False,
                skip_blank_lines=not keeps_blanks,
            )[1:]  # fmt: skip
        except pd.errors.ParserError as error:
            where = re.search(r"in line (\d+)", str(error))
            fault = f"line {int(where[1]) - 1 + line} has too many cells" if where else str(error).strip()
            raise InputError(
                f"{self._path} cannot be read as a table of signal: {fault}. Correct it, or export it again."
            ) from None
