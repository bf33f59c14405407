"""What a file, a table or a corpus folder holds, and what is wrong with it."""

import csv
import io
import os
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from eeglight.core.errors import InputError, listing, require
from eeglight.core.files import read_json
from eeglight.core.progress import progress
from eeglight.corpora.agreement import yielding
from eeglight.corpora.corpus import CORPORA, Corpus
from eeglight.corpora.describing import account_of, classes_of, file_warnings, mixed_references, study_account
from eeglight.corpora.own.manifest import tables_in
from eeglight.corpora.own.manifest_table import is_manifest
from eeglight.corpora.recording import Recording
from eeglight.io.account import Item
from eeglight.io.events.files import is_event_file, read_events
from eeglight.io.hints import SETTINGS, Hints, hints_for_one_file
from eeglight.io.opening import FORMATS, is_recording, main_file, open_source
from eeglight.io.quality import odd_scales, survey
from eeglight.io.reference import reference_of, referential
from eeglight.io.tables.cells import SUFFIXES
from eeglight.signals.channels import canonical
from eeglight.simulation.simulate import MARKER, any_simulated, is_simulated

_DOCUMENTS = (".md", ".json", ".yaml", ".yml", ".pdf", ".png", ".jpg", ".py", ".m", ".html", "")


def inspect(
    path: Path, corpus: str | None = None, settings: Mapping[str, Any] | None = None, *, signal: bool = True
) -> dict[str, Any]:
    """Describe a path as plain data, ready for JSON. Without `signal`, only headers are read."""
    path = path.expanduser().absolute()
    require(path.exists(), f"{path} does not exist.")
    is_table = path.suffix.lower() in SUFFIXES and not is_event_file(path)
    if not corpus and (is_recording(path) or not (path.is_dir() or is_table)):
        return _of_file(path, hints_for_one_file(settings or {}), signal)
    name, found = _read(path, corpus, settings or {})
    return {"corpus": name, **_of_corpus(found, signal)}


def blank_manifest(folder: Path) -> str:
    """Return a table that lists a folder's recordings, for their subjects and labels to be filled in."""
    text = io.StringIO()
    paths = [file.relative_to(folder).as_posix() for file in _recordings_in(folder)[0]]
    # A spreadsheet would run a name that starts with = as a formula.
    rows = [(path if path[0].isalnum() else f"./{path}", "", "") for path in paths]
    csv.writer(text, lineterminator="\n").writerows([("path", "subject", "label"), *rows])
    return text.getvalue()


def _of_events(path: Path) -> dict[str, Any]:
    marks, notes, parts = read_events(path, None)
    texts = Counter(mark.text for mark in marks)
    note = "It holds only events. List it in a manifest's column 'annotations', beside its recording."
    found = {"annotations": texts.total(), "annotation_texts": dict(texts.most_common()), "warnings": [note, *notes]}
    return {"simulated": False, "duration_s": 0.0, "channels": [], **found, "account": _plain(parts, texts)}


def _plain(items: Sequence[Item], texts: Counter[str]) -> list[dict[str, Any]]:
    reason = "corpus.events can give them a class"
    events = [Item("events", str(text), "annotations", reason, number) for text, number in texts.items()]
    return [item._asdict() for item in (*items, *events)]


def _of_file(path: Path, hints: Hints, signal: bool) -> dict[str, Any]:
    if is_event_file(path):
        return _of_events(path)
    source = open_source(path, hints)
    header, texts = source.header(), Counter(annotation.text for annotation in source.annotations())
    found = survey(source) if signal else None
    spreads = found.std_uv if found else [None] * len(header.channels)
    return {
        "simulated": is_simulated(source.files),
        "duration_s": header.duration_s,
        "channels": [
            {"name": channel.name, "sfreq": channel.sfreq, "std_uv": std, "is_eeg": channel.is_eeg}
            for channel, std in zip(header.channels, spreads, strict=True)
        ],
        "annotations": texts.total(),
        "annotation_texts": dict(texts.most_common()),
        "warnings": [*file_warnings(source), *(found.warnings if found else ())],
        "account": _plain(account_of(source), texts),
    }


def _read(path: Path, name: str | None, settings: Mapping[str, Any]) -> tuple[str | None, Corpus]:
    """Read a folder. If nothing shows its corpus, try each reader, and then take it as loose recordings."""
    marked = name or _marked_as(path)
    note = "No table gives these recordings' subjects and labels. To start one, add --table."
    for candidate in [marked] if marked else [other for other in CORPORA.names() if other != "manifest"]:
        try:
            found = CORPORA.build(CORPORA.choose(candidate, settings), path)
            return candidate, found if isinstance(found, Corpus) else Corpus(found, classes_of(found))
        except InputError as error:
            # The folder may be valid, and only need another choice of labels.
            if marked == "bids" and not name and not settings:
                note = f"The corpus bids needs settings to label this folder. {error}"
            elif marked:
                raise
    are_hints = set(settings) <= set(SETTINGS)
    require(are_hints, f"No corpus with these settings is recognised in {path}. Name it with --corpus.")
    return None, _loose(path, yielding(hints_for_one_file(settings)), note)


def _loose(folder: Path, hints: Hints, note: str) -> Corpus:
    recordings, notes = [], [note]
    files, passed_over = _recordings_in(folder)
    with progress("Reading headers", len(files)) as advance:
        for file in files:
            subject = file.name.partition("_")[0] if file.name.startswith("sub-") else ""
            try:
                recordings.append(Recording(file.relative_to(folder).as_posix(), subject, open_source(file, hints), ()))
            except InputError as error:
                notes.append(str(error))
            advance(1)
    parts = {part for recording in recordings for part in recording.source.files}
    if names := [file.relative_to(folder).as_posix() for file in passed_over if file not in parts]:
        notes.append(f"These files are skipped, because they are not recordings in a known format: {listing(names)}.")
    return Corpus(recordings, (), knows_subjects=all(r.subject for r in recordings), notes=tuple(notes))


def _marked_as(path: Path) -> str | None:
    if not path.is_dir() or any(map(is_manifest, tables_in(path))):
        return "manifest"
    if (path / "dataset_description.json").exists():
        return "bids"
    return (read_json(path / MARKER) or {}).get("corpus")


def _recordings_in(folder: Path) -> tuple[list[Path], list[Path]]:
    """Return the recordings below a folder, and the files that neither are one nor belong to one."""
    require(folder.is_dir(), f"{folder} is not a folder.")
    files, others = [], []
    for parent, children, names in os.walk(folder):
        for file in (Path(parent, name) for name in (*children, *names) if name[0] != "."):
            if is_recording(file):
                files.append(file)
            elif not (file.is_dir() or main_file(file) or file.suffix.lower() in _DOCUMENTS):
                others.append(file)
        children[:] = [child for child in children if child[0] != "." and not is_recording(Path(parent, child))]
    require(files, f"{folder} holds no manifest, no known corpus and no recording. eeglight reads {FORMATS}.")
    later_parts = set()
    for file in files:
        if file.name.lower().endswith((".fif", ".fif.gz")):  # MNE splits a large recording, and reads on from any part
            with suppress(InputError):
                later_parts |= {part.resolve() for part in open_source(file).files[1:]}
    return sorted(file for file in files if file.resolve() not in later_parts), sorted(others)


def _of_corpus(corpus: Corpus, signal: bool) -> dict[str, Any]:
    from eeglight.api.design import design_concerns  # one file is inspected without the code for folds

    recordings = corpus.recordings
    headers = [recording.source.header() for recording in recordings]
    eeg = [[channel for channel in header.channels if channel.is_eeg] for header in headers]
    spans: dict[str, list[tuple[str, float]]] = {label: [] for label in corpus.classes}
    for recording in recordings:
        for span in recording.spans:
            if span.label is not None:
                spans.setdefault(span.label, []).append((recording.subject, span.stop_s - span.start_s))
    classes = {
        label: {"subjects": len(dict(found)), "spans": len(found), "hours": sum(s for _, s in found) / 3600}
        for label, found in spans.items()
    }
    faults, references = _faults(recordings, signal)
    notes = [*corpus.shortfall, *(n for n in corpus.notes if not any(n.endswith(f": {fault}") for fault in faults))]
    design = design_concerns(corpus)
    return {
        "simulated": any_simulated(recordings),
        "subjects": len({recording.subject for recording in recordings}) if corpus.knows_subjects else None,
        "recordings": len(recordings),
        "hours": sum(header.duration_s for header in headers) / 3600,
        "classes": classes,
        "channels": Counter(name for each in eeg for name in dict.fromkeys(canonical(c.name) for c in each)),
        "other_channels": list(dict.fromkeys(c.name for header in headers for c in header.channels if not c.is_eeg)),
        "sfreqs": Counter(f"{rate:g}" for each in eeg for rate in {channel.sfreq for channel in each}),
        **design,
        "warnings": [
            *(concern["message"] for concern in design["concerns"] or ()),
            *_thin_labels(corpus, has_folds=design["split"] is not None),
            *notes,
            *mixed_references(references),
            *(f"{listing(names, 6)}: {fault}" for fault, names in faults.items()),
        ],
        "account": study_account(
            {**corpus.account, **{r.name: [*account_of(r.source), *corpus.account.get(r.name, ())] for r in recordings}}
        ),
    }


def _faults(recordings: Sequence[Recording], signal: bool) -> tuple[dict[str, list[str]], dict[str, str]]:
    """Return each warning with the recordings that it concerns, and each recording's reference."""
    faults, copies, spreads, references = defaultdict(list), defaultdict(list), {}, {}
    with progress("Reading signal", len(recordings)) as advance:
        for recording in recordings:
            warnings = file_warnings(recording.source)
            if signal and recording.source.header().channels:
                try:
                    found = survey(recording.source, recording.extent)
                except InputError as error:
                    warnings.append(str(error))
                else:
                    warnings += found.warnings
                    spreads[recording.name] = found.typical_uv
                    if referential(recording.source):
                        references[recording.name] = reference_of(recording.source, recording.extent)
                    copies[found.digest].append(recording.name)
            for warning in warnings:
                faults[warning].append(recording.name)
            advance(1)
    faults.update(odd_scales(spreads))
    for original, *others in copies.values():
        if others:
            faults[f"Duplicates of {original}, with the same signal. Splits keep them together."] = others
    return faults, references


def _thin_labels(corpus: Corpus, has_folds: bool) -> list[str]:
    """Name the classes that too few people have. Data with no folds to score on gets the two plainest checks."""
    by_subject, by_rate = defaultdict(set), defaultdict(set)
    for recording in corpus.recordings:
        rates = frozenset(channel.sfreq for channel in recording.source.header().channels if channel.is_eeg)
        for label in {span.label for span in recording.spans if span.label is not None}:
            by_subject[recording.subject].add(label)
            by_rate[rates].add(label)
    people = Counter(label for labels in by_subject.values() for label in labels)
    if len(people) < 2:
        return [f"There is only one class, {listing(people)}. Two or more are needed."] if people else []
    warnings = []
    if not has_folds and corpus.knows_subjects and all(len(labels) == 1 for labels in by_subject.values()):
        warnings.append(
            "Labels are confounded with subject: each person has one class, so recognising people is enough to score "
            "well. Only split.unit=subject gives a fair score."
        )
    if corpus.knows_subjects and len(by_subject) > 1 and (lone := [c for c, count in people.items() if count == 1]):
        warnings.append(f"Classes that only one subject has cannot be tested on a new person: {listing(lone)}.")
    if not has_folds and all(len(labels) == 1 for labels in by_rate.values()):
        warnings.append("Labels are confounded with the sampling rate: a model can score by recognising the amplifier.")
    return warnings
