"""Sleep-EDF Expanded (Kemp et al. 2000; PhysioNet `sleep-edfx/1.0.0`)."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from eeglight.core.errors import require, unknown
from eeglight.core.progress import progress
from eeglight.corpora.corpus import Access, Corpus, Remote, register_corpus
from eeglight.corpora.sidecars.hypnogram import STAGES, Nights, annotated_epochs
from eeglight.corpora.sidecars.search import find_files
from eeglight.io.opening import open_source

_NIGHT = r"(SC4|ST7)\d{3}\w\w"  # study, person, night, and two letters that differ between a night's files
_PUBLISHED_NIGHTS = {"cassette": 153, "telemetry": 44, "both": 197}
_PREFIXES = {"cassette": "SC", "telemetry": "ST", "both": ""}


def _person(file_name: str) -> str:
    """Return the person of a file, such as `SC01` for `SC4012E0-PSG.edf`. The two studies reuse the same numbers."""
    return file_name[:2].upper() + file_name[3:5]


def _choose(paths: Sequence[str], folder: Path, everything: bool, subjects: Sequence[str] | None) -> list[str]:
    people = {path: _person(Path(path).name) for path in paths if re.match(_NIGHT, Path(path).name)}
    for subject in subjects or ():
        if subject not in people.values():
            raise unknown("subject", subject, sorted(set(people.values())))
    if subjects:
        return [path for path, person in people.items() if person in subjects]
    return list(paths) if everything else [path for path, person in people.items() if person.startswith("SC")]


_ACCESS = Access(
    homepage="https://physionet.org/content/sleep-edfx/1.0.0/",
    terms="Open: ODC-By 1.0.",
    layout="sleep-cassette/SC4001E0-PSG.edf with SC4001EC-Hypnogram.edf; likewise sleep-telemetry/ST7011J0-PSG.edf.",
    remote=Remote(
        "https://physionet-open.s3.amazonaws.com/sleep-edfx/1.0.0/",
        "about 7 GB",
        checksums="SHA256SUMS.txt",
        choose=_choose,
    ),
)


@register_corpus("sleep_edf", access=_ACCESS)
def read(
    path: Path, *, study: Literal["cassette", "telemetry", "both"] = "cassette", wake_minutes: float | None = 30.0
) -> Corpus:
    """Sleep-EDF Expanded: five sleep stages; 78 people at home and 22 in hospital, 2 channels.

    A cassette runs for most of a day, so only `wake_minutes` are kept on each side of the sleep.

    Args:
        study: `cassette` was recorded at home, and `telemetry` in hospital.
    """
    require((wake_minutes or 0) >= 0, f"corpus.wake_minutes={wake_minutes} must be 0 or more, or null to keep all.")
    signals, hypnograms = (
        find_files(path, rf"(?i){_NIGHT}-{kind}\.edf", lambda file: file.name[:6].upper())
        for kind in ("PSG", "Hypnogram")
    )
    require(signals, f"{path} holds no Sleep-EDF recordings. Expected, in it or below it: {_ACCESS.layout}")
    names = [name for name in sorted(signals | hypnograms) if name.startswith(_PREFIXES[study])]
    require(names, f"{path} holds no night of corpus.study={study}. Set corpus.study=both to use those it has.")
    nights = Nights(path)
    with progress("Reading hypnograms", len(names)) as advance:
        for name in names:
            if name in signals and name in hypnograms:
                epochs = annotated_epochs(hypnograms[name])
                nights.add(name, _person(name), open_source(signals[name]), epochs, wake_minutes)
            else:
                nights.skip(name, "no hypnogram" if name in signals else "no PSG file")
            advance(1)
    complete = len(nights.recordings) == _PUBLISHED_NIGHTS[study]
    return Corpus(nights.recordings, STAGES, channels=("Fpz-Cz", "Pz-Oz"), complete=complete, notes=nights.finish())
