"""Simulated MASS SS3."""

from pathlib import Path

import edfio
import numpy as np

from eeglight.core.progress import progress
from eeglight.corpora.public.mass import CHANNELS
from eeglight.corpora.sidecars.hypnogram import EPOCH_S, STAGES
from eeglight.simulation.simulate import register_simulator
from eeglight.simulation.sleep import hypnogram, night
from eeglight.simulation.waves import write_edf

_SFREQ = 256
_CODES = dict(zip(STAGES, "W123R", strict=True))


@register_simulator("mass")
def simulate(folder: Path, *, seed: int = 0, subjects: int = 6, epochs: int = 26) -> None:
    """A night for each subject, whose first epoch starts between 10 and 20 s in, and not on a whole second.

    Hypnograms hold a `?` epoch and an arousal event. Every other night has the `-CLE` reference.
    """
    rng = np.random.default_rng(seed)
    with progress("Simulating nights", subjects) as advance:
        for subject in range(1, subjects + 1):
            stages = hypnogram(rng, epochs)
            names = [f"EEG {site}-{'LER' if subject % 2 else 'CLE'}" for site in (*CHANNELS, "A2")]
            names += ["EOG Left Horiz", "EOG Right Horiz"]
            lead = rng.integers(10 * _SFREQ, 20 * _SFREQ) | 1
            signals = np.roll(night(rng, [*stages, "W"], len(names), _SFREQ), lead, axis=1)
            write_edf(folder / f"01-03-{subject:04d} PSG.edf", signals, names, _SFREQ)
            codes = [_CODES[stage] for stage in stages]
            codes[epochs // 2] = "?"
            scores = [
                edfio.EdfAnnotation(round(lead / _SFREQ + EPOCH_S * index, 4), EPOCH_S, f"Sleep stage {code}")
                for index, code in enumerate(codes)
            ]
            arousal = edfio.EdfAnnotation(100.5, 4.0, '<Event channel="EEG C3-LER" name="MicroArousal"/>')
            edfio.Edf([], annotations=[*scores, arousal]).write(folder / f"01-03-{subject:04d} Base.edf")
            advance(1)
