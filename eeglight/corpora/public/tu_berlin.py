"""The discrimination/selection response task of the TU Berlin EEG-NIRS corpus (Shin et al. 2018).

A run is six blocks of about 40 s of task and 20 s of rest. Only the task has markers.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from eeglight.core.errors import InputError, require
from eeglight.core.progress import progress
from eeglight.corpora.corpus import Access, Corpus, register_corpus
from eeglight.corpora.recording import Recording, Span
from eeglight.corpora.sidecars.event_codes import event_codes
from eeglight.corpora.sidecars.search import find_files
from eeglight.io.eye_artefacts import WithoutEyeArtefacts
from eeglight.io.opening import open_source
from eeglight.io.source import Channel, Header, PartSource, Source

EOG = ("HEOG", "VEOG")
BLOCK_START, GO, NO_GO = 48, 16, 32
BLOCKS_PER_RUN = 6
_SPAN_S = 20.0
_STIMULUS_S = 2.0
_SUBJECTS = 26

_Run = tuple[int, Source, Sequence[tuple[float, int]]]

_ACCESS = Access(
    homepage="https://doc.ml.tu-berlin.de/simultaneous_EEG_NIRS/",
    terms="Open access.",
    layout="Folders VP001-EEG to VP026-EEG with cnt_dsr.mat and mrk_dsr.mat, or VP001 to VP026 with gonogo1.vhdr "
    "to gonogo3.vhdr and their .eeg and .vmrk files.",
)
_ICA_NOTE = (
    "Eye artefacts were removed by ICA of each whole run, which uses no labels but sees test signal. "
    "corpus.ica=false leaves them in."
)


@register_corpus("tu_berlin", access=_ACCESS)
def read(path: Path, *, runs: tuple[int, ...] = (1, 2, 3), ica: bool = False) -> Corpus:
    """TU Berlin: attention to a go/no-go task against rest; 26 subjects, 28 channels.

    Each run is a recording. A trial is the first 20 s of a task block together with the rest after that block.

    Args:
        runs: Which of a subject's three runs to use.
        ica: Remove eye artefacts. It sees each whole run, test signal included.
    """
    require(runs and set(runs) <= {1, 2, 3}, f"corpus.runs={list(runs)} must list some of 1, 2 and 3.")
    files = find_files(path, r"gonogo[123]\.vhdr", _with_folder) or find_files(path, r"cnt_dsr\.mat", _with_folder)
    files = {key: file for key, file in files.items() if "NIRS" not in file.parent.name.upper().split("-")[1:]}
    require(files, f"{path} holds no EEG of the DSR task. Expected, in it or below it: {_ACCESS.layout}")
    recordings = []
    with progress("Reading markers", len(files)) as advance:
        for file in files.values():
            subject = file.absolute().parent.name.removesuffix("-EEG")
            for run, source, events in _matlab_runs(file) if file.suffix == ".mat" else _brainvision_run(file):
                if run in runs:
                    recordings.append(_recording(f"{subject}_run{run}", subject, source, events, ica))
            advance(1)
    require(recordings, f"{path} has none of corpus.runs={list(runs)}.")
    complete = len(recordings) == _SUBJECTS * len(set(runs))
    notes = (_ICA_NOTE,) if ica else ()
    return Corpus(recordings, ("rest", "attention"), positive="attention", complete=complete, notes=notes)


def block_spans(events: Sequence[tuple[float, int]], duration_s: float) -> tuple[Span, ...]:
    """Return the spans of attention and of rest for each block of one run.

    Rest is the 20 s before the next block, or after the last block the 20 s that follow its last stimulus.
    """
    starts = [onset for onset, code in events if code == BLOCK_START]
    spans = []
    for number, (start, following) in enumerate(zip(starts, [*starts[1:], np.inf], strict=False), start=1):
        stimuli = [onset for onset, code in events if code in (GO, NO_GO) and start <= onset < following]
        if not stimuli:
            continue
        task_end = max(stimuli) + _STIMULUS_S
        rest_end = min(following if np.isfinite(following) else task_end + _SPAN_S, duration_s)
        spans.append(Span(start, min(start + _SPAN_S, task_end, rest_end), "attention", f"block{number}"))
        spans.append(Span(max(rest_end - _SPAN_S, task_end), rest_end, "rest", f"block{number}"))
    return tuple(span for span in spans if span.start_s < span.stop_s)


def _recording(name: str, subject: str, source: Source, events: Sequence[tuple[float, int]], ica: bool) -> Recording:
    header, file = source.header(), source.files[0]
    spans = tuple(span._replace(trial=f"{name}_{span.trial}") for span in block_spans(events, header.duration_s))
    require(spans, f"{file} has no task block: a marker {BLOCK_START} followed by stimuli, {GO} or {NO_GO}.")
    extent = (spans[0].start_s, spans[-1].stop_s)
    if ica:
        eog = [channel for channel in EOG if channel in header.names]
        require(eog, f"{file} has neither HEOG nor VEOG, which ICA needs. Add corpus.ica=false.")
        source = WithoutEyeArtefacts(source, eog, extent)
    return Recording(name, subject, source, spans, extent=extent)


def _with_folder(file: Path) -> str:
    return f"{file.absolute().parent.name}/{file.name}"


def _brainvision_run(file: Path) -> Iterator[_Run]:
    source = open_source(file)
    yield int(file.stem[-1]), source, event_codes(source)


def _matlab_runs(file: Path) -> Iterator[_Run]:
    """Cut a MATLAB file into its runs.

    Each keeps the file's clock, and ends where the next one's first block starts.
    """
    marker_file = file.with_name("mrk_dsr.mat")
    signal, markers = _struct(file), _struct(marker_file)
    try:
        names, sfreq, (samples, columns) = [str(name) for name in signal["clab"]], signal["fs"], signal["x"].shape
        events = sorted(zip((markers["time"] / 1000).tolist(), map(int, markers["event"]["desc"]), strict=True))
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"{file} and mrk_dsr.mat need the fields x, fs, clab, time and event.desc of the EEG release: {error!r}."
        ) from None
    require(columns == len(names), f"{file} has {columns} columns of signal and {len(names)} channel names.")
    starts = [onset for onset, code in events if code == BLOCK_START]
    require(
        starts and len(starts) % BLOCKS_PER_RUN == 0,
        f"{marker_file} marks {len(starts)} blocks, which do not make runs of {BLOCKS_PER_RUN}. Download it again.",
    )
    channels = tuple(Channel(name, float(sfreq), name not in EOG) for name in names)
    edges = [*starts[::BLOCKS_PER_RUN], np.inf]
    for run, (start, stop) in enumerate(pairwise(edges), start=1):
        header = Header(channels, min(stop, samples / sfreq))
        yield run, PartSource(_load_signal, file, (), header), [event for event in events if start <= event[0] < stop]


def _struct(file: Path) -> dict[str, Any]:
    require(file.is_file(), f"{file} is missing. Expected: {_ACCESS.layout}")
    return _parse(file, file.stat().st_ctime_ns)


@lru_cache(maxsize=1)
def _parse(file: Path, changed_ns: int) -> dict[str, Any]:
    try:
        return scipy.io.loadmat(file, simplify_cells=True)[file.stem]
    except Exception as error:  # SciPy raises many kinds on a damaged file
        raise InputError(
            f"{file} is not a MATLAB file with a variable {file.stem}: {error}. Download it again."
        ) from None


def _load_signal(file: Path) -> np.ndarray:
    return _struct(file)["x"].T
