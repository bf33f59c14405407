"""Reading the rows of a manifest: recognising its columns, checking its cells and unifying its spellings."""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from eeglight.core.errors import InputError, listing, require, unknown
from eeglight.corpora.events import fold, refuse_look_alikes
from eeglight.corpora.own.manifest_paths import best_code_page, locate_file, names_by_spelling
from eeglight.io.account import Item, rows
from eeglight.io.formats.text_head import is_signal_table
from eeglight.io.hints import Hints
from eeglight.io.opening import lacks_a_header
from eeglight.io.tables.cells import (
    SECONDS_IN,
    UNCALCULATED,
    Table,
    clock_seconds,
    decimal_mark,
    is_total,
    parse_number,
    read_table,
    squeeze,
)

COLUMNS = {
    "path": ("file", "filename", "filepath"),
    "subject": ("subjectid", "participant", "participantid", "patient", "patientid"),
    "label": ("class", "labels"),
    "start": ("starttime", "onset", "begin"),
    "stop": ("stoptime", "end", "endtime", "offset"),
    "duration": (),
    "session": ("sessionid",),
    "trial": ("trialid",),
    "partition": (),
    "annotations": (),
}
"""Each column, and the other headings that it goes by."""

_TIMES = ("start", "stop", "duration")
_HINTS = {
    "sfreq": r"(sfreq|fs|srate|rate|sampl(e|ing)(rate|frequency))(hz)?",
    "unit": r"units?",
    "channels": r"channels|channelnames",
}
_MISSING = re.compile(r"|n/a|nan|null", re.IGNORECASE)
_FAILED_FORMULA = re.compile(r"#N/A|#[A-Z/0]+[!?]")


class Entry(NamedTuple):
    """One row of a manifest.

    An empty cell is None, and times are in seconds. `further` holds the other columns, by heading.
    """

    row: int
    path: Path
    subject: str
    label: str | None
    start_s: float | None
    stop_s: float | None
    session: str | None
    trial: str | None
    partition: str | None
    annotations: Path | None
    further: Mapping[str, str] = MappingProxyType({})


class Column(NamedTuple):
    at: int
    seconds: float


def read_entries(
    path: Path, renamed: Mapping[str, str], encoding: str | None, numeric: bool = False
) -> tuple[list[Entry], list[str], list[Item]]:
    """Return the rows, notes on what was assumed, and the table's account. `renamed` gives unusual headings."""
    for name in renamed.keys() - COLUMNS.keys():
        raise unknown("column in corpus.columns:", name, COLUMNS)
    read = partial(read_table, path, lambda cell: _meaning(cell) or squeeze(cell) in map(squeeze, renamed.values()))
    table, notes = read(encoding), []
    locate = cache(partial(locate_file, path.parent, cache(names_by_spelling)))
    if table.guessed:
        table, encoding = best_code_page(table, read, lambda t: _column_of(t, _columns(t, renamed), "path"), locate)
        notes.append(f"{path.name} is not UTF-8 and is read as {encoding}. If names look wrong, set corpus.encoding.")
    columns = _columns(table, renamed)
    table = _without_totals_and_units(table, columns, notes)
    require(table.rows, f"{path} has a header and no rows.")
    if table.other_sheets:
        notes.append(f"Only one sheet of {path.name} is read. Rows are left out on: {listing(table.other_sheets)}.")
    used = {column.at for column in columns.values()}
    unused = {heading: at for at, heading in enumerate(table.header) if heading and at not in used}

    cells = {name: _column_of(table, columns, name) for name in COLUMNS}
    if numeric:
        cells["label"] = _numbers(cells["label"], table)
    for name in ("subject", "label", "session", "trial"):
        cells[name] = _one_spelling(cells[name], name, notes)
    mark = decimal_mark([cell for name in _TIMES for cell in cells[name] if cell], table.delimiter)
    entries = []
    for (row, texts), *values in zip(table.rows, *cells.values(), strict=True):
        try:
            entry = _entry(row, dict(zip(cells, values, strict=True)), columns, mark, locate)
            entries.append(entry._replace(further={heading: texts[at] for heading, at in unused.items()}))
        except InputError as error:
            raise InputError(f"{path}, row {row}: {error}") from None
    is_hinted = any(map(_hint_in, unused)) and any(map(lacks_a_header, {entry.path for entry in entries}))
    if idle := [heading for heading in unused if not (is_hinted and _hint_in(heading))]:
        notes.append(f"Columns of {path.name} that no model sees: {listing(idle)}.")
    both = "start" in columns and "stop" in columns
    if open_ended := [e.row for e in entries if both and (e.start_s is None) != (e.stop_s is None)]:
        notes.append(
            "Rows with no start begin at the start of their file, and rows with no stop last to its end: "
            f"{listing(open_ended)}."
        )
    roles = {table.header[column.at]: name for name, column in columns.items()}
    parts = [
        Item("column", heading, f"each row's {roles.get(heading) or _hint_in(heading)}", "its heading")
        if heading not in idle
        else Item("column", heading, "a fact to check the design against", "no model sees it")
        for heading in filter(None, table.header)
    ]
    return entries, notes, [*parts, *rows("rows of recordings", "recordings", "they name a file", len(entries))]


def hints_of(entry: Entry, settings: Hints) -> Hints:
    """Return the rate, unit and channel names for a row's file. The row's own come before the settings and the file."""
    cells = {_hint_in(heading): cell for heading, cell in entry.further.items() if not _MISSING.fullmatch(cell)}
    if not cells.keys() & _HINTS.keys() or not lacks_a_header(entry.path):
        return settings
    rate = cells.get("sfreq", "").lower().removesuffix("hz").strip()
    try:
        sfreq = parse_number(rate, None) if rate else None
    except ValueError as reason:
        raise InputError(f"the sfreq '{rate}' {reason}. Give the sampling rate in Hz.") from None
    # A number of channels is not a list of names.
    listed = "" if cells.get("channels", "").isdigit() else cells.get("channels", "").strip("[]")
    names = tuple(
        name.strip(" '\"") for name in (re.split(r"[,;|]", listed) if re.search(r"[,;|]", listed) else listed.split())
    )
    own = {
        name: value for name, value in {"sfreq": sfreq, "unit": cells.get("unit"), "channels": names}.items() if value
    }
    return replace(settings, **own, yielding=tuple(name for name in settings.yielding if name not in own))  # type: ignore[arg-type]


def _hint_in(heading: str) -> str | None:
    return next((name for name, pattern in _HINTS.items() if re.fullmatch(pattern, squeeze(heading))), None)


def is_manifest(path: Path) -> bool:
    if is_signal_table(path):
        return False
    with suppress(InputError):
        return "path" in [meaning[0] for meaning in map(_meaning, read_table(path, _meaning).header) if meaning]
    return False


def _meaning(heading: str) -> tuple[str, float, bool] | None:
    """Return the column that a heading names, the seconds in its unit, and whether it is the column's own name."""
    word = squeeze(heading)
    for name, others in COLUMNS.items():
        for spelling in (name, *others):
            unit = word.removeprefix(spelling)
            if word.startswith(spelling) and unit in (SECONDS_IN if name in _TIMES else ("",)):
                return name, SECONDS_IN[unit], spelling == name
    return None


def _unit_s(heading: str) -> float:
    """Return the seconds in the unit that ends a heading, as in `start_ms` and `Seizure onset (min)`."""
    if meaning := _meaning(heading):
        return meaning[1]
    words = re.findall(r"[^\W_]+", heading.casefold())
    is_clock = ":" in heading  # h:min, whose cells carry their own unit
    return SECONDS_IN.get(words[-1], 1) if words and not is_clock else 1


def _columns(table: Table, renamed: Mapping[str, str]) -> dict[str, Column]:
    meanings = [_meaning(heading) for heading in table.header]
    columns, headings = {}, listing(filter(None, table.header), 30)[:400]
    named = set(map(squeeze, renamed.values()))
    for name in COLUMNS:
        if name in renamed:
            found = [at for at, heading in enumerate(table.header) if squeeze(heading) == squeeze(renamed[name])]
            require(found, f"corpus.columns names '{renamed[name]}', but {table.path} has: {headings}.")
        else:
            found = [
                at for at, m in enumerate(meanings) if m and m[0] == name and squeeze(table.header[at]) not in named
            ]
            found = [at for at in found if meanings[at][2]] or found  # type: ignore[index]
        require(
            len(found) < 2,
            f"{table.path} has several {name} columns: {listing(table.header[at] for at in found)}. Keep one.",
        )
        if found:
            columns[name] = Column(found[0], _unit_s(table.header[found[0]]))
    require(
        "path" in columns or "onset" not in map(squeeze, table.header),
        f"{table.path} has onsets and no path column. List a file of events in a manifest's column 'annotations'.",
    )
    require(
        "path" in columns,
        f"{table.path} has no path column; its first row reads: {headings}. A manifest starts with the header "
        "path,subject,label. Name another heading with corpus.columns={path: HEADING}.",
    )
    require(
        "subject" in columns,
        f"{table.path} has no subject column; it has: {headings}. A model recognises people far more easily than "
        "conditions, so scores are inflated unless each person stays on one side of every split. Add a column "
        "'subject' that says whose recording each file is, or name it with corpus.columns={subject: HEADING}.",
    )
    if "stop" in columns and "start" not in columns and "stop" not in renamed:
        heading = table.header[columns["stop"].at]
        require(
            not squeeze(heading).startswith("offset"),
            f"{table.path} has a column '{heading}' and no start, so it could mean the start or the stop. Rename "
            "it start or stop.",
        )
    if "start" not in columns or "stop" in columns:
        columns.pop("duration", None)
    return columns


def _without_totals_and_units(table: Table, columns: Mapping[str, Column], notes: list[str]) -> Table:
    def is_aside(cells: list[str]) -> bool:
        if is_total([cells[columns["path"].at]]):
            return True
        if cells[columns["subject"].at] or ("label" in columns and cells[columns["label"].at]):
            return False
        units = (SECONDS_IN.get(squeeze(cells[columns[name].at])) for name in _TIMES if name in columns)
        in_seconds = not cells[columns["path"].at] and all(unit == 1 for unit in units)
        return in_seconds or is_total(cells)

    if aside := {number for number, cells in table.rows if is_aside(cells)}:
        notes.append(f"Rows of {table.path.name} that name no recording are left out: {listing(sorted(aside))}.")
    return replace(table, rows=[row for row in table.rows if row[0] not in aside])


def _column_of(table: Table, columns: Mapping[str, Column], name: str) -> list[str | None]:
    if name not in columns:
        return [None] * len(table.rows)
    cells = [row[columns[name].at] for _, row in table.rows]
    # R writes NA for a missing value, but NA may be somebody's initials.
    return [None if _MISSING.fullmatch(cell) or (cell == "NA" and name != "subject") else cell for cell in cells]


def _numbers(cells: list[str | None], table: Table) -> list[str | None]:
    """Parse labels that are numbers, and return each as Python would write it."""
    mark, numbers = decimal_mark(list(filter(None, cells)), table.delimiter), []
    for (row, _), cell in zip(table.rows, cells, strict=True):
        try:
            is_broken = cell == UNCALCULATED or _FAILED_FORMULA.fullmatch(cell or "")  # these have their own message
            numbers.append(cell if not cell or is_broken else repr(parse_number(cell.replace("\u2212", "-"), mark)))
        except ValueError as reason:
            raise InputError(
                f"{table.path}, row {row}: the label {cell[:60] if cell else cell!r} {reason}. objective=regression "
                f"needs a number, or an empty cell. To use another column, set corpus.columns={{label: HEADING}}."
            ) from None
    return numbers


def _one_spelling(cells: list[str | None], name: str, notes: list[str]) -> list[str | None]:
    """Give the first spelling to all values that differ only in case, spaces or leading zeros."""
    first: dict[str, str] = {}
    spelling = {
        cell: first.setdefault(re.sub(r"^0*(\d+?)([.,]0+)?$", r"\1", fold(cell)), cell)
        for cell in dict.fromkeys(filter(None, cells))
    }
    refuse_look_alikes(first.values(), name)
    if merged := [f"'{cell}' as '{chosen}'" for cell, chosen in spelling.items() if cell != chosen]:
        notes.append(f"Spellings of one {name} are joined: {listing(merged)}.")
    return [cell and spelling[cell] for cell in cells]


def _entry(
    row: int,
    cells: dict[str, str | None],
    columns: Mapping[str, Column],
    mark: str | None,
    locate: Callable[[str], Path],
) -> Entry:
    for name, cell in cells.items():
        if cell and re.search(r"[\0-\x08\n\x1b]", cell):
            raise InputError(f"the {name} {cell[:60]!r} holds a line break or a control character. Remove it.")
        if cell == UNCALCULATED:
            raise InputError(f"the {name} is a formula with no result. Open the table in a spreadsheet, and save it.")
        if cell and _FAILED_FORMULA.fullmatch(cell):
            raise InputError(f"the {name} is {cell}, a formula that failed. Correct it, or remove the row.")
    if not cells["path"] or not cells["subject"]:
        raise InputError(f"the {'subject' if cells['path'] else 'path'} is missing. Every row needs one of its own.")
    start, stop, duration = (
        _seconds(name, cell, columns[name].seconds, mark) if (cell := cells[name]) else None for name in _TIMES
    )
    if duration is not None:
        stop = (start or 0) + duration
    if stop is not None and stop <= (start or 0):
        raise InputError(f"it stops at {stop:g} s, which is not after its start at {start or 0:g} s.")
    partition = cells["partition"] and fold(cells["partition"]).replace("validation", "val")
    if partition not in (None, "train", "val", "test"):
        raise InputError(f"the partition '{partition}' must be train, val or test.")
    annotations = locate(cells["annotations"]) if cells["annotations"] else None
    return Entry(
        row, locate(cells["path"]), cells["subject"], cells["label"], start, stop,
        cells["session"], cells["trial"], partition, annotations,
    )  # fmt: skip


def _seconds(name: str, cell: str, unit_s: float, mark: str | None) -> float:
    if (clock := clock_seconds(cell)) is not None:
        return clock
    try:
        value = parse_number(cell.removesuffix("s").strip() if unit_s == 1 else cell, mark) * unit_s
    except ValueError as reason:
        raise InputError(f"the {name} '{cell}' {reason}. Give seconds from the file's start, or h:mm:ss.") from None
    require(0 <= value < math.inf, f"the {name} '{cell}' lies outside the file. Give seconds from the file's start.")
    return value
