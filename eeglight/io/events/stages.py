"""Tables that give no onsets, because each row starts where the one before ends."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import accumulate, pairwise
from pathlib import Path

from eeglight.core.errors import InputError, listing, require
from eeglight.io.events.columns import BY_SETTING, Candidate
from eeglight.io.source import Annotation, Source
from eeglight.io.tables.cells import Table, clock_seconds, parse_number

_SLACK_S = 30  # scoring may end up to an epoch away from the signal


def stages_of(table: Table, chosen: Mapping[str, Candidate]) -> list[str]:
    """Return the stage of one epoch after another, with "" for an epoch that the table skips."""
    columns = {role: candidate.at for role, candidate in chosen.items()}
    rows = table.rows if columns else [(1, table.header), *table.rows]
    if not columns and table.header[0][:1] in "[#%":  # a title
        rows = table.rows
    is_a_list = "description" in columns or not any(
        any(cells[1:]) or re.match(r"[\d.:]+\s+\S", cells[0]) for _, cells in rows
    )
    require(
        is_a_list and rows,
        f"{table.path} has no column of onsets; its first row reads: {listing(table.header)[:200]}. A table of events "
        "has the header onset,duration,description. Name other headings with corpus.event_columns. A list of "
        "sleep stages has one stage on each line.",
    )
    stages = [cells[columns.get("description", 0)] for _, cells in rows]
    if columns.keys() & {"duration", "stop"} and "epoch" not in columns:
        return stages
    if "epoch" not in columns:
        _ask_about_times(table, set(columns.values()))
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


def _ask_about_times(table: Table, used: set[int]) -> None:
    """Refuse a list of stages beside a column that rises unevenly. It holds times, so the rows differ in length."""
    for at, heading in enumerate(table.header):
        steps = []
        with suppress(ValueError):
            numbers = [clock_seconds(cells[at]) or parse_number(cells[at], ".") for _, cells in table.rows]
            steps = [round(later - earlier, 3) for earlier, later in pairwise(numbers)]
        require(
            at in used or not used or len(set(steps)) < 2 or min(steps) <= 0,
            f"The column '{heading}' of {table.path} seems to hold times. Say which they are, with "
            f"corpus.event_columns={{onset: {heading}}} or {{stop: {heading}}}.",
        )


def bouts_of(
    path: Path,
    stages: Sequence[str],
    seconds: Sequence[float],
    role: str,
    column: Candidate,
    signal: Source | None,
    notes: list[str],
) -> list[Annotation]:
    """Lay stages end to end. A column of `duration`s may hold their ends, so the recording's length decides."""
    readings = {"stop": list(seconds), "duration": list(accumulate(seconds))}
    possible = [key for key, ends in readings.items() if all(a <= b for a, b in pairwise([0, *ends]))]
    possible = [key for key in possible if key == role or (role == "duration" and column.reason != BY_SETTING)]
    duration_s = signal.header().duration_s if signal else readings[role][-1]
    exact = [key for key in possible if abs(readings[key][-1] - duration_s) <= _SLACK_S]
    fitting = exact or [key for key in possible if readings[key][-1] <= duration_s] or possible
    advice = f"Set corpus.event_columns={{duration: {column.heading}}} or {{stop: {column.heading}}}."
    require(fitting, f"The times in the column '{column.heading}' of {path} do not follow each other. {advice}")
    require(
        len(fitting) == 1 or len(stages) == 1,
        f"The column '{column.heading}' of {path} may hold how long each stage lasts ({readings['duration'][-1]:g} s "
        f"in all) or when it ends (the last at {seconds[-1]:g} s), and its recording lasts {duration_s:g} s. {advice}",
    )
    ends = readings[fitting[0]]
    if fitting[0] != role and len(stages) > 1:
        notes.append(
            f"The column '{column.heading}' of its stages is read as their ends: only that fits the recording."
        )
    if not exact:
        notes.append(
            f"{path.name} covers {ends[-1]:g} s from the first sample, and its recording lasts {duration_s:g} s."
        )
    return [
        Annotation(start, end - start, stage)
        for (start, end), stage in zip(pairwise([0.0, *ends]), stages, strict=True)
        if stage
    ]
