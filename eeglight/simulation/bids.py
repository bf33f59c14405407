"""A BIDS folder in which people open and close their eyes in turn."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from eeglight.core.errors import require
from eeglight.core.files import write_json, write_text
from eeglight.simulation.manifest import CHANNELS, SFREQ, STATES, eyes
from eeglight.simulation.simulate import register_simulator
from eeglight.simulation.waves import write_edf

_BLOCK_S = 10


@register_simulator("bids")
def simulate_bids(folder: Path, *, seed: int = 0, people: int = 6, blocks: int = 6) -> None:
    """People open and close their eyes in blocks, which events.tsv lists.

    The column `group` of participants.tsv has no effect on the signal.
    """
    require(people >= 1 and blocks >= 2, "simulator.people must be 1 or more, and simulator.blocks 2 or more.")
    rng = np.random.default_rng(seed)
    subjects = [f"sub-{number:02d}" for number in range(1, people + 1)]
    write_json(folder / "dataset_description.json", {"Name": "Simulated eyes open and closed", "BIDSVersion": "1.9.0"})
    groups = [(subject, "ab"[index % 2]) for index, subject in enumerate(subjects)]
    _write_tsv(folder / "participants.tsv", [("participant_id", "group"), *groups])
    for index, subject in enumerate(subjects):
        stem = folder / subject / "eeg" / f"{subject}_task-eyes"
        states = [STATES[(index + block) % 2] for block in range(blocks)]
        write_edf(Path(f"{stem}_eeg.edf"), np.hstack([eyes(rng, s, _BLOCK_S) for s in states]), CHANNELS, SFREQ)
        write_json(Path(f"{stem}_eeg.json"), {"TaskName": "eyes", "SamplingFrequency": SFREQ})
        events = [(block * _BLOCK_S, _BLOCK_S, state) for block, state in enumerate(states)]
        _write_tsv(Path(f"{stem}_events.tsv"), [("onset", "duration", "trial_type"), (0, "n/a", "n/a"), *events])
        channels = [(name, "ECG" if name == "ECG" else "EEG", "uV") for name in CHANNELS]
        _write_tsv(Path(f"{stem}_channels.tsv"), [("name", "type", "units"), *channels])


def _write_tsv(path: Path, rows: Iterable[Iterable[object]]) -> None:
    write_text(path, "".join("\t".join(map(str, row)) + "\n" for row in rows))
