"""DEAP: 32 people rate 40 one-minute music videos (Koelstra et al. 2012), in the preprocessed release."""

from functools import lru_cache
from pathlib import Path
from typing import Literal

import numpy as np
import scipy.io

from eeglight.core.errors import InputError, require
from eeglight.core.progress import progress
from eeglight.corpora.corpus import Access, Corpus, register_corpus
from eeglight.corpora.recording import Recording, Span
from eeglight.corpora.sidecars.deap_ratings import are_altered, from_table
from eeglight.corpora.sidecars.ratings import RatingRule, rating_notes
from eeglight.corpora.sidecars.search import find_files
from eeglight.io.formats.array_pickle import read_arrays
from eeglight.io.source import Header, PartSource

CHANNELS = (
    "Fp1", "AF3", "F3", "F7", "FC5", "FC1", "C3", "T7", "CP5", "CP1", "P3", "P7", "PO3", "O1", "Oz", "Pz",
    "Fp2", "AF4", "Fz", "F4", "F8", "FC6", "FC2", "Cz", "C4", "T8", "CP6", "CP2", "P4", "P8", "PO4", "O2",
)  # fmt: skip
RATINGS = ("valence", "arousal", "dominance", "liking")
SFREQ = 128
BASELINE_S = 3

_MENDED = "The ratings in these files have been altered, so those of the table participant_ratings are used."
_ACCESS = Access(
    homepage="https://www.eecs.qmul.ac.uk/mmv/datasets/deap/",
    terms="A signed academic licence; no redistribution.",
    layout="s01.mat to s32.mat (data_preprocessed_matlab), or s01.dat to s32.dat (data_preprocessed_python).",
)


@register_corpus("deap", access=_ACCESS)
def read(
    path: Path,
    *,
    rating: Literal["valence", "arousal", "dominance", "liking", "valence_and_arousal"] = "valence",
    threshold: float = 5.0,
    ties: Literal["low", "high", "drop"] = "low",
    numeric: bool = False,
) -> Corpus:
    """DEAP: low against high self-ratings of music videos; 32 subjects, 32 channels.

    Each video is a recording, whose span leaves out the 3 s baseline. With `valence_and_arousal`, only the videos
    that are high in both or low in both are kept.

    Args:
        numeric: The label is the rating itself. `objective=regression` sets this.
        rating: Which self-rating is the label.
        threshold: Ratings above it are `high`, and those below it are `low`.
        ties: The class of a rating that equals the threshold. `drop` leaves it out.
    """
    rule = RatingRule(threshold, ties, scale=(1, 9), numeric=numeric)
    require(not (numeric and "_and_" in rating), f"corpus.rating={rating} is two numbers. Choose one of them.")
    files = _subject_files(path)
    shapes, ratings = {}, {}
    with progress("Reading ratings", len(files)) as advance:
        for subject, file in files.items():
            shapes[subject], ratings[subject] = _describe(file)
            advance(1)
    notes: tuple[str, ...] = ()
    names = rating.split("_and_")
    if {"valence", "arousal"} & {*names} and are_altered(ratings):
        ratings, notes = from_table(path, ratings), (_MENDED,)
    recordings = []
    for subject, file in files.items():
        header = Header.uniform(CHANNELS, SFREQ, shapes[subject][2])
        video = (BASELINE_S, header.duration_s)
        for trial, values in enumerate(ratings[subject][:, [RATINGS.index(name) for name in names]]):
            if label := rule.shared_label(values):
                source = PartSource(_load_trial, file, (trial,), header)
                name = f"{subject}_video{trial + 1:02d}"
                recordings.append(Recording(name, subject, source, (Span(*video, label),), extent=video))
    notes += rating_notes(recordings, sum(map(len, ratings.values())) - len(recordings), is_joint=len(names) > 1)
    complete = list(shapes.values()) == [(40, 40, 8064)] * 32
    return Corpus(recordings, rule.classes(recordings), rule.positive, complete=complete, notes=notes)


def _subject_files(path: Path) -> dict[str, Path]:
    """Return each subject's file. Of two formats it takes `.mat`, whose ratings can be read without the signal."""
    found = find_files(path, r"(?i)s\d\d\.(dat|mat)", key=lambda file: file.name.lower())
    require(found, f"{path} holds no DEAP files. Expected, in it or below it: {_ACCESS.layout}")
    return {name[:3]: file for name, file in found.items()}


def _describe(file: Path) -> tuple[tuple[int, ...], np.ndarray]:
    """Return the signal's shape `(trials, channels, samples)` and the ratings `(trials, 4)`."""
    if file.suffix.lower() == ".dat":
        arrays = read_arrays(file)
        shape = np.shape(arrays.get("data", ()))
    else:
        arrays = _read_mat(file, "labels")
        shape = next((shape for name, shape, _ in scipy.io.whosmat(file) if name == "data"), ())
    ratings = np.asarray(arrays.get("labels", ()))
    require(
        len(shape) == 3
        and shape[1] in (32, 40)
        and shape[2] > BASELINE_S * SFREQ
        and ratings.shape == (shape[0], len(RATINGS))
        and ratings.dtype.kind in "iuf",
        f"{file} is not a preprocessed DEAP file, which has 'data' of shape (40, 40, 8064) and 'labels' of shape "
        f"(40, 4). Found {shape} and {ratings.shape}.",
    )
    return shape, ratings


def _read_mat(file: Path, variable: str) -> dict[str, np.ndarray]:
    try:
        return scipy.io.loadmat(file, variable_names=[variable])
    except Exception as error:  # SciPy raises many kinds on a damaged file
        raise InputError(f"{file} cannot be read as a MATLAB file: {error}. Download it again.") from None


@lru_cache(maxsize=1)
def _signal(file: Path, changed_ns: int) -> np.ndarray:
    return (read_arrays(file) if file.suffix.lower() == ".dat" else _read_mat(file, "data"))["data"]


def _load_trial(file: Path, trial: int) -> np.ndarray:
    return _signal(file, file.stat().st_ctime_ns)[trial, : len(CHANNELS)].astype(float)
