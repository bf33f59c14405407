"""EEG During Mental Arithmetic Tasks (Zyma et al. 2019; PhysioNet eegmat 1.0.0)."""

from collections.abc import Sequence
from pathlib import Path

from eeglight.core.errors import InputError, listing, require, unknown
from eeglight.corpora.corpus import Access, Corpus, Remote, register_corpus
from eeglight.corpora.recording import Recording, Span
from eeglight.corpora.sidecars.search import find_files
from eeglight.io.opening import open_source

CHANNELS = (
    "Fp1", "Fp2", "F3", "F4", "F7", "F8", "T3", "T4", "C3", "C4", "T5", "T6", "P3", "P4", "O1", "O2", "Fz", "Cz", "Pz",
)  # fmt: skip

_SUBJECTS = tuple(f"Subject{number:02d}" for number in range(36))
_TASKS = {"1": "rest", "2": "arithmetic"}
_TASK_S = 60.0
_FLAT_END_S = 2.0


def _choose(paths: Sequence[str], folder: Path, everything: bool, subjects: Sequence[str] | None) -> list[str]:
    for subject in subjects or ():
        if subject not in _SUBJECTS:
            raise unknown("eegmat subject", subject, _SUBJECTS)
    return [path for path in paths if not path.endswith(".edf") or path.startswith(tuple(subjects or _SUBJECTS))]


ACCESS = Access(
    homepage="https://physionet.org/content/eegmat/1.0.0/",
    terms="Open Data Commons Attribution License 1.0",
    layout="SubjectNN_1.edf (rest) and SubjectNN_2.edf (arithmetic)",
    remote=Remote(
        base_url="https://physionet.org/files/eegmat/1.0.0/", size="180 MB", checksums="SHA256SUMS.txt", choose=_choose
    ),
)


@register_corpus("eegmat", access=ACCESS)
def read_eegmat(path: Path, *, first_s: float | None = 60.0) -> Corpus:
    """Mental arithmetic against rest: 36 people, 19 channels.

    Args:
        first_s: Seconds to use from the start of each file; None for all. Rest lasts three times as long as the task.
    """
    require(first_s is None or first_s > 0, f"corpus.first_s={first_s} must be above 0 seconds, or null.")
    found = find_files(path, r"Subject\d\d_[12]\.edf")
    require(found, f"{path} holds no eegmat recording. Expected {ACCESS.layout}. Try: eeglight fetch eegmat")
    recordings, notes = [], []
    for file in found.values():
        try:
            recordings.append(_recording(file, first_s))
        except (InputError, OSError) as error:
            notes.append(f"Skipped {file.name}: {error}")
    require(recordings, f"No eegmat recording in {path} can be read. {listing(notes, 1)}")

    published = [f"{subject}_{task}.edf" for subject in _SUBJECTS for task in _TASKS]
    missing = [name for name in published if name not in found]
    all_there = not notes and not missing and all(r.source.header().duration_s >= _TASK_S for r in recordings)
    return Corpus(
        recordings,
        classes=tuple(_TASKS.values()),
        positive="arithmetic",
        channels=CHANNELS,
        complete=all_there,
        notes=tuple(notes),
        shortfall=(f"{len(missing)} of {len(published)} files are missing: {listing(missing, 4)}.",) if missing else (),
    )


def _recording(file: Path, first_s: float | None) -> Recording:
    subject, task = file.stem.split("_")
    source = open_source(file)
    stop_s = source.header().duration_s
    if stop_s > _TASK_S:  # an original, which ends in nearly flat signal; shorter copies are already cut
        stop_s -= _FLAT_END_S
    stop_s = min(stop_s, first_s or stop_s)
    return Recording(file.stem, subject, source, (Span(0.0, stop_s, _TASKS[task]),), extent=(0.0, stop_s))
