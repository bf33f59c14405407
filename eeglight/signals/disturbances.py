"""What goes wrong in real recordings, for stress tests and for augmentation.

Each function takes microvolts `(n, channels, samples)` and a severity for each, `(n, 1, 1)`. Its random draws do not
depend on the severity, so one seed gives the same disturbance at every strength.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy import fft

from eeglight.core.errors import NotApplicable
from eeglight.signals.channels import electrodes
from eeglight.signals.positions import has_position, positions

_EYES = (0.0, 1.0, 0.0)
_JAW_MUSCLES = ((-0.9, 0.4, 0.0), (0.9, 0.4, 0.0))
_LOWEST_MUSCLE_HZ = 20


@dataclass(frozen=True)
class Scene:
    """What a disturbance needs to know of the windows that it lands on."""

    channels: tuple[str, ...]
    sfreq: float
    passband: Callable[[np.ndarray], np.ndarray] = np.ones_like
    """The gain, at frequencies in Hz, of the filters that the windows went through. An artefact passes through them
    too.
    """

    def filtered(self, artefact: np.ndarray) -> np.ndarray:
        frequencies = fft.rfftfreq(artefact.shape[-1], 1 / self.sfreq)
        gain = self.passband(frequencies).astype("float32")
        return fft.irfft(fft.rfft(artefact) * gain, artefact.shape[-1])


def noise(windows: np.ndarray, rms: np.ndarray, scene: Scene, rng: np.random.Generator) -> np.ndarray:
    return windows + rms * scene.filtered(rng.standard_normal(windows.shape, dtype="float32"))


def mains(windows: np.ndarray, amplitude: np.ndarray, scene: Scene, rng: np.random.Generator, hz: int) -> np.ndarray:
    if hz >= scene.sfreq / 2:
        raise NotApplicable(f"A signal sampled at {scene.sfreq:g} Hz cannot hold a hum of {hz} Hz.")
    gain = float(scene.passband(np.array([hz]))[0])
    if gain < 0.01:
        raise NotApplicable(f"The preprocessing filters remove a hum of {hz} Hz before the model sees it.")
    hum = np.sin(2 * np.pi * (hz * _seconds(windows, scene) + rng.random((len(windows), 1, 1))))
    pickup = rng.uniform(0.5, 1.5, (*windows.shape[:2], 1))
    return windows + amplitude * gain * pickup * hum


def blinks(windows: np.ndarray, peak: np.ndarray, scene: Scene, rng: np.random.Generator) -> np.ndarray:
    return windows + peak * _spread(scene.channels, _EYES) * scene.filtered(_events(windows, scene, rng, seconds=0.4))


def muscle(windows: np.ndarray, rms: np.ndarray, scene: Scene, rng: np.random.Generator) -> np.ndarray:
    fast = fft.rfftfreq(windows.shape[-1], 1 / scene.sfreq) >= _LOWEST_MUSCLE_HZ
    if not fast.any():
        raise NotApplicable(f"Muscle activity starts at {_LOWEST_MUSCLE_HZ} Hz, above what these windows hold.")
    white = fft.rfft(rng.standard_normal(windows.shape, dtype="float32"))
    bursts = fft.irfft(white * fast, windows.shape[-1]) / fast.mean() ** 0.5 * _events(windows, scene, rng, seconds=1)
    side = np.array([_spread(scene.channels, source) for source in _JAW_MUSCLES])[rng.integers(2, size=len(windows))]
    return windows + rms * side * scene.filtered(bursts)


def lost_channels(windows: np.ndarray, share: np.ndarray, scene: Scene, rng: np.random.Generator) -> np.ndarray:
    count = windows.shape[1]
    if count < 2:
        raise NotApplicable("There is only one channel.")
    rank = rng.random((*windows.shape[:2], 1)).argsort(axis=1)
    # Rounding at random makes the share right on average, however few the channels.
    lost = np.minimum(np.floor(share * count + rng.random((len(windows), 1, 1))), count - 1)
    return windows * (rank >= lost)


def gain_drift(windows: np.ndarray, decibels: np.ndarray, scene: Scene, rng: np.random.Generator) -> np.ndarray:
    start, stop = rng.uniform(-1, 1, (2, *windows.shape[:2], 1))
    return windows * 10 ** (decibels / 20 * (start + (stop - start) * np.linspace(0, 1, windows.shape[-1])))


@dataclass(frozen=True)
class Disturbance:
    function: Callable[[np.ndarray, np.ndarray, Scene, np.random.Generator], np.ndarray]
    title: str
    unit: str
    severities: tuple[float, ...]
    """The severities of a stress test, from mild to worse than most recordings."""

    def __call__(
        self, windows: np.ndarray, severity: float | np.ndarray, scene: Scene, rng: np.random.Generator
    ) -> np.ndarray:
        """Disturb windows, or runs of them, `(n, sequence, channels, samples)`, each as one stretch of signal."""
        runs = windows.reshape(len(windows), -1, *windows.shape[-2:]).swapaxes(1, 2)
        severities = np.broadcast_to(np.asarray(severity, "float32"), len(windows))[:, None, None]
        disturbed = self.function(runs.reshape(*runs.shape[:2], -1), severities, scene, rng)
        return disturbed.astype("float32", copy=False).reshape(runs.shape).swapaxes(1, 2).reshape(windows.shape)


DISTURBANCES = {
    "noise": Disturbance(noise, "White noise", "µV RMS", (2, 5, 10, 20, 40)),
    "mains_50": Disturbance(partial(mains, hz=50), "Mains hum at 50 Hz", "µV amplitude", (5, 10, 20, 50, 100)),
    "mains_60": Disturbance(partial(mains, hz=60), "Mains hum at 60 Hz", "µV amplitude", (5, 10, 20, 50, 100)),
    "blinks": Disturbance(blinks, "Blinks", "µV peak at the forehead", (25, 50, 100, 200, 400)),
    "muscle": Disturbance(muscle, "Muscle bursts", "µV RMS at the temple", (5, 10, 20, 50, 100)),
    "lost_channels": Disturbance(lost_channels, "Lost channels", "share of the channels", (0.1, 0.2, 0.3, 0.5, 0.7)),
    "gain_drift": Disturbance(gain_drift, "Gain drift", "dB at most", (1, 2, 3, 6, 12)),
}


def augment(windows: np.ndarray, worst: dict[str, float], scene: Scene, rng: np.random.Generator) -> np.ndarray:
    """Give half of the windows each disturbance named in `worst`, at a severity drawn evenly up to its value."""
    windows = windows.astype("float32")
    for name, disturbance in DISTURBANCES.items():
        if worst.get(name) and (hit := rng.random(len(windows)) < 0.5).any():
            windows[hit] = disturbance(windows[hit], rng.uniform(0, worst[name], hit.sum()), scene, rng)
    return windows


@cache
def _spread(channels: tuple[str, ...], source: tuple[float, float, float]) -> np.ndarray:
    """Return `(channels, 1)`: how much of a source each channel picks up. One without a position takes it in full."""
    gains = np.ones((len(channels), 1), "float32")
    for index, channel in enumerate(channels):
        if has_position(channel):
            distance = np.linalg.norm(positions(electrodes(channel)) - source, axis=1)
            first, *second = np.exp(-np.maximum(distance - 0.45, 0) / 0.35)
            gains[index] = first - sum(second)
    return gains


def _seconds(windows: np.ndarray, scene: Scene) -> np.ndarray:
    return np.arange(windows.shape[-1]) / scene.sfreq


def _events(windows: np.ndarray, scene: Scene, rng: np.random.Generator, seconds: float) -> np.ndarray:
    """Return `(n, 1, samples)`: smooth bumps of height 1 and this length.

    There is one in every 4 s, and at least one in each window.
    """
    time = _seconds(windows, scene)
    slots = max(round(len(time) / scene.sfreq / 4), 1)
    centres = (np.arange(slots) + rng.random((len(windows), slots))) * time[-1] / slots
    nearest = np.full((len(windows), len(time)), seconds / 2)
    for centre in centres.T:
        nearest = np.minimum(nearest, np.abs(time - centre[:, None]))
    return (np.cos(np.pi * nearest / seconds) ** 2).astype("float32")[:, None]
