"""The Montreal Archive of Sleep Studies, subset SS3 (O'Reilly et al. 2014)."""

from pathlib import Path

from eeglight.core.errors import require
from eeglight.core.progress import progress
from eeglight.corpora.corpus import Access, Corpus, register_corpus
from eeglight.corpora.sidecars.hypnogram import STAGES, Nights, annotated_epochs
from eeglight.corpora.sidecars.search import find_files
from eeglight.io.opening import open_source

CHANNELS = (
    "Fp1", "Fp2", "F7", "F8", "F3", "F4", "T3", "T4", "C3", "C4",
    "T5", "T6", "P3", "P4", "O1", "O2", "Fz", "Cz", "Pz", "Oz",
)  # fmt: skip
_PUBLISHED_NIGHTS = 62

_ACCESS = Access(
    homepage="http://ceams-carsm.ca/en/MASS/",
    terms="On request, with an ethics approval.",
    layout="'01-03-0001 PSG.edf' with '01-03-0001 Base.edf', for each person of subset SS3.",
)


@register_corpus("mass", access=_ACCESS)
def read(path: Path) -> Corpus:
    """MASS SS3: five sleep stages; 62 people, one night each, 20 channels.

    Epochs are cut where the annotations put them, which is not a multiple of 30 s from the start.
    """
    signals, hypnograms = (
        find_files(path, rf"(?i)01-03-\d{{4}}[ _]{kind}\.edf", lambda file: file.name[:10]) for kind in ("PSG", "Base")
    )
    require(signals, f"{path} holds no MASS SS3 recordings. Expected, in it or below it: {_ACCESS.layout}")
    names = sorted(signals | hypnograms)
    nights = Nights(path)
    with progress("Reading hypnograms", len(names)) as advance:
        for name in names:
            if name in signals and name in hypnograms:
                nights.add(name, name, open_source(signals[name]), annotated_epochs(hypnograms[name]))
            else:
                nights.skip(name, "no Base.edf" if name in signals else "no PSG.edf")
            advance(1)
    complete = len(nights.recordings) == _PUBLISHED_NIGHTS
    return Corpus(nights.recordings, STAGES, channels=CHANNELS, complete=complete, notes=nights.finish())
