"""Which of a person's signal `adapt` may read, and what users must be told about it.

A model is adapted to each person. With `adapt.per=session`, each session counts as a person of its own.
"""

from dataclasses import replace

import numpy as np

from eeglight.core.errors import InputError, listing, require
from eeglight.data.dataset import UNSCORED, Dataset, Spans, number
from eeglight.data.windows.cutting import Windows

MOST_WINDOWS = 512
"""A person's statistics come from at most this many evenly spaced windows."""
_UNLIKE_MIX = 0.25


def person_numbers(dataset: Dataset) -> np.ndarray:
    """Return the number of each recording's person."""
    by_session = dataset.adapt.per == "session"
    return number(zip(dataset.subjects, dataset.sessions, strict=True) if by_session else dataset.subjects)


def readable_until(dataset: Dataset) -> np.ndarray:
    """Return, for each recording, the sample before which adaptation may read it. Labels play no part."""
    first, samples = np.array([(entry.first, entry.samples) for entry in dataset.entries]).T
    if dataset.adapt.mode != "calibration":
        return first + samples
    person, earlier = person_numbers(dataset), np.zeros_like(samples)
    for own in (person == one for one in np.unique(person)):
        earlier[own] = np.cumsum(samples[own]) - samples[own]
    return first + np.clip(round(dataset.adapt.seconds * dataset.sfreq) - earlier, 0, samples)


def scored_from(dataset: Dataset) -> np.ndarray:
    """Return, for each recording, the first sample that may be validated or tested on."""
    return readable_until(dataset) if dataset.adapt.mode == "calibration" else np.zeros(len(dataset.entries), int)


def after_calibration(dataset: Dataset, windows: Windows) -> Windows:
    if dataset.adapt.mode != "calibration":
        return windows
    return windows[windows.start >= scored_from(dataset)[windows.recording]]


def within_readable(dataset: Dataset, windows: Windows) -> Windows:
    return windows[windows.start + windows.length <= readable_until(dataset)[windows.recording]]


def readable_part(dataset: Dataset, length: int) -> Dataset:
    """Return the dataset with new spans, one for each window from which a person's statistics are taken."""
    ends, person = readable_until(dataset), person_numbers(dataset)
    starts = [
        np.arange(entry.first, end - length + 1, length) for entry, end in zip(dataset.entries, ends, strict=True)
    ]
    recording, start = np.repeat(np.arange(len(starts)), list(map(len, starts))), np.concatenate(starts)
    kept = np.zeros(len(start), bool)
    for rows in (np.flatnonzero(person[recording] == one) for one in np.unique(person[recording])):
        kept[rows[:: stride(len(rows))]] = True
    count = np.count_nonzero(kept)
    spans = Spans(recording[kept], start[kept], start[kept] + length, np.full(count, UNSCORED), np.arange(count))
    return replace(dataset, spans=spans)


def stride(windows: int) -> int:
    return max(1, -(-windows // MOST_WINDOWS))


def adaptation_notes(dataset: Dataset, windows: Windows) -> list[str]:
    """Return notes that say what signal was read, and where adapting misleads. `windows` are all of the dataset's."""
    settings, scored = dataset.adapt, windows.scored()
    if not settings.mode:
        return []
    require(
        len(after_calibration(dataset, scored)),
        f"adapt.seconds={settings.seconds:g} takes all of the labelled signal, so nothing is left to score. Lower it.",
    )
    used_up = np.setdiff1d(scored.label, after_calibration(dataset, scored).label)
    require(
        not len(used_up),
        f"The calibration of adapt.seconds={settings.seconds:g} takes all the signal of "
        f"{listing(repr(dataset.classes[label]) for label in used_up)}, so none of it is left to score. A calibration "
        "needs recordings in which the classes are interleaved. Lower adapt.seconds, or leave adapt out.",
    )
    sample = readable_part(dataset, windows.length).spans.recording
    for lacking in np.setdiff1d(person_numbers(dataset)[scored.recording], person_numbers(dataset)[sample])[:1]:
        raise InputError(settings.too_short(dataset.subjects[np.argmax(person_numbers(dataset) == lacking)]))
    who = "person" if settings.per == "subject" else "session"
    notes = [
        f"ADAPTED: {settings.describe()} These scores cannot be compared with those of a model that is not adapted."
    ]
    present, counts = _class_counts(dataset, scored)
    single = np.count_nonzero(np.count_nonzero(counts, axis=1) == 1)
    if single > len(present) / 2:
        cure = "Set adapt.per=subject, or leave" if settings.per == "session" else "Leave"
        return [
            *notes,
            f"In {single} of {len(present)} cases a {who} has one label only. Adapting removes what is constant in a "
            f"{who}, so it erases what shows that label. {cure} adapt out.",
        ]
    if settings.mode == "calibration":
        present, counts = _class_counts(dataset, within_readable(dataset, scored))
    shares = counts / counts.sum(axis=1, keepdims=True)
    unlike = present[np.abs(shares - shares.mean(axis=0)).max(axis=1) > _UNLIKE_MIX] if len(present) else present
    if len(unlike):
        names = dict.fromkeys(dataset.subjects[i] for i in np.flatnonzero(np.isin(person_numbers(dataset), unlike)))
        notes.append(
            f"Adapting assumes that each {who} has a similar mix of classes. The mix differs by more than "
            f"{_UNLIKE_MIX:.0%} from the usual one for {listing(names)}, whose predictions will be pulled towards the "
            "usual mix."
        )
    return notes


def _class_counts(dataset: Dataset, scored: Windows) -> tuple[np.ndarray, np.ndarray]:
    """Return the people of these windows, and how many of each class they have, `(people, classes)`."""
    present, row = np.unique(person_numbers(dataset)[scored.recording], return_inverse=True)
    counts = np.zeros((len(present), len(dataset.classes)))
    np.add.at(counts, (row, scored.label), 1)
    return present, counts
