"""The learning curves of the fits behind the headline."""

from collections import defaultdict
from typing import Any

from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from eeglight.report.page import COLOURS, Picture, Section
from eeglight.report.panels import panels
from eeglight.report.words import metric_name
from eeglight.runs.stored import StoredRun

ORDER = 50
_MOST_FOLDS = 30
_MOST_LOGGED = 12
_USUAL = (
    "stage",
    "epoch",
    "lr",
    "train_loss",
    "val_loss",
    "val_accuracy",
    "val_balanced_accuracy",
    "val_mae",
    "val_rmse",
)
_COLOURS = {"training": COLOURS[0], "validation": COLOURS[1]}


def section(run: StoredRun, summary: dict[str, Any]) -> Section | None:
    stages: dict[str, dict[tuple[int, str], list[dict[str, Any]]]] = defaultdict(lambda: defaultdict(list))
    chosen = run.chosen()
    for fit in chosen[:_MOST_FOLDS]:
        for row in fit.result.history:
            stages[row["stage"].rstrip(" 0123456789")][fit.fold, row["stage"]].append(row)
    if not stages:
        return None
    curves = [(stage, "") for stage in stages]
    metric = run.objective.subject_metrics[0]
    curves += [(s, f"val_{metric}") for s, fits in stages.items() if any("val_loss" in f[0] for f in fits.values())]
    for stage, fits in stages.items():  # what a user's module or callback has logged
        names = dict.fromkeys(name for rows in fits.values() for row in rows for name in row)
        logged = [name for name in names if name not in _USUAL]
        curves += [(stage, name) for name in logged[:_MOST_LOGGED]]
    figure, grid = panels(len(curves), 3, (4.2 if len(curves) < 3 else 2.9, 2.6))
    for axes, (stage, score) in zip(grid, curves, strict=True):
        for side, key in _sides(score):
            for rows in stages[stage].values():
                points: list[Any] = [[row["epoch"] for row in rows], [row.get(key) for row in rows]]
                axes.plot(*points, color=_COLOURS[side], alpha=0.55, linewidth=1, marker="." if len(rows) < 3 else "")
        axes.set(
            xlabel="epoch",
            ylabel=metric_name(score.removeprefix("val_") or "loss"),
            title=stage if len(stages) > 1 else "",
        )
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    figure.legend([Line2D([], [], color=c) for c in _COLOURS.values()], _COLOURS, loc="outside upper left", ncols=2)
    caption = "A line for each fold" + (f", up to the first {_MOST_FOLDS}." if len(chosen) > _MOST_FOLDS else ".")
    return Section("Learning curves", [Picture("learning_curves", figure, caption)])


def _sides(score: str) -> list[tuple[str, str]]:
    """Return the side and the key of each curve of a panel. The panel without a name has both losses."""
    if not score:
        return [("training", "train_loss"), ("validation", "val_loss")]
    return [("validation" if score.startswith("val") else "training", score)]
