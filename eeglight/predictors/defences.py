"""What `train.augment`, `train.adversarial` and `train.interpolate` do to a fit's input."""

import numpy as np
from scipy.signal import sosfreqz

from eeglight.core.errors import InputError, NotApplicable, require
from eeglight.data.dataset import Dataset
from eeglight.data.readers import Reader, SignalReader, zscore_statistics
from eeglight.data.windows import Windows
from eeglight.predictors.fitted import FittedModel
from eeglight.signals import filters
from eeglight.signals.disturbances import DISTURBANCES, Scene, augment
from eeglight.signals.input_spec import sequence_of

_WINDOWS_PER_BLOCK = 256


def scene_of(dataset: Dataset, channels: tuple[str, ...]) -> Scene:
    steps = dataset.store.pipeline
    sections = filters.design(steps.sfreq, steps.highpass, steps.lowpass, steps.notch, steps.order)
    if sections is None:
        return Scene(channels, steps.sfreq)
    # Squared, because the filter runs forwards and backwards.
    return Scene(channels, steps.sfreq, lambda hz: np.abs(sosfreqz(sections, hz, fs=steps.sfreq)[1]) ** 2)


def microvolts_per_unit(dataset: Dataset, channels: tuple[str, ...]) -> np.ndarray:
    """`(recordings, channels, 1)`: all ones, unless `preprocess.zscore` has rescaled the signal."""
    return zscore_statistics(dataset)[1][:, [dataset.channels.index(name) for name in channels], None]


def attack_limit(fitted: FittedModel, dataset: Dataset, train: Windows, microvolts: float) -> np.ndarray:
    """`(channels, 1)`: `train.adversarial` in the network's scaled units."""
    require(
        fitted.features is None,
        f"train.adversarial needs gradients with respect to the signal, and model={fitted.model.name} takes "
        f"features. Set train.adversarial=null; train.augment works for every model.",
    )
    unit = microvolts_per_unit(dataset, fitted.signal.channels)[np.unique(train.recording)]
    return microvolts / np.median(unit, axis=0) / fitted.scaler.std


class DefendedReader:
    """Reads a model's unscaled input, with lost channels interpolated if the model asks for that.

    Given a generator, it first disturbs the signal up to the severities in `worst`. Features come from the cache
    behind `plain` for the windows that stay as they were.
    """

    def __init__(
        self, plain: Reader, dataset: Dataset, fitted: FittedModel, worst: dict[str, float] | None = None
    ) -> None:
        channels = fitted.signal.channels
        self._plain, self._fitted, self._worst = plain, fitted, worst or {}
        self._signal = SignalReader(dataset, channels)
        self._scene, self._unit = scene_of(dataset, channels), microvolts_per_unit(dataset, channels)
        silence = np.zeros((1, len(channels), fitted.signal.samples))
        for name in self._worst:
            try:
                DISTURBANCES[name](silence, 0, self._scene, np.random.default_rng(0))
            except NotApplicable as reason:
                # A channel search may come down to one channel, of which none is then lost.
                if name != "lost_channels" or len(dataset.channels) == 1:
                    raise InputError(f"train.augment.{name} would do nothing. {reason} Set it to 0.") from None
                self._worst = self._worst | {name: 0}

    def __call__(self, windows: Windows, rng: np.random.Generator | None = None) -> np.ndarray:
        step = _WINDOWS_PER_BLOCK * (sequence_of(self._fitted.core) or 1)
        return np.concatenate(
            [self._read(windows[first : first + step], rng) for first in range(0, len(windows), step)]
        )

    def _read(self, windows: Windows, rng: np.random.Generator | None) -> np.ndarray:
        stored = signal = self._signal(windows)
        touched = np.zeros(len(windows), bool)
        if rng is not None:
            unit = self._unit[windows.recording]
            runs = (stored * unit).reshape(-1, sequence_of(self._fitted.core) or 1, *stored.shape[1:])
            disturbed = augment(runs, self._worst, self._scene, rng)
            signal, touched = disturbed.reshape(stored.shape) / unit, (disturbed != runs).any(axis=(2, 3)).ravel()
        repaired = self._fitted.repaired(signal)
        if not (features := self._fitted.features):
            return repaired
        inputs = self._plain(windows)
        if (touched := touched | (repaired != signal).any(axis=(1, 2))).any():
            inputs[touched] = features(repaired[touched], self._fitted.signal.sfreq)
        return inputs
