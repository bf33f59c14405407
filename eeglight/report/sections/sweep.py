"""The sweep's validation score against each setting, in pairs, and how much each setting mattered."""

from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eeglight.report.page import COLOURS, GREY, Block, Picture, Section, Table
from eeglight.report.panels import panels
from eeglight.report.words import metric_name, p_value, setting
from eeglight.runs.importance import Landscape, Setting, importance, in_words
from eeglight.runs.stored import StoredRun
from eeglight.scoring.importance import Repeats

ORDER = 2
_MOST_HEAT_MAPS = 3


def section(run: StoredRun, summary: dict[str, Any]) -> Section | None:
    candidates, metric = run.record.candidates, run.record.metric
    if len(candidates) < 2:
        return None
    scores = {candidate.number: run.val_scores(candidate)[metric] for candidate in candidates}
    blocks = _pictures(run, landscape) if (landscape := Landscape.of(run)) else []
    rows = [
        [
            c.number,
            *map(setting, c.params.values()),
            c.state,
            len(run.fits(c)),
            scores[c.number],
            run.test_score(c),
        ]
        for c in candidates
    ]
    label = metric_name(metric)
    header = ("candidate", *candidates[0].params, "state", "folds", f"validation {label}", f"test {label}")
    caption = "Choose on the validation column. Picking the best test score from this table would be leakage."
    return Section("Sweep", [*blocks, Table("candidates", header, rows, caption)])


def _pictures(run: StoredRun, landscape: Landscape) -> list[Block]:
    settings, repeats, importances = landscape.settings, landscape.repeats, importance(run) or {}
    one_at_a_time, label = (
        run.tree["sweep"]["method"] == "one_at_a_time",
        f"validation {metric_name(run.record.metric)}",
    )
    figure, grid = panels(len(settings), 3, (4.2 if len(settings) < 3 else 2.9, 2.7), sharey=True)
    for axes, one in zip(grid, settings, strict=True):
        at_default = [other.level == other.level[0] for other in settings if other is not one and one_at_a_time]
        rows = np.all([np.ones(len(one.level), bool), *at_default], axis=0)
        _against(axes, one, repeats, rows, importances[one.name])
    for axes in grid[::3]:
        axes.set_ylabel(label)
    others = "The other settings are at their defaults." if one_at_a_time else "Each faint dot is a candidate."
    caption = f"Means over the {landscape.folds} folds that every candidate has. {others * (len(settings) > 1)}".strip()
    if repeats.scores.shape[1] > 1:
        caption += (
            " The bars are 95% intervals for comparing the values of one setting. Differences that are drawn in grey "
            "may be noise."
        )
    blocks: list[Block] = [Picture("sweep_settings", figure, caption), in_words(importances)]
    if len(settings) > 1 and (scores := repeats.scores.mean(axis=1)).std() > 0:
        settings = sorted(settings, key=lambda one: -importances[one.name]["share"])
        if not one_at_a_time:
            pairs = list(combinations(settings, 2))[:_MOST_HEAT_MAPS]
            blocks.append(Picture("sweep_pairs", _heat_maps(pairs, scores), f"Mean {label} for pairs of settings."))
        caption = "The share of the variance between candidates that each setting measurably explains by itself."
        shares = {one.name: importances[one.name]["share"] for one in settings}
        blocks.append(Picture("sweep_importance", _importance(shares), caption))
    return blocks


def _labels(one: Setting) -> list[str]:
    return [f"≤ {value:.3g}" if one.is_banded else setting(value) for value in one.levels]


def _against(axes: Axes, one: Setting, repeats: Repeats, rows: np.ndarray, found: dict[str, Any]) -> None:
    numeric, repeats = one.is_numeric, Repeats(repeats.scores[rows], repeats.overlap)
    place, level = (np.array(one.values) if numeric else one.level)[rows], one.level[rows]
    scores, colour = repeats.scores.mean(axis=1), COLOURS[0] if found["matters"] else GREY
    axes.plot(place, scores, "o", color=colour, alpha=0.25, markersize=4)
    across, up = ([values[level == own].mean() for own in np.unique(level)] for values in (place, scores))
    axes.errorbar(
        across, up, repeats.margin(level), fmt="o-" if numeric else "o", color=colour, elinewidth=1, capsize=2
    )
    axes.set_xlabel(one.name)
    if found["p"] is not None:
        axes.set_title(f"p = {p_value(found['p'])}" if found["matters"] else "no measurable effect")
    if not numeric:
        _name_ticks(axes, _labels(one))
        axes.set_xlim(-0.5, len(one.levels) - 0.5)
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


def _heat_maps(pairs: list[tuple[Setting, Setting]], scores: np.ndarray) -> Figure:
    figure, grid = panels(len(pairs), 3, (5 if len(pairs) == 1 else 3, 2.8))
    for axes, pair in zip(grid, pairs, strict=True):
        down, across = sorted(pair, key=lambda one: len(one.levels))
        total, cells = np.zeros((2, len(down.levels), len(across.levels)))
        np.add.at(total, (down.level, across.level), scores)
        np.add.at(cells, (down.level, across.level), 1)
        means = total / np.where(cells, cells, np.nan)
        axes.imshow(means, cmap="Blues", aspect="auto", vmin=scores.min(), vmax=scores.max())
        for (row, column), mean in np.ndenumerate(means):
            if cells[row, column]:
                colour = "white" if mean > scores.min() + 0.55 * np.ptp(scores) else "black"
                axes.text(column, row, f"{mean:.2f}", ha="center", va="center", color=colour, fontsize=8)
        _name_ticks(axes, _labels(across))
        axes.set_yticks(range(len(down.levels)), [label[:28] for label in _labels(down)])
        axes.set(xlabel=across.name, ylabel=down.name)
    return figure


def _importance(share: dict[str, float]) -> Figure:
    colours = [COLOURS[0]] * len(share) + [GREY]
    share = share | {"noise, and settings together": max(1 - sum(share.values()), 0)}
    figure = Figure(figsize=(6, 0.6 + 0.3 * len(share)))
    axes = figure.subplots()
    axes.bar_label(axes.barh(list(share), list(share.values()), 0.6, color=colours), fmt="{:.0%}", padding=3)
    axes.set(xlim=(0, 1.08), xlabel="importance")
    axes.invert_yaxis()
    return figure
