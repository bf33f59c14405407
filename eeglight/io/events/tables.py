"""Events in a table: an onset and a text on each row, or only a stage on each row."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from eeglight.core.errors import InputError, listing, require
from eeglight.io.source import Annotation, Source
from eeglight.io.tables.cells import (
    SECONDS_IN,
    Table,
    clock_seconds,
    decimal_mark,
    is_total,
    parse_number,
    read_table,
    squeeze,
)

_HEADINGS = {
    "onset": ("onset", "start", "starttime", "onsettime", "begin", "time", "timestamp", "latency"),
    "sample": ("sample", "onsetsample", "startsample"),
    "duration": ("duration", "dur", "length"),
    "stop": ("stop", "stoptime", "end", "endtime", "offset"),
    "text": (
        *("description", "trialtype", "label", "stage", "sleepstage", "annotation", "event", "eventtype", "class"),
        *("type", "marker", "text", "name", "value", "code", "trigger", "condition", "score", "hypnogram", "stages"),
    ),
    "epoch": ("epoch", "epochnumber", "epochno", "epochindex"),
}
"""For each column its usual headings, the best first."""
_DAY_S = 86_400


class Listed(NamedTuple):
    """What a file of events holds. `start` is its own time 0. `stages` follow each other, and may be "" for none."""

    marks: list[Annotation]
    start: datetime | None = None
    notes: Sequence[str] = ()
    stages: Sequence[str] = ()
    stage_s: float | None = None


def read_event_table(path: Path, signal: Source | None) -> Listed:
    table = read_table(path, _meaning)
    found = sorted((meaning[1], meaning[0], at) for at, cell in enumerate(table.header) if (meaning := _meaning(cell)))
    columns = {name: at for _, name, at in reversed(found)}
    if not columns.keys() & {"onset", "sample"}:
        return Listed([], stages=_stages(table, columns))
    headings = listing(table.header)
    require("text" in columns, f"{path} has no column of event names. Head it 'description'. It has: {headings}.")
    rows = [(number, cells) for number, cells in table.rows if _filled(cells[columns["text"]]) and not is_total(cells)]
    times = _Times(table, columns, [cells for _, cells in rows], signal)
    marks = []
    for number, cells in rows:
        try:
            marks.append(Annotation(*times.of(cells), cells[columns["text"]]))
        except ValueError as reason:
            raise InputError(f"{path}, row {number}: {reason}. Give seconds from the recording's start.") from None
    notes = []
    if len(others := [table.header[at] for _, name, at in found if name == "text"]) > 1:
        notes.append(f"Its events are named by the column '{others[0]}', and not by {listing(others[1:])}.")
    if times.are_clock and signal:
        marks = _from_time_of_day(path, marks, signal, notes)
    return Listed(marks, times.start or _stated_start(path), notes)


def _filled(cell: str) -> bool:
    return cell.lower() not in ("", "n/a", "nan")


def _meaning(heading: str) -> tuple[str, int, float] | None:
    """Return the column that a heading names, its rank among that column's headings, and the seconds in its unit."""
    word = squeeze(heading).removesuffix("hhmmss")
    for name, spellings in _HEADINGS.items():
        for rank, spelling in enumerate(spellings):
            unit = word.removeprefix(spelling)
            if word.startswith(spelling) and unit in (SECONDS_IN if name in ("onset", "duration", "stop") else ("",)):
                return name, rank, SECONDS_IN[unit]
    return None


class _Times:
    """Reads each row's onset and duration. Dates count from the first of them, which becomes `start`."""

    def __init__(self, table: Table, columns: dict[str, int], rows: list[list[str]], signal: Source | None) -> None:
        self._table, self._columns = table, columns
        timed = [columns[name] for name in ("onset", "duration", "stop") if name in columns]
        self._mark = decimal_mark([row[at] for row in rows for at in timed], table.delimiter)
        self._sfreq = max(channel.sfreq for channel in signal.header().channels) if signal else 1.0
        onsets = [row[columns["onset"]] for row in rows] if "onset" in columns else []
        self.start = min(filter(None, map(_date, onsets)), default=None)
        self.are_clock = bool(onsets) and all(clock_seconds(cell) is not None for cell in onsets)
        if self.start and self.start.year == 1970:  # how MNE writes seconds that have no date
            self._zero, self.start = datetime(1970, 1, 1), None
        else:
            self._zero = self.start or datetime.min

    def of(self, cells: list[str]) -> tuple[float, float]:
        onset = self._read("onset", cells) if "onset" in self._columns else self._read("sample", cells) / self._sfreq
        given = [name for name in ("duration", "stop") if name in self._columns and _filled(cells[self._columns[name]])]
        duration = self._read(given[0], cells) - onset * (given[0] == "stop") if given else 0.0
        if duration < 0 and not (self.are_clock and duration < -_DAY_S / 2):
            raise ValueError("it ends before it starts")
        return onset, duration % _DAY_S if duration < 0 else duration

    def _read(self, name: str, cells: list[str]) -> float:
        cell, meaning = cells[self._columns[name]], _meaning(self._table.header[self._columns[name]])
        if date := _date(cell):
            return (date - self._zero).total_seconds()
        try:
            seconds = clock_seconds(cell)
            return parse_number(cell, self._mark) * (meaning[2] if meaning else 1) if seconds is None else seconds
        except ValueError as reason:
            raise ValueError(f"the {name} '{cell[:40]}' {reason}") from None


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


def _stages(table: Table, columns: dict[str, int]) -> list[str]:
    rows = table.rows if columns else [(1, table.header), *table.rows]
    if not columns and table.header[0][:1] in "[#%":  # a title
        rows = table.rows
    is_a_list = "text" in columns or not any(any(cells[1:]) or re.match(r"[\d.:]+\s+\S", cells[0]) for _, cells in rows)
    require(
        is_a_list and rows,
        f"{table.path} has no column of onsets; its first row reads: {listing(table.header)[:200]}. A table of events "
        "has the header onset,duration,description. A list of sleep stages has one stage on each line.",
    )
    stages = [cells[columns.get("text", 0)] for _, cells in rows]
    if "epoch" not in columns:
        lines = [number for number, _ in rows]
        # A blank line after each line is a doubled line end. A single one may be an epoch that was not scored.
        require(
            len(set(map(int.__sub__, lines[1:], lines))) < 2,
            f"{table.path} has blank lines among its stages, so the later ones have no certain time. "
            "Remove them, or write ? for an epoch that was not scored.",
        )
        return stages
    try:
        numbers = [int(cells[columns["epoch"]]) for _, cells in rows]
    except ValueError:
        raise InputError(f"{table.path}: each epoch needs its number, counted from 1.") from None
    require(min(numbers) >= 0 and max(numbers) < 10**6, f"{table.path}: number the epochs from 1.")
    by_number = dict(zip(numbers, stages, strict=True))
    return [by_number.get(number, "") for number in range(min(min(numbers), 1), max(numbers) + 1)]
