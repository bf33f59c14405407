"""Simulated nights: a hypnogram, and EEG that carries each stage's textbook marks."""

from collections.abc import Sequence

import numpy as np

from eeglight.core.errors import require
from eeglight.corpora.sidecars.hypnogram import EPOCH_S
from eeglight.simulation.waves import background, rhythm

_CYCLE = ("N1", "N2", "N3", "N2", "REM", "W")
_RHYTHMS = {  # (Hz, microvolts)
    "W": ((10, 35), (20, 8)),
    "N1": ((6.5, 30),),
    "N2": ((13.5, 45),),
    "N3": ((1.2, 70),),
    "REM": ((3.5, 30), (18, 6)),
}


def hypnogram(rng: np.random.Generator, epochs: int) -> list[str]:
    """Cycles through the stages in bouts of uneven length. It begins and ends asleep, and holds every stage."""
    require(epochs >= 24, f"epochs={epochs} is too short a night to hold every stage. Give 24 or more.")
    stages: list[str] = []
    while len(stages) < epochs:
        stages += [stage for stage in _CYCLE for _ in range(rng.integers(2, 5))]
    return [*stages[: epochs - 1], "N1"]


def night(rng: np.random.Generator, stages: Sequence[str], channels: int, sfreq: int) -> np.ndarray:
    """Return `(channels, samples)` microvolts, 30 s for each stage.

    Each night has its own gains and pace of rhythms.
    """
    samples = round(EPOCH_S * sfreq)
    gains, pace = rng.uniform(0.7, 1.3, (channels, 1)), rng.uniform(0.95, 1.05)
    spindles = np.sin(np.pi * np.arange(samples) / (3 * sfreq)) ** 4  # a burst of about a second, every three
    signal = np.empty((channels, len(stages), samples), "float32")
    for index, stage in enumerate(stages):
        marks = sum(size * rhythm(rng, samples, sfreq, pace * frequency) for frequency, size in _RHYTHMS[stage])
        envelope = np.roll(spindles, rng.integers(samples)) if stage == "N2" else 1
        signal[:, index] = background(rng, channels, samples, sfreq, std=15) + gains * envelope * marks
    return signal.reshape(channels, -1)
