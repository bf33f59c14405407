"""The Epileptic Seizure Recognition table (Wu and Fokoue 2017): the Bonn files, cut into 23 rows each and shuffled.

Rows are put back together into their recordings, so that no recording lies on two sides of a fold.
"""

import dataclasses
import re
from collections import Counter, defaultdict
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eeglight.core.errors import InputError, listing, require
from eeglight.corpora.corpus import Access, Corpus, register_corpus
from eeglight.corpora.public.bonn import SFREQ, corpus_of_sets, label_sets
from eeglight.corpora.recording import Recording, Span
from eeglight.io.formats.segments import CHANNEL, Segment, find_segments
from eeglight.io.source import Header, PartSource

ROWS, ROW_SAMPLES = 23, 178
SET_OF_Y = {"1": "S", "2": "F", "3": "N", "4": "O", "5": "Z"}
_ID = re.compile(r"X(\d{1,2})\.(.+)")

_ACCESS = Access(
    homepage="https://www.kaggle.com/datasets/harunshimanto/epileptic-seizure-recognition",
    terms="Cite Andrzejak et al. 2001, and Wu and Fokoue 2017.",
    layout="one CSV file, loose or zipped, with an id such as X21.V1.791, the columns X1 to X178, and y",
)


class _Regrouped(NamedTuple):
    letter: str
    rows: dict[int, np.ndarray]


@register_corpus("esr", access=_ACCESS)
def read_esr(path: Path, *, classes: dict[str, list[str]] | None = None) -> Corpus:
    """Epileptic Seizure Recognition: the Bonn files as a table, by default ictal against the other four sets.

    `classes` groups the sets as for `bonn`; `y` 1 to 5 are S, F, N, O and Z.
    """
    labels = label_sets(classes or {"other": ["Z", "O", "N", "F"], "ictal": ["S"]})
    table = _find_table(path)
    regrouped = _regroup(table)
    counts = Counter(letter for letter, _ in regrouped.values())
    absent = [letter for letter in labels if not counts[letter]]
    require(not absent, f"{table} has no row of set {listing(absent)}. Leave it out of corpus.classes.")
    header = Header.uniform([CHANNEL], SFREQ, ROWS * ROW_SAMPLES)
    recordings, missing = [], 0
    for name, (letter, rows) in sorted(regrouped.items()):
        if letter in labels:
            source = PartSource(_load, table.path, (table.member, name), header)
            recordings.append(Recording(name, name, source, _spans(set(rows), labels[letter])))
            missing += ROWS - len(rows)
    corpus = corpus_of_sets(recordings, labels, counts)
    if not missing:
        return corpus
    note = f"{missing} rows of these recordings are missing from the table; no window crosses a gap."
    return dataclasses.replace(corpus, complete=False, notes=(*corpus.notes, note))


def _find_table(path: Path) -> Segment:
    files = find_segments(path, r"([^.].*)\.csv").values()
    tables = [file for file in files if b"X178" in file.read_bytes().partition(b"\n")[0]]
    require(tables, f"{path} holds no Epileptic Seizure Recognition table. Expected {_ACCESS.layout}.")
    require(len(tables) == 1, f"{path} holds several tables ({listing(tables)}). Name one with --data.")
    return tables[0]


def _spans(rows: set[int], label: str) -> tuple[Span, ...]:
    """Return one span for each run of consecutive rows, all of one trial."""
    starts = sorted(row - 1 for row in rows if row - 1 not in rows)
    stops = sorted(row for row in rows if row + 1 not in rows)
    return tuple(
        Span(start * ROW_SAMPLES / SFREQ, stop * ROW_SAMPLES / SFREQ, label, trial="whole")
        for start, stop in zip(starts, stops, strict=True)
    )


def _load(path: Path, member: str | None, name: str) -> np.ndarray:
    rows, gap = _regroup(Segment(path, member))[name].rows, np.full(ROW_SAMPLES, np.nan)
    return np.concatenate([rows.get(number, gap) for number in range(1, ROWS + 1)])[None]


def _regroup(table: Segment) -> dict[str, _Regrouped]:
    status = table.path.stat()
    return _parse(table, (status.st_size, status.st_mtime_ns, status.st_ctime_ns))


@lru_cache(maxsize=1)
def _parse(table: Segment, _stamp: tuple[int, ...]) -> dict[str, _Regrouped]:
    rows: dict[str, dict[int, np.ndarray]] = defaultdict(dict)
    letters: dict[str, str] = {}
    lines = table.read_bytes().decode("utf-8", "replace").replace('"', "").splitlines()
    for number, line in enumerate(lines[1:], start=2):
        if not line.strip():
            continue
        where, cells = f"{table}, line {number}", line.strip().split(",")
        identity = _ID.fullmatch(cells[0])
        if not identity or not 1 <= int(identity[1]) <= ROWS:
            raise InputError(
                f"{where}: '{cells[0][:40]}' is not an id such as X21.V1.791. Only the ids tell which rows are one "
                "recording, so use a copy of the table that keeps them."
            )
        require(
            len(cells) == ROW_SAMPLES + 2 and cells[-1] in SET_OF_Y,
            f"{where} should hold an id, {ROW_SAMPLES} samples and a y from 1 to 5. Download the table again.",
        )
        row, name, letter = int(identity[1]), identity[2], SET_OF_Y[cells[-1]]
        require(row not in rows[name], f"{where} repeats the id {cells[0]}. Use the table as published.")
        same = letters.setdefault(name, letter) == letter
        require(same, f"{where}: its y differs from other rows of recording {name}. Use the table as published.")
        try:
            rows[name][row] = np.array(cells[1:-1], dtype=np.float64)
        except ValueError as error:
            raise InputError(f"{where}: {str(error)[:80]}. Download the table again.") from None
    # A table whose y was reduced to two values could otherwise pass as sets S and F.
    require(len(set(letters.values())) > 2, f"{table} should have every y from 1 to 5. Use the table as published.")
    return {name: _Regrouped(letters[name], rows[name]) for name in rows}
