"""`eeglight stress`: how a run's test scores fall as its held-out windows are disturbed."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from eeglight.core.errors import NotApplicable, require, unknown
from eeglight.core.hashing import seed_from
from eeglight.core.progress import progress
from eeglight.data.dataset import UNSCORED
from eeglight.data.reading import Data
from eeglight.data.windows.cutting import runs
from eeglight.predictors.base import Predictor
from eeglight.predictors.defences import microvolts_per_unit, scene_of
from eeglight.report.stress import Curve, write_stress
from eeglight.runs.pages import mark_page
from eeglight.runs.stored import StoredRun
from eeglight.scoring.estimates import estimate
from eeglight.scoring.predictions import Predictions
from eeglight.signals.disturbances import DISTURBANCES
from eeglight.signals.flat_channels import interpolate
from eeglight.study.reopening import ReopenedFit, reopen

_ATTACK_STEPS = {"fgsm": 1, "pgd": 10}
_ATTACK_LIMITS = (0.25, 0.5, 1, 2, 5)
CURVES = {name: Curve(name, each.title, each.unit, each.severities) for name, each in DISTURBANCES.items()} | {
    name: Curve(name, f"{name.upper()} attack", "µV at most on each sample", _ATTACK_LIMITS) for name in _ATTACK_STEPS
}
_WINDOWS_PER_BLOCK = 64


def stress(
    folder: Path,
    *,
    disturbances: Sequence[str] = tuple(CURVES),
    windows: int = 1000,
    data: Data | None = None,
    candidate: str | int | None = None,
) -> tuple[Path, list[Curve]]:
    """Write `stress/index.html` in a run folder.

    If there are more held-out windows than `windows`, about that many are drawn.
    """
    for name in disturbances:
        if name not in CURVES:
            raise unknown("disturbance", name, CURVES)
    require(windows > 0, f"--windows {windows} must be above 0.")
    run = StoredRun(folder).only(candidate)
    chosen = [replace(c, metric=run.objective.headline) for name, c in CURVES.items() if name in disturbances]
    folds = list(reopen(run, data))
    sizes = np.bincount(np.concatenate([fold.sides.test.scored().label for fold in folds]))
    shares = np.ones(len(sizes)) if sizes.sum() <= windows else windows / np.count_nonzero(sizes) / np.maximum(sizes, 1)
    blocks = [(fold, *block) for fold in folds for block in _blocks(fold, shares)]

    logits: dict[tuple[str, float], list[np.ndarray]] = defaultdict(list)
    skipped: dict[str, str] = {}
    with progress("Stressing", len(blocks) * len(chosen)) as advance:
        for fold, rows, scored, _ in blocks:
            for curve in chosen:
                try:
                    for severity, signal in _disturbed(fold, rows, scored, curve):
                        logits[curve.name, severity].append(fold.fitted.logits(signal)[scored.ravel()])
                except NotApplicable as reason:
                    skipped.setdefault(curve.name, str(reason))
                advance(1)

    clean = Predictions.join([predictions for *_, predictions in blocks])
    scoring = (run.objective, run.record.per_subject)
    undisturbed, curves = estimate(clean, *scoring), []
    for curve in chosen:
        if curve.name in skipped:
            curves.append(replace(curve, skipped=skipped[curve.name]))
            continue
        disturbed = [replace(clean, logits=np.concatenate(logits[curve.name, level])) for level in curve.severities]
        curves.append(replace(curve, scores=(undisturbed, *(estimate(rows, *scoring) for rows in disturbed))))
    page = write_stress(run, curves, len(clean), int(sizes.sum()))
    mark_page(page.parent, [fold.fit.folder for fold in folds])
    return page, curves


def _blocks(fold: ReopenedFit, shares: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, Predictions]]:
    """Return rows of the test side `(runs, sequence)`, which of them are scored, and their stored predictions.

    `shares` gives each class's chance of being drawn. For most models a run is a single window.
    """
    test, sequence = fold.sides.test, fold.fitted.takes.sequence or 1
    rows, once = runs(test, sequence)
    scored = once & (test.label[rows] != UNSCORED)
    chance = np.where(scored, shares[test.label[rows]], 0).sum(axis=1) / np.maximum(scored.sum(axis=1), 1)
    draws = np.random.default_rng(seed_from(fold.config.seed, fold.fit.fold, "stress")).random(len(rows))
    # The draw that comes nearest is always kept, so that no fold drops out.
    kept = np.flatnonzero((draws < chance) | (np.arange(len(rows)) == np.argmax(chance / draws)))
    stored, place = fold.predictions, np.cumsum(test.label != UNSCORED) - 1
    for block in np.array_split(kept, min(-(-len(kept) * sequence // _WINDOWS_PER_BLOCK), len(kept))):
        yield rows[block], scored[block], stored[place[rows[block][scored[block]]]]


def _disturbed(
    fold: ReopenedFit, rows: np.ndarray, scored: np.ndarray, curve: Curve
) -> Iterator[tuple[float, np.ndarray]]:
    """Yield each severity with the signal of `rows` under it, `(rows.size, channels, samples)`."""
    windows, channels = fold.sides.test[rows.ravel()], fold.fitted.signal.channels
    signal, unit = fold.read(windows), microvolts_per_unit(fold.dataset, channels)[windows.recording]
    scene, seed = scene_of(fold.dataset, channels), seed_from(fold.config.seed, curve.name, windows.index)
    for severity in curve.severities:
        if curve.name in _ATTACK_STEPS:
            labels = np.where(scored, windows.target.reshape(rows.shape), windows.blank)
            yield severity, _attacked(fold.fitted, signal, labels, severity / unit, _ATTACK_STEPS[curve.name])
        else:
            microvolts = (signal * unit).reshape(*rows.shape, *signal.shape[1:])
            disturbed = DISTURBANCES[curve.name](microvolts, severity, scene, np.random.default_rng(seed))
            yield severity, disturbed.reshape(signal.shape) / unit


def _attacked(fitted: Predictor, signal: np.ndarray, labels: np.ndarray, limit: np.ndarray, steps: int) -> np.ndarray:
    network = fitted.on_signal()
    import torch

    from eeglight.training.attacks import attack

    labels = labels if fitted.takes.sequence else labels[:, 0]
    harm = fitted.objective.criterion(fitted.signal, 0, False).harm
    device = next(network.parameters()).device
    repaired = interpolate(signal, fitted.signal.channels) if fitted.blueprint.interpolates else signal
    inputs, limits = (torch.from_numpy(values).to(device).unflatten(0, labels.shape) for values in (repaired, limit))
    attacked = attack(network, inputs, torch.from_numpy(labels).to(device), limits, steps, harm)
    return attacked.cpu().numpy().reshape(signal.shape)
