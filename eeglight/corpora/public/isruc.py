"""ISRUC-Sleep (Khalighi et al. 2016): whole `.rec` files, or the extracted channels in `.mat` files."""

import re
from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import scipy.io

from eeglight.core.errors import InputError, listing, require
from eeglight.core.progress import progress
from eeglight.corpora.corpus import Access, Corpus, register_corpus
from eeglight.corpora.sidecars.hypnogram import EPOCH_S, STAGES, Nights, consecutive_epochs
from eeglight.corpora.sidecars.search import find_files
from eeglight.io.opening import open_source
from eeglight.io.source import Channel, Header, PartSource, Source, Wrapper
from eeglight.signals.channels import is_scalp

CHANNELS = ("F3-A2", "C3-A2", "O1-A2", "F4-A1", "C4-A1", "O2-A1")
CODES = dict(zip("01235", STAGES, strict=True))
EPOCHS_NOT_EXTRACTED = 30
"""A `.mat` file lacks this many epochs at the end of its night."""

_NUMERALS = {1: "I", 2: "II", 3: "III"}
_PUBLISHED_NIGHTS = {1: 100, 2: 16, 3: 10}
# The corpus's tables give each pair the same sex, age and shares of stages, and their files have one size.
_IN_SUBGROUP_I = {1: 7, 2: 17, 3: 34, 4: 38, 5: 55, 6: 58, 7: 59, 8: 69}
_SUBGROUP = re.compile(r"(?:subgroup|isruc[ _-]?(?:sleep)?[ _-]?s?)[ _-]?(I{1,3}|[123])(?![a-z0-9])", re.IGNORECASE)

_ACCESS = Access(
    homepage="https://sleeptight.isr.uc.pt/",
    terms="Free for research, with a citation.",
    layout="subgroupI/1/1.rec with 1_1.txt and 1_2.txt, likewise subgroupIII, and subgroupII/<person>/<night>/. "
    "subgroupI-Extractedchannels/subject1.mat may stand in for a .rec file.",
)


class _Night(NamedTuple):
    subgroup: int
    person: int
    session: int

    @property
    def subject(self) -> str:
        return f"{_NUMERALS[self.subgroup]}-{self.person:03d}"

    @property
    def name(self) -> str:
        return f"{self.subject}-{self.session}" if self.subgroup == 2 else self.subject


@register_corpus("isruc", access=_ACCESS)
def read(
    path: Path, *, subgroups: tuple[int, ...] | None = None, scorer: int = 1, prefer: Literal["rec", "mat"] = "rec"
) -> Corpus:
    """ISRUC-Sleep: five sleep stages by two scorers; subgroups of 100, 8 and 10 people, 6 channels.

    `subgroups` defaults to all that are there. `prefer` decides for a night that has both kinds of file.

    Args:
        scorer: Whose stages are the labels: 1 or 2.
    """
    require(scorer in (1, 2), f"corpus.scorer={scorer} must be 1 or 2.")
    require(set(subgroups or ()) <= {1, 2, 3}, f"corpus.subgroups={list(subgroups or ())} can hold 1, 2 and 3.")
    assumed = subgroups[0] if subgroups and len(subgroups) == 1 else None

    def find(pattern: str) -> dict[str, Path]:
        return find_files(path, f"(?i){pattern}", lambda file: _identify(file, assumed).name)

    whole, extracted = find(r"\d+\.edf") | find(r"\d+\.rec"), find(r"subject\d+\.mat")
    signals = extracted | whole if prefer == "rec" else whole | extracted
    require(signals, f"{path} holds no ISRUC recordings. Expected, in it or below it: {_ACCESS.layout}")
    files = {_identify(file, assumed): file for file in signals.values()}
    present = sorted({night.subgroup for night in files})
    wanted = set(subgroups or present)
    require(wanted <= set(present), f"{path} lacks subgroups of {sorted(wanted)}. Set corpus.subgroups={present}.")
    files = {night: files[night] for night in sorted(files) if night.subgroup in wanted}
    hypnograms, nights = find(rf"\d+_{scorer}\.txt"), Nights(path)
    same = _same_people(files)
    with progress("Reading hypnograms", len(files)) as advance:
        for night, file in files.items():
            if night.name in hypnograms:
                subject = same.get(night.subject, night.subject)
                _add(nights, night.name, subject, file, _read_stages(hypnograms[night.name]))
            else:
                nights.skip(night.name, f"no <number>_{scorer}.txt")
            advance(1)
    notes = nights.finish()
    if 0 < (count := sum(map(_is_extracted, files.values()))) < len(files):
        notes += (f"{count} of {len(files)} nights come from .mat files, which may be filtered unlike the rest.",)
    if unnamed := {night.subgroup for night, file in files.items() if not _named_subgroup(file)}:
        notes += (f"Files in folders that name no subgroup are taken to be of subgroup {listing(sorted(unnamed))}.",)
    if same:
        pairs = listing(f"{one} is {other}" for one, other in same.items())
        notes += (f"Subgroups I and II share people, each with a night that is in both: {pairs}.",)
    complete = len(nights.recordings) == sum(_PUBLISHED_NIGHTS[subgroup] for subgroup in wanted)
    return Corpus(nights.recordings, STAGES, channels=CHANNELS, complete=complete, notes=notes)


def _same_people(nights: Collection[_Night]) -> dict[str, str]:
    """Return the subject in subgroup I of each one in subgroup II, where both are among `nights`."""
    subjects = {night.subject for night in nights}
    pairs = {_Night(2, two, 1).subject: _Night(1, one, 1).subject for two, one in _IN_SUBGROUP_I.items()}
    return {two: one for two, one in pairs.items() if {two, one} <= subjects}


def _add(nights: Nights, name: str, subject: str, file: Path, stages: list[str]) -> None:
    source = _open_extracted(file) if _is_extracted(file) else _one_spelling(open_source(file))
    recorded = int(source.header().duration_s // EPOCH_S)
    if _is_extracted(file) and len(stages) != recorded:
        stages = stages[:-EPOCHS_NOT_EXTRACTED]
        # Epochs carry no times here, so their count is the only sign that the two files belong together.
        if len(stages) != recorded:
            nights.skip(name, f"{file.name} has {recorded} epochs, and its hypnogram implies {len(stages)}")
            return
    nights.add(name, subject, source, consecutive_epochs(stages))


def _is_extracted(file: Path) -> bool:
    return file.suffix.lower() == ".mat"


def _named_subgroup(file: Path) -> int | None:
    names = _SUBGROUP.findall(file.absolute().parent.as_posix())
    return (int(names[-1]) if names[-1].isdigit() else len(names[-1])) if names else None


def _identify(file: Path, assumed: int | None) -> _Night:
    """Identify a night. Numbers restart in each subgroup, and in subgroup II a `.rec` file is numbered by its night."""
    number = int(re.findall(r"\d+", file.name)[0])
    inner, outer = file.absolute().parent.name, file.absolute().parent.parent.name
    if _is_extracted(file):
        nested = inner in ("1", "2")
        subgroup = _named_subgroup(file) or assumed or (2 if nested else 1)
        return _Night(subgroup, number, int(inner) if subgroup == 2 and nested else 1)
    nested = outer.isdecimal() and inner in ("1", "2") and int(outer) <= 8
    subgroup = _named_subgroup(file) or assumed or (2 if nested else 1)
    if subgroup != 2:
        return _Night(subgroup, number, 1)
    require(nested, f"Cannot tell whose night {file} is. Subgroup II is laid out as <person>/<night>/<night>.rec.")
    return _Night(2, int(outer), int(inner))


def _read_stages(file: Path) -> list[str]:
    lines = [line.strip() for line in file.read_text(encoding="utf-8-sig", errors="replace").splitlines()]
    for number, line in enumerate(lines, 1):
        if line and line not in CODES:
            raise InputError(
                f"{file}, line {number}: {line[:20]!r} is not a stage. ISRUC uses 0, 1, 2, 3, and 5 for REM."
            )
    return [CODES[line] for line in lines if line]


def _one_spelling(source: Source) -> Source:
    """Call the eye electrodes LOC and ROC on the nights that call them E1 and E2."""
    header, names = source.header(), {"E1-M2": "LOC-A2", "E2-M1": "ROC-A1"}
    channels = tuple(c._replace(name=names.get(c.name, c.name)) for c in header.channels)
    return Wrapper(source, replace(header, channels=channels))


def _open_extracted(file: Path) -> Source:
    try:
        shapes = {name: shape for name, shape, _ in scipy.io.whosmat(file) if len(shape) == 2}
    except Exception as error:  # SciPy raises many kinds on a damaged file
        raise _damaged(file, error) from None
    shape = next((shape for name, shape in shapes.items() if is_scalp(name)), (0, 0))
    require(
        shape[1] and shape[1] % EPOCH_S == 0,
        f"{file} is not an extracted ISRUC night, which has variables such as C3_A2 of shape (epochs, 6000).",
    )
    variables = tuple(name for name in shapes if shapes[name] == shape)
    channels = tuple(Channel(name.replace("_", "-"), shape[1] / EPOCH_S, is_scalp(name)) for name in variables)
    return PartSource(_load_extracted, file, (variables,), Header(channels, shape[0] * EPOCH_S))


def _load_extracted(file: Path, variables: tuple[str, ...]) -> np.ndarray:
    return _parse_extracted(file, variables, file.stat().st_ctime_ns)


@lru_cache(maxsize=1)
def _parse_extracted(file: Path, variables: tuple[str, ...], changed_ns: int) -> np.ndarray:
    try:
        return np.stack([scipy.io.loadmat(file, variable_names=[v])[v].astype("float32").ravel() for v in variables])
    except Exception as error:
        raise _damaged(file, error) from None


def _damaged(file: Path, error: Exception) -> InputError:
    return InputError(f"{file} cannot be read as a MATLAB file: {error}. Download it again.")
