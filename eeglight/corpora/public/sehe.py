"""Single-electrode EEG of healthy and epileptic people (Panwar et al. 2019): 800 scalp segments from 30 people."""

from pathlib import Path

from eeglight.core.errors import require
from eeglight.corpora.corpus import Access, Corpus, register_corpus
from eeglight.corpora.public.bonn import SFREQ
from eeglight.corpora.recording import Recording, Span
from eeglight.io.formats.segments import find_segments, text_source

_LABELS = {"h": "healthy", "e": "epileptic"}
_FILES = 800

_ACCESS = Access(
    homepage="https://zenodo.org/record/3684992",
    terms="Open download; see the page for its terms, and cite Panwar et al. 2019.",
    layout="TrainE1_1.txt, TrainH1_1.txt, E1_1.txt, H1_1.txt and so on in any folders, loose or zipped",
)


@register_corpus("sehe", access=_ACCESS)
def read_sehe(path: Path) -> Corpus:
    """Single-electrode scalp segments of healthy against epileptic people."""
    segments = find_segments(path, r"(train)?([EH])(\d+)_(\d+)\.txt")
    require(segments, f"{path} holds no file of the single-electrode corpus. Expected {_ACCESS.layout}.")
    recordings = []
    for key in sorted(segments, key=lambda key: (*key[:2], int(key[2]), int(key[3]))):
        prefix, group, person, number = key
        # Both partitions count their people from 1: TrainE1 and E1 are two people.
        subject, source = f"{prefix.title()}{group.upper()}{person}", text_source(segments[key], SFREQ)
        span = Span(0, source.header().duration_s, _LABELS[group])
        name = f"{subject}_{number}"
        recordings.append(Recording(name, subject, source, (span,), partition="train" if prefix else "test"))
    complete = len(recordings) == _FILES
    return Corpus(
        recordings,
        tuple(_LABELS.values()),
        positive="epileptic",
        complete=complete,
        shortfall=() if complete else (f"The published corpus has {_FILES} files; here are {len(recordings)}.",),
    )
