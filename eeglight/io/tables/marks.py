"""Events from columns of markers and labels."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from eeglight.io.source import Annotation, Tag
from eeglight.io.tables.cells import squeeze
from eeglight.io.tables.columns import Column
from eeglight.io.tables.roles import Roles
from eeglight.io.triggers import Steps, trigger_events


def marks_of(
    columns: Sequence[Column], roles: Roles, time_of: Callable[[np.ndarray], np.ndarray], sfreq: float
) -> list[Annotation]:
    """Turn columns into events. `time_of` gives the second of each of some rows.

    Codes go to the trigger decoder. A text or a label lasts as long as it stays the same.
    """
    pairs, joiner = list(zip(columns, roles.choices, strict=True)), roles.layout.joiner if roles.layout else None
    lasting = next((column.runs() for column, choice in pairs if choice.role == "duration"), None)
    lines, marks = dict[str, Steps](), []
    for column, choice in pairs:
        name, is_marker = choice.name or "marker", choice.role == "marker"
        if choice.role not in ("marker", "label"):
            continue
        if is_marker and not column.words and column.profile.is_whole and not lasting:
            lines[name if name not in lines else f"{name}#{len(lines) + 1}"] = Steps.of(column.blocks(), sfreq)
            continue
        starts, texts = column.runs() if is_marker else _without_slips(*column.runs(), len(column))
        ends = np.append(starts[1:], len(column))
        onsets = time_of(starts)
        lengths = np.where(ends - starts > 1, time_of(ends - 1) - onsets + 1 / sfreq, 0.0)
        for row, onset, length, cell in zip(starts.tolist(), onsets.tolist(), lengths.tolist(), texts, strict=True):
            are_codes = column.profile.numbers and re.fullmatch(r"\d+([:;|+ ]\d+)+", cell)  # among single codes
            events = cell.split(joiner) if joiner else re.split(r"\D", cell) if are_codes else [cell]
            for at, text in enumerate(events if is_marker else [cell]):
                if text and not is_marker:
                    marks.append(Annotation(onset, length, f"{name}:{text}" if choice.is_guess else text))
                elif text not in ("", "0"):
                    tag = Tag(text, [f"{name}:{text}"]) if re.fullmatch(r"-?\d+", text) else text
                    marks.append(Annotation(onset, _duration(lasting, row, at, joiner) or length, tag))
    decoded = trigger_events(lines)
    onsets = time_of(np.array([round(event.onset_s * sfreq) for event in decoded], int))
    return marks + [event._replace(onset_s=onset) for event, onset in zip(decoded, onsets.tolist(), strict=True)]


def _without_slips(starts: np.ndarray, texts: list[str], rows: int) -> tuple[np.ndarray, list[str]]:
    """Let a single row that spells a label in another way, as `Rest.` does `rest`, belong to the rows beside it."""
    mended, lengths = list(texts), np.diff(starts, append=rows)
    for at in np.flatnonzero(lengths == 1).tolist():
        beside = (texts[other] for other in (at - 1, at + 1) if 0 <= other < len(texts) and lengths[other] > 1)
        mended[at] = next(
            (text for text in beside if squeeze(text) == squeeze(texts[at]) and text[:1].isalpha()), texts[at]
        )
    kept = [at for at, text in enumerate(mended) if not at or text != mended[at - 1]]
    return starts[kept], [mended[at] for at in kept]


def _duration(runs: tuple[np.ndarray, list[str]] | None, row: int, place: int, joiner: str | None) -> float:
    """Return the seconds that a column of durations gives the event at a `place` among those of a row, or else 0."""
    try:
        return float(runs[1][int(np.searchsorted(runs[0], row, "right")) - 1].split(joiner)[place]) if runs else 0.0
    except (IndexError, ValueError):
        return 0.0
