"""The one description of a model's input."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np


@dataclass(frozen=True)
class InputSpec:
    """A window is `(len(channels), samples)` at `sfreq` Hz, and belongs to one of `classes`."""

    channels: tuple[str, ...]
    sfreq: float
    samples: int
    classes: tuple[str, ...]

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> "InputSpec":
        return cls(tuple(plain["channels"]), plain["sfreq"], plain["samples"], tuple(plain["classes"]))

    @property
    def n_channels(self) -> int:
        return len(self.channels)

    @property
    def n_classes(self) -> int:
        return len(self.classes)

    @property
    def seconds(self) -> float:
        return self.samples / self.sfreq


@dataclass(frozen=True)
class Features:
    """Label-free features of single windows, which are computed once and cached.

    `function(windows, sfreq, **settings)` maps `(n, channels, samples)` to finite values `(n, ...)`, each
    window on its own. The cache is keyed by the function's code and `settings`, so a model setting that is not
    passed here recomputes nothing. Each feature is z-scored with the training side's statistics, except the
    last `unscaled` entries of the last axis (a graph's weights, say).
    """

    function: Callable[..., "np.ndarray"]
    settings: dict[str, Any] = field(default_factory=dict)
    unscaled: int = 0

    def __call__(self, windows: "np.ndarray", sfreq: float) -> "np.ndarray":
        return self.function(windows, sfreq, **self.settings).astype("float32", copy=False)


def features_of(model: object) -> Features | None:
    """The features that a model asks for. Many networks have a layer of that name, which is no request."""
    features = getattr(model, "features", None)
    return features if isinstance(features, Features) else None


def sequence_of(model: object) -> int | None:
    """How many consecutive windows a model asks for at once, if it is a sequence model."""
    sequence = getattr(model, "sequence", None)
    return sequence if isinstance(sequence, int) else None
