"""What the pages of `explain` and `stress` share."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eeglight.core.tables import stamped, write_csv
from eeglight.runs.stored import StoredRun


def panels(count: int, per_row: int, inches: tuple[float, float], **shared: Any) -> tuple[Figure, list[Axes]]:
    """Make a figure of `count` panels, each about `inches` wide and high."""
    columns, rows = min(count, per_row), -(-count // per_row)
    figure = Figure(figsize=(columns * inches[0] + 0.4, rows * inches[1] + 0.2))
    figure.set_layout_engine("constrained", hspace=0.08, wspace=0.04)
    grid = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in grid[count:]:
        spare.remove()
    return figure, grid[:count]


def stamps_of(run: StoredRun) -> list[str]:
    """Return the run's own stamps, and a warning if only some of its folds have a model."""
    return run.record.stamps + ["INCOMPLETE"] * (len(run.chosen()) < len(run.record.folds))


def models_of(run: StoredRun) -> str:
    """Return the names of the models behind a run's headline. A sweep may choose another in each fold."""
    candidates = {fit.candidate.number: fit.candidate for fit in run.chosen()}
    return ", ".join(sorted({run.config(candidate).model.name for candidate in candidates.values()}))


def write_data(
    folder: Path, name: str, header: Sequence[str], rows: Iterable[Sequence[Any]], stamps: Sequence[str]
) -> None:
    """Write `tables/<name>.csv` for a page that does not show it, because it is too long. NaN becomes an empty cell."""
    cells = ([None if cell != cell else cell for cell in row] for row in rows)
    write_csv(folder / "tables" / f"{name}.csv", *stamped(header, cells, stamps))
