"""Confusion, ROC, precision-recall and calibration, over the pooled test windows."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eeglight.report.page import GREY, Picture, Section, Table
from eeglight.report.words import metric_name
from eeglight.runs.stored import StoredRun
from eeglight.scoring.metrics import count, probabilities
from eeglight.scoring.predictions import Predictions

ORDER = 22
_CURVE_POINTS = 200
_CALIBRATION_BINS = 10
_MOST_CURVES = 8


def section(run: StoredRun, summary: dict[str, Any]) -> Section | None:
    if not run.record.classes or not (predictions := run.predictions()):
        return None
    classes, positive = run.record.classes, run.record.positive_index
    shown = [positive] if positive is not None else np.unique(predictions.label).tolist()[:_MOST_CURVES]
    rows = [[name, *scores.values()] for name, scores in summary["per_class"].items()]
    header = ("class", *map(metric_name, summary["per_class"][classes[0]]))
    return Section(
        "Errors and confidence",
        [
            Picture(
                "confusion",
                _confusion(np.array(summary["confusion"]), classes),
                "The shade shows each cell's share of its row.",
            ),
            Picture(
                "curves",
                _curves(predictions, classes, shown),
                "These curves use the test windows of all folds together, so they can differ from the means above. "
                "The dotted lines show chance and perfect calibration. Each calibration point stands for a tenth of "
                "the windows.",
            ),
            Table("classes", header, rows, "Each class against all the others, over the test windows of all folds."),
        ],
    )


def _confusion(confusion: np.ndarray, classes: list[str]) -> Figure:
    side = min(9, 1.6 + 0.55 * len(classes))
    figure = Figure(figsize=(side + 0.4, side))
    axes = figure.subplots()
    share = confusion / np.maximum(confusion.sum(axis=1, keepdims=True), 1)
    axes.imshow(share, cmap="Blues", vmin=0, vmax=1)
    for (row, column), windows in np.ndenumerate(confusion if len(classes) <= 12 else np.empty((0, 0))):
        text, colour = f"{share[row, column]:.0%}\n{windows:,}", "white" if share[row, column] > 0.55 else "black"
        axes.text(column, row, text, ha="center", va="center", color=colour, fontsize=8)
    names = [name[:20] for name in classes]
    axes.set_xticks(range(len(names)), names, rotation=45 * (sum(map(len, names)) > 12 * side / 1.5))
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="predicted", ylabel="true")
    axes.spines[:].set_visible(False)
    return figure


def _curves(predictions: Predictions, classes: list[str], shown: list[int]) -> Figure:
    figure = Figure(figsize=(9, 3.1))
    roc, recall, calibration = figure.subplots(1, 3)
    ranks = count(predictions.label, predictions.logits, levels=_CURVE_POINTS).ranks[0]
    chances = probabilities(predictions.logits)
    for index in shown:
        false, true = np.cumsum(ranks[index, :, ::-1], axis=1)
        if true[-1] and false[-1]:
            false, true = false[true + false > 0], true[true + false > 0]
            roc.plot([0, *false / false[-1]], [0, *true / true[-1]], label=f" {classes[index][:20]}")
            precision = true / (true + false)
            recall.plot([0, *true / true[-1]], [precision[0], *precision], drawstyle="steps-pre")
            _calibrate(calibration, chances[:, index], predictions.label == index)
    if len(shown) == 1:
        recall.axhline(np.mean(predictions.label == shown[0]), color=GREY, linestyle=":")
    for axes in (roc, calibration):
        axes.plot([0, 1], [0, 1], color=GREY, linestyle=":")
    roc.set(title="ROC", xlabel="1 − specificity", ylabel="sensitivity")
    recall.set(title="Precision-recall", xlabel="sensitivity", ylabel="precision")
    calibration.set(title="Calibration", xlabel="predicted probability", ylabel="observed share")
    for axes in figure.axes:
        axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), aspect=1)
    if roc.get_legend_handles_labels()[0]:
        roc.legend(loc="lower right")
    return figure


def _calibrate(axes: Axes, chance: np.ndarray, true: np.ndarray) -> None:
    bins = np.array_split(np.argsort(chance, kind="stable"), min(_CALIBRATION_BINS, len(chance)))
    axes.plot([chance[rows].mean() for rows in bins], [true[rows].mean() for rows in bins], "o-", markersize=3.5)
