"""Continuous evaluation of one fit: choose the detection rule on validation signal, and apply it to the test side."""

import itertools
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from eeglight.data.audit import audit
from eeglight.data.readers import SignalReader
from eeglight.data.rejection import accepted
from eeglight.data.sliding import slide
from eeglight.data.sources import StoredWindows
from eeglight.data.windows import Windows
from eeglight.predictors.base import Predictor
from eeglight.predictors.personal import for_each_wearer
from eeglight.runs.events import scored_stretches
from eeglight.runs.fit_files import write_events
from eeglight.runs.scans import write_scans
from eeglight.scoring.detection import Rule, Trace, detect
from eeglight.scoring.events import Stretch, score_events
from eeglight.scoring.metrics import probabilities
from eeglight.scoring.settings import EventSettings

FORMAT = 1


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
        trace, size = Trace((windows.start + windows.length / 2) / sfreq, step / sfreq), fitted.block_size
        blocks = [
            windows[piece][at : at + size]
            for piece in trace.pieces()
            for at in range(0, piece.stop - piece.start, size)
        ]
        models = for_each_wearer(fitted, source, windows)  # a stretch has one wearer
        chances = [probabilities(models[0][0].logits(read(block)))[:, dataset.positive] for block in blocks]
        scanned.append(Scanned(stretch, trace, np.concatenate([np.empty(0), *chances])))
    return scanned


def choose_rule(validation: Sequence[Scanned], settings: EventSettings) -> Rule:
    """Return the rule with the best event F1. Ties go to the best F1 second by second, and then to the first rule."""

    def merit(rule: Rule) -> tuple[float, float]:
        scores = score_events([scanned.under(rule) for scanned in validation])["mean"]
        return scores["f1"] or 0.0, scores["sample_f1"] or 0.0

    lists = (settings.smoothing_s, settings.threshold, settings.min_duration_s, settings.merge_s)
    return max((Rule(*values) for values in itertools.product(*lists)), key=merit)


def write_detections(folder: Path, rule: Rule, test: Sequence[Scanned]) -> list[Path]:
    """Store the events that the rule detects, and the probabilities behind them. Return the files."""
    events = {"format": FORMAT, "rule": asdict(rule), "stretches": [asdict(scanned.under(rule)) for scanned in test]}
    scans = [(scanned.stretch.recording, scanned.trace.centre_s, scanned.probability) for scanned in test]
    return [write_events(folder, events), write_scans(folder, scans)]
