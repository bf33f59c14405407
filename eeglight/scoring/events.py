"""Scoring events by the SzCORE rules (Dan et al. 2024), through its `timescoring` library."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean, median
from typing import Any

import numpy as np
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

from eeglight.scoring.detection import Interval

EVENT_METRICS = ("sensitivity", "precision", "f1", "false_alarms_per_day", "delay_s")
_RULES = EventScoring.Parameters()


@dataclass(frozen=True)
class Stretch:
    """Continuous held-out signal with its true and detected events. Times are seconds into the recording."""

    subject: str
    recording: str
    start_s: float
    stop_s: float
    reference: Sequence[Interval]
    detected: Sequence[Interval] = ()


def score_events(stretches: Sequence[Stretch]) -> dict[str, Any]:
    """Score the detected events.

    Counts are summed within each subject. `mean` averages the subjects' scores, as SzCORE does, and `pooled` sums their
    counts.

    A stretch that several folds score, as in a holdout, counts once, with the mean of their counts.
    """
    repeats = Counter((one.recording, one.start_s, one.stop_s) for one in stretches)
    tallies: dict[str, list[_Tally]] = defaultdict(list)
    for one in stretches:
        tallies[one.subject].append(_tally(one, 1 / repeats[one.recording, one.start_s, one.stop_s]))
    per_subject = {subject: _scores(own) for subject, own in sorted(tallies.items())}
    return {
        "mean": {name: _mean(s[name] for s in per_subject.values()) for name in (*EVENT_METRICS, "sample_f1")},
        "pooled": _scores([tally for own in tallies.values() for tally in own]),
        "per_subject": per_subject,
    }


@dataclass(frozen=True)
class _Tally:
    counts: np.ndarray  # events, found, false alarms, seconds; seconds in both, seconds in either counted twice
    delays: list[float]


def _tally(stretch: Stretch, weight: float) -> _Tally:
    reference, detected = (_raster(events, stretch) for events in (stretch.reference, stretch.detected))
    scoring = EventScoring(Annotation(reference, 1), Annotation(detected, 1), _RULES)
    delays = []
    for start, stop in scoring.ref.events:
        near = [
            (a, b)
            for a, b in scoring.hyp.events
            if a < stop + _RULES.toleranceEnd and b > start - _RULES.toleranceStart
        ]
        delays += [max(near[0][0] - start, -_RULES.toleranceStart)] if near else []
    seconds = (len(reference), (reference & detected).sum(), reference.sum() + detected.sum())
    return _Tally(weight * np.array([scoring.refTrue, scoring.tp, scoring.fp, *seconds]), delays)


def _raster(events: Sequence[Interval], stretch: Stretch) -> np.ndarray:
    """Return one value for each second. Times are rounded down, as in SzCORE's own evaluation of an events file."""
    mask = np.zeros(max(1, int(stretch.stop_s - stretch.start_s + 1e-6)), bool)
    for event in events:
        first, last = (max(0, int(round(edge - stretch.start_s, 2))) for edge in event)
        mask[first:last] = True
    return mask


def _scores(tallies: list[_Tally]) -> dict[str, Any]:
    events, found, false_alarms, seconds, shared, either = sum((t.counts for t in tallies), np.zeros(6)).tolist()
    delays = [delay for tally in tallies for delay in tally.delays]
    return {
        "hours": seconds / 3600,
        "events": round(events, 6),
        "found": round(found, 6),
        "false_alarms": round(false_alarms, 6),
        "sensitivity": _ratio(found, events),
        "precision": _ratio(found, found + false_alarms),
        "f1": _ratio(2 * found, found + false_alarms + events),
        "false_alarms_per_day": _ratio(false_alarms * 86_400, seconds),
        "delay_s": float(median(delays)) if delays else None,
        "sample_f1": _ratio(2 * shared, either),
    }


def _ratio(numerator: float, denominator: float) -> float | None:
    return numerator / denominator if denominator else None


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
