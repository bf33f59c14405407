"""Simulated DEAP: each high rating adds a rhythm of its own over one region, during the video only."""

import pickle
from pathlib import Path
from typing import Literal

import numpy as np
import scipy.io

from eeglight.core.errors import require
from eeglight.corpora.public.deap import BASELINE_S, CHANNELS, RATINGS, SFREQ
from eeglight.simulation.simulate import register_simulator
from eeglight.simulation.waves import background, rhythm

PLANTED = {
    "valence": (10, ("F7", "F3", "Fz", "F4", "F8")),
    "arousal": (20, ("P7", "P3", "Pz", "P4", "P8")),
    "dominance": (6, ("C3", "Cz", "C4")),
    "liking": (12, ("T7", "T8")),
}
"""The frequency in Hz and the channels of each rating's rhythm."""


@register_simulator("deap")
def simulate(
    folder: Path,
    *,
    seed: int = 0,
    subjects: int = 2,
    trials: int = 24,
    seconds: int = 8,
    format: Literal["mat", "dat"] = "mat",
) -> None:
    """Videos of `seconds` after a 3 s baseline, with eight peripheral channels and one rating of exactly 5."""
    require(1 <= subjects <= 99 and trials >= 2 and seconds >= 1, "Simulate 1-99 subjects, 2+ trials and 1+ seconds.")
    rng = np.random.default_rng(seed)
    folder = folder / {"mat": "data_preprocessed_matlab", "dat": "data_preprocessed_python"}[format]
    folder.mkdir(parents=True, exist_ok=True)
    for subject in range(1, subjects + 1):
        high = np.stack([rng.permutation(trials) % 2 for _ in RATINGS], axis=1)
        ratings = np.round(rng.uniform(1, 4.5, high.shape) + 4.5 * high, 2)
        ratings[high.argmin(axis=0), range(len(RATINGS))] = 5
        arrays = {"data": np.stack([_trial(rng, row, seconds) for row in high]), "labels": ratings}
        file = folder / f"s{subject:02d}.{format}"
        if format == "mat":
            scipy.io.savemat(file, arrays)
        else:
            file.write_bytes(pickle.dumps(arrays, protocol=2))


def _trial(rng: np.random.Generator, high: np.ndarray, seconds: int) -> np.ndarray:
    signal = background(rng, 40, (BASELINE_S + seconds) * SFREQ, SFREQ, std=10)
    signal[len(CHANNELS) :] *= 500
    for rating, is_high in zip(RATINGS, high, strict=True):
        frequency, channels = PLANTED[rating]
        rows = [CHANNELS.index(channel) for channel in channels]
        signal[rows, BASELINE_S * SFREQ :] += 20 * is_high * rhythm(rng, seconds * SFREQ, SFREQ, frequency)
    return signal
