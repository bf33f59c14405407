"""The figures of an explanation. `classes` names the labels throughout."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from eeglight.explain.faithfulness import Faithfulness
from eeglight.explain.findings import Example, Profile, Scatter
from eeglight.report.page import COLOURS, GREY
from eeglight.report.panels import panels
from eeglight.report.scalp import colour_scale, draw_channels, draw_edges

_INK = "#1f2933"
_MOST_TRACES = 6


def channel_maps(
    title: str, profile: Profile, check: Faithfulness | None, channels: Sequence[str], classes: Sequence[str]
) -> Figure:
    """Draw a map for all classes, one for each class, and the deletion curve. Unused `channels` are left blank."""
    maps = [("All classes", profile.overall()), *((classes[c], values) for c, values in profile.by_class().items())]
    names = profile.names
    channels = channels if set(names) <= set(channels) else names
    scale = _stretched_scale(np.array([values for _, values in maps]))
    rows = -(-len(maps) // 3)
    figure = Figure(figsize=(9.9, 2.3 * rows + 0.3))
    grid = figure.add_gridspec(rows, 5, width_ratios=(1, 1, 1, 0.08, 0.85))
    for index, (name, values) in enumerate(maps):
        axes = figure.add_subplot(grid[divmod(index, 3)])
        draw_channels(axes, channels, [values[names.index(c)] if c in names else np.nan for c in channels], scale)
        axes.set_title(name, fontsize=9)
        if index == min(len(maps), 3) - 1:
            _colour_bar(axes, scale)
    if check:
        _deletion_curve(figure.add_subplot(grid[0, 4]), check)
    figure.suptitle(title, x=0.005, ha="left", fontweight="bold", fontsize=10)
    return figure


def _deletion_curve(axes: Axes, check: Faithfulness) -> None:
    axes.fill_between(check.counts, *np.percentile(check.random, (10, 90), axis=0), color=GREY, alpha=0.25, lw=0)
    axes.plot(check.counts, check.random.mean(axis=0), color=GREY, label="at random")
    axes.plot(check.counts, check.ranked, "o-", color="#b42318", markersize=3, label="top-ranked")
    axes.set(xlabel="Channels deleted", ylabel="P(true class)")
    axes.set_title(check.verdict.capitalize(), fontsize=9, pad=15)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    # Above the axes: between them, the two curves can cross any part of it.
    spacing: dict[str, Any] = {"handlelength": 1.2, "handletextpad": 0.4, "columnspacing": 0.8, "borderaxespad": 0}
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, fontsize=7, **spacing)


def band_bars(profiles: dict[str, Profile], classes: Sequence[str]) -> Figure:
    figure, grid = panels(len(profiles), 3, (3.0, 2.0 + 0.15 * len(classes)), sharex=True, sharey=True)
    for axes, (title, profile) in zip(grid, profiles.items(), strict=True):
        means, rows = profile.by_class(), np.arange(len(profile.names))
        for place, (label, values) in enumerate(means.items()):
            axes.barh(rows + 0.8 * ((place + 0.5) / len(means) - 0.5), values, 0.8 / len(means), color=_colour(label))
        axes.axvline(0, color=_INK, linewidth=0.6)
        axes.set_yticks(rows, profile.names)
        axes.set(title=title, xlabel="Log-odds for the true class", ylim=(len(rows) - 0.5, -0.5))
    _legend(figure, list(means), classes)
    return figure


def time_courses(profiles: dict[str, Profile], seconds: float | None, classes: Sequence[str]) -> Figure:
    """Draw curves over time. Without `seconds`, time is a share of the window."""
    figure, grid = panels(len(profiles), 3, (3.0 if len(profiles) > 1 else 5.5, 1.9))
    for axes, (title, profile) in zip(grid, profiles.items(), strict=True):
        means = profile.by_class()
        for label, values in means.items():
            time = (np.arange(len(values)) + 0.5) / len(values) * (seconds or 1)
            axes.plot(time, values, "o-" if len(values) <= 24 else "-", color=_colour(label), lw=1, markersize=3)
        axes.set(title=title, xlabel="Seconds" if seconds else "Share of the window", xlim=(0, seconds or 1))
        axes.update_datalim([(0, 0)])
        axes.autoscale(axis="y")
    _legend(figure, list(means), classes)
    return figure


def steps_apart(title: str, windows: Sequence[tuple[int, np.ndarray]], classes: Sequence[str]) -> Figure:
    """Draw box plots of all windows, and strip plots by class, from each window's label and values `(steps,)`."""
    labels, values = np.array([label for label, _ in windows]), np.array([row for _, row in windows])
    figure, (boxes, strips) = panels(2, 2, (4.0, 2.4), sharey=True)
    steps, present = np.arange(1, values.shape[1] + 1), np.unique(labels).tolist()
    boxes.boxplot(values, showfliers=False, showcaps=False, medianprops={"color": _INK})
    for place, label in enumerate(present):
        own = values[labels == label]
        offsets = 0.7 * ((place + np.random.default_rng(0).uniform(0.2, 0.8, own.shape)) / len(present) - 0.5)
        strips.plot((steps + offsets).ravel(), own.ravel(), ".", color=_colour(label), alpha=0.6, markersize=4)
    boxes.set(title=title, xlabel="Step of the window")
    strips.set(title="By class", xlabel="Step of the window", xticks=steps)
    _legend(figure, present, classes)
    return figure


def waveforms(examples: list[Example], ranking: Sequence[str], classes: Sequence[str], unit: str) -> Figure:
    """Draw a row of windows for each class on their heat maps, at one scale.

    Of many channels, the top ones are shown.
    """
    labels = sorted({example.label for example in examples})
    traces = [_traces(example, ranking) for example in examples]
    gap = max(float(np.ptp(values, axis=1).max()) for _, values in traces) or 1.0
    figure, grid = panels(3 * len(labels), 3, (3.0, 1.45 + 0.17 * len(traces[0][0])))
    scale, free = colour_scale(np.ones(1)), {label: grid[3 * row : 3 * row + 3] for row, label in enumerate(labels)}
    for example, (names, values) in zip(examples, traces, strict=True):
        axes, offsets = free[example.label].pop(0), -gap * np.arange(len(names))
        extent = (0, example.seconds, offsets[-1] - 0.75 * gap, 0.75 * gap)
        heat = example.heat[None] / (example.heat.max() or 1)
        axes.imshow(heat, scale.cmap, clim=scale.get_clim(), aspect="auto", extent=extent, alpha=0.6)
        axes.plot(np.linspace(0, example.seconds, values.shape[1]), values.T + offsets, color=_INK, linewidth=0.8)
        axes.set_yticks(offsets, names, fontsize=7)
        axes.set_title(f"{classes[example.label]}, P = {example.probability:.2f}\n{example.place[-44:]}", fontsize=8)
    _scale_bar(grid[0], gap, unit)
    for axes in grid[-3:]:
        axes.set_xlabel("Seconds")
    for axes in (axes for spare in free.values() for axes in spare):
        axes.remove()
    figure.colorbar(
        scale, ax=figure.axes, shrink=0.6, alpha=0.6, label="Share of the window's peak"
    ).outline.set_visible(False)
    return figure


def _scale_bar(axes: Axes, most: float, unit: str) -> None:
    decade = 10 ** np.floor(np.log10(most))
    size = max(step * decade for step in (1, 2, 5) if step * decade <= most)
    margin: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "color": _INK, "clip_on": False}
    axes.plot([1.02, 1.02], [-size / 2, size / 2], linewidth=1.2, scalex=False, scaley=False, **margin)
    axes.text(1.035, 0, f"{size:g} {unit}", rotation=90, va="center", fontsize=7, **margin)


def _traces(example: Example, ranking: Sequence[str]) -> tuple[list[str], np.ndarray]:
    best = [name for name in (*ranking, *example.channels) if name in example.channels]
    rows = sorted(map(example.channels.index, list(dict.fromkeys(best))[:_MOST_TRACES]))
    values = example.window[rows]
    return [example.channels[row] for row in rows], values - values.mean(axis=1, keepdims=True)


def graphs(title: str, profile: Profile, classes: Sequence[str]) -> Figure:
    """Draw matrices above their strongest edges, for each class and for the difference of two classes."""
    names, means = profile.names, profile.by_class()
    between = ~np.eye(len(names), dtype=bool) if len(names) > 1 else np.ones((1, 1), bool)
    weights = np.array([matrix[between] for matrix in means.values()])
    scale = _stretched_scale(weights)
    columns = [(classes[label], matrix, scale) for label, matrix in means.items()]
    if profile.constant:
        columns = [("The same for every window", profile.overall(), scale)]
    elif len(columns) == 2:
        (first, before, _), (second, after, _) = columns
        columns.append((f"{second} − {first}", after - before, colour_scale((after - before)[between], signed=True)))
    rows = -(-len(columns) // 3)
    figure = Figure(figsize=(9.4, 5.4 * rows) if len(columns) > 1 else (7.2, 3.4))
    grid = figure.subplots(2 * rows, 3, squeeze=False) if len(columns) > 1 else figure.subplots(1, 2).reshape(2, 1)
    pairs = [(above, below) for row in range(rows) for above, below in zip(*grid[2 * row : 2 * row + 2], strict=True)]
    for (above, below), (name, matrix, own_scale) in zip(pairs, columns, strict=False):
        _matrix(above, names, matrix, own_scale)
        above.set_title(name, fontsize=9)
        draw_edges(below, names, matrix, own_scale)
    for axes in (axes for pair in pairs[len(columns) :] for axes in pair):
        axes.remove()
    figure.suptitle(title, x=0.005, ha="left", fontweight="bold", fontsize=10)
    return figure


def small_graphs(title: str, parts: dict[str, Profile], classes: Sequence[str]) -> Figure:
    """Draw the strongest edges for each class and part, such as a subject. Each part has a colour scale of its own."""
    labels = sorted({label for profile in parts.values() for label in profile.by_class()})
    figure, grid = panels(len(parts) * len(labels), len(labels) * max(4 // len(labels), 1), (2.3, 2.2))
    for index, (part, profile) in enumerate(parts.items()):
        means = profile.by_class()
        scale = colour_scale(np.array(list(means.values())) * ~np.eye(len(profile.names), dtype=bool))
        for axes, label in zip(grid[index * len(labels) :], labels, strict=False):
            axes.set_axis_off()
            if label in means:
                draw_edges(axes, profile.names, means[label], scale)
                axes.set_title(f"{part[:20]}: {classes[label]}", fontsize=9)
    figure.suptitle(title, x=0.005, ha="left", fontweight="bold", fontsize=10)
    return figure


def _matrix(axes: Axes, names: Sequence[str], matrix: np.ndarray, scale: ScalarMappable) -> None:
    axes.imshow(matrix, scale.cmap, clim=scale.get_clim(), interpolation="none")
    step = -(-len(names) // 32)
    ticks, size = range(0, len(names), step), float(np.clip(125 * step / len(names), 4, 7.5))
    axes.set_xticks(ticks, names[::step], rotation=90, fontsize=size)
    axes.set_yticks(ticks, names[::step], fontsize=size)
    axes.tick_params(length=0, pad=2)
    axes.spines[:].set_visible(False)
    _colour_bar(axes, scale)


def _colour_bar(axes: Axes, scale: ScalarMappable) -> None:
    bar = axes.figure.colorbar(scale, cax=axes.inset_axes((1.03, 0.1, 0.04, 0.8)))
    bar.outline.set_visible(False)
    bar.ax.tick_params(labelsize=7)


def scatters(title: str, parts: dict[str, Scatter], classes: Sequence[str]) -> Figure:
    folds = list(parts.values())
    figure, grid = panels(len(folds), 3, (3.0, 2.7))
    for axes, (name, fold) in zip(grid, parts.items(), strict=True):
        order = np.random.default_rng(0).permutation(len(fold.labels))  # so that no class lies on top
        x, y = fold.points[order].T
        axes.scatter(x, y, s=12, c=[_colour(label) for label in fold.labels[order]], lw=0, alpha=0.8)
        axes.set(xticks=[], yticks=[])
        axes.set_title(name, fontsize=9)
        axes.spines[:].set(visible=True, color="#d9dee4")
    _legend(figure, sorted({int(label) for fold in folds for label in fold.labels}), classes)
    figure.suptitle(f"{title}, by {folds[0].method}", x=0.005, ha="left", fontweight="bold", fontsize=10)
    return figure


def _stretched_scale(values: np.ndarray) -> ScalarMappable:
    """Return a colour scale for positive values that lie close together. From zero, they would share one colour."""
    scale = colour_scale(values)
    if 0 < values.min() < values.max():
        scale.set_clim(values.min(), values.max())
    return scale


def _colour(label: int) -> str:
    return COLOURS[label % len(COLOURS)]


def _legend(figure: Figure, labels: list[int], classes: Sequence[str]) -> None:
    handles, names = [Patch(color=_colour(label)) for label in labels], [classes[label] for label in labels]
    figure.legend(handles, names, loc="outside lower center", ncols=min(len(labels), 6), handlelength=1)
