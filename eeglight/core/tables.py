"""CSV files in which users' text stays text."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from eeglight.core.files import atomic

# A spreadsheet would run such a cell as a formula, unless it is a plain number.
_FORMULA = re.compile(r"(?![-+]?\d*\.?\d+([eE][-+]?\d+)?\Z)'*[=+\-@\t\r]")


def guard(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unguard(cell: Any) -> Any:
    return cell[1:] if isinstance(cell, str) and cell.startswith("'") and _FORMULA.match(cell[1:]) else cell


def stamped(
    header: Sequence[str], rows: Iterable[Sequence[Any]], stamps: Sequence[str]
) -> tuple[Sequence[str], Iterable[Sequence[Any]]]:
    """Add a last column `stamp` to a table, where there are any stamps."""
    stamp = " ".join(stamps)
    return ([*header, "stamp"], ([*row, stamp] for row in rows)) if stamp else (header, rows)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]], delimiter: str = ",") -> None:
    """Write a table. None becomes an empty cell."""
    with (
        atomic(path) as temporary,
        temporary.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        writer = csv.writer(file, delimiter=delimiter, lineterminator="\n")
        writer.writerow(map(guard, header))
        writer.writerows(map(guard, row) for row in rows)
