"""The event scores of a run, and the concern that a detector which is always on does about as well."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from eeglight.data.adaptation.readable import scored_from
from eeglight.data.dataset import Dataset
from eeglight.data.splitting.groups import tested_spans
from eeglight.data.splitting.splits import Splits
from eeglight.data.windows.sliding import held_out_stretches
from eeglight.runs.stored import StoredRun
from eeglight.scoring.detection import merge
from eeglight.scoring.events import Stretch, always_on, summarise_events

KIND = "events"
_ABOUT_AS_WELL = 0.7
"""The share of a detector's F1 that the baseline must reach."""


def scored_stretches(dataset: Dataset, own: np.ndarray) -> Iterator[tuple[Stretch, tuple[int, int, int]]]:
    """Yield each stretch of the spans that `own` marks, with its true events. A calibration is no part of it.

    Beside it is its place, as `(one of its spans, first sample, last sample + 1)`.
    """
    spans, sfreq, earliest = dataset.spans, dataset.sfreq, scored_from(dataset).tolist()
    for span, begin, stop in held_out_stretches(dataset, own):
        recording = spans.recording[span]
        if (first := max(begin, earliest[recording])) >= stop:
            continue
        inside = (spans.recording == recording) & (spans.start >= begin) & (spans.stop > first) & (spans.stop <= stop)
        true = inside & (spans.label == dataset.positive)
        starts, stops = (spans.start[true].clip(first) / sfreq).tolist(), (spans.stop[true] / sfreq).tolist()
        who, reference = (dataset.subjects[recording], dataset.names[recording]), list(zip(starts, stops, strict=True))
        yield Stretch(*who, first / sfreq, stop / sfreq, merge(reference)), (span, first, stop)


def event_scores(run: StoredRun) -> dict[str, Any] | None:
    """Return the `events` of `summary.json`."""
    stretches = [Stretch(**one) for fit in run.chosen() for one in (fit.events() or {}).get("stretches", ())]
    return summarise_events(stretches) if stretches else None


def beside_baseline(events: dict[str, Any]) -> dict[str, float | None]:
    """Return the mean event scores as one row, with the baseline's F1 among them."""
    return events["mean"] | {"f1_always_on": events["always_on"]["mean"]["f1"]}


def foreseen_concerns(splits: Splits) -> list[dict[str, Any]]:
    """Return the concern before training, if not even a perfect detector could do much better than the baseline."""
    tested = (tested_spans(splits.dataset, splits.span_units, sides.fold) for sides in splits.folds)
    stretches = [stretch for own in tested for stretch, _ in scored_stretches(splits.dataset, own)]
    return _concerns(always_on(stretches), None) if stretches else []


def settle_concerns(run: StoredRun) -> None:
    """Judge the baseline against the detector that was trained, and store the result in the run's record."""
    record = run.record
    if record.concerns is None or not (events := event_scores(run)):
        return
    concerns = [concern for concern in record.concerns if concern["kind"] != KIND]
    concerns += _concerns(events["always_on"], events)
    if concerns != record.concerns:
        record.concerns = concerns
        record.save(run.folder)


def _concerns(baseline: dict[str, Any], detector: dict[str, Any] | None) -> list[dict[str, Any]]:
    for average in ("mean", "pooled"):
        blind, own = baseline[average]["f1"], (detector[average]["f1"] or 0.0) if detector else 1.0
        if not blind or blind < _ABOUT_AS_WELL * own:
            continue
        message = f"A detector that is always on reaches an event F1 of {blind:.2f}{' (pooled)' * (average != 'mean')}"
        message += f", against this model's {own:.2f}" * bool(detector)
        message += ". So the event scores do not show that anything is detected."
        if blind >= _ABOUT_AS_WELL / 2:
            message += " The scored signal has too little time between its events. Score longer recordings."
        return [{"kind": KIND, "score": round(blind, 4), "message": message}]
    return []
