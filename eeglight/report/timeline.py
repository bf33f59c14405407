"""The picture of one recording's predictions."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eeglight.core.files import atomic
from eeglight.report.page import COLOURS, house_style
from eeglight.scoring.detection import Trace


def draw_timeline(
    path: Path,
    title: str,
    caption: str,
    trace: Trace,
    chances: np.ndarray,
    classes: Sequence[str],
    detected: str | None,
    events: Sequence[tuple[float, float, str]],
) -> None:
    """Draw the events above the probabilities.

    For a detector, only the probability of the `detected` class is drawn.
    """
    unit, seconds, end = _time_axis(trace)
    shown = [detected] if detected else list(classes)
    with house_style():
        figure = Figure(figsize=(10, 2.6 + 0.25 * len(shown)))
        above, below = figure.subplots(2, sharex=True, height_ratios=(0.25 * len(shown), 2))
        for row, name in enumerate(shown):
            colour = COLOURS[row % len(COLOURS)]
            bars = [(start / seconds, (stop - start) / seconds) for start, stop, kind in events if kind == name]
            above.broken_barh(bars, (row - 0.4, 0.8), color=colour)
            for piece in trace.pieces():
                below.plot(trace.centre_s[piece] / seconds, chances[piece, classes.index(name)], c=colour, lw=0.8)
        above.set_yticks(range(len(shown)), shown)
        above.set_ylim(len(shown) - 0.5, -0.5)
        below.set(xlabel=unit, ylabel="probability", xlim=(0, end), ylim=(-0.02, 1.02))
        _save(figure, above, path, title, caption)


def draw_values(path: Path, title: str, caption: str, trace: Trace, values: np.ndarray) -> None:
    """Draw the number that is predicted for each window."""
    unit, seconds, end = _time_axis(trace)
    with house_style():
        figure = Figure(figsize=(10, 2.6))
        axes = figure.subplots()
        for piece in trace.pieces():
            axes.plot(trace.centre_s[piece] / seconds, values[piece], ".-", c=COLOURS[0], lw=0.8, markersize=2)
        axes.set(xlabel=unit, ylabel="prediction", xlim=(0, end))
        _save(figure, axes, path, title, caption)


def _time_axis(trace: Trace) -> tuple[str, int, float]:
    """Return the unit of the time axis, the seconds in that unit, and the axis's end."""
    end_s = trace.centre_s[-1] + trace.step_s
    unit, seconds = ("hours", 3600) if end_s > 7200 else ("minutes", 60) if end_s > 300 else ("seconds", 1)
    return unit, seconds, end_s / seconds


def _save(figure: Figure, top: Axes, path: Path, title: str, caption: str) -> None:
    top.set_title(title.encode(errors="replace").decode(), loc="left")
    top.set_title(caption, loc="right", fontsize=8, color="#b42318")
    with atomic(path) as temporary, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure.savefig(temporary, dpi=130)
