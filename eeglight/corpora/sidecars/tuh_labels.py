"""The label files of the TUH corpora (`.tse`, `.lbl`, `.csv`, and their `_bi` forms), and spans made from them."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from pathlib import Path

from eeglight.core.errors import InputError, require
from eeglight.corpora.recording import Span

Event = tuple[float, float, str]
"""Start and stop in seconds, and the corpus's label. Which channel it was marked on is not kept."""

SEIZURES = frozenset({"seiz", "fnsz", "gnsz", "spsz", "cpsz", "absz", "tnsz", "cnsz", "tcsz", "atsz", "mysz"})
UNANNOTATED = "null"

_SYMBOLS = re.compile(r"symbols\[(\d+)\]\s*=\s*\{(.*)\}")
_SYMBOL = re.compile(r"(\d+)\s*:\s*'([^']*)'")
_LABEL = re.compile(r"label\s*=\s*\{\s*(\d+)\s*,[^,]*,([^,]*),([^,]*),[^,]*,\s*\[(.*)\]\s*\};?")


def read_events(path: Path) -> list[Event]:
    """Return a file's events, joining those of one label across channels. A damaged file raises `InputError`."""
    parse = {".tse": _tse, ".lbl": _lbl, ".csv": _csv}[path.suffix.removesuffix("_bi")]
    return _joined(parse(_lines(path), path))


def read_table(path: Path) -> dict[str, list[Event]]:
    """Return the events of each recording in a `labels_<montage>.csv` of TUAR 2."""
    events = defaultdict(list)
    for line in _lines(path):
        key, _, start, stop, label, *_ = _fields(line, ",", 5, path)
        if key != "key":
            events[key].append(_event(start, stop, label, line, path))
    return {key: _joined(own) for key, own in events.items()}


def to_spans(events: Iterable[Event], duration_s: float, decide: Callable[[set[str]], str | None]) -> tuple[Span, ...]:
    """Classify each stretch by the labels that are active in it.

    Stretches for which `decide` gives None are left out.
    """
    changes: dict[float, Counter[str]] = defaultdict(Counter, {0.0: Counter(), duration_s: Counter()})
    for start, stop, label in events:
        changes[min(max(start, 0.0), duration_s)][label] += 1
        changes[min(max(stop, 0.0), duration_s)][label] -= 1
    active: Counter[str] = Counter()
    spans: list[Span] = []
    for start, stop in pairwise(sorted(changes)):
        active += changes[start]
        if name := decide(set(active)):
            continues = spans and (spans[-1].stop_s, spans[-1].label) == (start, name)
            spans.append(Span(spans.pop().start_s if continues else start, stop, name))
    return tuple(spans)


def _lines(path: Path) -> list[str]:
    lines = map(str.strip, path.read_bytes().decode("utf-8-sig", "replace").splitlines())
    return [line for line in lines if line and not line.startswith("#")]


def _csv(lines: list[str], path: Path) -> Iterator[Event]:
    header = [name.strip() for name in lines[0].split(",")] if lines else []
    require(
        header[1:4] == ["start_time", "stop_time", "label"],
        f"{path} lacks the header channel,start_time,stop_time,label. Copy it again.",
    )
    for line in lines[1:]:
        _, start, stop, label, *_ = _fields(line, ",", len(header), path)
        yield _event(start, stop, label, line, path)


def _tse(lines: list[str], path: Path) -> Iterator[Event]:
    """Parse a `.tse` file. This format lists background too, so the time after its last line is unannotated."""
    rows = [(_fields(line, None, 3, path), line) for line in lines if not line.startswith("version")]
    events = [_event(start, stop, label, line, path) for (start, stop, label, *_), line in rows]
    require(events, f"{path} lists no interval. Copy it again.")
    yield from events
    yield max(stop for _, stop, _ in events), 1e12, UNANNOTATED


def _lbl(lines: list[str], path: Path) -> Iterator[Event]:
    symbols = {
        (found[1], int(index)): name
        for found in filter(None, map(_SYMBOLS.fullmatch, lines))
        for index, name in _SYMBOL.findall(found[2])
    }
    labels = [line for line in lines if line.startswith("label")]
    require(labels, f"{path} lists no interval. Copy it again.")
    for line in labels:
        if not (found := _LABEL.fullmatch(line)):
            raise _unreadable(line, path)
        try:
            chances = [float(chance) for chance in found[4].split(",")]
            name = symbols[found[1], chances.index(max(chances))]
        except (ValueError, KeyError):
            raise _unreadable(line, path) from None
        yield _event(found[2], found[3], name, line, path)


def _fields(line: str, separator: str | None, count: int, path: Path) -> list[str]:
    if len(fields := line.split(separator)) < count:
        raise _unreadable(line, path)
    return [field.strip() for field in fields]


def _event(start: str, stop: str, label: str, line: str, path: Path) -> Event:
    try:
        event = float(start), float(stop), label.lower().strip("()")
    except ValueError:
        raise _unreadable(line, path) from None
    if not (-math.inf < event[0] <= event[1] < math.inf and event[2]):
        raise _unreadable(line, path)
    return event


def _unreadable(line: str, path: Path) -> InputError:
    return InputError(
        f"{path} has a line that does not hold a start, a stop and a label: {line[:80]!r}. Correct it or copy it again."
    )


def _joined(events: Iterable[Event]) -> list[Event]:
    joined: list[Event] = []
    for label, start, stop in sorted({(label, start, stop) for start, stop, label in events}):
        if joined and joined[-1][2] == label and start <= joined[-1][1]:
            start, earlier_stop, _ = joined.pop()
            stop = max(stop, earlier_stop)
        joined.append((start, stop, label))
    return sorted(joined)
