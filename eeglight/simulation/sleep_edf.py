"""Simulated Sleep-EDF Expanded."""

from itertools import groupby, product
from pathlib import Path

import edfio
import numpy as np

from eeglight.core.progress import progress
from eeglight.corpora.sidecars.hypnogram import EPOCH_S
from eeglight.simulation.simulate import register_simulator
from eeglight.simulation.sleep import hypnogram, night
from eeglight.simulation.waves import write_edf

_FAST = ("EEG Fpz-Cz", "EEG Pz-Oz", "EOG horizontal")
_SLOW = ("Resp oro-nasal", "EMG submental", "Temp rectal", "Event marker")
_CODES = {"W": "W", "N1": "1", "N2": "2", "N3": "34", "REM": "R"}


@register_simulator("sleep_edf")
def simulate(folder: Path, *, seed: int = 0, subjects: int = 6, epochs: int = 24, wake_epochs: int = 6) -> None:
    """Two cassette nights for each subject, and two telemetry nights, with `wake_epochs` on each side of the sleep.

    Hypnograms hold stage 4, a movement epoch, and `?` beyond the signal's end; telemetry ones have a gap.
    """
    rng = np.random.default_rng(seed)
    people = [*(f"sleep-cassette/SC4{subject:02d}" for subject in range(subjects)), "sleep-telemetry/ST701"]
    with progress("Simulating nights", 2 * len(people)) as advance:
        for person, session in product(people, (1, 2)):
            telemetry = "ST7" in person
            stem = f"{person}{session}{'J' if telemetry else 'E'}"
            stages = ["W"] * wake_epochs + hypnogram(rng, epochs) + ["W"] * wake_epochs
            signals = [*night(rng, stages, 3, 100), *rng.normal(size=(4, len(stages) * round(EPOCH_S)))]
            write_edf(folder / f"{stem}0-PSG.edf", signals, _FAST + _SLOW, [100] * 3 + [1] * 4)
            scores = [f"Sleep stage {rng.choice(list(_CODES[stage]))}" for stage in stages] + ["Sleep stage ?"] * 4
            scores[wake_epochs + epochs // 2] = "" if telemetry else "Movement time"
            _write_hypnogram(folder / f"{stem}{rng.choice(list('CHJP'))}-Hypnogram.edf", scores)
            advance(1)


def _write_hypnogram(path: Path, scores: list[str]) -> None:
    bouts, onset = [], 0.0
    for score, epochs in groupby(scores):
        duration = EPOCH_S * len(list(epochs))
        if score:
            bouts.append(edfio.EdfAnnotation(onset, duration, score))
        onset += duration
    edfio.Edf([], annotations=bouts).write(path)
