"""Simulated TU Berlin DSR: attention suppresses a parietal alpha rhythm, and blinks reach the frontal channels."""

from pathlib import Path

import numpy as np
import scipy.io

from eeglight.core.errors import require
from eeglight.corpora.public.tu_berlin import BLOCK_START, BLOCKS_PER_RUN, EOG, GO, NO_GO
from eeglight.simulation.simulate import register_simulator
from eeglight.simulation.waves import background, rhythm

CHANNELS = (
    "Fp1", "AFF5h", "AFz", "F1", "FC5", "FC1", "T7", "C3", "Cz", "CP5", "CP1", "P7", "P3", "Pz", "POz", "O1",
    "Fp2", "AFF6h", "F2", "FC2", "FC6", "C4", "T8", "CP2", "CP6", "P4", "P8", "O2", *EOG,
)  # fmt: skip
PLANTED = ("P7", "P3", "Pz", "P4", "P8")
_BLINK_UV = {"VEOG": 400, "Fp1": 200, "Fp2": 200, "AFz": 120, "AFF5h": 90, "AFF6h": 90, "F1": 50, "F2": 50}
_SFREQ = 200
_LEAD_S, _TASK_S, _BLOCK_S = 4, 42, 63


@register_simulator("tu_berlin")
def simulate(folder: Path, *, seed: int = 0, subjects: int = 2, runs: int = 1) -> None:
    """The MATLAB release: runs joined end to end, and markers in milliseconds."""
    require(1 <= subjects <= 999 and 1 <= runs <= 3, "Simulate 1-999 subjects and 1-3 runs.")
    rng = np.random.default_rng(seed)
    run_s = _LEAD_S + BLOCKS_PER_RUN * _BLOCK_S
    starts = [run * run_s + _LEAD_S + block * _BLOCK_S for run in range(runs) for block in range(BLOCKS_PER_RUN)]
    for subject in range(1, subjects + 1):
        events = []
        for start in starts:
            events.append((start, BLOCK_START))
            events += [(onset, GO if rng.random() < 0.3 else NO_GO) for onset in range(start + 2, start + _TASK_S, 2)]
        seconds, codes = np.array(events, dtype=float).T
        structs = {
            "cnt_dsr": {
                "x": _signal(rng, runs * run_s * _SFREQ, starts).T,
                "fs": float(_SFREQ),
                "clab": np.array(CHANNELS, dtype=object),
                "yUnit": "uV",
            },
            "mrk_dsr": {"time": 1000 * seconds, "event": {"desc": codes[:, None]}},
        }
        home = folder / f"VP{subject:03d}-EEG"
        home.mkdir(parents=True)
        for name, struct in structs.items():
            scipy.io.savemat(home / f"{name}.mat", {name: struct})


def _signal(rng: np.random.Generator, samples: int, starts: list[int]) -> np.ndarray:
    # Mixed sources with heavy tails, as ICA assumes: it cannot converge on Gaussian ones.
    sources = np.concatenate([np.sinh(background(rng, 1, samples, _SFREQ, std=0.8)) for _ in range(13)])
    mixing = rng.normal(0, 2, (len(CHANNELS), len(sources)))
    mixing[-len(EOG) :] = 0
    signal = mixing @ sources + rng.normal(0, 2, (len(CHANNELS), samples))
    alpha = 25 * rhythm(rng, samples, _SFREQ, 10)
    for start in starts:
        alpha[start * _SFREQ : (start + _TASK_S) * _SFREQ] *= 0.2
    signal[[CHANNELS.index(channel) for channel in PLANTED]] += alpha
    blinks = np.convolve(rng.random(samples) < 0.2 / _SFREQ, np.hanning(_SFREQ // 3), mode="same")
    for channel, microvolts in _BLINK_UV.items():
        signal[CHANNELS.index(channel)] += microvolts * blinks
    return signal
