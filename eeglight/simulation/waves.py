"""The raw material of simulated EEG. Signals are `(channels, samples)` in microvolts."""

from collections.abc import Sequence
from pathlib import Path

import edfio
import numpy as np

from eeglight.io.source import Annotation


def background(rng: np.random.Generator, channels: int, samples: int, sfreq: float, std: float = 20) -> np.ndarray:
    """1/f noise with an alpha peak, partly shared between neighbouring channels."""
    frequencies = np.fft.rfftfreq(samples, 1 / sfreq)
    amplitude = np.maximum(frequencies, 1) ** -0.7 + 0.15 * np.exp(-(((frequencies - 10) / 1.5) ** 2))
    amplitude[0] = 0
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal((channels, samples))) * amplitude, samples)
    noise += 0.4 * np.roll(noise, 1, axis=0)
    return std * noise / noise.std()


def rhythm(rng: np.random.Generator, samples: int, sfreq: float, frequency: float) -> np.ndarray:
    """Return `(samples,)`: an oscillation of amplitude 1 whose phase wanders, as real rhythms do."""
    drift = np.cumsum(rng.standard_normal(samples)) / np.sqrt(sfreq)
    return np.sin(2 * np.pi * (frequency * np.arange(samples) / sfreq + rng.random()) + drift)


def spike_and_wave(rng: np.random.Generator, samples: int, sfreq: float, frequency: float = 3) -> np.ndarray:
    """Return `(samples,)`: a seizure's train of sharp spikes, each followed by a slow wave, peaking near 1."""
    phase = (frequency * np.arange(samples) / sfreq + rng.random()) % 1
    train = np.exp(-(((phase - 0.15) / 0.04) ** 2)) - 0.5 * np.exp(-(((phase - 0.55) / 0.18) ** 2))
    return train - train.mean()


def write_edf(
    path: Path,
    signals: np.ndarray | Sequence[np.ndarray],
    names: Sequence[str],
    sfreq: float | Sequence[float],
    annotations: Sequence[Annotation] = (),
) -> None:
    """Write whole seconds of microvolts as EDF, or as EDF+ where there are annotations."""
    rates = np.broadcast_to(sfreq, len(names))
    channels = []
    for values, name, rate in zip(signals, names, rates, strict=True):
        limit = float(np.ceil(np.abs(values).max()) + 100)
        channels.append(
            edfio.EdfSignal(values, float(rate), label=name, physical_dimension="uV", physical_range=(-limit, limit))
        )
    notes = [edfio.EdfAnnotation(*annotation) for annotation in annotations]
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(channels, annotations=notes or None).write(path)
