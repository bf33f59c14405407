"""Rest and mental arithmetic, in the layout of eegmat."""

from pathlib import Path

import numpy as np

from eeglight.core.errors import require
from eeglight.corpora.public.eegmat import CHANNELS
from eeglight.io.source import Annotation
from eeglight.simulation.simulate import register_simulator
from eeglight.simulation.waves import background, rhythm, write_edf

_SFREQ = 500
_LABELS = (*(f"EEG {name}" for name in CHANNELS), "EEG A2-A1", "ECG ECG")
_FRONTAL = np.array([name.startswith("F") for name in CHANNELS])[:, None]
_POSTERIOR = np.array([name[0] in "PO" for name in CHANNELS])[:, None]


@register_simulator("eegmat")
def simulate_eegmat(folder: Path, *, seed: int = 0, people: int = 8, seconds: int = 20) -> None:
    """Arithmetic raises frontal theta and lowers posterior alpha; each person has a spectrum of their own."""
    require(1 <= people <= 36, f"simulator.people={people} must be between 1 and 36.")
    require(seconds >= 1, f"simulator.seconds={seconds} must be 1 or more.")
    samples = seconds * _SFREQ
    for person in range(people):
        rng = np.random.default_rng([seed, person])
        gains = rng.lognormal(0, 0.2, (len(CHANNELS), 1))
        alpha_hz, beta_hz, beta_map = rng.uniform(9, 12), rng.uniform(15, 40), rng.normal(0, 6, gains.shape)
        for task, theta_uv, alpha_uv in ((1, 2, 14), (2, 14, 4)):
            scalp = background(rng, len(CHANNELS), samples, _SFREQ, std=10)
            scalp += theta_uv * _FRONTAL * rhythm(rng, samples, _SFREQ, 6)
            scalp += alpha_uv * _POSTERIOR * rhythm(rng, samples, _SFREQ, alpha_hz)
            scalp += beta_map * rhythm(rng, samples, _SFREQ, beta_hz)
            ears = background(rng, 1, samples, _SFREQ, std=4)
            heart = 600 * rhythm(rng, samples, _SFREQ, 0.6) ** 200
            signals = np.vstack([gains * scalp, ears, heart])
            start = [Annotation(0, 0, "Recording starts")]
            write_edf(folder / f"Subject{person:02d}_{task}.edf", signals, _LABELS, _SFREQ, start)
