"""Values and connections of channels, drawn on a head seen from above, nose up."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps, patheffects
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.patches import Arc, Circle, FancyArrowPatch
from numpy.typing import ArrayLike

from eeglight.signals.channels import electrodes
from eeglight.signals.positions import has_position, scalp_plane

_INK = "#333a45"
_FEWEST_TO_INTERPOLATE = 12
_MOST_NAMES = 24
_REACH = 0.42
"""How far from an electrode a map is painted, in head radii: enough to close the gaps of the 10-20 system."""


def fits_on_scalp(channels: Sequence[str]) -> bool:
    """Tell whether every channel has a position, and no two single electrodes or pairs coincide."""
    if not all(map(has_position, channels)):
        return False
    places = {frozenset(map(tuple, scalp_plane(electrodes(channel)).round(3))) for channel in channels}
    return len(places) == len(channels) or all(len(electrodes(channel)) == 2 for channel in channels)


def colour_scale(values: np.ndarray, *, signed: bool | None = None) -> ScalarMappable:
    """Return a colour scale: blue to red around zero for signed values, or else white to red from zero.

    Panels that are to be compared should share one scale.
    """
    finite = np.asarray(values)[np.isfinite(values)]
    limit = float(np.abs(finite).max(initial=0)) or 1.0
    if (finite < 0).any() if signed is None else signed:
        return ScalarMappable(Normalize(-limit, limit), colormaps["RdBu_r"])
    return ScalarMappable(Normalize(0, limit), colormaps["Reds"])


def draw_channels(
    axes: Axes, channels: Sequence[str], values: ArrayLike, scale: ScalarMappable | None = None
) -> ScalarMappable:
    """Draw a value per channel, and return the colour scale, for `figure.colorbar`.

    A montage of single electrodes is a smooth map, or discs where they are few. A bipolar channel is a bar between
    its electrodes. If any channel has no position, all become a bar chart. NaN marks a channel that was not used.
    """
    values = np.asarray(values, dtype=float)
    scale = scale or colour_scale(values)
    if not fits_on_scalp(channels):
        _bars(axes, channels, values, scale)
        return scale
    sites = [electrodes(channel) for channel in channels]
    names = list(dict.fromkeys(name for site in sites for name in site))
    points, known = scalp_plane(channels), np.isfinite(values)
    single = np.array([len(site) == 1 for site in sites])
    radius = _head(axes, scalp_plane(names))
    if single.all() and known.all() and len(channels) >= _FEWEST_TO_INTERPOLATE:
        _surface(axes, points, values, scale, radius)
    else:
        for point, value in zip(points[single & known], values[single & known], strict=True):
            size = 0.14 if len(names) <= _MOST_NAMES else 0.07
            axes.add_patch(Circle(point, size, facecolor=scale.to_rgba(value), edgecolor=_INK, linewidth=0.4))
        # Weakest first, so that where two channels join the same electrodes the stronger one shows.
        pairs = [index for index in np.argsort(np.abs(values)) if known[index] and not single[index]]
        lines = [_shortened(scalp_plane(sites[index])) for index in pairs]
        widths = np.array(
            [5.5 if np.hypot(*(end - start)) < 1 else 2.0 for start, end in lines]
        )  # FT9-FT10 crosses all
        axes.add_collection(LineCollection(lines, colors="#aab1bb", linewidths=widths + 1))
        axes.add_collection(LineCollection(lines, colors=scale.to_rgba(values[pairs]), linewidths=widths))
    sizes = np.nan_to_num(np.abs(values))
    strongest = [index for index in np.argsort(-sizes)[:6] if sizes[index] >= 0.2 * sizes.max()]
    _label(axes, names, scalp_plane(names), {name for index in strongest for name in sites[index]})
    return scale


def strongest_edges(weights: np.ndarray, most: int) -> list[tuple[int, int]]:
    """Return `(row, column)` of the largest weights in size, strongest first, leaving out loops and zeros.

    Each pair of nodes appears once, in its stronger direction.
    """
    size = np.nan_to_num(np.abs(weights))
    rows, columns = np.triu_indices(len(size), 1)
    strength = np.maximum(size, size.T)[rows, columns]
    chosen = [(int(rows[k]), int(columns[k])) for k in np.argsort(-strength, kind="stable")[:most] if strength[k] > 0]
    return [(i, j) if size[i, j] >= size[j, i] else (j, i) for i, j in chosen]


def draw_edges(
    axes: Axes, channels: Sequence[str], weights: np.ndarray, scale: ScalarMappable | None = None, most: int = 15
) -> ScalarMappable:
    """Draw the `most` strongest edges of `(channels, channels)` weights, and return the colour scale.

    If any channel has no position, the nodes stand in a ring instead of on a head.
    """
    edges = strongest_edges(weights, most)
    scale = scale or colour_scale(np.array([weights[edge] for edge in edges]))
    if fits_on_scalp(channels):
        points = _apart(scalp_plane(channels), min(0.3, 1.3 / len(channels) ** 0.5))
        channels = ["\n".join(electrodes(channel)) for channel in channels]
        places = points
        _head(axes, points)
    else:
        angles = 2 * np.pi * np.arange(len(channels)) / len(channels)
        points = np.stack([np.sin(angles), np.cos(angles)], axis=1)
        places = 1.14 * points
        _frame(axes, 1.2)
    for rank, (i, j) in reversed(list(enumerate(edges))):
        width = 2.8 - 2 * rank / len(edges)
        arc = f"arc3,rad={_bend(points, i, j)}"
        style: dict[str, Any] = {"arrowstyle": "-", "connectionstyle": arc, "shrinkA": 3, "shrinkB": 3}
        axes.add_patch(FancyArrowPatch(points[i], points[j], color=scale.to_rgba(weights[i, j]), lw=width, **style))
    _label(axes, channels, places, {channels[node] for edge in edges for node in edge})
    return scale


def _bend(points: np.ndarray, i: int, j: int) -> float:
    """Return the bend that keeps an edge farthest from other nodes, so that the edges along a row do not merge."""
    start, end, others = points[i], points[j], np.delete(points, (i, j), axis=0)
    along, (dx, dy) = np.linspace(0.15, 0.85, 15)[:, None], end - start

    def clearance(bend: float) -> float:
        curve = start + along * (end - start) + 2 * along * (1 - along) * bend * np.array([dy, -dx])
        if np.hypot(*curve.T).max() > np.hypot(*points.T).max() + 0.05:  # it would leave the head
            return -1.0
        return float(np.linalg.norm(curve[:, None] - others, axis=-1).min(initial=0.12))

    return max((0.18, -0.18, 0.32, -0.32), key=clearance)


def _frame(axes: Axes, radius: float) -> None:
    axes.set(xlim=(-radius - 0.12, radius + 0.12), ylim=(-radius - 0.05, radius + 0.15), aspect="equal")
    axes.set_axis_off()


def _head(axes: Axes, points: np.ndarray) -> float:
    """Draw an outline that holds all the points, and return its radius."""
    radius = max(1.0, float(np.hypot(*points.T).max()) + 0.12)
    line: dict[str, Any] = {"color": _INK, "linewidth": 0.9}
    axes.add_patch(Circle((0, 0), radius, fill=False, zorder=2, **line))
    axes.plot([-0.12, 0, 0.12], np.array([-0.007, 0.12, -0.007]) + radius, **line)
    for side, angle in ((1, 0), (-1, 180)):
        axes.add_patch(Arc((side * (radius - 0.015), 0), 0.18, 0.36, angle=angle, theta1=-90, theta2=90, **line))
    _frame(axes, radius)
    return radius


def _surface(axes: Axes, points: np.ndarray, values: np.ndarray, scale: ScalarMappable, radius: float) -> None:
    from scipy.interpolate import RBFInterpolator  # this import takes half a second, and most reports do not need it
    from scipy.spatial import KDTree

    x, y = np.meshgrid(*[np.linspace(-radius, radius, 56)] * 2)
    grid = np.stack([x.ravel(), y.ravel()], axis=1)
    low, high = scale.get_clim()
    # A spline overshoots, so the map is limited to the values that the electrodes showed.
    surface = RBFInterpolator(points, values, kernel="linear")(grid).clip(values.min(), values.max()).clip(low, high)
    levels = np.linspace(low, high, 22)
    painted = axes.contourf(x, y, surface.reshape(x.shape), levels, cmap=scale.cmap, norm=scale.norm, zorder=0)
    painted.set_edgecolor("face")  # hides the seams that viewers draw between bands
    distance = KDTree(points).query(grid)[0].reshape(x.shape)
    unmeasured = axes.contourf(x, y, distance, [_REACH, 9], colors="white", zorder=1)
    for layer in (painted, unmeasured):
        layer.set_clip_path(Circle((0, 0), radius, transform=axes.transData))


def _apart(points: np.ndarray, gap: float) -> np.ndarray:
    """Nudge points until their names have room: the midpoints of bipolar pairs crowd, or coincide."""
    points = points + 1e-3 * np.arange(len(points))[:, None]
    for _ in range(40):
        offsets = points[:, None] - points[None]
        distance = np.linalg.norm(offsets, axis=-1, keepdims=True) + 1e-9
        points = points + 0.25 * (offsets / distance * np.maximum(gap - distance, 0)).sum(axis=1)
    return points


def _shortened(ends: np.ndarray, gap: float = 0.085) -> np.ndarray:
    step = ends[1] - ends[0]
    length = float(np.hypot(*step)) or 1.0
    step *= min(gap / length, 0.3)
    return np.stack([ends[0] + step, ends[1] - step])


def _label(axes: Axes, names: Sequence[str], points: np.ndarray, notable: set[str]) -> None:
    """Name every point where there is room, else the notable ones."""
    halo = [patheffects.withStroke(linewidth=1.6, foreground="white")]
    text: dict[str, Any] = {"ha": "center", "va": "center", "color": _INK, "parse_math": False, "zorder": 5}
    size = 6.5 if max(map(len, names)) <= 4 else 5.5
    named = np.array([len(names) <= _MOST_NAMES or name in notable for name in names])
    for (x, y), name in zip(points[named], np.array(names)[named], strict=True):
        axes.text(x, y, name, fontsize=size, linespacing=0.9, path_effects=halo, **text)
    axes.scatter(points[~named, 0], points[~named, 1], s=3, color=_INK, linewidths=0, zorder=4)


def _bars(axes: Axes, channels: Sequence[str], values: np.ndarray, scale: ScalarMappable) -> None:
    shown = np.sort(np.argsort(-np.nan_to_num(np.abs(values)), kind="stable")[:_MOST_NAMES])
    rows, (low, high) = np.arange(len(shown)), scale.get_clim()
    axes.barh(rows, np.nan_to_num(values[shown]), color=scale.to_rgba(values[shown]), edgecolor=_INK, linewidth=0.4)
    axes.set_yticks(rows, [channels[index] for index in shown], parse_math=False, fontsize=7)
    axes.set(xlim=(1.05 * min(low, 0), 1.05 * high), ylim=(len(shown) - 0.4, -0.6))
    if len(shown) < len(channels):
        axes.set_xlabel(f"the {len(shown)} strongest of {len(channels)} channels")
