"""What `train.augment` and `train.adversarial` do to a fit's input."""

from typing import TYPE_CHECKING

import numpy as np

from eeglight.core.errors import InputError, NotApplicable, require
from eeglight.data.dataset import Dataset
from eeglight.data.windows.cutting import Windows
from eeglight.data.windows.readers import zscore_statistics
from eeglight.data.windows.sources import StoredWindows
from eeglight.predictors.base import FitRequest
from eeglight.predictors.single import SingleModel
from eeglight.transforms.augment_settings import VARIATIONS
from eeglight.transforms.variations import Cropper, mirroring

if TYPE_CHECKING:
    from eeglight.signals.disturbances import Scene

_WINDOWS_PER_BLOCK = 256


def scene_of(dataset: Dataset, channels: tuple[str, ...]) -> "Scene":
    from scipy.signal import sosfreqz

    from eeglight.signals.disturbances import Scene

    steps = dataset.store.pipeline
    if steps.sections is None:
        return Scene(channels, steps.sfreq)
    passes = 1 if steps.causal else 2  # forwards, and then backwards
    return Scene(channels, steps.sfreq, lambda hz: np.abs(sosfreqz(steps.sections, hz, fs=steps.sfreq)[1]) ** passes)


def microvolts_per_unit(dataset: Dataset, channels: tuple[str, ...]) -> np.ndarray:
    """Return the microvolts per unit of signal `(recordings, channels, 1)`. They are 1 without `preprocess.zscore`."""
    return zscore_statistics(dataset)[1][:, [dataset.channels.index(name) for name in channels], None]


def attack_limit(predictor: SingleModel, dataset: Dataset, request: FitRequest) -> np.ndarray | None:
    """Return `train.adversarial` in the network's scaled units, `(channels, 1)`, or None where it is off."""
    if not (microvolts := request.settings.adversarial):
        return None
    require(
        predictor.path.features is None,
        f"train.adversarial needs gradients with respect to the signal, and model={predictor.blueprint.model.name} "
        f"takes features. Set train.adversarial=null; train.augment works for every model.",
    )
    require(
        (divisor := predictor.path.divisor) is not None,
        "train.adversarial limits an attack in microvolts, and after these transforms the network's input has no such "
        "unit. Set train.adversarial=null, or transforms=[].",
    )
    unit = microvolts_per_unit(dataset, predictor.signal.channels)[np.unique(request.train.recording)]
    return microvolts / np.median(unit, axis=0) / divisor


def augmenter(predictor: SingleModel, source: StoredWindows, request: FitRequest) -> "AugmentingReader | None":
    amounts = {name: value for name, value in (request.settings.augment or {}).items() if value}
    return AugmentingReader(predictor, source, request.train, amounts) if amounts else None


class AugmentingReader:
    """Reads a model's input for windows of `train`, which are first varied and disturbed as `amounts` says."""

    def __init__(
        self, predictor: SingleModel, source: StoredWindows, train: Windows, amounts: dict[str, float]
    ) -> None:
        from eeglight.signals.disturbances import DISTURBANCES

        channels, dataset = predictor.signal.channels, source.dataset
        self._variations = {name: amounts.get(name, 0) for name in VARIATIONS}
        self._worst = {name: value for name, value in amounts.items() if name not in VARIATIONS}
        self._run = predictor.takes.sequence or 1
        self._signal, self._input = source.reader(channels), predictor.path.disturbed_reader(source)
        self._scene, self._unit = scene_of(dataset, channels), microvolts_per_unit(dataset, channels)
        self._crop, self._mirroring = Cropper(dataset, train) if "crop" in amounts else None, mirroring(channels)
        require(
            not (self._crop and predictor.takes.sequence),
            f"train.augment.crop moves each window by itself, and model={predictor.blueprint.model.name} reads runs of "
            "consecutive windows. Set train.augment.crop=0.",
        )
        silence = np.zeros((1, len(channels), predictor.signal.samples))
        for name in self._worst:
            try:
                DISTURBANCES[name](silence, 0, self._scene, np.random.default_rng(0))
            except NotApplicable as reason:
                # A channel search may leave only one channel, and that one is never lost.
                if name != "lost_channels" or len(dataset.channels) == 1:
                    raise InputError(f"train.augment.{name} would do nothing. {reason} Set it to 0.") from None
                self._worst = self._worst | {name: 0}

    def __call__(self, windows: Windows, rng: np.random.Generator) -> np.ndarray:
        step = _WINDOWS_PER_BLOCK * self._run
        return np.concatenate([self._read(windows[at : at + step], rng) for at in range(0, len(windows), step)])

    def _read(self, windows: Windows, rng: np.random.Generator) -> np.ndarray:
        from eeglight.signals.disturbances import augment

        cropped = self._crop(windows, self._variations["crop"], rng) if self._crop else windows
        stored, unit = self._signal(cropped), self._unit[windows.recording]
        runs = (stored * unit).reshape(-1, self._run, *stored.shape[1:])
        augmented = augment(self._varied(runs, rng), self._worst, self._scene, rng)
        changed = (augmented != runs).any(axis=(2, 3)).ravel() | (cropped.start != windows.start)
        return self._input(windows, augmented.reshape(stored.shape) / unit, changed)

    def _varied(self, runs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Invert, mirror and scale whole runs `(n, sequence, channels, samples)`."""
        varied, (rows, signs) = runs.copy(), self._mirroring
        if share := self._variations["polarity"]:
            varied[rng.random(len(runs)) < share] *= -1
        if share := self._variations["mirror"]:
            hit = rng.random(len(runs)) < share
            varied[hit] = varied[hit][:, :, rows] * signs
        if decibels := self._variations["gain"]:
            varied *= 10 ** (rng.uniform(-decibels, decibels, (len(runs), 1, 1, 1)).astype(np.float32) / 20)
        return varied
