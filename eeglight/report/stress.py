"""`stress/index.html`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eeglight.report.page import GREY, Alert, Picture, Section, Table, house_style, write_page
from eeglight.report.panels import models_of, panels, stamps_of, write_data
from eeglight.report.words import metric_title
from eeglight.runs.stored import StoredRun

_METRICS = ("balanced_accuracy", "sensitivity", "specificity", "auroc", "r2", "mae", "rmse", "pearson")


@dataclass(frozen=True)
class Curve:
    """`scores` holds the estimates at each of `levels`, or nothing where `skipped` says why."""

    name: str
    title: str
    unit: str
    severities: tuple[float, ...]
    scores: tuple[dict[str, Any], ...] = ()
    skipped: str = ""
    metric: str = "balanced_accuracy"

    @property
    def levels(self) -> tuple[float, ...]:
        return (0, *self.severities)

    def means(self) -> np.ndarray:
        """Return the means of `metric`, with NaN where it is undefined."""
        return np.array([scores[self.metric]["mean"] for scores in self.scores], dtype=float)

    def intervals(self) -> np.ndarray:
        """Return the intervals, `(levels, 2)`."""
        return np.array([scores[self.metric]["ci95"] or (None, None) for scores in self.scores], dtype=float)


def write_stress(run: StoredRun, curves: list[Curve], scored: int, held_out: int) -> Path:
    record, done, folder = run.record, [curve for curve in curves if not curve.skipped], run.page_folder("stress")
    which = f"all its held-out windows ({held_out:,} in all)"
    if scored < held_out:
        which = f"a draw of its held-out windows ({scored:,} of {held_out:,} in all)"
    overview: list[str | Picture | Table] = [
        f"Each fold's model ({models_of(run)}) scored {which}, undisturbed and under each disturbance. "
        "Artefacts pass through the run's filters, as recorded ones would. An attack knows the model's weights and "
        "the true label, and acts behind the filters: it is a worst case."
    ]
    headline, metrics = run.objective.headline, [metric for metric in _METRICS if metric in run.objective.metrics]
    rows = [
        (curve.name, level, curve.unit, *interval, *(scores[metric]["mean"] for metric in metrics))
        for curve in done
        for level, scores, interval in zip(curve.levels, curve.scores, curve.intervals().tolist(), strict=True)
    ]
    header = ("disturbance", "severity", "unit", f"{headline}_low", f"{headline}_high", *metrics)
    write_data(folder, "curves", header, rows, stamps_of(run))
    with house_style():
        if done:
            caption = f"Bands are 95% intervals over the held-out {record.held_out}; the dashed line is chance."
            overview += [
                Picture("curves", _figure(done, 1 / len(record.classes) if record.classes else 0), caption),
                _summary(done),
            ]
        sections = [Section("Score against severity", [*map(Alert, record.concern_lines), *overview])]
        if skipped := [(curve.title, curve.skipped) for curve in curves if curve.skipped]:
            sections.append(Section("Skipped", [Table("skipped", ("Disturbance", "Why"), skipped)]))
        return write_page(folder / "index.html", f"{run.title}: stress test", sections, stamps_of(run))


def _figure(curves: list[Curve], chance: float) -> Any:
    figure, grid = panels(len(curves), 3, (3.0, 2.2), sharey=True)
    for axes, curve in zip(grid, curves, strict=True):
        axes.axhline(chance, color=GREY, linestyle="--", linewidth=0.8)
        axes.fill_between(curve.levels, *curve.intervals().T, alpha=0.18, linewidth=0)
        axes.plot(curve.levels, curve.means(), "o-", markersize=3.5, clip_on=chance == 0)
        axes.set(title=curve.title, xlabel=curve.unit, ylim=(-1 if chance == 0 else 0, 1.02))
    for axes in grid[::3]:
        axes.set_ylabel(metric_title(curves[0].metric))
    return figure


def _summary(curves: list[Curve]) -> Table:
    rows = []
    for curve in curves:
        means = curve.means()
        harmful = [level for level, mean in zip(curve.levels, means, strict=True) if mean <= means[0] - 0.05]
        first = f"{harmful[0]:g}" if harmful else f"not up to {curve.levels[-1]:g}"
        rows.append((curve.title, curve.unit, first, float(means[0]), float(means[-1])))
    header = ("Disturbance", "Severity in", "Five points lost at", "Undisturbed", "At the worst severity")
    return Table(
        "summary",
        header,
        rows,
        f"{metric_title(curves[0].metric)}. Every point, with more metrics, is in tables/curves.csv.",
    )
