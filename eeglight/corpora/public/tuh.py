"""Three corpora of the Temple University Hospital: abnormal EEG, artefacts and seizures."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

from eeglight.core.errors import listing, require
from eeglight.corpora.corpus import Access, Corpus, register_corpus
from eeglight.corpora.recording import Recording, Span
from eeglight.corpora.sidecars.search import find_files
from eeglight.corpora.sidecars.tuh_index import TuhFile, index_files
from eeglight.corpora.sidecars.tuh_labels import SEIZURES, UNANNOTATED, read_table, to_spans

# Soccol 2022 leaves the ears out of each corpus's common channels (table 2.8).
TUSZ_CHANNELS = (
    "FP1", "FP2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2", "F7", "F8", "T3", "T4", "T5", "T6", "CZ",
)  # fmt: skip
TUAB_CHANNELS = (*TUSZ_CHANNELS, "FZ", "PZ")
TUAR_CHANNELS = (*TUAB_CHANNELS, "T1", "T2")

_ARTEFACTS = frozenset({"eyem", "chew", "shiv", "musc", "elec", "elpp", "artf"})
_QUIET = frozenset({"bckg", UNANNOTATED})
_SEIZURE_TYPES = {"fnsz": "focal", "gnsz": "generalised"}
_PARTITIONS: dict[str, Literal["train", "val", "test"]] = {
    "train": "train", "dev": "val", "dev_test": "val", "eval": "test",
}  # fmt: skip
_SMALLEST_RELEASE = {"tuab": 2993, "tuar": 310, "tusz": 5610}  # files


def _access(layout: str) -> Access:
    return Access("https://isip.piconepress.com/projects/nedc/html/tuh_eeg/", "A signed agreement, then rsync", layout)


_TUAB = _access("edf/{train,eval}/{normal,abnormal}/.../<patient>_sNNN_tNNN.edf")
_TUAR = _access("edf/.../<patient>_sNNN_tNNN.edf, with a .csv, .tse or .lbl beside each, or csv/labels_<montage>.csv")
_TUSZ = _access("edf/{train,dev,eval}/.../<patient>_sNNN_tNNN.edf, with a .csv, .tse or .lbl beside each")


@register_corpus("tuab", access=_TUAB)
def read_tuab(
    path: Path,
    *,
    start_s: float = 60.0,
    seconds: float | None = 60.0,
    reference: Literal["average", "linked_ears", "any"] = "average",
) -> Corpus:
    """TUH Abnormal: 2,993 clinical recordings, each normal or abnormal.

    Args:
        start_s: Where the stretch that is used begins.
        seconds: How long it lasts; None for the rest of the recording.
        reference: Which files to use, by the reference that they were recorded with.
    """
    require(start_s >= 0, f"corpus.start_s={start_s} must be 0 seconds or more.")
    require(seconds is None or seconds > 0, f"corpus.seconds={seconds} must be above 0, or null.")
    classes = ("normal", "abnormal")
    listed = _Listing(*index_files(path, (), _TUAB.layout), reference)
    listed.keep(lambda file: _folder_among(file, classes), "lie in no folder named normal or abnormal")
    listed.keep(lambda file: file.duration_s > start_s, f"end before corpus.start_s={start_s:g}")
    recordings = []
    for file in listed.files:
        stop_s = min(start_s + (seconds or file.duration_s), file.duration_s)
        recordings.append(_recording(file, (Span(start_s, stop_s, _folder_among(file, classes)),), crop=True))
    return listed.corpus("tuab", recordings, classes, TUAB_CHANNELS)


@register_corpus("tuar", access=_TUAR)
def read_tuar(
    path: Path,
    *,
    unannotated: Literal["skip", "clean"] = "skip",
    reference: Literal["average", "linked_ears", "any"] = "average",
) -> Corpus:
    """TUH Artifact: clean signal against five kinds of artefact, on any channel.

    Args:
        unannotated: What to do with the time that older releases label `null`.
        reference: Which files to use, by the reference that they were recorded with.
    """
    files, faults, twins = index_files(path, (".csv", ".tse", ".lbl"), _TUAR.layout)
    if any(file.events is None for file in files):
        files = _with_table_labels(files, path)
    listed = _Listing(files, faults, twins, reference)
    listed.keep(lambda file: file.events is not None, "have no labels (.csv, .tse, .lbl or csv/labels_<montage>.csv)")
    clean = SEIZURES | (_QUIET if unannotated == "clean" else {"bckg"})
    listed.note_unknown(lambda label: _is_artefact(label) or label in SEIZURES | _QUIET)
    if unannotated == "skip" and any(_has_unannotated(file) for file in listed.files):
        listed.notes.append("Time that is not annotated is left out. To use it, set corpus.unannotated=clean.")

    def decide(labels: set[str]) -> str | None:
        return "artefact" if any(map(_is_artefact, labels)) else "clean" if labels <= clean else None

    recordings = [_recording(file, to_spans(file.events or (), file.duration_s, decide)) for file in listed.files]
    unpartitioned = [replace(recording, partition=None) for recording in recordings]
    return listed.corpus("tuar", unpartitioned, ("clean", "artefact"), TUAR_CHANNELS)


@register_corpus("tusz", access=_TUSZ)
def read_tusz(
    path: Path,
    *,
    task: Literal["type", "detection"] = "type",
    reference: Literal["average", "linked_ears", "any"] = "average",
) -> Corpus:
    """TUH Seizure: focal against generalised seizures, or seizures against background.

    Args:
        task: `type` has the classes focal and generalised; `detection` has background and seizure.
        reference: Which files to use, by the reference that they were recorded with.
    """
    typed = task == "type"
    suffixes = (".csv", ".tse", ".lbl") if typed else (".csv_bi", ".tse_bi", ".csv", ".tse", ".lbl_bi", ".lbl")
    listed = _Listing(*index_files(path, suffixes, _TUSZ.layout), reference)
    listed.keep(lambda file: file.events is not None, f"have no labels ({listing(suffixes)})")
    listed.note_unknown(lambda label: label in SEIZURES | _QUIET)
    decide = _seizure_type if typed else _seizure_or_background
    recordings = [_recording(f, to_spans(f.events or (), f.duration_s, decide), crop=typed) for f in listed.files]
    if typed:
        return listed.corpus("tusz", recordings, tuple(_SEIZURE_TYPES.values()), TUSZ_CHANNELS)
    return replace(listed.corpus("tusz", recordings, ("background", "seizure"), TUSZ_CHANNELS), event="seizure")


class _Listing:
    """The files that are still in use, and notes on all that were dropped."""

    def __init__(self, files: list[TuhFile], faults: list[str], twins: list[str], reference: str) -> None:
        self.files, self._found, self._whole = files, len(files), not faults
        self.notes = [f"Skipped {len(faults)} file(s) that cannot be read: {listing(faults, 3)}"] if faults else []
        if twins:
            self.notes.append(f"Left out {len(twins)} file(s) that another montage also has: {listing(twins, 3)}.")
        if reference != "any":
            self.files = [file for file in files if _reference(file) == reference]
            require(self.files, f"No file has corpus.reference={reference}. Set corpus.reference=any.")
        if others := self._found - len(self.files):
            self.notes.append(f"Left out {others} file(s) with another reference. Add them with corpus.reference=any.")

    def keep(self, usable: Callable[[TuhFile], object], fault: str) -> None:
        if dropped := [file.path.name for file in self.files if not usable(file)]:
            self.files, self._whole = [file for file in self.files if usable(file)], False
            require(self.files, f"All files {fault}: {listing(dropped, 3)}. Check the corpus and --data.")
            self.notes.append(f"Skipped {len(dropped)} file(s) that {fault}: {listing(dropped, 5)}.")

    def note_unknown(self, known: Callable[[str], bool]) -> None:
        labels = {label for file in self.files for *_, label in file.events or ()}
        if strange := sorted(label for label in labels if not known(label)):
            self.notes.append(f"Time with only these unknown labels is left out: {listing(strange)}.")

    def corpus(
        self, name: str, recordings: Sequence[Recording], classes: tuple[str, ...], channels: tuple[str, ...]
    ) -> Corpus:
        roles = {recording.partition for recording in recordings}
        if "val" in roles and "test" not in roles:  # TUSZ 1 kept its evaluation set private
            recordings = [replace(r, partition="test") if r.partition == "val" else r for r in recordings]
            self.notes.append("There is no eval folder, so split.official=true tests on the development set.")
        labelled = [recording for recording in recordings if recording.spans]
        require(labelled, f"No file has a span that is {' or '.join(classes)}. Check the corpus and --data.")
        complete = self._whole and self._found >= _SMALLEST_RELEASE[name]
        return Corpus(labelled, classes, classes[1], channels, complete=complete, notes=tuple(self.notes))


def _recording(file: TuhFile, spans: tuple[Span, ...], crop: bool = False) -> Recording:
    name = file.path.stem
    patient, session, _ = name.split("_")
    partition = _PARTITIONS.get(_folder_among(file, _PARTITIONS) or "")
    extent = (spans[0].start_s, spans[-1].stop_s) if crop and spans else None
    return Recording(name, patient, file.source, spans, f"{patient}_{session}", partition, extent)


def _folder_among(file: TuhFile, names: Collection[str]) -> str | None:
    return next((folder for folder in reversed(file.path.parts) if folder in names), None)


def _reference(file: TuhFile) -> str:
    linked = any(channel.name.upper().endswith("-LE") for channel in file.source.header().channels[:3])
    return "linked_ears" if linked else "average"


def _with_table_labels(files: list[TuhFile], folder: Path) -> list[TuhFile]:
    tables = find_files(folder, r"labels_\d\d_tcp_\w+\.csv").values()
    events = {key: own for table in tables for key, own in read_table(table).items()}
    return [file if file.events is not None else replace(file, events=events.get(file.path.stem)) for file in files]


def _has_unannotated(file: TuhFile) -> bool:
    return any(label == UNANNOTATED and start < file.duration_s for start, _, label in file.events or ())


def _is_artefact(label: str) -> bool:
    return not _ARTEFACTS.isdisjoint(label.replace("-", "_").split("_"))


def _seizure_type(labels: set[str]) -> str | None:
    """Return the type of a seizure. It is also None if the channels disagree about the type."""
    seizures = labels & SEIZURES
    return _SEIZURE_TYPES.get(seizures.pop()) if len(seizures) == 1 else None


def _seizure_or_background(labels: set[str]) -> str | None:
    return "seizure" if labels & SEIZURES else "background" if labels <= {"bckg"} else None
