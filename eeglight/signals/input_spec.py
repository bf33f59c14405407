"""The one description of a model's input."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Literal

if TYPE_CHECKING:
    import numpy as np

    from eeglight.signals.positions import Places


@dataclass(frozen=True)
class InputSpec:
    """The description of a model's input, from which every model and transform is built.

    Attributes:
        channels: The channels' names. A window has the shape `(n_channels, samples)`.
        sfreq: The sampling rate in Hz.
        samples: The length of a window.
        classes: The names of the classes, in the order of the logits. For regression it is `("prediction",)`.
        places: Where the files put electrodes that have no standard names, as `(name, (x, y, z))` in head radii.
        objective: `classification` or `regression`.

    Example:
        >>> signal = eeglight.InputSpec(("C3", "Cz", "C4"), sfreq=128, samples=256, classes=("rest", "move"))
        >>> signal.n_channels, signal.seconds
        (3, 2.0)
    """

    channels: tuple[str, ...]
    sfreq: float
    samples: int
    classes: tuple[str, ...]
    places: "Places" = field(default=(), kw_only=True, repr=False)

    objective: ClassVar[str] = "classification"

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> "InputSpec":
        shared = tuple(plain["channels"]), plain["sfreq"], plain["samples"], tuple(plain["classes"])
        places = tuple((name, tuple(place)) for name, place in plain.get("places", ()))
        if "target_mean" in plain:
            return NumericSpec(*shared, plain["target_mean"], plain["target_std"], places=places)
        return InputSpec(*shared, places=places)

    @property
    def n_channels(self) -> int:
        return len(self.channels)

    @property
    def n_classes(self) -> int:
        return len(self.classes)

    @property
    def seconds(self) -> float:
        return self.samples / self.sfreq

    @property
    def precision(self) -> str:
        """Return the type that can hold the model's answers."""
        return "float32"

    def standardised(self, targets: Any) -> Any:
        """Return targets as the model itself learns them. Class numbers stay as they are."""
        return targets

    def restored(self, outputs: Any) -> Any:
        """Return the model's own outputs in the unit of the targets."""
        return outputs


def precision_of(targets: "np.ndarray") -> str:
    """Return the type that can hold these numbers to predict. NaN marks one that is not scored."""
    known = targets[targets == targets]
    return _precision(known.mean(), known.std() * (known.min() < known.max())) if len(known) else "float32"


def _precision(mean: float, spread: float) -> str:
    """Return float32, unless it would round away the differences between such numbers, as it does for Unix times."""
    return "float64" if abs(mean) > 1e4 * (spread or 1) else "float32"


@dataclass(frozen=True)
class NumericSpec(InputSpec):
    """The model has one output: a number, z-scored with the mean and deviation of the training side's targets."""

    target_mean: float
    target_std: float

    objective: ClassVar[str] = "regression"

    @property
    def precision(self) -> str:
        return _precision(self.target_mean, self.target_std)

    def standardised(self, targets: Any) -> Any:
        return (targets - self.target_mean) / self.target_std

    def restored(self, outputs: Any) -> Any:
        return outputs * self.target_std + self.target_mean


@dataclass(frozen=True)
class Features:
    """Features of single windows. They use no labels, and are computed once and cached.

    Args:
        function: `function(windows, sfreq, **settings)` maps microvolts `(n, channels, samples)` to finite values
            `(n, ...)`, each window on its own. The cache is keyed by its code and by `settings`, so a setting of the
            model that is not passed here recomputes nothing.
        settings: The function's keyword arguments.
        unscaled: Each feature is z-scored with the training side's statistics, except this many at the end of the
            last axis, such as the weights of a graph.
        kind: `numbers` are z-scored, and an estimator gets them as a table. `covariances`, `(n, ..., channels,
            channels)`, and `signal`, `(n, ..., channels, samples)`, keep their values and their shape.

    Example:
        >>> def log_variance(windows, sfreq):
        ...     return np.log(windows.var(axis=-1) + 1e-12)
        >>> features = eeglight.Features(log_variance)
    """

    function: Callable[..., "np.ndarray"]
    settings: dict[str, Any] = field(default_factory=dict)
    unscaled: int = 0
    kind: Literal["numbers", "covariances", "signal"] = "numbers"

    def __call__(self, windows: "np.ndarray", sfreq: float) -> "np.ndarray":
        return self.function(windows, sfreq, **self.settings).astype("float32", copy=False)
