"""DREAMER: 23 people rate 18 film clips, recorded with a 14-channel headset (Katsigiannis and Ramzan 2018)."""

from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import scipy.io

from eeglight.core.errors import InputError, require
from eeglight.corpora.corpus import Access, Corpus, register_corpus
from eeglight.corpora.recording import Recording, Span
from eeglight.corpora.sidecars.ratings import RatingRule, rating_notes
from eeglight.corpora.sidecars.search import find_files
from eeglight.io.source import Header, PartSource

RATINGS = ("valence", "arousal", "dominance")

_ACCESS = Access(homepage="https://zenodo.org/record/546113", terms="Granted on request.", layout="DREAMER.mat")


class _Person(NamedTuple):
    clips: list[np.ndarray]
    ratings: dict[str, np.ndarray]


@register_corpus("dreamer", access=_ACCESS)
def read(
    path: Path,
    *,
    rating: Literal["valence", "arousal", "dominance"] = "valence",
    threshold: float = 3.0,
    ties: Literal["low", "high", "drop"] = "low",
    last_s: float | None = 60.0,
    numeric: bool = False,
) -> Corpus:
    """DREAMER: low against high self-ratings of film clips; 23 subjects, 14 channels.

    Args:
        last_s: Seconds to use from the end of each clip, where the emotion has had time to build; None for all.
        numeric: The label is the rating itself. `objective=regression` sets this.
        rating: Which self-rating is the label.
        threshold: Ratings above it are `high`, and those below it are `low`.
        ties: The class of a rating that equals the threshold. `drop` leaves it out.
    """
    rule = RatingRule(threshold, ties, scale=(1, 5), numeric=numeric)
    require(last_s is None or last_s > 0, f"corpus.last_s={last_s} must be above 0 seconds, or null.")
    files = [path] if path.is_file() else list(find_files(path, r"(?i)DREAMER\.mat").values())
    require(files, f"{path} holds no DREAMER.mat. Request it at {_ACCESS.homepage}")
    channels, sfreq, people = _open(files[0])

    recordings = []
    for number, person in enumerate(people):
        subject = f"s{number + 1:02d}"
        for trial, (clip, value) in enumerate(zip(person.clips, person.ratings[rating], strict=True)):
            if label := rule.label(value):
                header = Header.uniform(channels, sfreq, len(clip))
                span = Span(max(header.duration_s - (last_s or np.inf), 0), header.duration_s, label)
                source = PartSource(_load_clip, files[0], (number, trial), header)
                recordings.append(Recording(f"{subject}_clip{trial + 1:02d}", subject, source, (span,)))
    counts = [len(person.clips) for person in people]
    notes = rating_notes(recordings, dropped=sum(counts) - len(recordings))
    return Corpus(recordings, rule.classes(recordings), rule.positive, complete=counts == [18] * 23, notes=notes)


def _open(file: Path) -> tuple[list[str], float, list[_Person]]:
    return _parse(file, file.stat().st_ctime_ns)


@lru_cache(maxsize=1)
def _parse(file: Path, changed_ns: int) -> tuple[list[str], float, list[_Person]]:
    try:
        # The published file is reported to fail this check, which only looks for bytes left over after a variable.
        content = scipy.io.loadmat(file, verify_compressed_data_integrity=False)
    except Exception as error:  # SciPy raises many kinds on a damaged file
        raise InputError(f"{file} cannot be read as a MATLAB file: {error}. Download it again.") from None
    try:
        root = content["DREAMER"][0, 0]
        channels = [str(name.item()) for name in root["EEG_Electrodes"].ravel()]
        sfreq = float(root["EEG_SamplingRate"].item())
        people = [_person(cell[0, 0]) for cell in root["Data"].ravel()]
    except (KeyError, ValueError, IndexError, TypeError) as error:
        raise InputError(
            f"{file} lacks the struct DREAMER with Data, EEG_Electrodes and EEG_SamplingRate as published ({error})."
        ) from None
    for number, person in enumerate(people, 1):
        require(
            all(clip.shape[1:] == (len(channels),) for clip in person.clips)
            and all(len(values) == len(person.clips) for values in person.ratings.values()),
            f"Subject {number} of {file} should have a rating and a (samples, {len(channels)}) array for each clip.",
        )
    return channels, sfreq, people


def _person(struct: Any) -> _Person:
    ratings = {rating: struct[f"Score{rating.title()}"].ravel().astype(float) for rating in RATINGS}
    return _Person(list(struct["EEG"][0, 0]["stimuli"].ravel()), ratings)


def _load_clip(file: Path, person: int, trial: int) -> np.ndarray:
    return _open(file)[2][person].clips[trial].T.astype(float)
