"""Sleep staging: F1 for each stage, and each night's predicted hypnogram over the scorer's."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eeglight.objectives.classification import Classification
from eeglight.report.page import COLOURS, Picture, Section, Table
from eeglight.runs.stored import StoredRun
from eeglight.scoring.metrics import class_scores, count, defined
from eeglight.scoring.predictions import Predictions

ORDER = 25
_LEVELS = {"W": 0, "WAKE": 0, "REM": 1, "R": 1, "N1": 2, "N2": 3, "N3": 4}  # from the top, as clinics draw them
_LEVELS_PER_NIGHT = 7
_NIGHTS_PER_FIGURE = 10


def section(run: StoredRun, summary: dict[str, Any]) -> Section | None:
    stages = run.record.classes
    are_stages = stages and all(stage.upper() in _LEVELS for stage in stages)
    if not are_stages or not (predictions := run.predictions()):
        return None
    nights = list(predictions.by("recording"))
    pages = [nights[first : first + _NIGHTS_PER_FIGURE] for first in range(0, len(nights), _NIGHTS_PER_FIGURE)]
    caption = (
        "The held-out predictions, drawn over the stages that the scorer gave. The lines break where no epoch is "
        "scored."
    )
    pictures = [Picture(f"hypnograms_{n}", hypnograms(page, stages), caption) for n, page in enumerate(pages, 1)]
    return Section("Sleep stages", [_stage_table(run, predictions), *pictures])


def _stage_table(run: StoredRun, headline: Predictions) -> Table:
    is_sweep = len(run.record.candidates) > 1
    rows = {"nested estimate" if is_sweep else run.record.experiment: headline}
    for candidate in run.record.candidates if is_sweep else ():
        if candidate.state == "complete" and (predictions := run.predictions(candidate)):
            values = (
                value.get("name", value) if isinstance(value, dict) else value for value in candidate.params.values()
            )
            setting = ", ".join(f"{key}={value}" for key, value in zip(candidate.params, values, strict=True))
            rows[f"{candidate.number}: {setting}"] = predictions
    overall = ("accuracy", "macro_f1", "kappa")

    def scores(held_out: Predictions) -> list[float | None]:
        means = Classification().score(held_out.label, held_out.logits, held_out.lean)
        by_stage = class_scores(count(held_out.label, held_out.logits, lean=held_out.lean))["f1"][0]
        return [*(means[metric] for metric in overall), *map(defined, by_stage)]

    return Table(
        "sleep_stages",
        ("setting", *overall, *(f"f1_{stage}" for stage in run.record.classes)),
        [[name, *scores(predictions)] for name, predictions in rows.items()],
        "Test scores over the pooled epochs of all folds." + " Choose among settings on validation scores." * is_sweep,
    )


def hypnograms(nights: list[tuple[str, Predictions]], stages: list[str]) -> Figure:
    """Draw the nights one below another, each from its first scored epoch."""
    figure = Figure(figsize=(8, 0.7 + len(nights)))
    axes = figure.subplots()
    levels = np.array([_LEVELS[stage.upper()] for stage in stages])
    tops = _LEVELS_PER_NIGHT * np.arange(len(nights))
    for top, (name, night) in zip(tops, nights, strict=True):
        night = night[np.unique(night.start_s, return_index=True)[1]]  # in time order; folds may share a test side
        predicted = night.decided
        _draw(axes, night, top + levels[night.label], label="scorer", color="#c3c8d0", linewidth=3)
        _draw(axes, night, top + levels[predicted], label="predicted", color=COLOURS[0], linewidth=0.8)
        axes.text(0, top - 0.6, f"{name}: {np.mean(predicted == night.label):.0%} agree", fontsize=8)
    axes.set_yticks((tops[:, None] + levels).ravel(), stages * len(nights), fontsize=7)
    axes.set(xlabel="hours", ylim=(tops[-1] + 5, -2))
    axes.margins(x=0.01)
    figure.legend(handles=axes.lines[:2], loc="outside upper left", ncols=2)
    return figure


def _draw(axes: Axes, night: Predictions, level: np.ndarray, **style: Any) -> None:
    """Draw one line for each bout of a stage, and not for each epoch, to keep the figure's file small."""
    gap = night.start_s[1:] > night.stop_s[:-1] + 0.5
    first = np.flatnonzero(np.append(True, gap | (np.diff(level) != 0)))
    last = np.append(first[1:], len(level)) - 1
    stops = np.minimum(night.stop_s, np.append(night.start_s[1:], np.inf))[last]  # windows may overlap
    hours = (np.stack([night.start_s[first], stops, stops], axis=1) - night.start_s[0]) / 3600
    ending = np.where(np.append(gap, False)[last], np.nan, level[last])
    axes.plot(hours.ravel(), np.stack([level[first], level[last], ending], axis=1).ravel(), **style)
