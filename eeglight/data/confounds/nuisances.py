"""Nuisances: the facts other than the EEG from which a label might be predicted."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, Literal

import numpy as np

from eeglight.corpora.recording import Recording
from eeglight.data.confounds.clocks import Clocks
from eeglight.data.dataset import Dataset, number
from eeglight.data.splitting.groups import MISSING
from eeglight.data.splitting.relabelling import Relabelling, as_assigned, between, combine
from eeglight.signals.channels import canonical

Kind = Literal["recording", "time", "person", "acquisition", "column", "centring", "rejection"]

_MOST_CODES = 12  # a column of numbers with more values than this is a quantity, not a set of codes
_NO_DATE = date(1985, 1, 1)  # what EDF writes for a date that is unknown or was removed

ORDER_OF_ROWS = "the order of the array's rows"
SESSION = "the name or number of the session"


@dataclass(frozen=True)
class Nuisance:
    """One nuisance. Its arrays hold a value for each span.

    Attributes:
        name: What it is, as the subject of a sentence: "the sampling rate".
        rule: How a label is guessed from it. `same` takes the training windows of the same group, `near` takes the
            two of them that are nearest in position, and `trend` follows the overall rise or fall with position.
        relabelling: A way to exchange labels at random, after which they do not depend on the nuisance.
        position: A number, or NaN where it is unknown.
        is_onset: Whether the position is the second at which the recording starts. A window's own start is then added.
        setting: Whether it is a setting of the equipment, which a sound study would not vary at all.
    """

    kind: Kind
    name: str
    rule: Literal["same", "near", "trend"]
    relabelling: Relabelling
    group: np.ndarray
    position: np.ndarray | None = None
    setting: bool = False
    is_onset: bool = False


def nuisances(
    dataset: Dataset, recordings: Sequence[Recording], clocks: Clocks, units: np.ndarray, knows_people: bool
) -> Iterator[Nuisance]:
    """Yield every nuisance of a dataset. `units` holds the split unit of each span."""
    spans, nothing = dataset.spans, np.zeros(len(dataset.spans.label), int)
    people, sessions = dataset.unit_ids("subject") * knows_people, dataset.unit_ids("recording")
    # Each is tested within the one before it, so that a label which follows the person is not blamed on the file.
    yield Nuisance("person", "the person", "same", between(dataset, units, nothing), people)
    within_people = between(dataset, combine(units, spans.recording), people)
    yield Nuisance("recording", "the file", "same", within_people, spans.recording)
    if len(np.unique(sessions)) < len(np.unique(spans.recording)):
        yield Nuisance("recording", "the session", "same", within_people, sessions)

    clock, onset = clocks.clock[spans.recording], clocks.onset_s[spans.recording]
    near, trend = ("the time within the recording", "the time since the recording began")
    if clocks.by_rows:
        near = trend = ORDER_OF_ROWS
    yield Nuisance("time", near, "near", between(dataset, spans.trial, clock), clock, onset, is_onset=True)
    yield Nuisance("time", trend, "trend", as_assigned(dataset, clock), nothing, onset, is_onset=True)

    assigned = as_assigned(dataset)
    for name, values in _settings(recordings).items():
        yield Nuisance("acquisition", name, "same", assigned, number(values)[spans.recording], setting=True)
    seconds = [f"{entry.samples / dataset.sfreq:.0f}" for entry in dataset.entries]
    yield from _of_cells("acquisition", "the length of the recording", [seconds[r] for r in spans.recording], assigned)
    yield from _of_start_times(dataset, recordings, assigned)
    if any(recording.session for recording in recordings):
        yield from _of_cells("column", SESSION, [recordings[r].session or "" for r in spans.recording], assigned)
    for heading in dict.fromkeys(heading for recording in recordings for heading in recording.columns):
        yield from _of_cells("column", f"the column '{heading}'", _cells(dataset, recordings, heading), assigned)


def _settings(recordings: Sequence[Recording]) -> dict[str, list[Any]]:
    headers = [recording.source.header() for recording in recordings]
    montages = {header.channels for header in headers}
    rates = {channels: frozenset(c.sfreq for c in channels if c.is_eeg) for channels in montages}
    names = {channels: frozenset(canonical(c.name) for c in channels) for channels in montages}
    return {
        "the sampling rate": [rates[header.channels] for header in headers],
        "the set of channels in the file": [names[header.channels] for header in headers],
        "the file format": [r.source.files[0].suffix.lower() if r.source.files else "" for r in recordings],
        "the unit of the signal": [header.units for header in headers],
        "the filter setting in the file": [header.filters for header in headers],
        "the range of values in the file's header": [header.ranges for header in headers],
    }


def _of_start_times(dataset: Dataset, recordings: Sequence[Recording], assigned: Relabelling) -> Iterator[Nuisance]:
    """Make nuisances from when the headers say that each recording began."""
    starts = [recording.source.origin().time for recording in recordings]
    if len(set(starts)) < 2:
        return
    of_span, people = dataset.spans.recording, dataset.subject_ids()
    seconds = np.array([(s.replace(tzinfo=None) - datetime.min).total_seconds() if s else np.nan for s in starts])
    days = np.where([s is not None and s.date() != _NO_DATE for s in starts], seconds // 86_400, np.nan)
    order = np.full(len(starts), np.nan)
    for own in (np.flatnonzero((people == person) & np.isfinite(seconds)) for person in np.unique(people)):
        times, rank = np.unique(seconds[own], return_inverse=True)
        order[own] = rank / (len(times) - 1) if len(times) > 1 else np.nan

    name, nothing = "the date in the file's header", np.zeros(len(of_span), int)
    years = number(start.year if start else None for start in starts)
    yield Nuisance("acquisition", name, "same", assigned, years[of_span])
    trends: list[tuple[Kind, str, np.ndarray]] = [
        ("acquisition", name, days),
        ("acquisition", "the time of day in the file's header", seconds % 86_400),
        ("time", "the order in which a person's files were recorded", order),
    ]
    for kind, name, position in trends:
        if len(np.unique(position[np.isfinite(position)])) > 1:
            yield Nuisance(kind, name, "trend", assigned, nothing, position[of_span])


def _cells(dataset: Dataset, recordings: Sequence[Recording], heading: str) -> list[str]:
    """Return a column's text for each span."""
    spans, cells = dataset.spans, []
    changes = [
        sorted(value.items()) if isinstance(value := r.columns.get(heading, ""), Mapping) else [(0.0, value)]
        for r in recordings
    ]
    for recording, start in zip(spans.recording.tolist(), (spans.start + 1).tolist(), strict=True):
        row = max(bisect_right(changes[recording], start / dataset.sfreq, key=lambda change: change[0]) - 1, 0)
        cells.append(str(changes[recording][row][1]))
    return cells


def _of_cells(kind: Kind, name: str, cells: list[str], relabelling: Relabelling) -> Iterator[Nuisance]:
    """Make nuisances from the cells of a column.

    Text is a category, and numbers are a quantity. A column with only a few different numbers may be either, so it is
    tried as both.
    """
    texts = {cell: "" if (text := cell.strip().casefold()) in MISSING else text for cell in set(cells)}
    numbers = {text: _number(text) for text in texts.values()}
    known = sum(map(np.isfinite, numbers.values()))
    is_quantity = known > 2 and known >= 0.8 * len(numbers.keys() - {""})  # an age may read "89+"
    if is_quantity:
        position = np.array([numbers[texts[cell]] for cell in cells])
        yield Nuisance(kind, name, "trend", relabelling, np.zeros(len(cells), int), position)
    if is_quantity and known > _MOST_CODES:  # an empty cell can still reveal the label
        texts = {cell: text and "known" for cell, text in texts.items()}
    yield Nuisance(kind, name, "same", relabelling, number(texts[cell] for cell in cells))


def _number(text: str) -> float:
    with suppress(ValueError):
        return float(text.replace(",", "."))
    return np.nan
