"""EEG of newborns around a heel lance and its controls (Jones et al. 2018).

This reader is unverified. The layout inside the files is not published, so it searches for fields that look like the
signal, its rate and its channel names.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import numpy as np

from eeglight.core.errors import listing, require
from eeglight.core.progress import progress
from eeglight.corpora.corpus import Access, Corpus, register_corpus
from eeglight.corpora.recording import Recording, Span
from eeglight.corpora.sidecars.search import find_files
from eeglight.io.formats.matlab_structs import as_list, read_structs
from eeglight.io.source import Channel, Header, PartSource
from eeglight.signals.channels import is_scalp

_CONTROLS = {"sham": "C", "auditory": "A", "both": "CA"}
_RATE_FIELDS = ("srate", "fs", "sfreq", "fsample", "samplerate", "samplingrate", "sampling_rate")
_NAME_FIELDS = ("labels", "label", "channels", "ch_names", "channel_names", "electrodes")
_SIGNAL_FIELDS = ("data", "eeg")
_INFANTS = 112
_UNVERIFIED = "The neonatal_pain reader is unverified on the real files: check the channels, rate and microvolt scale."
_ACCESS = Access(
    homepage="https://doi.org/10.5255/UKDA-SN-853204",
    terms="Safeguarded by the UK Data Service; apply there.",
    layout="<infant>L01.mat (lance), <infant>C01.mat (sham) and <infant>A01.mat (auditory), one epoch each.",
)


@register_corpus("neonatal_pain", access=_ACCESS)
def read(path: Path, *, control: Literal["sham", "auditory", "both"] = "sham", sfreq: float | None = None) -> Corpus:
    """Heel lance against a painless control in 112 newborns (unverified reader).

    Args:
        control: Which stimuli make the class `control`.
        sfreq: The rate in Hz of files that state none.
    """
    require(sfreq is None or sfreq > 0, f"corpus.sfreq={sfreq} must be above 0 Hz, or null.")
    files = find_files(path, rf"(?i)\d+[L{_CONTROLS[control]}]\d\d\.mat")
    require(files, f"{path} holds no neonatal pain epoch. Expected, in it or below it: {_ACCESS.layout}")
    recordings = []
    with progress("Reading epochs", len(files)) as advance:
        for file in files.values():
            names, signal = _epoch(file)
            rate = _rate(file, sfreq)
            header = Header(tuple(Channel(name, rate, is_scalp(name)) for name in names), signal.shape[1] / rate)
            infant, stimulus = file.stem[:-3], file.stem[-3].upper()
            span = Span(0.0, header.duration_s, "lance" if stimulus == "L" else "control")
            recordings.append(Recording(file.stem, infant, PartSource(_load, file, (), header), (span,)))
            advance(1)
    complete = len({recording.subject for recording in recordings}) == _INFANTS
    return Corpus(recordings, ("control", "lance"), positive="lance", complete=complete, notes=(_UNVERIFIED,))


def _fields(struct: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Return every field that is not a struct, outer ones first, by its name in lower case."""
    yield from ((name.lower(), value) for name, value in struct.items() if not isinstance(value, dict))
    for value in struct.values():
        if isinstance(value, dict):
            yield from _fields(value)


def _epoch(file: Path) -> tuple[list[str], np.ndarray]:
    """Return channel names, and the `(channels, samples)` array that goes with them."""
    fields = list(_fields(read_structs(file)))
    found = f"It has: {listing(dict.fromkeys(name for name, _ in fields), 30)}."
    lists = [[str(item).strip() for item in as_list(value)] for name, value in fields if name in _NAME_FIELDS]
    names = next((names for names in lists if any(map(is_scalp, names))), [])
    require(names, f"{file} has no electrode names in a field called {listing(_NAME_FIELDS)}. {found}")
    arrays = [
        (name, value if len(value) == len(names) else value.T)
        for name, value in fields
        if isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.ndim == 2
        if min(value.shape) == len(names) < max(value.shape)
    ]
    arrays = [pair for pair in arrays if pair[0] in _SIGNAL_FIELDS] or arrays
    require(
        len(arrays) == 1,
        f"{file} should have one array of {len(names)} channels by samples, and has {len(arrays)}. {found} "
        "Save the epoch in a field called data.",
    )
    return names, arrays[0][1]


def _rate(file: Path, fallback: float | None) -> float:
    stated = {
        float(v) for name, v in _fields(read_structs(file)) if name in _RATE_FIELDS and isinstance(v, int | float)
    }
    if not stated and fallback:
        return fallback
    require(stated, f"{file} has no rate in a field called {listing(_RATE_FIELDS)}. Give it as corpus.sfreq=2000.")
    require(len(stated) == 1 and min(stated) > 0, f"{file} should state one rate, and states {listing(stated)} Hz.")
    return stated.pop()


def _load(file: Path) -> np.ndarray:
    return _epoch(file)[1].astype(float)
