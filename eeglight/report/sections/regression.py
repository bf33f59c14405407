"""Predicted against true values, and how the error depends on the true value."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from eeglight.report.page import GREY, Picture, Section
from eeglight.runs.stored import StoredRun
from eeglight.scoring.predictions import Predictions

ORDER = 22
_MOST_POINTS = 2000


def section(run: StoredRun, summary: dict[str, Any]) -> Section | None:
    if run.objective.has_classes or not (predictions := run.predictions()):
        return None
    by_recording = predictions.per_recording(run.objective)
    points = by_recording or predictions
    caption = "Each dot is the mean of one held-out recording." if by_recording else "Each dot is a held-out window."
    if len(points) > _MOST_POINTS:
        caption += f" A random {_MOST_POINTS:,} of {len(points):,} are shown."
        points = points[np.random.default_rng(0).permutation(len(points))[:_MOST_POINTS]]
    caption += (
        " The dotted lines are a perfect prediction. An imperfect model predicts values that are too close to the "
        "mean, so its error is related to the true value. Allow for that before you use the error as a measure of its "
        "own."
    )
    return Section("Errors", [Picture("predicted_against_true", _scatter(points), caption)])


def _scatter(points: Predictions) -> Figure:
    true, predicted = points.target, points.logits[:, 0]
    figure = Figure(figsize=(7.5, 3.3))
    left, right = figure.subplots(1, 2)
    for axes, values, label in ((left, predicted, "predicted"), (right, predicted - true, "predicted minus true")):
        axes.plot(true, values, ".", alpha=0.7 if len(points) < 200 else 0.25)
        axes.set(xlabel="true", ylabel=label)
    left.plot(*[[true.min(), true.max()]] * 2, color=GREY, linestyle=":")
    right.axhline(0, color=GREY, linestyle=":")
    return figure
