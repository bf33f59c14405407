"""The sweep's validation score against each setting, in pairs, and how much each setting mattered."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eeglight.report.page import COLOURS, Block, Picture, Section, Table
from eeglight.report.panels import panels
from eeglight.report.words import metric_name, setting
from eeglight.runs.record import Candidate
from eeglight.runs.stored import StoredRun

ORDER = 40
_MOST_LEVELS = 10
_BANDS = 4
_MOST_HEAT_MAPS = 3


class _Setting(NamedTuple):
    """One axis. `level` numbers each candidate's value or, where there are many, its band of values."""

    name: str
    values: list[Any]
    level: np.ndarray
    labels: list[str]


def section(run: StoredRun, summary: dict[str, Any]) -> Section | None:
    candidates, metric = run.record.candidates, run.record.metric
    if len(candidates) < 2:
        return None
    scores = {candidate.number: run.val_scores(candidate)[metric] for candidate in candidates}
    # Pruned candidates saw fewer folds, so only the folds that all have finished compare them fairly.
    started = [c for c in candidates if scores[c.number] is not None]
    blocks: list[Block] = []
    if len(started) > 1:
        common = set.intersection(*({fit.fold for fit in run.fits(c)} for c in started))
        fair = np.array([_mean_over(run, candidate, common) for candidate in started])
        if np.isfinite(fair).all():
            blocks += _pictures(run, started, fair, len(common))
    rows = [
        [
            c.number,
            *map(setting, c.params.values()),
            c.state,
            len(run.fits(c)),
            scores[c.number],
            run.test_scores(c).get(metric),
        ]
        for c in candidates
    ]
    label = metric_name(metric)
    header = ("candidate", *candidates[0].params, "state", "folds", f"validation {label}", f"test {label}")
    caption = "Choose on the validation column. Picking the best test score from this table would be leakage."
    return Section("Sweep", [*blocks, Table("candidates", header, rows, caption)])


def _mean_over(run: StoredRun, candidate: Candidate, folds: set[int]) -> float:
    values = [fit.result.val.get(run.record.metric) for fit in run.fits(candidate) if fit.fold in folds]
    known = [value for value in values if value is not None]
    return float(np.mean(known)) if known else np.nan


def _pictures(run: StoredRun, candidates: list[Candidate], scores: np.ndarray, folds: int) -> list[Block]:
    settings = [_setting(name, [c.params[name] for c in candidates]) for name in candidates[0].params]
    if not (settings := [one for one in settings if len(one.labels) > 1]):
        return []
    one_at_a_time, label = (
        run.tree["sweep"]["method"] == "one_at_a_time",
        f"validation {metric_name(run.record.metric)}",
    )
    figure, grid = panels(len(settings), 3, (4.2 if len(settings) < 3 else 2.9, 2.7), sharey=True)
    for axes, one in zip(grid, settings, strict=True):
        at_default = [other.level == other.level[0] for other in settings if other is not one and one_at_a_time]
        _against(axes, one, scores, np.all([np.ones(len(scores), bool), *at_default], axis=0))
    for axes in grid[::3]:
        axes.set_ylabel(label)
    others = "The other settings are at their defaults." if one_at_a_time else "Each faint dot is a candidate."
    caption = f"Means over the {folds} folds that every candidate has. {others * (len(settings) > 1)}"
    pictures: list[Block] = [Picture("sweep_settings", figure, caption.strip())]
    if len(settings) > 1 and scores.std() > 0:
        share = {one.name: _explained(one, scores) for one in settings}
        settings.sort(key=lambda one: -share[one.name])
        if not one_at_a_time:
            pairs = list(combinations(settings, 2))[:_MOST_HEAT_MAPS]
            pictures.append(Picture("sweep_pairs", _heat_maps(pairs, scores), f"Mean {label} for pairs of settings."))
        caption = "The share of the variance between candidates that each setting explains alone. Noise counts too."
        pictures.append(
            Picture("sweep_importance", _importance({one.name: share[one.name] for one in settings}), caption)
        )
    return pictures


def _is_numeric(values: list[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _setting(name: str, values: list[Any]) -> _Setting:
    if _is_numeric(values) and len(set(values)) > _MOST_LEVELS:
        edges = np.unique(np.quantile(values, np.linspace(0, 1, _BANDS + 1), method="lower"))
        return _Setting(name, values, np.searchsorted(edges[1:], values), [f"≤ {edge:.3g}" for edge in edges[1:]])
    labels = list(dict.fromkeys(map(setting, sorted(values) if _is_numeric(values) else values)))
    return _Setting(name, values, np.array([labels.index(setting(value)) for value in values]), labels)


def _against(axes: Axes, one: _Setting, scores: np.ndarray, rows: np.ndarray) -> None:
    numeric = _is_numeric(one.values)
    place, level, scores = (np.array(one.values) if numeric else one.level)[rows], one.level[rows], scores[rows]
    axes.plot(place, scores, "o", color=COLOURS[0], alpha=0.25, markersize=4)
    means = [[values[level == own].mean() for own in np.unique(level)] for values in (place, scores)]
    axes.plot(*means, "o-" if numeric else "o", color=COLOURS[0])
    axes.set_xlabel(one.name)
    if not numeric:
        _name_ticks(axes, one.labels)
        axes.set_xlim(-0.5, len(one.labels) - 0.5)
    elif place.min() > 0 and place.max() / place.min() >= 10:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
    if numeric and len(set(place)) <= 6:
        axes.set_xticks(sorted(set(place)))


def _name_ticks(axes: Axes, labels: list[str]) -> None:
    slanted: dict[str, Any] = (
        {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if sum(map(len, labels)) > 28 else {}
    )
    axes.set_xticks(range(len(labels)), [label[:28] for label in labels], **slanted)


def _explained(one: _Setting, scores: np.ndarray) -> float:
    means = np.bincount(one.level, scores) / np.maximum(np.bincount(one.level), 1)
    return float(means[one.level].var() / scores.var())


def _heat_maps(pairs: list[tuple[_Setting, _Setting]], scores: np.ndarray) -> Figure:
    figure, grid = panels(len(pairs), 3, (5 if len(pairs) == 1 else 3, 2.8))
    for axes, pair in zip(grid, pairs, strict=True):
        down, across = sorted(pair, key=lambda one: len(one.labels))
        total, cells = np.zeros((2, len(down.labels), len(across.labels)))
        np.add.at(total, (down.level, across.level), scores)
        np.add.at(cells, (down.level, across.level), 1)
        means = total / np.where(cells, cells, np.nan)
        axes.imshow(means, cmap="Blues", aspect="auto", vmin=scores.min(), vmax=scores.max())
        for (row, column), mean in np.ndenumerate(means):
            if cells[row, column]:
                colour = "white" if mean > scores.min() + 0.55 * np.ptp(scores) else "black"
                axes.text(column, row, f"{mean:.2f}", ha="center", va="center", color=colour, fontsize=8)
        _name_ticks(axes, across.labels)
        axes.set_yticks(range(len(down.labels)), [label[:28] for label in down.labels])
        axes.set(xlabel=across.name, ylabel=down.name)
    return figure


def _importance(share: dict[str, float]) -> Figure:
    figure = Figure(figsize=(6, 0.6 + 0.3 * len(share)))
    axes = figure.subplots()
    axes.bar_label(axes.barh(list(share), list(share.values()), 0.6), fmt="{:.0%}", padding=3)
    axes.set(xlim=(0, 1.08), xlabel="importance")
    axes.invert_yaxis()
    return figure
