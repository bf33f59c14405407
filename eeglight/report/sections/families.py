"""The families of an ensemble: which were tried, how much each counts, and what the leading one responds to."""

from collections import Counter
from statistics import NormalDist, mean
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from eeglight.core.errors import listing
from eeglight.core.files import check_format
from eeglight.report.page import GREY, Block, Bullets, Picture, Section, Table, cell
from eeglight.report.scalp import colour_scale, draw_channels, fits_on_scalp
from eeglight.report.words import metric_name
from eeglight.runs.stored import StoredRun

ORDER = 12
_FORMAT = 1
_KEY = "blend"
_MOST_LINES = 3
_POWER = 0.8

Fold = dict[str, Any]


def section(run: StoredRun, summary: dict[str, Any]) -> Section | None:
    fits = [fit for fit in run.chosen() if _KEY in fit.result.extras]
    if not fits:
        return None
    for fit in fits:
        check_format(fit.result.extras[_KEY], _FORMAT, fit.folder)
    folds, metric = [fit.result.extras[_KEY] for fit in fits], run.objective.headline
    table = _table(folds, metric)
    blocks: list[Block] = [table, *_left_out(folds)]
    bounds, chance = summary["test"][metric]["ci95"], summary["chance"][metric]
    if bounds and chance is not None and bounds[0] <= chance:
        # A model at chance has patterns too, and they would mean nothing.
        blocks.insert(0, _nothing_found([row[0] for row in table.rows], metric, bounds, chance))
    else:
        blocks += _what_the_leader_uses(folds, [row[0] for row in table.rows])
    return Section("Families", blocks)


def _table(folds: list[Fold], metric: str) -> Table:
    tried: dict[str, list[dict[str, Any]]] = {}
    for family in (family for fold in folds for family in fold["families"] if "weight" in family):
        tried.setdefault(family["name"], []).append(family)
    rows: list[list[Any]] = []
    for name, results in tried.items():
        weights, scores = [r["weight"] for r in results], [r["score"] for r in results if r["score"] is not None]
        used = f"{np.count_nonzero(weights)} of {len(folds)}"
        rows.append([name, sum(weights) / len(folds), mean(scores) if scores else None, used])
    caption = (
        "Means over the folds. A weight is the family's share of the ensemble. The scores come from inner folds, which "
        "split the training data again. They were used to choose the weights, so the best of them is too high."
    )
    header = ("family", "weight", f"inner {metric_name(metric)}", "used in folds")
    return Table("families", header, sorted(rows, key=lambda row: -row[1]), caption)


def _left_out(folds: list[Fold]) -> list[Block]:
    counts = Counter((f["left_out"], f["name"]) for fold in folds for f in fold["families"] if "left_out" in f)
    names: dict[str, list[str]] = {}
    for (reason, name), count in counts.items():
        names.setdefault(reason, []).append(name if count == len(folds) else f"{name} (in {count} folds)")
    return [Bullets([f"Left out: {listing(which, 20)}. {reason}" for reason, which in names.items()])] if names else []


def _nothing_found(tried: list[str], metric: str, bounds: list[float], chance: float) -> str:
    if bounds[0] == bounds[1]:
        return (
            f"The ensemble scores exactly at chance ({cell(chance)}), because it gave one answer for all windows of a "
            f"fold. It tried {listing(tried, 20)}. The narrow interval does not show that there is no effect. More "
            "data is needed, above all of the rarest class."
        )
    normal = NormalDist()
    error = (bounds[1] - bounds[0]) / (2 * normal.inv_cdf(0.975))
    detectable = chance + (normal.inv_cdf(0.975) + normal.inv_cdf(_POWER)) * error
    reach = (
        f"four of five studies would detect a true {metric_name(metric)} of about {detectable:.2f}"
        if detectable < 1
        else "not even a perfect score could be told from chance reliably"
    )
    return (
        f"The ensemble does not clearly beat chance ({cell(chance)}). It tried {listing(tried, 20)}. "
        f"With this much data, {reach}, to judge by the width of the interval. A smaller effect may be there, and "
        "would need more data."
    )


def _what_the_leader_uses(folds: list[Fold], by_weight: list[str]) -> list[Block]:
    found = [fold["patterns"] for fold in folds if "patterns" in fold]
    if not found:
        return []
    leader = max(by_weight, key=lambda name: sum(one["family"] == name for one in found))
    first, *others = (one for one in found if one["family"] == leader)
    axes = ("channels", "hz", "seconds")
    alike = [first, *(one for one in others if all(one.get(key) == first.get(key) for key in axes))]
    blocks: list[Block] = [
        f"{leader} leads most often. The figures show how its output for held-out windows of the training side "
        f"correlates with the signal, as a mean over the folds that it leads ({len(alike)}). They show what goes "
        f"with its decisions, which may be eye or muscle activity. They do not show a cause."
    ]
    for key, steps, unit, caption in (
        (
            "spectra",
            "hz",
            "Hz",
            "Correlation with log power. Above zero, more power moves the output towards what the title names.",
        ),
        ("waveforms", "seconds", "s", "Correlation with the voltage, over the time since the window's start."),
    ):
        if first.get(steps):
            figure = _figure(np.mean([one[key] for one in alike], axis=0), first, np.array(first[steps]), unit)
            blocks.append(Picture(f"family_{key}", figure, f"{caption} The strongest channels are in colour."))
    return blocks


def _figure(values: np.ndarray, about: dict[str, Any], steps: np.ndarray, unit: str) -> Figure:
    """Draw a row for each class: a line for each channel and, where they have positions, the scalp at the peak."""
    channels = about["channels"]
    on_scalp = len(channels) > 1 and fits_on_scalp(channels)
    figure = Figure(figsize=(7.5, 0.4 + 1.9 * len(values)))
    grid = figure.subplots(len(values), 1 + on_scalp, squeeze=False, width_ratios=[2.4, 1][: 1 + on_scalp])
    scale = colour_scale(values, signed=True)
    for row, name, pattern in zip(grid, about["classes"], values, strict=True):
        row[0].axhline(0, color=GREY, linewidth=0.6)
        row[0].plot(steps, pattern.T, color=GREY, alpha=0.35, linewidth=0.7)
        for channel in np.argsort(-np.abs(pattern).max(axis=1))[:_MOST_LINES]:
            row[0].plot(steps, pattern[channel], label=channels[channel])
        row[0].set(title=name, ylabel="r")
        row[0].legend(fontsize=7, ncols=_MOST_LINES)
        if on_scalp:
            peak = int(np.abs(pattern).max(axis=0).argmax())
            draw_channels(row[1], channels, pattern[:, peak], scale)
            row[1].set_title(f"at {steps[peak]:.3g} {unit}")
    grid[-1, 0].set_xlabel(unit)
    if on_scalp:
        figure.colorbar(scale, ax=grid[:, 1], shrink=0.7, label="r")
    return figure
