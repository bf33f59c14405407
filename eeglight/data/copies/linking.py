"""Telling a dataset which of its recordings are copies of each other, so that its folds keep them together."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from eeglight.core.errors import listing
from eeglight.core.files import atomic, read_json, write_json
from eeglight.core.hashing import code_version, digest, file_digest
from eeglight.core.progress import progress
from eeglight.data.copies.search import Copy, find_copies, landmarks
from eeglight.data.dataset import Dataset, number
from eeglight.data.store.mapped import Entry

_WORTH_KEEPING = 2**16  # samples; the landmarks of a shorter recording are quicker to find again than to load


def link_copies(dataset: Dataset) -> Dataset:
    """Search the stored signal for copies. A dataset that is not yet prepared, as in a dry run, is left as it is."""
    if len(dataset.entries) < 2 or not all(entry.seal for entry in dataset.entries):
        return dataset
    same = number(entry.digest for entry in dataset.entries)
    distinct = np.unique(same, return_index=True)[1].tolist()
    placed = _place(_remembered_search(dataset, [dataset.entries[index] for index in distinct]))
    copies = {i: (distinct[placed[own][0]], placed[own][1]) for i, own in enumerate(same.tolist()) if own in placed}
    return replace(dataset, copies=copies)


def _remembered_search(dataset: Dataset, entries: list[Entry]) -> list[Copy]:
    """Keep the answer beside the store, so that a repeated command reads no signal."""
    key = digest([entry.digest for entry in entries], code_version(find_copies.__module__), file_digest(Path(__file__)))
    path = dataset.store.folder / "copies" / f"{key}.json"
    if known := read_json(path):
        return [Copy(*copy) for copy in known["copies"]]
    copies = _search(dataset, entries)
    with suppress(OSError):  # a shared store may be read-only
        write_json(path, {"format": 1, "copies": [list(map(int, copy)) for copy in copies]})
    return copies


def _search(dataset: Dataset, entries: list[Entry]) -> list[Copy]:
    store = dataset.store.open(dataset.entries)

    def read(recording: int, channel: int, start: int, stop: int) -> np.ndarray:
        first = entries[recording].offset + channel * entries[recording].samples
        return store[first + start : first + stop]

    marks = []
    with progress("Looking for copies", len(entries)) as advance:
        for index, entry in enumerate(entries):
            # A flat channel has no peaks. It is flat in a copy too, so both recordings move on to the same next
            # channel.
            channel = int(np.argmax(np.array(entry.std) > 1e-4 * max(entry.std)))
            marks.append(_landmarks(dataset, entry, read(index, channel, 0, entry.samples)))
            advance(1)
    lengths = [entry.samples for entry in entries]
    return find_copies(marks, lengths, read, len(dataset.channels), dataset.sfreq)


def copy_notes(dataset: Dataset) -> list[str]:
    """Say which recordings are kept together because of their signal."""
    identical = defaultdict(list)
    for name, entry in zip(dataset.names, dataset.entries, strict=True):
        identical[entry.digest].append(name)
    groups = [" = ".join(names) for names in identical.values() if len(names) > 1]
    notes = [f"Recordings with identical signal stay on one side: {listing(groups)}."] if groups else []
    pairs = []
    for copy, (original, _) in dataset.copies.items():
        people = dataset.subjects[copy], dataset.subjects[original]
        of_two = f" (subjects {people[0]} and {people[1]})" if len(set(people)) > 1 else ""
        pairs.append(f"{dataset.names[copy]} and {dataset.names[original]}{of_two}")
    if pairs:
        notes.append(
            "Some recordings are copies of the same signal, perhaps cropped, resampled or rescaled, and stay on one "
            f"side: {listing(pairs)}."
        )
    return notes


def _landmarks(dataset: Dataset, entry: Entry, values: np.ndarray) -> np.ndarray:
    if entry.samples < _WORTH_KEEPING:
        return landmarks(values, dataset.sfreq)
    path = dataset.store.folder / "landmarks" / f"{entry.digest}-{code_version(landmarks.__module__)[:8]}.npy"
    with suppress(OSError, ValueError, EOFError):
        return np.load(path, allow_pickle=False)
    marks = landmarks(values, dataset.sfreq)
    with suppress(OSError), atomic(path) as temporary, temporary.open("wb") as file:  # a shared store may be read-only
        np.save(file, marks)
    return marks


def _place(copies: list[Copy]) -> dict[int, tuple[int, int]]:
    """For each copy except the first of its set, return that first recording and the copy's lag behind it."""
    links = defaultdict(list)
    for one, other, lag in copies:
        links[one].append((other, lag))
        links[other].append((one, -lag))
    placed: dict[int, tuple[int, int]] = {}
    for first in sorted(links):
        waiting = [] if first in placed else [(first, 0)]
        while waiting:
            recording, lag = waiting.pop()
            if recording not in placed:
                placed[recording] = first, lag
                waiting += [(other, lag + more) for other, more in links[recording]]
    return {recording: place for recording, place in placed.items() if place[0] != recording}
