"""Sustained-attention driving (Cao et al. 2019): lane departures, labelled by how fast the driver corrected them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from eeglight.core.errors import listing, require
from eeglight.core.progress import progress
from eeglight.corpora.corpus import Access, Corpus, register_corpus
from eeglight.corpora.public.drowsiness import CHANNELS, CLASSES
from eeglight.corpora.recording import Recording, Span
from eeglight.corpora.sidecars.event_codes import event_codes
from eeglight.corpora.sidecars.search import find_files
from eeglight.io.opening import open_source

DRIFT_LEFT, DRIFT_RIGHT, RESPONSE_START, RESPONSE_END = 251, 252, 253, 254
_TRIAL_S = 3.0
_HISTORY_S = 90.0
_SESSIONS = 62

_ACCESS = Access(
    homepage="https://doi.org/10.6084/m9.figshare.7666055",
    terms="CC BY 4.0. The raw release is figshare item 6427334.",
    layout="One unpacked EEGLAB file for each session, named like s01_051017m.set.",
)


@register_corpus("driving", access=_ACCESS)
def read(path: Path, *, min_per_class: int = 51) -> Corpus:
    """Alert against drowsy drivers, in the 3 s before each lane departure; 27 subjects, 30 channels.

    Args:
        min_per_class: Keep the subjects who have this many trials of each class, over all their sessions.
    """
    require(min_per_class >= 0, f"corpus.min_per_class={min_per_class} cannot be negative.")
    files = find_files(path, r"s\d\d_\d{6}\w*\.set")
    require(files, f"{path} holds no driving sessions. Expected, in it or below it: {_ACCESS.layout}")
    recordings = []
    counts: dict[str, Counter[str | None]] = defaultdict(Counter)
    with progress("Reading reaction times", len(files)) as advance:
        for file in files.values():
            source, subject = open_source(file), file.name[:3]
            onsets, reactions = reaction_times(event_codes(source))
            require(len(onsets), f"{file} has no lane departure (event 251 or 252) with a response (253).")
            spans = tuple(
                Span(onset - _TRIAL_S, onset, label)
                for onset, label in zip(onsets.tolist(), fatigue_labels(onsets, reactions), strict=True)
                if label and onset >= _TRIAL_S
            )
            counts[subject].update(span.label for span in spans)
            recordings.append(Recording(file.stem, subject, source, spans))
            advance(1)
    rarer = {subject: min(count[label] for label in CLASSES) for subject, count in counts.items()}
    kept = [recording for recording in recordings if recording.spans and rarer[recording.subject] >= min_per_class]
    require(
        kept,
        f"No subject in {path} has {min_per_class} trials of each class; the most is {max(rarer.values())}. "
        "Lower corpus.min_per_class.",
    )
    few = [subject for subject, count in rarer.items() if count < min_per_class]
    notes = (f"Left out, with fewer than {min_per_class} trials of a class: {listing(few, 27)}.",) if few else ()
    return Corpus(kept, CLASSES, positive="drowsy", channels=CHANNELS, complete=len(files) == _SESSIONS, notes=notes)


def reaction_times(events: Sequence[tuple[float, int]]) -> tuple[np.ndarray, np.ndarray]:
    """Return the onset and reaction time in seconds of each lane departure that got a response before the next."""
    relevant = [event for event in events if event[1] in (DRIFT_LEFT, DRIFT_RIGHT, RESPONSE_START)]
    trials = [
        (onset, response - onset)
        for (onset, code), (response, following) in pairwise(relevant)
        if code != RESPONSE_START and following == RESPONSE_START
    ]
    onsets, reactions = np.reshape(trials, (-1, 2)).T
    return onsets, reactions


def fatigue_labels(onsets: np.ndarray, reactions: np.ndarray) -> list[str | None]:
    """Label the trials of one session, by equation 16 of Ding et al. 2023.

    A trial's own reaction time and the mean of those in the 90 s before it are compared with the session's 5th
    percentile. If both are under 1.5 times that, the trial is alert. If both are over 2.5 times that, it is drowsy. Any
    other trial has no label.
    """
    alert = np.percentile(reactions, 5)
    labels: list[str | None] = []
    for onset, local in zip(onsets, reactions, strict=True):
        earlier = reactions[(onsets < onset) & (onsets >= onset - _HISTORY_S)]
        both = np.array([local, earlier.mean() if len(earlier) else np.nan])
        labels.append("alert" if all(both < 1.5 * alert) else "drowsy" if all(both > 2.5 * alert) else None)
    return labels
