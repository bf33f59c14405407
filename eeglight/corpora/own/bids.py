"""A BIDS folder of EEG (Pernet et al. 2019)."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eeglight.core.errors import InputError, listing, require, unknown
from eeglight.core.hashing import digest
from eeglight.core.progress import progress
from eeglight.corpora.corpus import Corpus, register_corpus
from eeglight.corpora.events import Events, around_breaks, classes_of, fold, reader_notes
from eeglight.corpora.own.bids_files import BidsFile, bids_files
from eeglight.corpora.recording import Recording, Span
from eeglight.io.breaks import breaks_in, is_break
from eeglight.io.formats import open_source
from eeglight.io.mne_raw import marked_bad
from eeglight.io.source import Annotation, Header, Source
from eeglight.io.tables import parse_number, read_table

_ENTITIES = ("task", "session", "acquisition", "run")
_Rows = list[tuple[int, dict[str, str]]]


@register_corpus("bids")
def read_bids(
    path: Path,
    *,
    label: str = "trial_type",
    events: dict[Any, Any] | None = None,
    event_window: tuple[float, ...] | None = None,
    background: str | None = None,
    tasks: tuple[str, ...] | None = None,
) -> Corpus:
    """A BIDS folder, labelled by a column of events.tsv or participants.tsv.

    Args:
        label: A column of participants.tsv or events.tsv, or one of task, session, acquisition and run.
        events: The class of each value of that column that is to be used. By default each value is a class.
        event_window: The seconds around each event to use, in place of its duration: `[0, 4]`.
        background: The class of the time that no event covers.
        tasks: The tasks to read; by default all.
    """
    files, notes = bids_files(path, tasks)
    people = {row.get("participant_id", "").removeprefix("sub-"): row for _, row in _rows(path / "participants.tsv")}
    about_people = dict.fromkeys(column for row in people.values() for column in row)
    per_file = label in about_people or label in _ENTITIES
    require(
        not per_file or (event_window is None and background is None),
        f"corpus.label={label} labels whole recordings, so corpus.event_window and corpus.background do not apply.",
    )
    sources, marks = [], []
    about_events: dict[str, str] = {}
    with progress("Reading headers", len(files)) as advance:
        for file in files:
            rows = _rows(table := file.sidecar("events"))
            flagged = [
                _annotation(table, n, row, "trial_type") for n, row in rows if is_break(row.get("trial_type", ""))
            ]
            sources.append(source := _Described(file, breaks_in(flagged)))
            if per_file:
                facts = people.get(str(file.entities["subject"]), {}) if label in about_people else file.entities
                value = facts.get(label)
                marks.append([Annotation(0.0, source.header().duration_s, value)] if value else [])
            else:
                about_events |= rows[0][1] if rows else {}
                marks.append([_annotation(table, number, row, label) for number, row in rows if row.get(label)])
            advance(1)
    if not per_file and label not in about_events:
        raise unknown("column for corpus.label:", label, [*about_events, *about_people, *_ENTITIES])

    labeller = Events(events or _own_classes(marks, label, per_file, notes), event_window, background)
    recordings = []
    for file, source, annotations in zip(files, sources, marks, strict=True):
        name = file.path.stem.removesuffix("_eeg")
        spans: Sequence[Span] = labeller.spans(annotations, source.header().duration_s, name)
        spans = around_breaks(spans, labeller.breaks(source, annotations), name)
        subject, session = file.entities["subject"], file.entities["session"]
        facts = people.get(str(subject), {})
        further = {column: value for column, value in facts.items() if column not in (label, "participant_id")}
        recordings.append(Recording(name, f"sub-{subject}", source, spans, session, columns=further))
    if unlabelled := [recording.name for recording in recordings if not recording.spans]:
        notes.append(f"Recordings with no label are left out: {listing(unlabelled)}.")
    notes += reader_notes(recordings, labeller)
    return Corpus(recordings, classes_of(recordings, labeller if events else None), notes=tuple(notes))


def _rows(table: Path | None) -> _Rows:
    """Each row's number and cells, in which `n/a` is empty."""
    if table is None or not table.exists() or not table.stat().st_size:
        return []
    read = read_table(table, {"onset", "duration", "participant_id", "name", "type"}.__contains__, delimiters="\t")
    return [
        (number, {column: "" if cell == "n/a" else cell for column, cell in zip(read.header, cells, strict=True)})
        for number, cells in read.rows
    ]


def _annotation(table: Path | None, number: int, row: dict[str, str], label: str) -> Annotation:
    try:
        onset = parse_number(row["onset"], ".") if row["onset"] else math.inf
        return Annotation(onset, parse_number(row.get("duration") or "0", "."), row[label])
    except (KeyError, ValueError):
        raise InputError(f"{table}, row {number}: the onset and the duration must be numbers of seconds.") from None


def _own_classes(marks: list[list[Annotation]], label: str, per_file: bool, notes: list[str]) -> dict[str, str]:
    first: dict[str, str] = {}
    texts = (mark.text for each in marks for mark in each if per_file or not is_break(mark.text))
    classes = {text: first.setdefault(fold(text), text) for text in texts}
    require(classes, f"Every value of '{label}' is n/a. Name another column with corpus.label.")
    if merged := [f"'{text}' as '{chosen}'" for text, chosen in classes.items() if text != chosen]:
        notes.append(f"Spellings of one label are joined: {listing(merged)}.")
    return classes


class _Described(Source):
    """A file as its tables describe it. Channels that channels.tsv gives a type other than EEG are left out."""

    def __init__(self, file: BidsFile, breaks: list[tuple[float, float]]) -> None:
        self._source = open_source(file.path)
        self.files, self._breaks, header = self._source.files, breaks, self._source.header()
        rows = [row for _, row in _rows(file.sidecar("channels"))]
        others = {row.get("name") for row in rows if row.get("type", "").upper() not in ("EEG", "")}
        channels = tuple(c._replace(is_eeg=c.is_eeg and c.name not in others) for c in header.channels)
        bad = {row.get("name") for row in rows if row.get("status", "").lower() == "bad"}
        warnings = marked_bad([channel.name for channel in channels if channel.is_eeg and channel.name in bad])
        self._header = replace(header, channels=channels, warnings=(*header.warnings, *warnings))

    def header(self) -> Header:
        return self._header

    def read(self, channels: Sequence[int], start_s: float, stop_s: float) -> list[np.ndarray]:
        return self._source.read(channels, start_s, stop_s)

    def breaks(self) -> list[tuple[float, float]]:
        return [*self._source.breaks(), *self._breaks]

    def fingerprint(self) -> str:
        return digest(self._source.fingerprint(), self._breaks)
