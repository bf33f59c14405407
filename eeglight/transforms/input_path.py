"""The way from preprocessed windows to a model's input. Training, `explain`, `stress` and `predict` all use it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial, reduce

import numpy as np

from eeglight.core.errors import InputError, listing, require
from eeglight.core.hashing import digest
from eeglight.core.registry import Choice
from eeglight.data.windows.cutting import Windows
from eeglight.data.windows.readers import Reader
from eeglight.data.windows.sources import ArrayWindows, WindowSource
from eeglight.signals.flat_channels import interpolate
from eeglight.signals.input_spec import Features, InputSpec
from eeglight.transforms.base import TRANSFORMS, Transform
from eeglight.transforms.steps.scale import Scale

_WINDOWS_PER_BLOCK = 256


def with_scaler(transforms: Sequence[Choice], scaler: str | None) -> tuple[Choice, ...]:
    """Add the `scale` that `train.scaler` stands for to the end of the list, unless the list already has one."""
    if scaler is None or any(choice.name == "scale" for choice in transforms):
        return tuple(transforms)
    return (*transforms, Choice("scale", {"per": scaler}))


class InputPath:
    """Turns preprocessed windows into a model's input.

    First, flat channels are rebuilt if that was asked for. Then come the transforms of signal, the model's features,
    and the remaining transforms.

    Where the source has an adapter, it acts on the features. It acts on the signal if the model takes no features,
    or if a transform needs signal.

    Attributes:
        signal: The windows that go in.
        output: The windows that the model is built for.
        features: What the model asks for, if anything. Set it before fitting.
    """

    def __init__(self, signal: InputSpec, choices: Sequence[Choice], interpolates: bool = False) -> None:
        self.signal, self.choices, self.interpolates = signal, tuple(choices), interpolates
        self.features: Features | None = None
        self.steps: list[Transform] = []
        self.output = signal
        for choice in choices:
            step = TRANSFORMS.build(choice, self.output)
            require(isinstance(step, Transform), f"The transform '{choice.name}' must subclass eeglight.Transform.")
            self.steps.append(step)
            # A step describes only the windows that it returns. What is to be predicted stays.
            output = vars(step).setdefault("output", self.output)
            self.output = replace(signal, channels=output.channels, sfreq=output.sfreq, samples=output.samples)
        self._on_signal = max((n for n, step in enumerate(self.steps, 1) if step.needs_signal), default=0)

    def fit(self, source: WindowSource, train: Windows) -> None:
        """Fit each step on what the steps before it make of the training windows."""
        for done, step in enumerate(self.steps[: self._on_signal]):
            step.fit_reader(_then(self._adapted_reader(source), partial(self._through, steps=done)), train, None)
        read = self._unscaled_reader(source)
        for step in self.steps[self._on_signal :]:
            step.fit_reader(read, train, self.features)
            read = _then(read, step.transform)
        if own := [choice.name for choice in self.choices if choice.name in TRANSFORMS.users_own()]:
            self._require_storable(own, source, train[:2])

    def _require_storable(self, own: list[str], source: WindowSource, windows: Windows) -> None:
        """Refuse a user's transform that would forget what it learned when the model is stored."""
        advice = (
            f"The transform {listing(own)} cannot be stored with the model. Its `fit` must keep all that it learns "
            f"in arrays or numbers whose names end in an underscore, such as `self.matrix_`."
        )
        require(not any(array.dtype.hasobject for array in self.arrays().values()), advice)
        restored, expected = InputPath(self.signal, self.choices, self.interpolates), self.reader(source)(windows)
        restored.features = self.features
        restored.restore(self.arrays())
        try:
            found = restored.reader(source)(windows)
        except (AttributeError, TypeError, ValueError) as error:
            raise InputError(f"{advice} Without the rest, it fails: {error}") from None
        require(np.allclose(found, expected, rtol=1e-4, atol=1e-6, equal_nan=True), advice)

    def reader(self, source: WindowSource) -> Reader:
        """Return a reader of the model's input."""
        return _then(self._unscaled_reader(source), self._finish)

    def disturbed_reader(self, source: WindowSource) -> Callable[[Windows, np.ndarray, np.ndarray], np.ndarray]:
        """Return a function from windows, their disturbed signal and a mask of those that changed, to input."""
        unchanged, adapt = self._unscaled_reader(source), self._adaptation(source)

        def read(windows: Windows, signal: np.ndarray, changed: np.ndarray) -> np.ndarray:
            if not self.features:
                return self._finish(self._late(adapt(self._early(signal), windows)))
            inputs = unchanged(windows)  # features are slow, so those of unchanged windows come from the cache
            if changed.any():
                inputs[changed] = self._late(adapt(self._early(signal[changed]), windows[changed]))
            return self._finish(inputs)

        return read

    def __call__(self, windows: np.ndarray) -> np.ndarray:
        """Return the model's input for preprocessed signal `(n, channels, samples)`."""
        source = ArrayWindows(windows, self.signal)
        return self.reader(source)(source.windows)

    def repaired(self, signal: np.ndarray) -> np.ndarray:
        return interpolate(signal, self.signal.channels) if self.interpolates else signal

    @property
    def divisor(self) -> np.ndarray | None:
        """Return what each value is divided by, or None if the steps do more than shift and scale."""
        spreads = [step.std_ for step in self.steps if isinstance(step, Scale)]
        return reduce(np.multiply, spreads, np.ones((), np.float32)) if len(spreads) == len(self.steps) else None

    def arrays(self) -> dict[str, np.ndarray]:
        """Return what the steps have learned."""
        return {f"{n}/{name}": value for n, step in enumerate(self.steps) for name, value in step.learned().items()}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        for key, value in arrays.items():
            number, name = key.split("/")
            require(name.endswith("_") and name[0] != "_", f"A stored transform cannot set the attribute '{name}'.")
            setattr(self.steps[int(number)], name, value if value.ndim else value[()])

    def _through(self, signal: np.ndarray, steps: int) -> np.ndarray:
        for choice, step in zip(self.choices[:steps], self.steps, strict=False):
            wanted = (len(signal), step.output.n_channels, step.output.samples)
            signal = np.asarray(step.transform(signal), np.float32)
            require(
                signal.shape == wanted,
                f"The transform '{choice.name}' returned the shape {signal.shape}, and not {wanted}. If it changes "
                f"the channels or the samples, set `self.output` in its __init__.",
            )
        return signal

    @property
    def cached_features(self) -> Features | None:
        """Return the features that come from the shared cache. Those of changed signal belong to one fit."""
        return None if self.interpolates else self._early_features

    @property
    def _early_features(self) -> Features | None:
        return None if self._on_signal else self.features

    def _early(self, signal: np.ndarray) -> np.ndarray:
        """Apply the steps that come before adaptation. They learn nothing."""
        signal, features = self.repaired(signal), self._early_features
        return features(signal, self.output.sfreq) if features else signal

    def _late(self, values: np.ndarray) -> np.ndarray:
        if not self._on_signal:
            return values
        signal = self._through(values, self._on_signal)
        return self.features(signal, self.output.sfreq) if self.features else signal

    def _early_reader(self, source: WindowSource) -> Reader:
        if not self.interpolates:
            return source.reader(self.signal.channels, self._early_features)
        read = _then(source.reader(self.signal.channels), self._early)
        return _Remembered(read) if self._early_features else read

    def _adaptation(self, source: WindowSource) -> Callable[[np.ndarray, Windows], np.ndarray]:
        if not source.adapter:
            return lambda values, _: values
        features = self._early_features
        key = (self.signal.channels, self.interpolates, features and (features.function, digest(features.settings)))
        return partial(source.adapter.adapt, key=key, reader=cache(self._early_reader), features=features)

    def _adapted_reader(self, source: WindowSource) -> Reader:
        read, adapt = self._early_reader(source), self._adaptation(source)
        return (lambda windows: adapt(read(windows), windows)) if source.adapter else read

    def _unscaled_reader(self, source: WindowSource) -> Reader:
        if not self._on_signal:
            return self._adapted_reader(source)
        read = _then(self._adapted_reader(source), self._late)
        return _Remembered(read) if self.features else read

    def _finish(self, inputs: np.ndarray) -> np.ndarray:
        for step in self.steps[self._on_signal :]:
            inputs = step.transform(inputs)
        return np.ascontiguousarray(inputs, np.float32)


def _then(read: Reader, change: Callable[[np.ndarray], np.ndarray]) -> Reader:
    return partial(_read_and_change, read, change)  # unlike a lambda, it can be sent to another process


def _read_and_change(read: Reader, change: Callable[[np.ndarray], np.ndarray], windows: Windows) -> np.ndarray:
    return change(read(windows))


class _Remembered:
    """Features of transformed signal belong to one fit, so they are kept in memory and not in the shared cache."""

    def __init__(self, read: Reader) -> None:
        self._read = read
        self._rows: dict[int, np.ndarray] = {}

    def __call__(self, windows: Windows) -> np.ndarray:
        new = windows[np.array([index not in self._rows for index in windows.index.tolist()], bool)]
        for first in range(0, len(new), _WINDOWS_PER_BLOCK):
            block = new[first : first + _WINDOWS_PER_BLOCK]
            self._rows.update(zip(block.index.tolist(), self._read(block), strict=True))
        return np.stack([self._rows[index] for index in windows.index.tolist()])
