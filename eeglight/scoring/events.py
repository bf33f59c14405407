"""Scoring events by the SzCORE rules (Dan et al. 2024), through its `timescoring` library."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from statistics import fmean, median
from typing import Any

import numpy as np
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

from eeglight.scoring.detection import Interval

EVENT_METRICS = ("sensitivity", "precision", "f1", "false_alarms_per_day", "delay_s", "time_in_alarm")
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


def always_on(stretches: Sequence[Stretch]) -> dict[str, Any]:
    """Score the baseline: a detector whose alarm never stops."""
    return score_events([replace(one, detected=[(one.start_s, one.stop_s)]) for one in stretches])


def summarise_events(stretches: Sequence[Stretch]) -> dict[str, Any]:
    """Return `score_events`, with the scores of the baseline and the 95% intervals of the false alarms a day."""
    scores = score_events(stretches)
    subjects = scores["per_subject"]
    counts, days = np.array([(own["false_alarms"], own["hours"] / 24) for own in subjects.values()]).T
    intervals = {
        "mean": _rate_interval(counts, days, 1 / (len(days) * days)),
        "pooled": _rate_interval(counts, days, np.full(len(days), 1 / days.sum())),
        "per_subject": {name: _rate_interval(counts[[i]], days[[i]], 1 / days[[i]]) for i, name in enumerate(subjects)},
    }
    return scores | {"always_on": always_on(stretches), "false_alarms_per_day_ci95": intervals}


def _rate_interval(counts: np.ndarray, days: np.ndarray, weights: np.ndarray) -> list[float]:
    """Return the gamma interval of the rate `weights @ counts` (Fay and Feuer 1997). Each count is one subject's.

    With equal weights it is the exact Poisson interval. It is wider where subjects differ more than such counts would.
    """
    from scipy.special import gammaincinv

    rate, variance, largest = weights @ counts, weights**2 @ counts, weights.max()
    if len(counts) > 1:
        variance = max(variance, np.sum((weights * (counts - rate * days)) ** 2) * len(counts) / (len(counts) - 1))

    def quantile(mean: float, variance: float, share: float) -> float:
        return float(gammaincinv(mean**2 / variance, share) * variance / mean) if mean else 0.0

    return [quantile(rate, variance, 0.025), quantile(rate + largest, variance + largest**2, 0.975)]


@dataclass(frozen=True)
class _Tally:
    counts: np.ndarray  # events, found, false alarms; seconds: all, in alarm, in both, in either counted twice
    delays: list[float]


def _tally(stretch: Stretch, weight: float) -> _Tally:
    reference, detected = (tuple(map(tuple, events)) for events in (stretch.reference, stretch.detected))
    return _tally_once(replace(stretch, reference=reference, detected=detected), weight)  # type: ignore[arg-type]


@lru_cache(maxsize=8192)  # of the many rules that are tried, most find the same events in a stretch as another
def _tally_once(stretch: Stretch, weight: float) -> _Tally:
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
    in_alarm = sum(stop - start for start, stop in scoring.hyp.events)  # with the pauses that the rules close
    seconds = (len(reference), in_alarm, (reference & detected).sum(), reference.sum() + detected.sum())
    return _Tally(weight * np.array([scoring.refTrue, scoring.tp, scoring.fp, *seconds]), delays)


def mistakes(stretch: Stretch) -> tuple[list[Interval], list[Interval]]:
    """Return the missed events and the false alarms that `score_events` counts, in seconds into the recording."""
    reference, detected = (_raster(events, stretch) for events in (stretch.reference, stretch.detected))
    scoring = EventScoring(Annotation(reference, 1), Annotation(detected, 1), _RULES)

    def untouched(events: list[Interval], mask: np.ndarray, before: float, after: float) -> list[Interval]:
        return [
            (float(stretch.start_s + start), float(stretch.start_s + stop))
            for start, stop in events
            if not mask[round(max(0, start - before) * scoring.fs) : round((stop + after) * scoring.fs)].any()
        ]

    missed = untouched(scoring.ref.events, scoring.hyp.mask, _RULES.toleranceStart, _RULES.toleranceEnd)
    return missed, untouched(scoring.hyp.events, scoring.tpMask, 0, 0)


def _raster(events: Sequence[Interval], stretch: Stretch) -> np.ndarray:
    """Return one value for each second. Times are rounded down, as in SzCORE's own evaluation of an events file."""
    mask = np.zeros(max(1, int(stretch.stop_s - stretch.start_s + 1e-6)), bool)
    for event in events:
        first, last = (max(0, int(round(edge - stretch.start_s, 2))) for edge in event)
        mask[first:last] = True
    return mask


def _scores(tallies: list[_Tally]) -> dict[str, Any]:
    totals = sum((tally.counts for tally in tallies), np.zeros(7))
    events, found, false_alarms, seconds, in_alarm, shared, either = totals.tolist()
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
        "time_in_alarm": _ratio(in_alarm, seconds),
        "sample_f1": _ratio(2 * shared, either),
    }


def _ratio(numerator: float, denominator: float) -> float | None:
    return numerator / denominator if denominator else None


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
