"""Checks of settings and input that many models share."""

import math
from collections.abc import Sequence
from itertools import pairwise

from eeglight.core.errors import require
from eeglight.signals.filter_bank import below_nyquist
from eeglight.signals.input_spec import InputSpec

_LARGEST_SIZE = 4096


def check_settings(dropout: float = 0, **sizes: float) -> None:
    check_shares(dropout=dropout)
    for key, size in sizes.items():
        require(0 < size <= _LARGEST_SIZE, f"model.{key}={size} must be above 0, and at most {_LARGEST_SIZE}.")


def check_shares(**shares: float) -> None:
    for key, share in shares.items():
        require(0 <= share < 1, f"model.{key}={share} must be at least 0, and below 1.")


def check_heads(width: int, heads: int) -> None:
    require(width % heads == 0, f"model.width={width} must be a multiple of model.heads={heads}.")


def check_window(signal: InputSpec, samples: int, needed_by: str) -> None:
    """Refuse a window of fewer than `samples`, and name a `window.seconds` that is long enough."""
    require(
        signal.samples >= samples,
        f"{needed_by} needs {samples} samples a window, and these have {signal.samples} at {signal.sfreq:g} Hz. "
        f"Raise window.seconds to {math.ceil(100 * samples / signal.sfreq) / 100:g} or more.",
    )


def check_classes(signal: InputSpec, name: str) -> None:
    require(
        signal.objective == "classification",
        f"model={name} learns a template or a frequency for each class, and objective={signal.objective} has no "
        f"classes. Choose another model.",
    )


def usable_bands(signal: InputSpec, edges: Sequence[float], key: str = "edges") -> tuple[tuple[float, float], ...]:
    """Return the bands between neighbouring edges, as far as the sampling rate reaches."""
    require(
        len(edges) >= 2 and edges[0] > 0 and all(low < high for low, high in pairwise(edges)),
        f"model.{key}={list(edges)} must be rising frequencies above 0 Hz, such as [8,30].",
    )
    bands = below_nyquist(list(pairwise(edges)), signal.sfreq)
    require(bands, f"model.{key}={list(edges)} lies above what {signal.sfreq:g} Hz can hold. Raise preprocess.sfreq.")
    return bands
