"""A lab's own folder: an EDF for each person and condition, and the table that lists them."""

from pathlib import Path

import numpy as np

from eeglight.core.errors import require
from eeglight.core.files import write_text
from eeglight.io.source import Annotation
from eeglight.simulation.simulate import register_simulator
from eeglight.simulation.waves import background, rhythm, write_edf

CHANNELS = ("F3", "F4", "C3", "C4", "T3", "T4", "O1", "O2", "ECG")
SFREQ = 128
STATES = ("open", "closed")


def eyes(rng: np.random.Generator, state: str, seconds: int, sfreq: int = SFREQ) -> np.ndarray:
    """Return `(CHANNELS, samples)`. Closing the eyes raises alpha, most of all at the back of the head."""
    signal = background(rng, len(CHANNELS), seconds * sfreq, sfreq, std=10)
    alpha = rhythm(rng, seconds * sfreq, sfreq, rng.uniform(9, 11)) * (25 if state == "closed" else 2)
    signal[:-1] += np.linspace(0.3, 1, len(CHANNELS) - 1)[:, None] * alpha
    signal[-1] = 600 * rhythm(rng, seconds * sfreq, sfreq, 0.6) ** 200
    return signal


@register_simulator("manifest")
def simulate_manifest(folder: Path, *, seed: int = 0, people: int = 6, seconds: int = 30) -> None:
    """Eyes open and closed. Every third person was recorded on another amplifier, with its own rate and names."""
    require(people >= 1 and seconds >= 1, "simulator.people and simulator.seconds must be 1 or more.")
    rng, lines = np.random.default_rng(seed), ["path,subject,label"]
    for person in range(1, people + 1):
        sfreq, spelling = (SFREQ, "{}") if person % 3 else (200, "EEG {}-REF")
        for state in STATES:
            file = f"edf/{person:03d}_{state}.edf"
            names, marks = list(map(spelling.format, CHANNELS)), [Annotation(0, seconds, f"Eyes {state}")]
            write_edf(folder / file, eyes(rng, state, seconds, sfreq), names, sfreq, marks)
            lines.append(f"{file},{person:03d},{state}")
    write_text(folder / "labels.csv", "\n".join(lines) + "\n")
