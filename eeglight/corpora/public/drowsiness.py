"""Driver drowsiness: the 3 s before each lane drift, extracted by Cui et al. 2022 from Cao et al. 2019."""

from functools import lru_cache
from pathlib import Path
from typing import Literal

import numpy as np
import scipy.io

from eeglight.core.errors import InputError, listing, require
from eeglight.corpora.corpus import Access, Corpus, register_corpus
from eeglight.corpora.recording import Recording, Span
from eeglight.io.source import Header, PartSource

CHANNELS = (
    "Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "FT7", "FC3", "FCz", "FC4", "FT8", "T3", "C3", "Cz",
    "C4", "T4", "TP7", "CP3", "CPz", "CP4", "TP8", "T5", "P3", "Pz", "P4", "T6", "O1", "Oz", "O2",
)  # fmt: skip
CLASSES = ("alert", "drowsy")
SFREQ = 128
SAMPLES = 384
_PUBLISHED = {"balanced": 2022, "unbalanced": 2952}

_ACCESS = Access(
    homepage="https://doi.org/10.6084/m9.figshare.16586957",
    terms="Open; derived from Cao et al. 2019 (CC BY 4.0). The balanced extract is figshare item 14273687.",
    layout="A .mat file of any name, with the variables EEGsample, substate and subindex.",
)


@register_corpus("drowsiness", access=_ACCESS)
def read(path: Path, *, extract: Literal["balanced", "unbalanced"] = "unbalanced") -> Corpus:
    """Alert against drowsy drivers, in Cui's extracts; 11 subjects, 30 channels, 3 s samples.

    Each sample is a recording. Files are told apart by their content: the balanced extract has as many alert
    samples as drowsy ones.

    Args:
        extract: Which of the two files to read.
    """
    file, states, subjects = _find(path, extract)
    header = Header.uniform(CHANNELS, SFREQ, SAMPLES)
    recordings = []
    for subject in np.unique(subjects):
        for number, row in enumerate(np.flatnonzero(subjects == subject), start=1):
            source = PartSource(_load_sample, file, (int(row),), header)
            span = Span(0, header.duration_s, CLASSES[states[row]])
            recordings.append(Recording(f"s{subject:02d}_{number:04d}", f"s{subject:02d}", source, (span,)))
    complete = len(states) == _PUBLISHED[extract] and len(np.unique(subjects)) == 11
    return Corpus(recordings, CLASSES, positive="drowsy", complete=complete)


def _find(path: Path, extract: str) -> tuple[Path, np.ndarray, np.ndarray]:
    """Return the file of one extract, with the state and the subject of each sample."""
    files = [path] if path.is_file() else sorted(path.rglob("[!.]*.[mM][aA][tT]"))
    found = [(file, *labels) for file in files if (labels := _labels(file))]
    require(found, f"{path} holds no drowsiness extract. Expected, in it or below it: {_ACCESS.layout}")
    wanted = [entry for entry in found if (2 * entry[1].sum() == len(entry[1])) == (extract == "balanced")]
    other = "unbalanced" if extract == "balanced" else "balanced"
    require(wanted, f"{found[0][0]} is the {other} extract. Add corpus.extract={other}, or get the {extract} one.")
    require(
        len(wanted) == 1,
        f"Several files could be the {extract} extract: {listing(entry[0] for entry in wanted)}. Name one with --data.",
    )
    return wanted[0]


def _labels(file: Path) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the states and subjects of an extract, or None for another MATLAB file."""
    try:
        shapes = {name: shape for name, shape, _ in scipy.io.whosmat(file)}
        arrays = scipy.io.loadmat(file, variable_names=["substate", "subindex"])
    except Exception as error:  # SciPy raises many kinds on a damaged file
        raise _damaged(file, error) from None
    if not (shape := shapes.get("EEGsample")):
        return None
    states, subjects = (np.ravel(arrays.get(name, [])) for name in ("substate", "subindex"))
    require(
        shape[1:] == (len(CHANNELS), SAMPLES) and shape[0] == len(states) == len(subjects) > 0,
        f"{file} should have EEGsample of shape (n, 30, 384), and n values in substate and in subindex. "
        f"Found {shape}, {len(states)} and {len(subjects)}. Download it again.",
    )
    require(
        np.isin(states, (0, 1)).all() and np.isin(subjects, np.arange(1000)).all(),
        f"In {file}, substate must be 0 (alert) or 1 (drowsy), and subindex a whole number. Download it again.",
    )
    return states.astype(int), subjects.astype(int)


def _damaged(file: Path, error: Exception) -> InputError:
    return InputError(f"{file} cannot be read as a MATLAB file: {error}. Download it again, or move it away.")


@lru_cache(maxsize=1)
def _samples(file: Path, changed_ns: int) -> np.ndarray:
    try:
        # MATLAB's order would scatter each sample over the whole array.
        return np.ascontiguousarray(scipy.io.loadmat(file, variable_names=["EEGsample"])["EEGsample"], np.float32)
    except Exception as error:
        raise _damaged(file, error) from None


def _load_sample(file: Path, row: int) -> np.ndarray:
    return _samples(file, file.stat().st_ctime_ns)[row].astype(float)
