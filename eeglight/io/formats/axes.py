"""Deciding which axis of an array holds its trials, its channels and its samples."""

from collections.abc import Callable, Sequence
from itertools import permutations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eeglight.core.errors import InputError, require
from eeglight.io.hints import AXES, Hints

Axes = tuple[str, ...]

PYTHON_ORDER = ("trials", "channels", "samples")
MATLAB_ORDER = ("channels", "samples", "trials")

_FEWEST_SAMPLES = 32  # of a trial, unless it has more samples than channels
_CAP_SIZES = (range(1, 81), range(118, 138), range(248, 273))


class Clue(NamedTuple):
    """Something in the file or the settings that gives the length of one axis, as 40 labels give 40 trials."""

    axis: str
    length: int
    source: str


def choose_axes(path: Path, signal: np.ndarray, clues: Sequence[Clue], usual: Axes, hints: Hints) -> tuple[Axes, str]:
    """Return the axes of an array with two or three, and the reason. `usual` is the order of the file's format."""
    if hints.axes and len(hints.axes) == signal.ndim:
        return hints.axes, "corpus.axes says so"
    require(
        not hints.insists("axes"),
        f"corpus.axes names {len(hints.axes or ())} axes, but {path} holds an array of shape {signal.shape}.",
    )
    if signal.ndim == 2:
        return _of_two(path, signal.shape, clues)

    def size(axes: Axes, axis: str) -> int:
        return signal.shape[axes.index(axis)]

    other = MATLAB_ORDER if usual == PYTHON_ORDER else PYTHON_ORDER
    readings, reasons = list(dict.fromkeys([usual, other, *permutations(AXES)])), []

    def narrow(is_kept: Callable[[Axes], bool], reason: str) -> None:
        if 0 < len(kept := list(filter(is_kept, readings))) < len(readings):
            readings[:] = kept
            reasons.append(reason)

    for axis, length, source in clues:
        narrow(lambda axes: size(axes, axis) == length, f"{source} gives {length} {axis}")  # noqa: B023
    are_trials_known = any(clue.axis == "trials" and clue.length in signal.shape for clue in clues)
    if size(readings[0], "samples") < max(size(readings[0], "channels"), 0 if are_trials_known else max(signal.shape)):
        narrow(lambda axes: _is_smooth(signal, axes.index("samples")), "the values change smoothly along one axis")
    narrow(lambda axes: size(axes, "samples") >= min(_FEWEST_SAMPLES, size(axes, "channels")), "a trial has a length")
    first = readings[0]
    channels, samples = size(first, "channels"), size(first, "samples")
    is_counted = any(clue.axis == "channels" and clue.length == channels for clue in clues)
    if len(readings) > 1 and not (first == usual and (channels < samples or is_counted)):
        narrow(
            lambda axes: any(size(axes, "channels") in sizes for sizes in _CAP_SIZES), "caps have so many electrodes"
        )
        if are_trials_known:
            narrow(lambda axes: size(axes, "channels") <= _FEWEST_SAMPLES < size(axes, "samples"), "time is the longer")
            narrow(
                lambda axes: size(axes, "channels") < size(axes, "samples") > _CAP_SIZES[1].stop, "time is the longer"
            )
        else:
            narrow(lambda axes: size(axes, "samples") == max(signal.shape), "time is the longest axis")
            narrow(lambda axes: axes == other and size(axes, "channels") <= size(axes, "trials"), "the order is usual")
        if len({tuple(size(axes, axis) for axis in AXES) for axes in readings}) > 1:
            raise _question(path, signal.shape, readings[:3])
    if not any(clue.axis != "samples" and clue.length in signal.shape for clue in clues):
        _ask_if_the_values_disagree(path, signal, readings[0])
    return readings[0], ", and ".join(dict.fromkeys(reasons)) or "that is the usual order in this format"


def _of_two(path: Path, shape: tuple[int, ...], clues: Sequence[Clue]) -> tuple[Axes, str]:
    def with_samples(axis: str, at: int) -> Axes:
        return (axis, "samples") if at == 0 else ("samples", axis)

    for axis, length, source in clues:
        if axis != "samples" and length in shape:
            axes = with_samples(axis, shape.index(length))
            if axis == "trials" and shape[axes.index("samples")] < _FEWEST_SAMPLES:
                raise _question(path, shape, [with_samples("channels", 1 - shape.index(length)), axes])
            return axes, f"{source} gives {length} {axis}"
    for axis, length, source in clues:
        if axis == "samples" and length in shape:
            return with_samples("channels", 0 if shape[1] == length else 1), f"{source} gives {length} samples"
    return with_samples("channels", int(shape[0] > shape[1])), "time is the longer axis"


def _is_smooth(signal: np.ndarray, axis: int) -> bool:
    """Tell whether neighbours along an axis are far more alike than values that lie further apart, as in time."""
    part = np.moveaxis(signal, axis, 0)[:256, :32, :32].astype(np.float64)
    if len(part) < _FEWEST_SAMPLES:
        return False
    near, *far = (np.median(np.nan_to_num(abs(part[lag:] - part[:-lag]))) for lag in (1, 5, 11, 17, 23))
    return bool(near < 0.6 * np.mean(far))


def _ask_if_the_values_disagree(path: Path, signal: np.ndarray, axes: Axes) -> None:
    """Refuse a reading that rests on custom alone, if its trials behave like channels or like samples."""
    trials, samples = axes.index("trials"), axes.index("samples")
    as_channels, as_samples = (
        tuple({"trials": other, other: "trials"}.get(axis, axis) for axis in axes) for other in ("channels", "samples")
    )
    if _likeness(signal, as_channels) > 2 * _likeness(signal, axes) + 0.1:  # electrodes share much of their signal
        raise _question(path, signal.shape, [as_channels, axes])
    if signal.shape[trials] > signal.shape[samples] and _is_smooth(signal, trials):
        raise _question(path, signal.shape, [as_samples, axes])


def _likeness(signal: np.ndarray, axes: Axes) -> float:
    """Return the typical size of the correlation between neighbouring channels, if the array has these axes."""
    part = signal.transpose([axes.index(axis) for axis in AXES])[:16, :16, :256].astype(np.float64)
    steps = np.diff(np.nan_to_num(part))
    steps /= np.maximum(np.linalg.norm(steps, axis=2, keepdims=True), 1e-30)
    return float(np.median(abs((steps[:, 1:] * steps[:, :-1]).sum(axis=2))))


def _question(path: Path, shape: tuple[int, ...], readings: Sequence[Axes]) -> InputError:
    options = (
        f"corpus.axes=[{','.join(axes)}] for {', '.join(f'{n} {axis}' for n, axis in zip(shape, axes, strict=True))}"
        for axes in readings
    )
    return InputError(
        f"{path} holds an array of shape {shape}, and its axes are not clear. Name them: {'; or '.join(options)}."
    )
