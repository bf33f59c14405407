"""Labelled intervals, and the ways to give them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypedDict


class Span(NamedTuple):
    """A labelled interval, in seconds from the start of its recording. No window crosses its ends.

    A span labelled None is unscored: sequence models see it as context, and nothing is trained or scored on it.
    Spans of one subject that name the same `trial` stay together; one that names none is a trial of its own.
    """

    start_s: float
    stop_s: float
    label: str | None
    trial: str | None = None


class Labels(TypedDict, total=False):
    """How a continuous recording is labelled: by one of `label`, `spans` and `events`.

    Attributes:
        label: The class of all of it.
        spans: `(start_s, stop_s, label)` of each labelled interval, from its first sample.
        events: The class of each annotation text, as in `{"T1": "left"}`.
        event_window: The seconds around each event to use, in place of its duration.
        event_ends: For an event that is marked at its start and at its end, the text of the second mark.
        background: The class of the time that no event covers.
    """

    label: str | int
    spans: Iterable[Sequence[Any]]
    events: Mapping[Any, Any]
    event_window: tuple[float, float]
    event_ends: Mapping[Any, Any]
    background: str


def uncovered(start: float, stop: float, covers: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """Return the pieces of an interval that no cover touches. A cover of no length cuts it in two."""
    pieces = []
    for low, high in sorted(cover for cover in covers if cover[1] >= start and cover[0] <= stop):
        pieces.append((start, low))
        start = max(start, high)
    return [(low, high) for low, high in [*pieces, (start, stop)] if low < high]
