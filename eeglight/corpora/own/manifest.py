"""The user's own recordings, listed in a table. Such a table is called a manifest."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from eeglight.core.errors import InputError, listing, require
from eeglight.core.progress import progress
from eeglight.corpora.agreement import check_columns, insisting, yielding
from eeglight.corpora.corpus import Corpus, register_corpus
from eeglight.corpora.describing import classes_of, reader_notes
from eeglight.corpora.events import Events, around_breaks
from eeglight.corpora.own.manifest_table import Entry, hints_of, is_manifest, read_entries
from eeglight.corpora.recording import Recording, Span
from eeglight.corpora.single_labels import SingleLabels
from eeglight.io.account import Item
from eeglight.io.events.files import EventFile, read_events
from eeglight.io.hints import Hints
from eeglight.io.opening import is_recording, open_source
from eeglight.io.source import Annotation, Source
from eeglight.io.tables.cells import SUFFIXES

_OVERRUN_S = 1.0  # durations are often rounded up
_ASIDE = re.compile(r"^\.|(-\d+|split-\d+_\w+)\.fif$")  # hidden files, and the parts of a large FIF file


@register_corpus("manifest")
def read_manifest(
    path: Path,
    *,
    columns: dict[str, str] | None = None,
    events: dict[Any, Any] | None = None,
    event_window: tuple[float, ...] | None = None,
    event_ends: dict[Any, Any] | None = None,
    background: str | None = None,
    event_columns: dict[str, str] | None = None,
    stage_seconds: float | None = None,
    encoding: str | None = None,
    numeric: bool = False,
    sfreq: float | None = None,
    unit: str | None = None,
    channels: tuple[str, ...] | None = None,
    stream: str | None = None,
    sample_bits: int | None = None,
    axes: tuple[str, ...] | None = None,
    roles: dict[str, Any] | None = None,
    fallback: dict[str, Any] | None = None,
) -> Corpus:
    """Your own recordings, listed in a table with the columns path, subject and label.

    Args:
        columns: The heading of each column that has an unusual one: `{label: Diagnosis}`.
        events: Take labels from the files' annotations: `{T1: left, T2: right}`.
        event_window: The seconds around each event to use, in place of its duration: `[0, 4]`.
        event_ends: The mark that ends each event that has no duration: `{Seizure start: Seizure end}`.
        background: The class of the time that no event covers.
        event_columns: The heading of each unusual column in a table of events: `{onset: latency}`. The roles are
            `onset`, `onset_ms`, `sample`, `duration`, `stop`, `description` and `epoch`.
        stage_seconds: The length of a line in a file that lists only sleep stages; by default 30.
        encoding: The code page of a table that is not Unicode: `cp1251`. By default several are tried, starting with
            `cp1252`, and the first is taken with which the table's paths exist.
        numeric: Every label is a number. `objective=regression` sets this.
        sfreq: The sampling rate in Hz of files that do not state it.
        unit: The unit of files that do not state it: V, mV or uV.
        channels: The channels' names, in order, for files that name no electrode.
        stream: The XDF stream, or the MATLAB or NumPy variable, that holds the EEG.
        sample_bits: 16 or 32, for a Neuroscan file that does not state the size of its samples.
        axes: What each axis of an array or a table is: `[samples, channels, trials]`.
        roles: The columns or variables of each role, by heading or by number: `{eeg: 2-9, ignore: [valence]}`.
        fallback: Any of the seven settings above, to apply only where a file says nothing: `{sfreq: 128}`.
    """
    require(
        events is not None or (event_window is None and event_ends is None and background is None),
        "corpus.event_window, event_ends and background apply to annotations. Name those to use with corpus.events.",
    )
    require(stage_seconds is None or stage_seconds > 0, f"corpus.stage_seconds={stage_seconds} must be above 0.")
    hints = Hints(sfreq, unit, channels, stream, sample_bits, axes, roles).otherwise(fallback or {})
    labeller = None if events is None else Events(events, event_window, background, event_ends)
    table = find_table(path)
    entries, notes, of_table = read_entries(table.absolute(), columns or {}, encoding, numeric and not labeller)
    require(
        not event_columns or (labeller and any(entry.annotations for entry in entries)),
        "corpus.event_columns describes files of events. List them in a column 'annotations', and set corpus.events.",
    )
    unlisted, blank = _unlisted(entries), list[Entry]()
    if not labeller and not any(entry.label for entry in entries):
        labeller = _by_epochs(entries, yielding(hints), table)
        notes.append("Each epoch is labelled by the name of its event. corpus.events can choose among them.")
    elif not labeller:
        entries, blank = _labelled(entries, table, notes), [entry for entry in entries if not entry.label]
    elif any(entry.label for entry in entries):
        notes.append("Labels are taken from the annotations (corpus.events), so the label column is not used.")

    real = {file: file.resolve() for file in {entry.path for entry in entries}}
    files = defaultdict(list)
    for entry in entries:
        files[real[entry.path]].append(entry)
    named = dict(zip(_names([rows[0].path for rows in files.values()]), files.values(), strict=True))
    sources = _open_all(named, yielding(hints), table)
    if corrected := insisting(hints, sources.values()):
        sources = _open_all(named, corrected, table)
    recordings, assumed, account, single = [], dict[str, list[str]](), {table.name: of_table}, SingleLabels()
    with progress("Reading labels", len(files)) as advance:
        for name, rows in named.items():
            with _at_row(table, rows[0]):
                found = _marks(rows[0], sources[name], stage_seconds, event_columns) if labeller else EventFile([], [])
            recordings.append(_recording(name, rows, sources[name], found.marks, labeller, single, table))
            assumed[name], account[name] = found.notes, [*found.parts, *(labeller.account[name] if labeller else ())]
            if not labeller or rows[0].annotations not in (None, rows[0].path):
                account[name].append(Item("events", "any in the recording itself", None, "the table gives the labels"))
            advance(1)
    notes += check_columns(sources) + single.notes()
    if unlabelled := [recording.name for recording in recordings if not recording.spans]:
        notes.append(f"Recordings with no label are left out: {listing(unlabelled)}.")
    notes += reader_notes(recordings, labeller, assumed) + unlisted
    more = partial(_without_labels, blank, corrected or yielding(hints), table)
    return Corpus(recordings, classes_of(recordings, labeller), notes=tuple(notes), account=account, read_more=more)


def _without_labels(entries: list[Entry], hints: Hints, table: Path) -> list[Recording]:
    """Return a recording for each row that has no label."""
    recordings = []
    for entry in entries:
        with _at_row(table, entry):
            source, name = _open(entry, hints), f"{entry.path.stem} (row {entry.row})"
        span = _stretch(entry, source.header().duration_s, table)._replace(label=None)
        spans, further = around_breaks([span], source.breaks(), name), _further_columns([entry])
        recordings.append(
            Recording(name, entry.subject, source, spans, entry.session, entry.partition, span[:2], columns=further)  # type: ignore[arg-type]
        )
    return recordings


def find_table(path: Path) -> Path:
    """Return `path` itself, or the one manifest in that folder."""
    advice = "List your recordings in a table with the header path,subject,label and pass that to --data."
    if not path.is_dir() or is_recording(path):
        require(path.exists(), f"{path} does not exist. {advice}")
        require(not is_recording(path), f"{path} is a recording, not a table. {advice}")
        return path
    tables = tables_in(path)
    require(tables, f"{path} holds no manifest. {advice}")
    require(len(tables) == 1, f"{path} holds several manifests: {listing(t.name for t in tables)}. Name one of them.")
    return tables[0]


def tables_in(folder: Path) -> list[Path]:
    """Return the manifests in a folder.

    A folder's only spreadsheet counts whatever its header is, so that a mistake in that header is reported.
    """
    tables = sorted(file for file in folder.iterdir() if file.suffix.lower() in SUFFIXES and file.name[0] not in ".~")
    sheets = [file for file in tables if file.suffix.lower() != ".txt" and not is_recording(file)]
    return list(filter(is_manifest, tables)) or (sheets if len(sheets) == 1 else [])


def _unlisted(entries: Sequence[Entry]) -> list[str]:
    """Report recordings that lie beside the listed ones but are in no row, unless the table lists only a few."""
    listed = {file.resolve() for entry in entries for file in (entry.path, entry.annotations) if file}
    endings, others = {entry.path.suffix.lower() for entry in entries}, list[str]()
    for folder in sorted({entry.path.parent for entry in entries}):
        with suppress(OSError, InputError):
            alike = (f for f in sorted(folder.iterdir()) if f.suffix.lower() in endings and not _ASIDE.search(f.name))
            others += [file.name for file in alike if file.resolve() not in listed and is_recording(file)]
    if not 0 < len(others) < len(listed):
        return []
    return [
        "These recordings are in the same folders as the listed ones, but in no row of the table, so they are not "
        f"used: {listing(others, 6)}."
    ]


def _by_epochs(entries: Sequence[Entry], hints: Hints, table: Path) -> Events:
    """Label each epoch by its event. If every file holds epochs, the table therefore needs no labels."""
    names = set()
    for entry in {entry.path: entry for entry in entries}.values():
        with _at_row(table, entry):
            source = _open(entry, hints)
        require(
            source.epochs(),
            f"{table} gives no labels. Add a column 'label', name yours with corpus.columns={{label: HEADING}}, or "
            "take labels from the files' annotations with corpus.events={ANNOTATION: CLASS}. "
            f"`eeglight inspect {entry.path}` lists the annotations of its first file.",
        )
        names |= {str(mark.text) for mark in source.annotations()}
    return Events({name: name for name in sorted(names)}, None, None)


def _labelled(entries: list[Entry], table: Path, notes: list[str]) -> list[Entry]:
    if blank := [entry.row for entry in entries if not entry.label]:
        notes.append(f"Rows of {table.name} that have no label are left out: {listing(blank)}.")
    return [entry for entry in entries if entry.label]


@contextmanager
def _at_row(table: Path, entry: Entry) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{table}, row {entry.row}: {error}") from None


def _open(entry: Entry, hints: Hints) -> Source:
    source = open_source(entry.path, hints_of(entry, hints))
    require(source.header().channels, f"{entry.path} holds only annotations. List it in a column 'annotations'.")
    return source


def _open_all(files: Mapping[str, list[Entry]], hints: Hints, table: Path) -> dict[str, Source]:
    sources = {}
    with progress("Reading headers", len(files)) as advance:
        for name, rows in files.items():
            with _at_row(table, rows[0]):
                sources[name] = _open(rows[0], hints)
            advance(1)
    return sources


def _marks(entry: Entry, source: Source, stage_seconds: float | None, columns: dict[str, str] | None) -> EventFile:
    if entry.annotations and entry.annotations != entry.path:
        return read_events(entry.annotations, source, stage_seconds, columns)
    return EventFile(source.annotations(), [])


def _names(files: Sequence[Path]) -> list[str]:
    """Name the files by their paths from their common folder. Extensions stay only where they tell two files apart."""
    parts = [Path(os.fsencode(os.path.normpath(file)).decode("utf-8", "replace")).parts for file in files]
    shared = len(os.path.commonprefix([each[:-1] for each in parts]))  # noqa: RUF071 (whole parts are compared)
    paths = [Path(*each[shared:]) for each in parts]
    stems = Counter(path.with_suffix("") for path in paths)
    return [(path if stems[path.with_suffix("")] > 1 else path.with_suffix("")).as_posix() for path in paths]


def _recording(
    name: str,
    rows: list[Entry],
    source: Source,
    marks: list[Annotation],
    labeller: Events | None,
    single: SingleLabels,
    table: Path,
) -> Recording:
    first = rows[0]
    for field in ("subject", "session", "partition", "annotations"):
        if other := next((row for row in rows if getattr(row, field) != getattr(first, field)), None):
            raise InputError(
                f"{table}, rows {first.row} and {other.row} give {first.path.name} the {field} "
                f"'{getattr(first, field) or ''}' and '{getattr(other, field) or ''}'. A file has only one."
            )
    duration_s = source.header().duration_s
    stretches = {_stretch(row, duration_s, table): row for row in rows}
    if labeller:
        found = labeller.spans(marks, source, name)
        spans = [
            Span(
                max(span.start_s, within.start_s),
                min(span.stop_s, within.stop_s),
                span.label,
                within.trial or span.trial,
            )
            for within in stretches
            for span in found
            if span.start_s < within.stop_s and within.start_s < span.stop_s
        ]
    else:
        _check_one_label_at_a_time(stretches, table)
        spans = single.of(list(stretches), name)
    breaks = labeller.breaks(source, marks) if labeller else source.breaks()
    kept = around_breaks(sorted(spans, key=lambda span: span[:2]), breaks, name)
    extent = (min(span.start_s for span in stretches), max(span.stop_s for span in stretches))
    further = _further_columns(rows)
    return Recording(name, first.subject, source, kept, first.session, first.partition, extent, columns=further)  # type: ignore[arg-type]


def _further_columns(rows: list[Entry]) -> dict[str, str | dict[float, str]]:
    """Return each column's value for the file or, where the file's rows differ, its value from each row's start."""
    changes = {heading: {row.start_s or 0.0: row.further[heading] for row in rows} for heading in rows[0].further}
    return {
        heading: values if len(set(values.values())) > 1 else rows[0].further[heading]
        for heading, values in changes.items()
    }


def _stretch(row: Entry, duration_s: float, table: Path) -> Span:
    start, stop = row.start_s or 0.0, row.stop_s or duration_s
    if start >= duration_s or stop > duration_s + _OVERRUN_S:
        raise InputError(
            f"{table}, row {row.row} reaches {max(start, stop):g} s, but {row.path.name} lasts {duration_s:g} s. "
            "Times are seconds from the start of the file, not samples or times of day."
        )
    return Span(start, min(stop, duration_s), row.label, row.trial)


def _check_one_label_at_a_time(stretches: dict[Span, Entry], table: Path) -> None:
    latest: dict[str | None, Span] = {}
    for span in sorted(stretches, key=lambda span: span[:2]):
        for other in latest.values():
            if other.label != span.label and span.start_s < other.stop_s - 1e-3:
                raise InputError(
                    f"{table}, rows {stretches[other].row} and {stretches[span].row} label "
                    f"{stretches[span].path.name} both '{other.label}' and '{span.label}' from {span.start_s:g} s. "
                    "Give them start and stop times that do not overlap."
                )
        latest[span.label] = max(latest.get(span.label, span), span, key=lambda span: span.stop_s)
