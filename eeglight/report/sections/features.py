"""The eleven features: how they differ between classes, how they correlate, and which ones a model chose."""

from collections import Counter
from itertools import product
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eeglight.core.files import check_format
from eeglight.report.page import COLOURS, GREY, Picture, Section, Table
from eeglight.runs.choosing import merit
from eeglight.runs.stored import StoredRun

ORDER = 37
_FORMAT = 1
_KEY = "feature_analysis"
_MOST_RANKED = 20
_MOST_NAMED_CHANNELS = 32
_LEVEL = 0.05

Block = str | Picture | Table


def section(run: StoredRun, summary: dict[str, Any]) -> Section | None:
    candidates = _analyses(run)
    if not candidates:
        return None
    blocks = _statistics(run, candidates[0][0])
    for key, describe in (("order", _selection), ("importances", _importances)):
        if folds := next((folds for folds in candidates if key in folds[0]), None):
            blocks += describe(folds)
    return Section("Features", blocks)


def _analyses(run: StoredRun) -> list[list[dict[str, Any]]]:
    """Return each candidate's analyses, fold by fold.

    Those with the most folds come first, then the best on validation.
    """
    done = [fits for c in run.record.candidates if (fits := run.fits(c)) and _KEY in fits[0].result.extras]
    done.sort(key=lambda fits: (len(fits), merit([fit.result.val for fit in fits], run.record.metric)), reverse=True)
    for fits in done:
        check_format(fits[0].result.extras[_KEY], _FORMAT, fits[0].folder)
    return [[fit.result.extras[_KEY] for fit in fits] for fits in done]


def _columns(analysis: dict[str, Any]) -> list[tuple[str, str]]:
    return list(product(analysis["features"], analysis["channels"]))


def _statistics(run: StoredRun, analysis: dict[str, Any]) -> list[Block]:
    path = run.folder / "common" / Path(analysis["statistics"]).name
    try:
        with np.load(path, allow_pickle=False) as file:
            stats = dict(file)
    except (OSError, ValueError, EOFError, BadZipFile):
        return [f"The features' statistics are not shown: common/{path.name} is missing or damaged."]
    classes, tested = run.record.classes, np.count_nonzero(np.isfinite(stats["p"]))
    sizes = zip(classes, stats["rows"], stats["people"], strict=True)
    text = "The first fold's training side has " + ", ".join(f"{r:,} rows of {c} (subjects: {n})" for c, r, n in sizes)
    if tested:
        text += (
            f". Of {tested} features, {np.count_nonzero(stats['p_holm'] < _LEVEL)} differ between "
            f"{classes[stats['positive']]} and the rest at p < {_LEVEL} after Holm's correction. The t-tests compare "
            "each subject's means, paired for subjects in both classes: one subject's frames are not independent."
        )
    else:
        text += ". That is too few subjects for t-tests."
    subjects = [_subjects(analysis, stats, classes)] if "person_boxes" in stats else []
    pictures = [_boxes(analysis, stats, classes), *subjects, _correlation(analysis, stats)]
    return [text, *pictures, _tests(analysis, stats, classes)]


def _boxes(analysis: dict[str, Any], stats: dict[str, np.ndarray], classes: list[str]) -> Picture:
    features, channels = analysis["features"], analysis["channels"]
    boxes = stats["boxes"].reshape(len(classes), 5, len(features), len(channels))
    # Fixed margins and ticks on one axis only: solving the layout of eleven panels takes seconds.
    figure = Figure(figsize=(7.5, 0.95 * len(features)))
    figure.set_layout_engine("none")
    panels = figure.subplots(len(features), gridspec_kw={"left": 0.11, "right": 1, "top": 0.97, "bottom": 0.04})
    half = 0.4 / len(classes)
    for row, (axes, feature) in enumerate(zip(panels, features, strict=True)):
        for label in np.flatnonzero(stats["rows"]):
            least, low, median, high, most = boxes[label, :, row]
            x, colour = np.arange(len(channels)) - 0.4 + (2 * label + 1) * half, COLOURS[label % len(COLOURS)]
            left, right = x - 0.85 * half, x + 0.85 * half
            corners = np.array([(left, low), (right, low), (right, high), (left, high)]).transpose(2, 0, 1)
            axes.vlines(x, least, most, colour, linewidth=0.7)
            axes.add_collection(PolyCollection(list(corners), color=colour, linewidth=0, label=classes[label]))
            axes.hlines(median, left, right, "white", linewidth=1)
        axes.set(xticks=[], xlim=(-0.6, len(channels) - 0.4))
        axes.set_ylabel(feature.replace("_", " "), fontsize=8)
        axes.yaxis.set_major_locator(MaxNLocator(2))
        axes.yaxis.set_label_coords(-0.09, 0.5)
    step = -(-len(channels) // _MOST_NAMED_CHANNELS)
    panels[-1].set_xticks(range(0, len(channels), step), channels[::step], rotation=90)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="upper center", ncols=len(classes))
    caption = (
        "Quartiles by class and channel. Whiskers reach 1.5 interquartile ranges; the table counts the values beyond "
        "them."
    )
    return Picture("feature_boxes", figure, caption)


def _subjects(analysis: dict[str, Any], stats: dict[str, np.ndarray], classes: list[str]) -> Picture:
    """Show whether the clearest difference between the classes holds for most subjects, or comes from a few."""
    column, labels = int(np.argsort(stats["p"], kind="stable")[0]), np.flatnonzero(stats["rows"])
    figure = Figure(figsize=(7.5, 2.6))
    panels = figure.subplots(1, len(labels), sharey=True, squeeze=False)[0]
    for axes, label in zip(panels, labels, strict=True):
        boxes = np.vstack([stats["boxes"][label, :, column], stats["person_boxes"][label, :, :, column]])
        least, low, median, high, most = boxes[np.isfinite(boxes[:, 0])].T
        x = np.arange(len(low))
        colours = [GREY, *[COLOURS[label % len(COLOURS)]] * (len(x) - 1)]
        axes.vlines(x, least, most, colours, linewidth=0.7)
        axes.bar(x, high - low, 0.7, low, color=colours)
        axes.hlines(median, x - 0.35, x + 0.35, "white", linewidth=1, zorder=3)
        axes.set(title=classes[label], xlabel="subjects")
        axes.set_xticks([0], ["all"])
    panels[0].set_ylabel(" at ".join(_columns(analysis)[column]).replace("_", " "))
    caption = "The feature with the smallest p: its quartiles in the whole class, and in each of up to 20 subjects."
    return Picture("feature_subjects", figure, caption)


def _correlation(analysis: dict[str, Any], stats: dict[str, np.ndarray]) -> Picture:
    features, width = analysis["features"], len(analysis["channels"])
    figure = Figure(figsize=(6.2, 5.2))
    axes = figure.subplots()
    image = axes.imshow(stats["correlation"], cmap="RdBu_r", vmin=-1, vmax=1, interpolation="none")
    centres = (np.arange(len(features)) + 0.5) * width - 0.5
    axes.set_xticks(centres, features, rotation=45, ha="right")
    axes.set_yticks(centres, features)
    figure.colorbar(image, shrink=0.7, label="Pearson's r")
    return Picture("feature_correlation", figure, "Correlations between features. Each block runs over the channels.")


def _tests(analysis: dict[str, Any], stats: dict[str, np.ndarray], classes: list[str]) -> Table:
    columns = _columns(analysis)
    rows = [
        [
            *columns[column],
            *(float(value) if np.isfinite(value := stats[key][column]) else None for key in ("t", "p", "p_holm")),
            *stats["outliers"][:, column].tolist(),
        ]
        for column in np.argsort(stats["p"], kind="stable")
    ]
    header = ("feature", "channel", "t", "p", "p (Holm)", *(f"outliers in {name}" for name in classes))
    caption = (
        "The features are sorted by p, smallest first. A positive t means higher values in "
        f"{classes[stats['positive']]}."
    )
    return Table("feature_tests", header, rows, caption)


def _selection(folds: list[dict[str, Any]]) -> list[Block]:
    figure = Figure(figsize=(5.5, 3.2))
    axes = figure.subplots()
    for fold in folds:
        axes.plot(range(1, len(fold["accuracies"]) + 1), fold["accuracies"], color=COLOURS[0], alpha=0.5)
        axes.plot(fold["kept"], fold["accuracies"][fold["kept"] - 1], "o", color=COLOURS[1])
    axes.set(xlabel="features selected", ylabel="accuracy in the inner folds")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    caption = (
        "Forward selection adds one feature at a time. Each line is a fold, and its dot marks the number of features "
        "that it kept. These accuracies were used to choose the features, so they are higher than new data would give."
    )
    columns = _columns(folds[0])
    counts = Counter(column for fold in folds for column in fold["order"][: fold["kept"]])
    rows = [[*columns[column], count / len(folds)] for column, count in counts.most_common(_MOST_RANKED)]
    table = Table("features_selected", ("feature", "channel", "share of folds"), rows, "The features kept most often.")
    return [Picture("accuracy_by_features", figure, caption), table]


def _importances(folds: list[dict[str, Any]]) -> list[Block]:
    columns, importances = _columns(folds[0]), np.mean([fold["importances"] for fold in folds], axis=0)
    rows = [[*columns[column], float(importances[column])] for column in np.argsort(-importances)[:_MOST_RANKED]]
    caption = "The forest's most important features: their share of its decrease in impurity, averaged over folds."
    return [Table("feature_importances", ("feature", "channel", "importance"), rows, caption)]
