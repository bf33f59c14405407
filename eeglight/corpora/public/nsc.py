"""The Neurology and Sleep Centre corpus of New Delhi (Swami et al. 2016): 150 single-channel segments of 5.12 s."""

import io
from collections import Counter
from pathlib import Path
from typing import Literal

import numpy as np

from eeglight.core.errors import InputError, listing, require
from eeglight.corpora.corpus import Access, Corpus, register_corpus
from eeglight.corpora.recording import Recording, Span
from eeglight.io.formats.segments import CHANNEL, Segment, find_segments
from eeglight.io.source import Header, PartSource

SFREQ = 200.0
STAGES = ("interictal", "preictal", "ictal")
_FILES_PER_STAGE = 50

_ACCESS = Access(
    homepage="https://www.researchgate.net/publication/308719109_EEG_Epilepsy_Datasets",
    terms="Cite the page and Swami et al. 2016.",
    layout="interictal1.mat, preictal1.mat and ictal1.mat to ictal50.mat in any folders, loose or zipped",
)


@register_corpus("nsc", access=_ACCESS)
def read_nsc(path: Path, *, task: Literal["preictal", "ictal", "stages"] = "preictal") -> Corpus:
    """New Delhi: single-channel segments, one stage against the other two, or all three `stages`.

    Args:
        task: The stage to tell from the other two, or `stages` for three classes.
    """
    segments = find_segments(path, rf"({'|'.join(STAGES)})(\d+)\.mat")
    require(segments, f"{path} holds no file of the New Delhi corpus. Expected {_ACCESS.layout}.")
    counts = Counter(stage for stage, _ in segments)
    absent = [stage for stage in STAGES if not counts[stage]]
    require(not absent, f"{path} has no {listing(absent)} file. Name the folder that holds all three stages.")
    recordings = []
    for stage, number in sorted(segments, key=lambda key: (STAGES.index(key[0]), int(key[1]))):
        segment, name = segments[stage, number], stage + number
        header = Header.uniform([CHANNEL], SFREQ, _load(*segment).shape[1])
        span = Span(0, header.duration_s, stage if task in (stage, "stages") else "other")
        recordings.append(Recording(name, name, PartSource(_load, segment.path, (segment.member,), header), (span,)))
    partial = [f"{stage} has {counts[stage]}" for stage in STAGES if counts[stage] != _FILES_PER_STAGE]
    return Corpus(
        recordings,
        STAGES if task == "stages" else ("other", task),
        positive=None if task == "stages" else task,
        knows_subjects=False,
        complete=not partial,
        shortfall=(f"A published stage has {_FILES_PER_STAGE} files; here {listing(partial)}.",) if partial else (),
    )


def _load(path: Path, member: str | None) -> np.ndarray:
    from scipy.io import loadmat

    segment = Segment(path, member)
    content = io.BytesIO(segment.read_bytes())
    try:
        arrays = [value for key, value in loadmat(content).items() if not key.startswith("__")]
    except Exception as error:  # SciPy raises many kinds for a damaged file
        raise InputError(f"Cannot read {segment} as a MATLAB file ({error}). Download it again.") from None
    is_signal = len(arrays) == 1 and arrays[0].dtype.kind in "iuf" and np.squeeze(arrays[0]).ndim == 1
    require(is_signal and arrays[0].size, f"{segment} should hold one vector of samples. Download it again.")
    return arrays[0].reshape(1, -1).astype(np.float64)
