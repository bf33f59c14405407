"""A BIDS folder of EEG (Pernet et al. 2019)."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from eeglight.core.errors import InputError, listing, require, unknown
from eeglight.core.files import read_json
from eeglight.core.hashing import digest
from eeglight.core.progress import progress
from eeglight.corpora.corpus import Corpus, register_corpus
from eeglight.corpora.describing import classes_of, reader_notes
from eeglight.corpora.events import Events, around_breaks, fold
from eeglight.corpora.own.bids_files import BidsFile, bids_files
from eeglight.corpora.recording import Recording, Span
from eeglight.io.account import Item
from eeglight.io.breaks import breaks_in, is_break
from eeglight.io.mne_raw import marked_bad
from eeglight.io.opening import open_source
from eeglight.io.source import Annotation, Header, Wrapper
from eeglight.io.tables.cells import parse_number, read_table
from eeglight.signals.channels import canonical
from eeglight.signals.kinds import could_be_eeg, which_are_eeg

_ENTITIES = ("task", "session", "acquisition", "run")
_NO_FACTS = ("participant_id", "session_id", "filename", "acq_time", "source")
_X_TO_THE_NOSE = ("CTF", "EEGLAB", "4DBti", "KitYokogawa", "ALS")
_Rows = list[tuple[int, dict[str, str]]]


@register_corpus("bids")
def read_bids(
    path: Path,
    *,
    label: str = "trial_type",
    events: dict[Any, Any] | None = None,
    event_window: tuple[float, ...] | None = None,
    event_ends: dict[Any, Any] | None = None,
    background: str | None = None,
    tasks: tuple[str, ...] | None = None,
) -> Corpus:
    """A BIDS folder, labelled by a column of events.tsv or participants.tsv.

    Args:
        label: A column of events.tsv, participants.tsv, sessions.tsv or scans.tsv, or one of task, session,
            acquisition and run.
        events: The class of each value of that column that is to be used. By default each value is a class.
        event_window: The seconds around each event to use, in place of its duration: `[0, 4]`.
        event_ends: For an event that is marked at its start and at its end, the value of the second mark.
        background: The class of the time that no event covers.
        tasks: The tasks to read; by default all.
    """
    files, notes = bids_files(path, tasks)
    facts = _facts(path, files)
    about_files = dict.fromkeys(column for each in facts for column in each)
    of_people = {column for _, row in _rows(path / "participants.tsv") for column in row}
    per_file = label in of_people or label in _ENTITIES or (label in about_files and not _in_events(files, label))
    require(
        not per_file or (event_window is None and background is None),
        f"corpus.label={label} labels whole recordings, so corpus.event_window and corpus.background do not apply.",
    )
    sources, marks = [], []
    about_events: dict[str, str] = {}
    with progress("Reading headers", len(files)) as advance:
        for file, known in zip(files, facts, strict=True):
            rows = _rows(table := file.sidecar("events"))
            flagged = [
                _annotation(table, n, row, "trial_type") for n, row in rows if is_break(row.get("trial_type", ""))
            ]
            sources.append(source := _Described(file, breaks_in(flagged)))
            if per_file:
                value = known.get(label) if label in of_people or label not in _ENTITIES else file.entities[label]
                marks.append([Annotation(0.0, source.header().duration_s, value)] if value else [])
            else:
                about_events |= rows[0][1] if rows else {}
                marks.append([_annotation(table, number, row, label) for number, row in rows if row.get(label)])
            advance(1)
    if not per_file and label not in about_events:
        raise unknown("column for corpus.label:", label, [*about_events, *about_files, *_ENTITIES])

    labeller = Events(events or _own_classes(marks, label, per_file, notes), event_window, background, event_ends)
    recordings = []
    for file, source, annotations, known in zip(files, sources, marks, facts, strict=True):
        name = file.path.stem.removesuffix("_eeg")
        spans: Sequence[Span] = labeller.spans(annotations, source, name)
        spans = around_breaks(spans, labeller.breaks(source, annotations), name)
        subject, session = file.entities["subject"], file.entities["session"]
        further = {column: value for column, value in known.items() if column not in (label, *_NO_FACTS)}
        recordings.append(Recording(name, f"sub-{subject}", source, spans, session, columns=further))
    if unlabelled := [recording.name for recording in recordings if not recording.spans]:
        notes.append(f"Recordings with no label are left out: {listing(unlabelled)}.")
    notes += reader_notes(recordings, labeller)
    return Corpus(
        recordings, classes_of(recordings, labeller if events else None), notes=tuple(notes), account=labeller.account
    )


def _facts(root: Path, files: Sequence[BidsFile]) -> list[dict[str, str]]:
    """Return each file's cells in participants.tsv, and in the tables of its person's sessions and scans."""

    @cache
    def by(table: Path, key: str) -> dict[str, dict[str, str]]:
        return {re.sub(r".*/|^(sub|ses)-", "", row.get(key, "")): row for _, row in _rows(table)}

    facts = []
    for file in files:
        subject, session, visit = str(file.entities["subject"]), str(file.entities["session"]), file.path.parents[1]
        scans = visit / f"{'_'.join(visit.relative_to(root).parts)}_scans.tsv"
        sessions = root / f"sub-{subject}" / f"sub-{subject}_sessions.tsv"
        facts.append(
            by(scans, "filename").get(file.path.name, {})
            | by(sessions, "session_id").get(session, {})
            | by(root / "participants.tsv", "participant_id").get(subject, {})
        )
    return facts


def _in_events(files: Sequence[BidsFile], column: str) -> bool:
    return any(column in row for file in files for _, row in _rows(file.sidecar("events"))[:1])


def _rows(table: Path | None) -> _Rows:
    """Return each row's number and cells, in which `n/a` is empty."""
    if table is None or not table.exists() or not table.stat().st_size:
        return []
    read = read_table(
        table,
        {"onset", "duration", "participant_id", "session_id", "filename", "name", "type"}.__contains__,
        delimiters="\t",
    )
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


class _Described(Wrapper):
    """A file as its BIDS tables describe it, with its channels' names, types and positions, and its breaks."""

    def __init__(self, file: BidsFile, breaks: list[tuple[float, float]]) -> None:
        source = open_source(file.path)
        super().__init__(source, _with_channels(source.header(), [row for _, row in _rows(file.sidecar("channels"))]))
        self._breaks, self._file = breaks, file

    def breaks(self) -> list[tuple[float, float]]:
        return [*self.source.breaks(), *self._breaks]

    def places(self) -> dict[str, tuple[float, float, float]]:
        table, places = self._file.sidecar("electrodes"), {}
        about = table and read_json(table.with_name(table.name.replace("electrodes.tsv", "coordsystem.json")))
        nose_first = str((about or {}).get("EEGCoordinateSystem")).startswith(_X_TO_THE_NOSE)
        for _, row in _rows(table):
            with suppress(KeyError, ValueError):  # an electrode that was not measured
                x, y, z = (parse_number(row[axis], ".") for axis in "xyz")
                places[row["name"]] = (-y, x, z) if nose_first else (x, y, z)
        return places or super().places()

    def parts(self) -> Sequence[Item]:
        stated = (read_json(self._file.path.with_suffix(".json")) or {}).get("EEGReference")
        return (
            [Item("fact", "reference", str(stated), "its JSON file states it")] if stated not in (None, "n/a") else []
        )

    def signature(self) -> str:
        return digest(super().signature(), self._breaks, self.parts())


def _with_channels(header: Header, rows: list[dict[str, str]]) -> Header:
    """Apply channels.tsv to a header.

    Rows are matched by name. If the names differ but their number is the same, rows are matched in the file's order.
    """
    listed = {canonical(row["name"]): row for row in rows if row.get("name")}
    own, warnings = [canonical(name) for name in header.names], []
    same_places = all(name not in listed or list(listed).index(name) == at for at, name in enumerate(own))
    if set(own) != set(listed) and len(listed) == len(own) and same_places:
        names = [row["name"] for row in listed.values()]
        changes = listing(f"{old} is {new}" for old, new in zip(header.names, names, strict=True) if old != new)
        warnings.append(f"The names in channels.tsv differ from those in the file, and are used: {changes}.")
        guesses = which_are_eeg(tuple(names))
    else:
        names, guesses = header.names, tuple(channel.is_eeg for channel in header.channels)
        if rows and (unlisted := [c.name for c in header.channels if c.is_eeg and canonical(c.name) not in listed]):
            warnings.append(f"Channels that channels.tsv does not list, and that count as EEG: {listing(unlisted)}.")
    described = [listed.get(canonical(name), {}) for name in names]
    kinds = [row.get("type", "").upper() for row in described]
    # Converters type every channel EEG unless they are told otherwise. So the types are trusted only if the table has
    # more than one kind.
    is_curated = bool(set(kinds) - {"EEG", "TRIG", ""})
    channels = tuple(
        channel._replace(
            name=name, is_eeg=kind in ("EEG", "") and (guess or (is_curated and kind == "EEG" and could_be_eeg(name)))
        )
        for channel, name, kind, guess in zip(header.channels, names, kinds, guesses, strict=True)
    )
    bad = [
        c.name
        for c, row in zip(channels, described, strict=True)
        if c.is_eeg and row.get("status", "").lower() == "bad"
    ]
    return replace(header, channels=channels, warnings=(*header.warnings, *marked_bad(bad), *warnings))
