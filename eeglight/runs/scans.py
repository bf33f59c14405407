"""A fit's `scans.npz`: the probability of the positive class at each step of continuous evaluation."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eeglight.core.files import atomic

FILE = "scans.npz"

Scan = tuple[str, np.ndarray, np.ndarray]
"""A recording's name, the centres of the windows in seconds, and their probabilities."""


def write_scans(folder: Path, scans: Sequence[Scan]) -> Path:
    with atomic(folder / FILE) as temporary:
        np.savez_compressed(
            temporary,
            allow_pickle=False,
            format=1,
            recording=np.array([name for name, _, _ in scans], str),
            windows=np.array([len(centres) for _, centres, _ in scans], int),
            centre_s=np.concatenate([np.empty(0), *(centres for _, centres, _ in scans)]),
            probability=np.concatenate([np.empty(0), *(values for _, _, values in scans)]).astype(np.float16),
        )
    return folder / FILE


def read_scan(folder: Path, recording: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the centres and the probabilities of one recording. They are empty where the fit stored none."""
    if not (folder / FILE).exists():
        return np.empty(0), np.empty(0)
    with np.load(folder / FILE, allow_pickle=False) as file:
        own = np.repeat(file["recording"] == recording, file["windows"])
        return file["centre_s"][own], file["probability"][own].astype(float)
