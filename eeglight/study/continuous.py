"""Continuous evaluation of one fit: choose the detection rule on validation signal, and apply it to the test side."""

import itertools
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from eeglight.data.splitting.audit import audit
from eeglight.data.windows.cutting import Windows
from eeglight.data.windows.readers import SignalReader
from eeglight.data.windows.rejection import accepted
from eeglight.data.windows.sliding import slide
from eeglight.data.windows.sources import StoredWindows
from eeglight.predictors.adapted import for_each_person
from eeglight.predictors.base import Predictor
from eeglight.runs.events import scored_stretches
from eeglight.runs.fit_files import write_events
from eeglight.runs.scans import write_scans
from eeglight.scoring.detection import Rule, Trace, detect
from eeglight.scoring.events import Stretch, score_events
from eeglight.scoring.metrics import probabilities
from eeglight.scoring.settings import EventSettings

FORMAT = 1
_CURVE_THRESHOLDS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.93, 0.95, 0.97, 0.99, 0.999)
_CURVE_COUNTS = ("events", "found", "false_alarms", "hours", "time_in_alarm")


@dataclass(frozen=True)
class Scanned:
    stretch: Stretch
    trace: Trace
    probability: np.ndarray

    def under(self, rule: Rule) -> Stretch:
        return replace(self.stretch, detected=detect(self.trace, self.probability, rule))


def scan(
    source: StoredWindows, unit: str, fitted: Predictor, own: np.ndarray, others: Windows, overlap: float
) -> list[Scanned]:
    """Slide a model over the stretches of the spans that `own` marks. Audit each stretch against the `others`."""
    dataset = source.dataset
    read, step, sfreq = SignalReader(dataset, fitted.signal.channels), fitted.sliding_step(overlap), dataset.sfreq
    scanned = []
    for stretch, place in scored_stretches(dataset, own):
        windows = accepted(dataset, slide(dataset, *place, fitted.signal.samples, step))
        audit(dataset, {"the scored stretch": windows, "the other sides": others}, unit)
        start_s, stop_s, size = windows.start / sfreq, (windows.start + windows.length) / sfreq, fitted.block_size
        trace = Trace.of(start_s, stop_s, step / sfreq, live=dataset.store.pipeline.causal)
        blocks = [
            windows[piece][at : at + size]
            for piece in trace.pieces()
            for at in range(0, piece.stop - piece.start, size)
        ]
        models = for_each_person(fitted, source, windows)  # a stretch has one person
        chances = [probabilities(models[0][0].logits(read(block)))[:, dataset.positive] for block in blocks]
        scanned.append(Scanned(stretch, trace, np.concatenate([np.empty(0), *chances])))
    return scanned


def choose_rule(validation: Sequence[Scanned], settings: EventSettings) -> Rule:
    """Return the rule with the best event F1. Ties go to the best F1 second by second, and then to the first rule.

    Under a budget of false alarms, what counts first is how far a rule exceeds it, and then its sensitivity.
    """

    def merit(rule: Rule) -> tuple[float, ...]:
        scores = _mean_scores(validation, rule)
        usual = scores["f1"] or 0.0, scores["sample_f1"] or 0.0
        if settings.max_false_alarms_per_day is None:
            return usual
        return -_over_budget(scores, settings), scores["sensitivity"] or 0.0, *usual

    lists = (settings.smoothing_s, settings.threshold, settings.min_duration_s, settings.merge_s)
    return max((Rule(*values) for values in itertools.product(*lists)), key=merit)


def judge_rule(
    validation: Sequence[Scanned], rule: Rule, settings: EventSettings
) -> tuple[dict[str, float | None], list[str]]:
    """Return the validation scores that a sweep can follow, and what the user should know about the rule."""
    if not validation:
        return {}, ["Nothing was left to validate on, so the first detection rule was taken."]
    scores, notes = _mean_scores(validation, rule), []
    if _over_budget(scores, settings):
        scores["sensitivity"] = 0.0  # within the budget, it finds nothing
        notes.append(
            f"No detection rule kept to events.max_false_alarms_per_day={settings.max_false_alarms_per_day:g} on the "
            "validation side, so the one with the fewest false alarms was taken. Add higher values to events.threshold."
        )
    hours = sum(scanned.stretch.stop_s - scanned.stretch.start_s for scanned in validation) / 3600
    if (budget := settings.max_false_alarms_per_day) and budget * hours < 24:
        notes.append(
            f"The validation signal is too short to measure {budget:g} false alarms a day: one already exceeds that. "
            "The rate on the test side may be much higher."
        )
    return {"event_f1": scores["f1"], "event_sensitivity": scores["sensitivity"]}, notes


def _mean_scores(scans: Sequence[Scanned], rule: Rule) -> dict[str, Any]:
    return score_events([scanned.under(rule) for scanned in scans])["mean"]


def _over_budget(scores: dict[str, Any], settings: EventSettings) -> float:
    budget = settings.max_false_alarms_per_day
    return 0.0 if budget is None else max((scores["false_alarms_per_day"] or 0.0) - budget, 0.0)


def _counts_at(rule: Rule, scans: Sequence[Scanned]) -> dict[str, float]:
    pooled = score_events([scanned.under(rule) for scanned in scans])["pooled"]
    return {"threshold": rule.threshold} | {name: pooled[name] or 0.0 for name in _CURVE_COUNTS}


def write_detections(folder: Path, rule: Rule, test: Sequence[Scanned]) -> list[Path]:
    """Store the events that the rule detects, and the probabilities behind them. Return the files."""
    stretches = [asdict(scanned.under(rule)) for scanned in test]
    events: dict[str, Any] = {"format": FORMAT, "rule": asdict(rule), "stretches": stretches}
    events["by_threshold"] = [_counts_at(replace(rule, threshold=value), test) for value in _CURVE_THRESHOLDS]
    scans = [(scanned.stretch.recording, scanned.trace.centre_s, scanned.probability) for scanned in test]
    return [write_events(folder, events), write_scans(folder, scans)]
