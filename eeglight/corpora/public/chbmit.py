"""CHB-MIT: children's scalp EEG with seizures (Shoeb 2009; PhysioNet chbmit 1.0.0)."""

from bisect import bisect
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Literal

from eeglight.core.errors import InputError, listing, require, unknown
from eeglight.corpora.corpus import Access, Corpus, Remote, register_corpus
from eeglight.corpora.recording import Recording, Span
from eeglight.corpora.sidecars.chbmit_summary import Seizures, read_summary
from eeglight.corpora.sidecars.search import find_files
from eeglight.io.opening import open_source

CORE = (
    "FP1-F7", "F7-T7", "T7-P7", "P7-O1", "FP1-F3", "F3-C3", "C3-P3", "P3-O1",
    "FP2-F4", "F4-C4", "C4-P4", "P4-O2", "FP2-F8", "F8-T8", "T8-P8", "P8-O2", "FZ-CZ", "CZ-PZ",
)  # fmt: skip
FULL = (*CORE, "P7-T7", "T7-FT9", "FT9-FT10", "FT10-T8")

_SEIZURES_PER_CASE = (7, 3, 7, 4, 5, 10, 3, 5, 4, 7, 3, 40, 12, 8, 20, 10, 3, 6, 3, 8, 4, 3, 7, 16)
_PUBLISHED = {f"chb{number:02d}": count for number, count in enumerate(_SEIZURES_PER_CASE, 1)}
_PUBLISHED_ICTAL_S = 11_611
_PUBLISHED_FILES = {"seizure": 141, "all": 686}
_UNLISTED_SEIZURE_FREE = tuple(f"chb24_{number:02d}.edf" for number in (2, 5, 8, 10, 12, 16, 18, 19, 20, 22))
_DISPUTED = {"chb24_21": (2404.0, 2804.0)}  # ictal in the .seizures file, interictal in the summary


def _choose(paths: Sequence[str], folder: Path, everything: bool, subjects: Sequence[str] | None) -> list[str]:
    """Choose the files to download.

    The files with seizures are taken from the summaries, because RECORDS-WITH-SEIZURES names chb07_18 in place of
    chb07_19.
    """
    cases = _cases_of(subjects)
    paths = [path for path in paths if "/" not in path or path.partition("/")[0] in cases]
    if everything:
        return paths
    labels = _labels(folder / path for path in paths if path.endswith("-summary.txt"))
    return [
        path
        for path in paths
        if labels.get(Path(path).name.removesuffix(".seizures")) or not path.endswith((".edf", ".seizures", ".pdf"))
    ]


ACCESS = Access(
    homepage="https://physionet.org/content/chbmit/1.0.0/",
    terms="Open Data Commons Attribution License 1.0",
    layout="chbNN/chbNN_MM.edf, with chbNN/chbNN-summary.txt",
    remote=Remote(
        base_url="https://physionet-open.s3.amazonaws.com/chbmit/1.0.0/",
        size="9 GB",
        full_size="46 GB",
        checksums="SHA256SUMS.txt",
        index=tuple(f"{case}/{case}-summary.txt" for case in _PUBLISHED),
        choose=_choose,
    ),
)


@register_corpus("chbmit", access=ACCESS)
def read_chbmit(
    path: Path,
    *,
    montage: Literal["full", "core"] = "full",
    files: Literal["seizure", "all"] = "seizure",
    subjects: tuple[str, ...] | None = None,
    guard_s: float = 0.0,
) -> Corpus:
    """CHB-MIT: 198 seizures in the scalp EEG of 23 children.

    Args:
        montage: The 22 pairs that most files have, or the 18 that all have.
        files: Only the files with a seizure, or all.
        subjects: The people to read. The cases chb01 and chb21 are one person, and either name gives both.
        guard_s: Seconds before and after each seizure, within its file, that are left unscored.
    """
    require(guard_s >= 0, f"corpus.guard_s={guard_s} must be 0 seconds or more.")
    cases = _cases_of(subjects)
    found = {name: file for name, file in find_files(path, r"chb\d\d[a-z]?_\d+\+?\.edf").items() if name[:5] in cases}
    whose = f" of {listing(subjects)}" if subjects else ""
    require(found, f"{path} holds no CHB-MIT recording{whose}. Expected {ACCESS.layout}. Try: eeglight fetch chbmit")
    labels = _labels(file for name, file in find_files(path, r"chb\d\d-summary\.txt").items() if name[:5] in cases)
    wanted = {name: seizures for name, seizures in labels.items() if seizures or files == "all"}

    recordings, notes = [], []
    if unlabelled := [name for name in found if name not in labels]:
        notes.append(
            f"Skipped {len(unlabelled)} file(s) whose seizures are unknown, because their chbNN-summary.txt is "
            f"missing or does not list them: {listing(unlabelled)}."
        )
    for name in sorted(wanted.keys() & found, key=lambda name: (_person(name), name.removesuffix(".edf"))):
        try:
            recording, remarks = _recording(found[name], wanted[name], guard_s)
        except (InputError, OSError) as error:
            notes.append(f"Skipped {name}, with {len(wanted[name])} seizure(s): {error}")
        else:
            recordings.append(recording)
            notes += remarks
    if not recordings:
        advice = "For files without a seizure, set corpus.files=all." if files == "seizure" else ""
        raise InputError(" ".join([f"No CHB-MIT recording in {path} can be used.", *notes, advice]).strip())

    ictal_s = sum(s.stop_s - s.start_s for r in recordings for s in r.spans if s.label == "ictal")
    return Corpus(
        recordings,
        classes=("interictal", "ictal"),
        positive="ictal",
        channels=FULL if montage == "full" else CORE,
        event="seizure",
        complete=(len(recordings), ictal_s) == (_PUBLISHED_FILES[files], _PUBLISHED_ICTAL_S),
        notes=tuple(notes),
        shortfall=tuple(_what_is_missing(cases, found, labels, wanted)),
    )


def _person(name: str) -> str:
    """Return the person of a case or a file. The case chb21 is the same person as chb01, a year and a half later."""
    return "chb01" if name.startswith("chb21") else name[:5]


def _cases_of(subjects: Sequence[str] | None) -> list[str]:
    for subject in subjects or ():
        if subject not in _PUBLISHED:
            raise unknown("CHB-MIT subject", subject, _PUBLISHED)
    return [case for case in _PUBLISHED if not subjects or _person(case) in map(_person, subjects)]


def _labels(summaries: Iterable[Path]) -> dict[str, Seizures]:
    labels = {name: seizures for summary in summaries for name, seizures in read_summary(summary).items()}
    if sum(len(labels[name]) for name in labels if name.startswith("chb24")) == _PUBLISHED["chb24"]:
        return dict.fromkeys(_UNLISTED_SEIZURE_FREE, ()) | labels
    return labels


def _what_is_missing(
    cases: Sequence[str], found: Collection[str], labels: dict[str, Seizures], wanted: dict[str, Seizures]
) -> list[str]:
    notes = []
    present = {name[:5] for name in found if name in labels}
    if absent := [case for case in cases if case not in present]:
        cost = sum(_PUBLISHED[case] for case in absent)
        notes.append(f"{len(absent)} of {len(cases)} cases are missing, with {cost} seizures: {listing(absent)}.")
    if lacking := [name for name in wanted if name[:5] in present and name not in found]:
        cost = sum(len(wanted[name]) for name in lacking)
        notes.append(f"{len(lacking)} file(s) are missing, with {cost} seizure(s): {listing(lacking)}.")
    return notes


def _recording(file: Path, seizures: Seizures, guard_s: float) -> tuple[Recording, list[str]]:
    source = open_source(file)
    duration_s = source.header().duration_s
    recorded = tuple((start, min(end, duration_s)) for start, end in seizures if start < duration_s)
    unscored = [(start - guard_s, end + guard_s) for start, end in seizures]
    notes = []
    if recorded != seizures:
        cut = sum(end > duration_s for _, end in seizures)
        notes.append(f"{file.name} ends at {duration_s:g} s, which cuts or loses {cut} seizure(s). Download it again.")
    if file.stem in _DISPUTED:
        start, end = _DISPUTED[file.stem]
        unscored.append((start, end))
        notes.append(f"{file.name} is unscored from {start:g} to {end:g} s, where the corpus's two labellings differ.")
    return Recording(file.stem, _person(file.name), source, _spans(file.stem, duration_s, recorded, unscored)), notes


def _spans(name: str, duration_s: float, seizures: Seizures, unscored: list[tuple[float, float]]) -> tuple[Span, ...]:
    """Divide a file into spans. A trial is one seizure with the signal that is nearer to it than to any other."""
    borders = [(before[1] + after[0]) / 2 for before, after in pairwise(seizures)]
    edges = {0.0, duration_s, *borders, *(edge for interval in (*seizures, *unscored) for edge in interval)}
    spans: list[Span] = []
    for start, stop in pairwise(sorted(edge for edge in edges if 0 <= edge <= duration_s)):
        label: str | None = "interictal"
        if any(low <= start < high for low, high in seizures):
            label = "ictal"
        elif any(low <= start < high for low, high in unscored):
            label = None
        span = Span(start, stop, label, f"{name}#{bisect(borders, start) + 1}")
        if spans and (spans[-1].label, spans[-1].trial) == (span.label, span.trial):
            span = span._replace(start_s=spans.pop().start_s)
        spans.append(span)
    return tuple(spans)
