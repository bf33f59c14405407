"""Making a recording from columns, whether they come from a table, an array or a stream."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eeglight.core.errors import InputError, listing, require
from eeglight.io.account import Item, setting
from eeglight.io.hints import Hints
from eeglight.io.parsed import Parsed, Values
from eeglight.io.source import Channel, Header
from eeglight.io.tables.clock import Rate, Timed, timed_rows
from eeglight.io.tables.columns import Column
from eeglight.io.tables.content import Choice
from eeglight.io.tables.marks import marks_of
from eeglight.io.tables.roles import BY_SETTING, SIGNAL, Roles, decide, without_unit
from eeglight.io.tables.timing import SHORTEST_GAP_S
from eeglight.io.units import microvolts_per
from eeglight.signals.channels import is_scalp

_LARGEST_VOLTS = 1e-3
_USED_AS = {
    "eeg": "EEG",
    "other": "other signal",
    "time": "clock",
    "marker": "events",
    "label": "events",
    "duration": "durations of events",
    "epoch": "epoch numbers",
}


class Stated(NamedTuple):
    """What a file states apart from its columns. `above` is the text above the rows, headings included."""

    sfreq: float | None = None
    unit: str | None = None
    above: str = ""


def from_columns(
    path: Path, columns: Sequence[Column], stated: Stated, hints: Hints, timed: Timed | None = None
) -> Parsed:
    """Sort columns into channels, a clock, events and the rest. With `timed`, their rows already have times."""
    headings, columns = [column.name for column in columns], list(map(without_unit, columns))
    roles = decide(path, columns, headings, stated.above, hints)
    signals = [(column, choice) for column, choice in zip(columns, roles.choices, strict=True) if choice.role in SIGNAL]
    _refuse_misfits(path, columns, roles)
    require(
        signals,
        f"{path} has no column of signal. It has: {listing((name or at for at, name in enumerate(headings, 1)), 30)}. "
        "If some are EEG, name them, as in corpus.roles={eeg: 2-9}.",
    )
    timed = timed or timed_rows(columns, roles, Rate(path, stated.sfreq, hints))
    timing, placing = timed.timing, _Placing(timed)
    factors, of_unit = _factors(signals, stated, hints, roles)
    channels = tuple(Channel(choice.name, timing.sfreq, choice.role == "eeg") for _, choice in signals)
    header = Header(channels, timing.duration_s, (*roles.warnings, *timing.notes, *_splices(columns, roles, timed)))
    microvolts = [
        _Placed(column.numbers, factor, placing) for (column, _), factor in zip(signals, factors, strict=True)
    ]
    parts = [_item(at, heading, roles.choices[at], timed) for at, heading in enumerate(headings)]
    parts += [*timed.parts, *of_unit, *roles.settings]
    return Parsed(header, microvolts, marks_of(columns, roles, timed.time_of, timing.sfreq), timing.joins, parts)


def _item(at: int, heading: str, choice: Choice, timed: Timed) -> Item:
    role, reason = _USED_AS.get(choice.role), choice.reason
    if choice.role == "time" and at != timed.clock:
        role, reason = None, "it shows no rate" if timed.clock is None else "another column is the clock"
    if choice.role == "epoch" and timed.clock is None and not timed.timing.joins:
        role, reason = None, "nothing shows a break between its epochs; corpus.roles={epoch: ...} makes one"
    return Item("column", heading or str(at + 1), role, reason, channel=choice.name if choice.role in SIGNAL else None)


def _splices(columns: Sequence[Column], roles: Roles, timed: Timed) -> Iterator[str]:
    """Yield a warning for each column that is left out, but shows that the rows are not one unbroken recording."""
    for at, (column, choice) in enumerate(zip(columns, roles.choices, strict=True)):
        if choice.role != "ignore" or choice.reason == BY_SETTING:
            continue
        name, profile = column.name or at + 1, column.profile
        if timed.clock is None and profile.is_counter and (jumps := profile.rises - max(profile.counted)):
            yield f"The counter in column {name} skips {jumps} time(s), so samples were lost, and no clock shows when."
        if re.match(r"(?i)subject|participant|session", column.name) and len(set(column.runs()[1]) - {""}) > 1:
            yield (
                f"The column {name} has several values, but a file is one recording of one person. Split the file, "
                "or its people may be on both sides of a fold."
            )


def _refuse_misfits(path: Path, columns: Sequence[Column], roles: Roles) -> None:
    """Refuse columns whose content cannot be what their role says.

    A rare word among numbers is a missing sample. Many are numbers in a format that would be misread.
    """
    for at, (column, choice) in enumerate(zip(columns, roles.choices, strict=True)):
        name = column.name or at + 1
        if re.fullmatch(r"(?i)ch|channel|electrode|sensor", column.name) and sum(map(is_scalp, column.words)) > 1:
            require(
                not choice.is_guess or len(column.runs()[0]) < 2 or any(is_scalp(c.name) for c in columns),
                f"{path} has a row for each channel, as its column '{name}' shows. Save it with a column for each.",
            )
        if choice.role == "label" and not (choice.is_guess or choice.reason == BY_SETTING):
            require(
                len(column.runs()[0]) <= max(len(column) / 4, 10),
                f"The label in the column '{name}' of {path} changes from row to row, so each row seems to be a trial "
                "and not a sample. Save trials in a NumPy or MATLAB file, or set corpus.roles="
                f"{{ignore: {name}}}.",
            )
        if choice.role == "time" and not choice.is_guess:
            require(
                column.profile.falls <= max(10 * column.profile.rises, 10),
                f"The times in the column '{name}' of {path} run backwards. Sort the rows by them.",
            )
        if choice.role in SIGNAL:
            counts = zip(column.words, column.word_counts.tolist(), strict=True)
            odd = {word: count for word, count in counts if re.search(r"\d", word) and not word.isdigit()}
            if sum(odd.values()) > max(len(column) / 100, 2):
                raise InputError(
                    f"{path}: {sum(odd.values())} cells of the column {name} are not plain numbers, such as "
                    f"{next(iter(odd))[:30]!r}. Save the table without number formats."
                )


def _factors(
    signals: Sequence[tuple[Column, Choice]], stated: Stated, hints: Hints, roles: Roles
) -> tuple[list[float], list[Item]]:
    """Return what brings each channel to microvolts, and the account of that."""
    eeg = [column for column, choice in signals if choice.role == "eeg"]
    own = {column.unit or stated.unit for column in eeg}
    differing = [unit for unit in own if unit and hints.unit and microvolts_per(unit) != microvolts_per(hints.unit)]
    overrules, unit, reason = hints.insists("unit"), hints.unit, "corpus.unit says so"
    if differing:
        outcome = f"but corpus.unit={hints.unit} is used" if overrules else "so corpus.unit is not used"
        roles.warnings.append(f"The file gives its unit as {listing(sorted(differing))}, {outcome}.")
    if not overrules and None not in own:
        unit, reason = stated.unit, "the file states it"
    elif not unit:
        unit, reason = _assumed_unit(eeg, stated, roles)
    units = [unit if overrules else column.unit or stated.unit or unit for column, _ in signals]
    used = sorted({each for each, (_, choice) in zip(units, signals, strict=True) if each and choice.role == "eeg"})
    parts = [Item("fact", "unit", listing(used), reason)] if used else []
    parts += [setting("unit", overrules or not differing)] if hints.unit else []
    return [microvolts_per(each or "") or 1.0 for each in units], parts


def _assumed_unit(eeg: Sequence[Column], stated: Stated, roles: Roles) -> tuple[str, str]:
    """Assume microvolts, unless the values are so small that they can only be volts."""
    spreads = [column.profile.spread for column in eeg if column.profile.spread]
    in_volts = bool(spreads) and np.median(spreads) < _LARGEST_VOLTS
    if not in_volts and "microvolts" in stated.above.lower():
        return "uV", "the file states it"
    if not in_volts and roles.layout and roles.layout.unit:
        return roles.layout.unit, f"the layout of {roles.layout.name}"
    taken = "volts, being so small" if in_volts else "microvolts"
    roles.warnings.append(f"The file names no unit, and its values are taken as {taken}. Say which with corpus.unit.")
    return "V" if in_volts else "uV", "it is assumed from the size of the values"


class _Placing:
    """Where the rows of a table lie among the samples of its recording."""

    def __init__(self, timed: Timed) -> None:
        self.samples, self.reach = timed.timing.samples, int(SHORTEST_GAP_S * timed.timing.sfreq) + 1
        self._starts, self._rows, self._lengths = np.transpose(timed.timing.pieces)
        lost = np.append(self._starts[1:] - (self._starts + self._lengths)[:-1], np.inf)
        self._is_bridged = lost <= SHORTEST_GAP_S * timed.timing.sfreq
        self._kept_before = timed.skipped - np.arange(len(timed.skipped))
        self.is_plain = len(self._starts) == 1 and not len(timed.skipped)

    def rows(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return which samples were recorded, their rows, and which others belong to a lost packet."""
        piece = np.searchsorted(self._starts, samples, "right") - 1
        within = samples - self._starts[piece]
        is_recorded = within < self._lengths[piece]
        rows = (self._rows[piece] + within)[is_recorded]
        return (
            is_recorded,
            rows + np.searchsorted(self._kept_before, rows, "right"),
            ~is_recorded & self._is_bridged[piece],
        )


class _Placed:
    """A column as a channel: in microvolts, with NaN in its gaps, and with straight lines for lost packets."""

    def __init__(self, numbers: Values, factor: float, placing: _Placing) -> None:
        self._numbers, self._factor, self._placing = numbers, factor, placing

    def __len__(self) -> int:
        return self._placing.samples

    def __getitem__(self, part: slice, /) -> np.ndarray:
        if self._placing.is_plain:
            return np.asarray(self._numbers[part], np.float64) * self._factor
        start, stop, _ = part.indices(len(self))
        first = max(start - self._placing.reach, 0)
        samples = np.arange(first, min(stop + self._placing.reach, len(self)))
        is_recorded, rows, is_lost = self._placing.rows(samples)
        values = np.full(len(samples), np.nan)
        if len(rows):
            stored = np.asarray(self._numbers[rows[0] : rows[-1] + 1], np.float64)
            values[is_recorded] = stored[rows - rows[0]] * self._factor
            values[is_lost] = np.interp(samples[is_lost], samples[is_recorded], values[is_recorded])
        return values[start - first : stop - first]
