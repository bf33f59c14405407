"""Events in a table: an onset and a text on each row, or only a stage on each row."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple, TypeVar

from eeglight.core.errors import InputError, listing, require
from eeglight.io.account import Item, rows
from eeglight.io.events.columns import BY_SETTING, IN_SAMPLES, Candidate, candidates, meaning_of
from eeglight.io.events.stages import bouts_of, stages_of
from eeglight.io.source import Annotation, Source, Tag, spellings
from eeglight.io.tables.cells import Table, clock_seconds, decimal_mark, is_total, parse_number, read_table, squeeze

T = TypeVar("T")

_DAY_S = 86_400
_USED_AS = {
    "onset": "onsets",
    "duration": "durations",
    "stop": "ends",
    "description": "names",
    "epoch": "epoch numbers",
}


class Listed(NamedTuple):
    """What a file of events holds. `start` is its own time 0. `stages` follow each other, and may be "" for none."""

    marks: list[Annotation]
    start: datetime | None = None
    notes: Sequence[str] = ()
    stages: Sequence[str] = ()
    stage_s: float | None = None
    parts: Sequence[Item] = ()


def read_event_table(path: Path, signal: Source | None, told: Mapping[str, str]) -> Listed:
    """Read a table of events. `told` gives the heading of each column that the user names."""
    table = read_table(path, lambda cell: meaning_of(cell) or squeeze(cell) in map(squeeze, told.values()))
    found = candidates(table, told)
    if not found["onset"]:
        return _without_onsets(table, {role: each[0] for role, each in found.items() if each}, signal)
    require(
        found["description"],
        f"{path} has no column of event names. Head it 'description', or name it with "
        f"corpus.event_columns={{description: HEADING}}. It has: {listing(table.header)}.",
    )
    chosen = {role: each[0] for role, each in found.items() if each and role != "epoch"}
    named = [row for row in table.rows if _filled(row[1][chosen["description"].at]) and not is_total(row[1])]
    texts = _texts([cells for _, cells in named], found["description"])
    readings, refusals = [], []
    for onset in found["onset"]:
        try:
            readings.append((onset, _timed(table, named, texts, chosen | {"onset": onset}, signal)))
        except InputError as refusal:
            refusals.append(refusal)
    if not readings or (readings[0][0] != found["onset"][0] and not _inside(readings[0][1], signal)):
        raise refusals[0]
    # The usual heading wins, unless its times miss the recording and those of another column lie inside it.
    onset, listed = (
        readings[0] if _inside(readings[0][1], signal) else max(readings, key=lambda r: _inside(r[1], signal))
    )
    notes = list(listed.notes)
    if onset != chosen["onset"]:
        notes.append(
            f"Its events are timed by the column '{onset.heading}', because '{chosen['onset'].heading}' does not fit "
            "the recording."
        )
        chosen["onset"] = onset._replace(reason="its times lie inside the recording")
    if signal:
        _ask_if_another_unit_fits(path, onset, listed, signal)
    if len(names := [each.heading for each in found["description"]]) > 1:
        notes.append(
            f"Its events are named by the column '{names[0]}'. The names under {listing(names[1:])} match too, "
            "where that one has no class."
        )
    parts = _columns(table, chosen, found["description"][1:])
    parts += rows("rows of events", "events", "they have a name", len(named))
    parts += rows("rows with no event", None, "they have no name, or hold totals", len(table.rows) - len(named))
    return listed._replace(notes=notes, parts=parts)


def _without_onsets(table: Table, chosen: dict[str, Candidate], signal: Source | None) -> Listed:
    totals = [row for row in table.rows[-1:] if is_total(row[1])]
    table = replace(table, rows=table.rows[: len(table.rows) - len(totals)])
    stages, notes = stages_of(table, chosen), list[str]()
    parts = rows("last row", None, "it holds totals", len(totals))
    parts += rows("rows of stages", "events", "they follow each other", len(table.rows) + (not chosen))
    if chosen.keys() & {"duration", "stop"} and "description" in chosen:
        role = "stop" if "stop" in chosen else "duration"
        times = _Times(table, chosen, [cells for _, cells in table.rows], signal)
        seconds = [times.at_row(number, times.read, role, cells) for number, cells in table.rows]
        parts += _columns(table, {key: each for key, each in chosen.items() if key in (role, "description", "epoch")})
        if role == "duration" and len(set(seconds)) == 1 and seconds[0] > 0:
            return Listed([], stages=stages, stage_s=seconds[0], parts=parts)
        stages = [cells[chosen["description"].at] for _, cells in table.rows]
        return Listed(
            bouts_of(table.path, stages, seconds, role, chosen[role], signal, notes), notes=notes, parts=parts
        )
    return Listed([], stages=stages, parts=parts + (_columns(table, chosen) if chosen else []))


def _columns(table: Table, chosen: Mapping[str, Candidate], further_names: Sequence[Candidate] = ()) -> list[Item]:
    used = {each.at: ("other names of the events", each.reason) for each in further_names}
    used |= {each.at: (f"{_USED_AS[role]} of the events", each.reason) for role, each in chosen.items()}
    unused = (None, "it gives neither the time nor the name of an event; corpus.event_columns can say otherwise")
    return [
        Item("column", f"{heading or at + 1} (of the events)", *used.get(at, unused))
        for at, heading in enumerate(table.header)
        if heading or any(cells[at] for _, cells in table.rows)
    ]


def _filled(cell: str) -> bool:
    return cell.lower() not in ("", "n/a", "nan")


def _texts(table_rows: Sequence[Sequence[str]], columns: Sequence[Candidate]) -> list[str]:
    """Name each event by the first column. Its other names match too, unless they look like the first's."""
    texts = [cells[columns[0].at] for cells in table_rows]
    taken, has_codes = set(map(str.casefold, texts)), any(text.isdigit() for text in texts)
    tags = []
    for text, cells in zip(texts, table_rows, strict=True):
        others = [cells[column.at] for column in columns[1:] if _filled(cells[column.at])]
        others = [other for other in others if other.casefold() not in taken and not (has_codes and other.isdigit())]
        tags.append(Tag(text, [*spellings(text), *others]) if others else text)
    return tags


def _timed(
    table: Table,
    named: Sequence[tuple[int, list[str]]],
    texts: Sequence[str],
    chosen: Mapping[str, Candidate],
    signal: Source | None,
) -> Listed:
    times, notes = _Times(table, chosen, [cells for _, cells in named], signal), list[str]()
    marks = [
        Annotation(*times.at_row(number, times.of, cells), text)
        for (number, cells), text in zip(named, texts, strict=True)
    ]
    if times.are_clock and signal:
        marks = _from_time_of_day(table.path, marks, signal, notes)
    return Listed(marks, times.start or _stated_start(table.path), notes)


def _inside(listed: Listed, signal: Source | None) -> int:
    """Count the events that start inside the recording. Events with a start time of their own are shifted later."""
    duration_s = signal.header().duration_s if signal and not listed.start else float("inf")
    return sum(mark.onset_s < duration_s for mark in listed.marks)


def _ask_if_another_unit_fits(path: Path, onset: Candidate, listed: Listed, signal: Source) -> None:
    """Refuse onsets that miss the recording as seconds, but would fill it as samples or as milliseconds."""
    count, inside, duration_s = len(listed.marks), _inside(listed, signal), signal.header().duration_s
    if onset.reason == BY_SETTING or onset.unit_s != 1 or count < 4 or inside > min(2, count / 4):
        return
    last = max(mark.onset_s for mark in listed.marks)
    units = {"sample": 1 / max(channel.sfreq for channel in signal.header().channels), "onset_ms": 1e-3}
    settings = [
        f"corpus.event_columns={{{key}: {onset.heading}}}"
        for key, s in units.items()
        if duration_s / 2 < last * s <= duration_s
    ]
    require(
        not settings,
        f"As seconds, {count - inside} of the {count} times in the column '{onset.heading}' of {path} lie beyond the "
        f"end of the recording ({duration_s:g} s). If they are in another unit, set {' or '.join(settings)}. If they "
        f"are seconds, set corpus.event_columns={{onset: {onset.heading}}}.",
    )


class _Times:
    """Reads each row's onset and duration. Dates count from the first of them, which becomes `start`."""

    def __init__(
        self, table: Table, chosen: Mapping[str, Candidate], cells: list[list[str]], signal: Source | None
    ) -> None:
        self._path, self._chosen = table.path, chosen
        timed = [chosen[role].at for role in ("onset", "duration", "stop") if role in chosen]
        self._mark = decimal_mark([row[at] for row in cells for at in timed], table.delimiter)
        self._sfreq = max(channel.sfreq for channel in signal.header().channels) if signal else 1.0
        onsets = [row[chosen["onset"].at] for row in cells] if "onset" in chosen else []
        self.start = min(filter(None, map(_date, onsets)), default=None)
        self.are_clock = bool(onsets) and all(clock_seconds(cell) is not None for cell in onsets)
        if self.start and self.start.year == 1970:  # how MNE writes seconds that have no date
            self._zero, self.start = datetime(1970, 1, 1), None
        else:
            self._zero = self.start or datetime.min

    def at_row(self, number: int, read: Callable[..., T], *arguments: object) -> T:
        try:
            return read(*arguments)
        except ValueError as reason:
            raise InputError(
                f"{self._path}, row {number}: {reason}. Give seconds from the recording's start."
            ) from None

    def of(self, cells: list[str]) -> tuple[float, float]:
        onset = self.read("onset", cells)
        given = [
            role for role in ("duration", "stop") if role in self._chosen and _filled(cells[self._chosen[role].at])
        ]
        duration = self.read(given[0], cells) - onset * (given[0] == "stop") if given else 0.0
        if duration < 0 and not (self.are_clock and duration < -_DAY_S / 2):
            raise ValueError("it ends before it starts")
        return onset, duration % _DAY_S if duration < 0 else duration

    def read(self, role: str, cells: list[str]) -> float:
        cell, unit_s = cells[self._chosen[role].at], self._chosen[role].unit_s
        if date := _date(cell):
            return (date - self._zero).total_seconds()
        if (seconds := clock_seconds(cell)) is not None:
            return seconds
        try:
            number = parse_number(cell, self._mark)
        except ValueError as reason:
            raise ValueError(f"the {role} '{cell[:40]}' {reason}") from None
        return number / self._sfreq if unit_s == IN_SAMPLES else number * unit_s


def _date(cell: str) -> datetime | None:
    with suppress(ValueError):
        if re.match(r"\d{4}-\d\d-\d\d", cell):
            return datetime.fromisoformat(cell).replace(tzinfo=None)
    return None


def _stated_start(path: Path) -> datetime | None:
    """Return the start time that MNE's text files of annotations give in a comment."""
    with path.open("rb") as file:
        match = re.search(rb"# orig_time : ([ -~]+)", file.read(200))
    return _date(match[1].decode().strip()) if match else None


def _from_time_of_day(path: Path, marks: list[Annotation], signal: Source, notes: list[str]) -> list[Annotation]:
    """Decide whether `h:mm:ss` counts from the first sample or from midnight, by which fits more events."""
    start, duration_s = signal.origin().time, signal.header().duration_s
    since_midnight = start and (start - datetime.combine(start, datetime.min.time())) / timedelta(seconds=1)
    if not since_midnight:
        return marks
    of_day = [mark._replace(onset_s=(mark.onset_s - since_midnight) % _DAY_S) for mark in marks]
    as_day, as_elapsed = (sum(mark.onset_s < duration_s for mark in each) for each in (of_day, marks))
    require(
        as_day != as_elapsed or not as_day or min(mark.onset_s for mark in marks) == 0,
        f"The times in {path} fit its recording both as times of day and as time from its start. Give them in seconds.",
    )
    if as_day <= as_elapsed:
        return marks
    notes.append("The times of its events are taken as times of day, and counted from the recording's start time.")
    return of_day
