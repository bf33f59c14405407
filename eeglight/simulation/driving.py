"""Simulated driving sessions: drowsy spells slow the responses and add a frontal theta rhythm."""

from pathlib import Path

import numpy as np
import scipy.io

from eeglight.core.errors import require
from eeglight.corpora.public.driving import DRIFT_LEFT, DRIFT_RIGHT, RESPONSE_END, RESPONSE_START
from eeglight.corpora.public.drowsiness import CHANNELS
from eeglight.simulation.simulate import register_simulator
from eeglight.simulation.waves import background, rhythm

PLANTED = ("F7", "F3", "Fz", "F4", "F8")
# The raw release: capitals, the mastoids among the scalp channels, and the car's position.
_NAMES = [*map(str.upper, (*CHANNELS[:22], "A1", *CHANNELS[22:27], "A2", *CHANNELS[27:])), "vehicle position"]
_TRIALS_PER_SPELL = 40


@register_simulator("driving")
def simulate(folder: Path, *, seed: int = 0, subjects: int = 2, spells: int = 4, sfreq: int = 128) -> None:
    """A session for each subject, of alternately alert and drowsy spells. The real ones run at 500 Hz."""
    require(1 <= subjects <= 99 and spells >= 2 and sfreq >= 32, "Simulate 1-99 subjects, 2+ spells and 32+ Hz.")
    rng = np.random.default_rng(seed)
    folder.mkdir(parents=True, exist_ok=True)
    for subject in range(1, subjects + 1):
        events, drowsy_stretches, clock = [], [], 0.0
        for trial in range(spells * _TRIALS_PER_SPELL):
            drowsy = trial // _TRIALS_PER_SPELL % 2
            onset = clock + rng.uniform(3.5, 4.5)
            response = onset + rng.uniform(0.9, 1.1) * (2.0 if drowsy else 0.5)
            end = response + 0.5
            events += [(onset, rng.choice([DRIFT_LEFT, DRIFT_RIGHT])), (response, RESPONSE_START), (end, RESPONSE_END)]
            drowsy_stretches += [slice(round(clock * sfreq), round(end * sfreq))] * drowsy
            clock = end
        samples = 64 * (int(clock) // 64 + 1) * sfreq
        signal, theta = background(rng, len(_NAMES), samples, sfreq, std=10), 20 * rhythm(rng, samples, sfreq, 6)
        rows = [_NAMES.index(channel.upper()) for channel in PLANTED]
        for stretch in drowsy_stretches:
            signal[rows, stretch] += theta[stretch]
        _write_eeglab(folder / f"s{subject:02d}_060926m.set", signal, sfreq, events)


def _write_eeglab(file: Path, signal: np.ndarray, sfreq: int, events: list[tuple[float, int]]) -> None:
    latencies = [(float(code), round(seconds * sfreq) + 1.0) for seconds, code in events]
    struct = {
        "data": signal.astype(np.float32),
        "nbchan": float(len(signal)),
        "pnts": float(signal.shape[1]),
        "trials": 1.0,
        "srate": float(sfreq),
        "xmin": 0.0,
        "chanlocs": np.array([(name,) for name in _NAMES], dtype=[("labels", object)]),
        "event": np.array(latencies, dtype=[("type", object), ("latency", object)]),
    }
    scipy.io.savemat(file, {"EEG": struct}, appendmat=False)
