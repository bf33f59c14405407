"""Simulated drowsiness extracts: a drowsy driver has a theta rhythm in 5 of the 30 channels."""

from pathlib import Path

import numpy as np
import scipy.io

from eeglight.core.errors import require
from eeglight.corpora.public.drowsiness import CHANNELS, SAMPLES, SFREQ
from eeglight.simulation.simulate import register_simulator
from eeglight.simulation.waves import background, rhythm

PLANTED = ("F3", "FCz", "C4", "P3", "Oz")


@register_simulator("drowsiness")
def simulate(folder: Path, *, seed: int = 0, subjects: int = 6, samples: int = 25, amplitude: float = 12.0) -> None:
    """Both extracts. The unbalanced one has `samples` a subject, and the rhythm's `amplitude` is in microvolts."""
    require(1 <= subjects <= 99 and samples >= 5, "Simulate 1-99 subjects, with 5 or more samples each.")
    rng = np.random.default_rng(seed)
    drowsy = 2 * samples // 5
    ranks = np.concatenate([rng.permutation(samples) for _ in range(subjects)])
    states, subject_of = ranks < drowsy, np.repeat(np.arange(subjects), samples)
    frequencies, gains = rng.uniform(5.5, 7, subjects), rng.uniform(0.9, 1.1, (subjects, len(CHANNELS), 1))
    signal = np.stack([background(rng, len(CHANNELS), SAMPLES, SFREQ, std=10) for _ in states])
    rows = [CHANNELS.index(channel) for channel in PLANTED]
    for sample in np.flatnonzero(states):
        signal[sample, rows] += amplitude * rhythm(rng, SAMPLES, SFREQ, frequencies[subject_of[sample]])
    arrays = {
        "EEGsample": signal * gains[subject_of],
        "substate": states[:, None].astype(float),
        "subindex": subject_of[:, None] + 1.0,
    }
    scipy.io.savemat(folder / "unbalanced_dataset.mat", arrays)
    scipy.io.savemat(folder / "dataset.mat", {name: values[ranks < 2 * drowsy] for name, values in arrays.items()})
