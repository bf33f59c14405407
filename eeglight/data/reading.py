"""Finding and reading a corpus, and checking what its reader returned."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from eeglight.core.errors import InputError, listing, require, unknown
from eeglight.core.registry import Choice
from eeglight.corpora.corpus import CORPORA, Corpus, access_to
from eeglight.corpora.describing import classes_of, reader_notes
from eeglight.corpora.overlaps import join_overlapping
from eeglight.corpora.recording import Recording
from eeglight.simulation.simulate import SIMULATORS, any_simulated

Data = str | os.PathLike[str] | Sequence[Recording] | Corpus
"""A corpus's path, or recordings that are already described."""


def default_path(corpus: str) -> Path:
    return Path(os.environ.get("EEGLIGHT_DATA") or "data").expanduser() / corpus


def is_absent(path: Path) -> bool:
    return not path.exists() or (path.is_dir() and not any(path.iterdir()))


def ways_forward(corpus: str, path: Path) -> str:
    """Return advice on what to do about a corpus that is missing."""
    access = access_to(corpus)
    lines = [f"There is no {corpus} data at {path}. You can:"]
    if access:
        how = f"download it ({access.remote.size})" if access.remote else "see how to get it"
        lines.append(f"  {how}: eeglight fetch {corpus}")
    lines.append("  point at your copy: DATA=path with make, or --data path")
    if corpus in SIMULATORS.names():
        lines.append("  try it on simulated data: DEMO=1 with make, or --demo")
    return "\n".join(lines)


def read_corpus(choice: Choice, data: Data, fewest_classes: int = 2) -> Corpus:
    if isinstance(data, str | os.PathLike):
        path = Path(data).expanduser()
        if is_absent(path):
            raise InputError(ways_forward(choice.name, path))
        data = CORPORA.build(choice, path.absolute())
    corpus = data if isinstance(data, Corpus) else _from_recordings(data)
    _check(corpus, fewest_classes)
    if corpus.shortfall and not any_simulated(corpus.recordings):
        return replace(corpus, notes=(*corpus.shortfall, *corpus.notes))
    return corpus


def positive_class(corpus: Corpus, named: str | None) -> str | None:
    """Return the positive class: the experiment's choice, or else the corpus's, or else the second of two classes."""
    if named is not None and named not in corpus.classes:
        raise unknown("class for the setting 'positive':", named, corpus.classes)
    return named or corpus.positive or (corpus.classes[1] if len(corpus.classes) == 2 else None)


def _from_recordings(recordings: Sequence[Recording]) -> Corpus:
    recordings = list(recordings) if isinstance(recordings, Iterable) else [recordings]
    require(
        all(isinstance(recording, Recording) for recording in recordings),
        "The data must be a path or a list of eeglight.Recording. Wrap arrays and MNE objects in Recordings.",
    )
    recordings, notes = join_overlapping(recordings)
    if blank := [one.name for one in recordings if all(span.label is None for span in one.spans)]:
        notes = [*notes, f"Recordings with no label are left out of the folds: {listing(blank)}."]
    return Corpus(recordings, classes_of(recordings), notes=(*notes, *reader_notes(recordings)))


def constant_target(value: str) -> InputError:
    return InputError(f"Every label is {value}, so there is nothing to predict. Check which column holds the labels.")


def _check(corpus: Corpus, fewest_classes: int) -> None:
    require(corpus.recordings, "The data holds no recordings. Check the path and the corpus settings.")
    if len(corpus.classes) == 1 < fewest_classes and re.fullmatch(r"[-+]?[\d.,]+(e[-+]?\d+)?", corpus.classes[0]):
        raise constant_target(corpus.classes[0])
    require(
        len(corpus.classes) >= fewest_classes,
        f"Two or more classes are needed; the data has: {listing(corpus.classes)}.",
    )
    repeated = [name for name, count in Counter(r.name for r in corpus.recordings).items() if count > 1]
    require(not repeated, f"Several recordings are named {listing(repeated)}. Give each a name of its own.")
    classes = set(corpus.classes)
    for recording in corpus.recordings:
        for span in recording.spans:
            if span.label is not None and span.label not in classes:
                raise unknown(f"label in {recording.name}:", span.label, corpus.classes)
            if not span.start_s <= span.stop_s:
                raise InputError(f"{recording.name} has a span from {span.start_s} s back to {span.stop_s} s.")
