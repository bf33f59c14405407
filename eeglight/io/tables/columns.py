"""Signal that comes as columns, in a table, an array or a stream: which are channels, and what the others say."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eeglight.core.errors import InputError, listing, require
from eeglight.io.hints import Hints
from eeglight.io.parsed import Parsed
from eeglight.io.source import Annotation, Channel, Header
from eeglight.io.tables.timestamps import is_clock, seconds_of
from eeglight.io.tables.timing import Timing, timing_of
from eeglight.io.triggers import Steps, trigger_events
from eeglight.io.units import microvolts_per
from eeglight.signals.channels import electrodes, is_scalp, mend_zeros, tell_apart
from eeglight.signals.kinds import could_be_eeg, is_dummy, which_are_eeg

_MARKERS = re.compile(
    r"(eeg)?(markers?|trig(gers?)?|events?|stim(ulus)?|sti|status|annotations?|elements|notes?|comments?)"
    r"(channel|code|id|value(int)?|hardware|name|s)?\d*"
)
_STATES = re.compile(r"(labels?|class(es)?|state|condition|target|stage|task|y)")
_TIMES = re.compile(
    r"(lsl|unix|system|elapsed|date)?(time(stamp)?s?|ts?|sec(ond)?s?|ms)"
    r"(in)?(unix|formatted|\d+hz|[mµμun]?s|m?sec\w*|m\w+seconds)?"
)
_BOOKKEEPING = re.compile(
    r"COUNT|INDEX|INTERPOL|GYR|ACCEL|MAGNET|BATT|QUALITY|IMPED|TIME|DATE|SAMPLE|PACK|SYNC|MARKER|EVENT|EPOCH|HEADBAND|"
    r"OTHER|ANALOG|DIGITAL|UNNAMED|NOT USED|VALID|SUBJECT|SESSION|TRIAL|RAWCQ|DELTA|THETA|ALPHA|BETA|GAMMA|"
    r"(?<![A-Z])(CQ|EQ|HSI|POW|PM|MOT|MC|FE|ACC[XYZ]?|ID|IDX|ROW|RUN)(?![A-Z])"
)
_GUESSES = ("counter", "timestamp", "marker")
_MOST_STATES = 12
_LARGEST_VOLTS = 1e-3
_SLOWEST_HZ = 8


class Column(NamedTuple):
    """One column. `values` are floats, or objects if it holds text. `name` is "" if the file gives none."""

    name: str
    values: np.ndarray
    unit: str | None = None


class Stated(NamedTuple):
    """What a file states apart from its columns.

    `unit` is the file's own, and `usual_unit` is its maker's usual one.
    """

    sfreq: float | None = None
    unit: str | None = None
    usual_unit: str | None = None


def from_columns(
    path: Path, columns: Sequence[Column], stated: Stated, hints: Hints, timing: Timing | None = None
) -> Parsed:
    """Sort columns into channels, a clock, markers and the rest. With a `timing`, the rows are already timed."""
    columns, notes = _named(path, [_without_unit(column) for column in columns], hints)
    signals = [_as_signal(path, column) for column in columns if _is_signal(column)]
    require(signals, f"{path} has no column of signal. It has: {listing((c.name for c in columns), 30)}.")
    names = tell_apart(mend_zeros([column.name for column in signals]))
    is_eeg = which_are_eeg(tuple(names))
    others = [column for column in columns if not _is_signal(column)]

    kept = np.ones(len(signals[0].values), bool)
    if timing is None:
        eeg = [column for column, wanted in zip(signals, is_eeg, strict=True) if wanted] or signals
        kept, timing = _timed_rows(path, eeg, others, stated.sfreq or hints.sfreq)
        if stated.sfreq and hints.sfreq not in (None, stated.sfreq):
            notes.append(f"The file states {stated.sfreq:g} Hz, so corpus.sfreq is not used.")
    values = np.stack([column.values[kept] for column in signals])
    unit = stated.unit or hints.unit
    if not unit and not all(column.unit for column, wanted in zip(signals, is_eeg, strict=True) if wanted):
        unit = assumed_unit(values[list(is_eeg)], stated.usual_unit, notes)
    values *= np.array([[microvolts_per(column.unit or unit or "") or 1.0] for column in signals])

    # A row that holds only a marker belongs to the sample that follows it.
    times = np.append(timing.row_times(), timing.duration_s)[np.cumsum(kept) - kept]
    channels = tuple(map(Channel, names, [timing.sfreq] * len(names), is_eeg))
    header = Header(channels, timing.duration_s, (*notes, *timing.notes))
    values, pieces = timing.bridged(values)
    return Parsed(header, values, _marks(others, times, timing.sfreq), pieces, timing.joins)


def with_warnings(parsed: Parsed, warnings: Sequence[str]) -> Parsed:
    return replace(parsed, header=replace(parsed.header, warnings=(*warnings, *parsed.header.warnings)))


def as_numbers(values: np.ndarray) -> np.ndarray:
    """Return floats, with NaN for a cell that is not a number."""
    if values.dtype.kind != "O":
        return np.asarray(values, np.float64)
    import pandas as pd

    texts = pd.Series(values).astype(str).str.strip().str.replace(",", ".").str.replace("\u2212", "-")
    return pd.to_numeric(texts, errors="coerce").to_numpy(np.float64)


def _as_signal(path: Path, column: Column) -> Column:
    """Read a column as signal.

    A rare word among the numbers is a missing sample. If there are many, they are probably numbers in a format that
    would be misread, and the file is refused.
    """
    numbers = as_numbers(column.values)
    words = [cell for cell in column.values[np.isnan(numbers)] if isinstance(cell, str) and re.search(r"\d", cell)]
    if len(words) > max(len(numbers) / 100, 2):
        raise InputError(
            f"{path}: {len(words)} cells of the column {column.name} are not plain numbers, such as {words[0][:30]!r}. "
            "Save the table without number formats."
        )
    return column._replace(values=numbers)


def assumed_unit(eeg: np.ndarray, usual: str | None, notes: list[str]) -> str:
    """Assume microvolts, unless the values `(channels, samples)` are so small that they can only be volts."""
    spreads = [np.std(finite) for row in eeg if len(finite := row[np.isfinite(row)]) and np.ptp(finite)]
    in_volts = bool(spreads) and np.median(spreads) < _LARGEST_VOLTS
    if in_volts or not usual:
        taken = "volts, being so small" if in_volts else "microvolts"
        notes.append(f"The file names no unit, and its values are taken as {taken}. Say which with corpus.unit.")
    return "V" if in_volts else usual or "uV"


def _without_unit(column: Column) -> Column:
    """Take the unit and the prefix off a heading. `TP9 (uV)`, `RAW_TP9` and `EEG.TP9` are all the channel TP9."""
    name = re.sub(r"(?i)^(RAW_|EEG\.)", "", column.name.strip(" '"))
    match = re.fullmatch(r"(.+?)(?:\s*[(\[](.+)[)\]]|[_ ]([^\W\d_]V))", name, re.IGNORECASE)
    if match and microvolts_per(unit := match[2] or match[3]):
        return Column(match[1], column.values, unit)
    return column._replace(name=name)


def _named(path: Path, columns: list[Column], hints: Hints) -> tuple[list[Column], list[str]]:
    """Give the user's names to a file that names no electrode, and numbers to columns that still have none."""
    notes, headless = [], [at for at, column in enumerate(columns) if not column.name]
    has_electrodes = sum(is_scalp(column.name) for column in columns) > 0
    names = [column.name or _name_by_content(column.values, len(headless) == 1 < len(columns)) for column in columns]
    open_ones = [at for at, name in enumerate(names) if not name]
    if hints.channels and has_electrodes:
        notes.append("The file names its channels, so corpus.channels is not used. preprocess.channels picks some.")
    elif hints.channels:
        signals = [at for at, c in enumerate(columns) if _is_signal(c._replace(name=names[at] or "Ch"))]
        choices = (open_ones, headless, [at for at in signals if could_be_eeg(names[at] or "Ch")], signals)
        chosen = next((each for each in (*choices, range(len(names))) if len(each) == len(hints.channels)), None)
        if chosen is None:
            raise InputError(
                f"corpus.channels gives {len(hints.channels)} names, but {path} has {len(choices[2])} channels. "
                "Name each in the file's order, with '-' for one to leave out."
            )
        for at, name in zip(chosen, hints.channels, strict=True):
            names[at] = name
    if unnamed := [at for at, name in enumerate(names) if not name]:
        notes.append("The file names no channels, so they are numbered from Ch1. corpus.channels names them.")
        for number, at in enumerate(unnamed, 1):
            names[at] = f"Ch{number}"
    if len(headless) > 1 and (aside := [f"{at + 1} ({names[at]})" for at in headless if names[at] in _GUESSES]):
        notes.append(f"By their content, these columns are not signal: {listing(aside)}.")
    return [column._replace(name=name) for column, name in zip(columns, names, strict=True)], notes


def _name_by_content(values: np.ndarray, alone_without_heading: bool) -> str:
    """Return what a column with no heading is, or "" where it may be signal."""
    numbers = as_numbers(values)
    if np.isnan(numbers).mean() > 0.9:
        return "timestamp" if values.dtype.kind == "O" and is_clock(values) else "marker"
    steps = np.diff(numbers[np.isfinite(numbers)])
    if len(steps) > 8 and max((steps == 1).mean(), (steps == 2).mean()) > 0.9:
        return "counter"
    if len(steps) > 8 and (steps >= 0).mean() > 0.999 and (steps > 0).sum() > _MOST_STATES:
        return "timestamp"
    return "marker" if _has_few_states(numbers) else "-" if alone_without_heading else ""


def _has_few_states(numbers: np.ndarray) -> bool:
    """Tell whether a column holds whole numbers that seldom change, as labels do. A flat channel never changes."""
    changes = int(np.count_nonzero(np.diff(numbers := np.nan_to_num(numbers))))
    seldom = 0 < changes <= len(numbers) / 10
    return seldom and bool((numbers == numbers.round()).all()) and len(np.unique(numbers)) <= _MOST_STATES


def _word(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _is_signal(column: Column) -> bool:
    name = column.name
    if electrodes(name):
        return True
    if is_dummy(name) or _BOOKKEEPING.search(name.upper()) or _is_time(name):
        return False
    if _MARKERS.fullmatch(_word(name)) or _STATES.fullmatch(_word(name)):
        return False
    numbers = as_numbers(column.values)
    return bool(np.isfinite(numbers).any()) and not _has_few_states(numbers)


def _is_time(name: str) -> bool:
    return bool(_TIMES.fullmatch(_word(name)))


def _timed_rows(path: Path, eeg: list[Column], others: list[Column], sfreq: float | None) -> tuple[np.ndarray, Timing]:
    """Find which rows are samples, and when. A row with no EEG is a missing sample, unless it carries other data."""
    has_eeg = np.any([np.isfinite(column.values) for column in eeg], axis=0)
    require(has_eeg.sum() > 1, f"{path} holds no samples.")
    kept = (np.cumsum(has_eeg) > 0) & (np.cumsum(has_eeg[::-1])[::-1] > 0)
    for column in others:
        filled = _texts(column.values[~has_eeg]) != ""
        if not _is_time(column.name) and filled.any() and (_texts(column.values[has_eeg][:1000]) == "").all():
            kept[np.flatnonzero(~has_eeg)[filled]] = False
    for column in (column for column in others if _is_time(column.name)):
        text = column.values.dtype.kind == "O" and is_clock(column.values)
        stamps = seconds_of(column.name, column.values if text else as_numbers(column.values), kept, sfreq)
        if stamps is not None:
            kept &= has_eeg | np.isfinite(stamps)
            known = np.flatnonzero(np.isfinite(stamps := stamps[kept]))
            timing = timing_of(np.interp(np.arange(len(stamps)), known, stamps[known]), sfreq)
            require(
                timing.sfreq >= _SLOWEST_HZ,
                f"{path} has {timing.sfreq:g} rows a second by its column '{column.name}', too few for EEG. "
                "Export the raw signal, with every sample.",
            )
            return kept, timing
    return kept, Timing.even(int(kept.sum()), required_rate(path, sfreq))


def required_rate(path: Path, sfreq: float | None) -> float:
    if not sfreq:
        raise InputError(
            f"{path} does not state its sampling rate, and has no timestamps that show it. Give it in Hz, as in "
            "corpus.sfreq=128, or in a column 'sfreq' of the manifest."
        )
    return float(sfreq)


def _texts(values: np.ndarray) -> np.ndarray:
    """Return each cell as text: "" where it is empty, and 1 for 1.0."""
    import pandas as pd

    which, distinct = pd.factorize(values)
    texts = [re.sub(r"^(-?\d+)\.0*$", r"\1", str(value).strip()) for value in distinct]
    return np.array([*texts, ""], object)[which]


def _marks(columns: list[Column], times: np.ndarray, sfreq: float) -> list[Annotation]:
    """Turn columns into events.

    Codes go to the trigger decoder. A text or a label lasts as long as it stays the same.
    """
    lines, marks = {}, []
    for name, values, _ in columns:
        is_marker, is_state = _MARKERS.fullmatch(_word(name)), _STATES.fullmatch(_word(name))
        if not (is_marker or is_state) and (_BOOKKEEPING.search(name.upper()) or _is_time(name) or is_dummy(name)):
            continue
        texts = _texts(values)
        if is_marker and all(re.fullmatch(r"-?\d{0,15}", text) for text in set(texts)):
            lines[name] = Steps.of([(0, as_numbers(values))], sfreq)
            continue
        starts = np.flatnonzero(np.append(True, texts[1:] != texts[:-1]))
        for first, end in zip(starts.tolist(), [*starts[1:].tolist(), len(texts)], strict=True):
            if texts[first] and not (is_marker and texts[first] == "0"):
                length = float(times[end - 1] - times[first] + 1 / sfreq) if end - first > 1 else 0.0
                text = texts[first] if is_marker or is_state else f"{name}:{texts[first]}"
                marks.append(Annotation(float(times[first]), length, text))
    return marks + [e._replace(onset_s=float(times[round(e.onset_s * sfreq)])) for e in trigger_events(lines)]
