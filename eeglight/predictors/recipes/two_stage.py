"""Nested training in two stages (Ding et al. 2023, section IV-D)."""

from dataclasses import replace

import numpy as np

from eeglight.core.errors import require
from eeglight.data.splitting.folds import TooFewUnits
from eeglight.data.windows.cutting import Windows
from eeglight.predictors.base import Outcome, Predictor
from eeglight.predictors.recipe import register_recipe
from eeglight.predictors.training_fold import TrainingFold
from eeglight.training.monitored_score import MonitoredScore


@register_recipe("two_stage")
def two_stage(
    fold: TrainingFold, *, inner_folds: int = 3, tune_epochs: int = 20, tune_lr_factor: float = 0.1
) -> Outcome:
    """Train on each inner fold, then fine-tune the best of those models on all the training data.

    Fine-tuning stops early once every training window is classified correctly. A model without epochs is fitted anew
    instead. A sweep chooses by the validation predictions of all inner folds, which are made before the fine-tuning.

    Args:
        inner_folds: The number of inner folds.
        tune_epochs: The most epochs of fine-tuning. With 0, the best inner model is tested as it is.
        tune_lr_factor: It multiplies `train.lr` in fine-tuning.
    """
    require(inner_folds >= 2, f"recipe.inner_folds={inner_folds} must be 2 or more.")
    require(tune_epochs >= 0, f"recipe.tune_epochs={tune_epochs} cannot be negative.")
    require(tune_lr_factor > 0, f"recipe.tune_lr_factor={tune_lr_factor} must be above 0.")
    pairs = _usable_pairs(fold, inner_folds)
    if not pairs:
        note = f"Too few {fold.split.unit}s of a class for inner folds, so the model was trained in one stage."
        outcome = fold.learn(fold.train, fold.val)
        return replace(outcome, notes=(note, *outcome.notes))

    outcomes = [fold.learn(*pair, stage=f"inner {number}") for number, pair in enumerate(pairs, start=1)]
    models = [outcome.fitted for outcome in outcomes]
    held_out = [val.scored() for _, val in pairs]
    logits = [fold.logits(model, val) for model, (_, val) in zip(models, pairs, strict=True)]
    best = min(range(len(pairs)), key=lambda inner: _rank(fold, held_out[inner], logits[inner]))
    fitted = _fine_tune(fold, models[best], tune_epochs, tune_lr_factor) if tune_epochs else models[best]

    validation = [(model, val) for model, (_, val) in zip(models, pairs, strict=True)]
    note = f"Too few {fold.split.unit}s of a class for {inner_folds} inner folds; using fewer."
    notes = (note,) * (len(pairs) < inner_folds) + outcomes[best].notes
    return Outcome(fitted, validation, {"best_inner_fold": best + 1}, notes)


def _usable_pairs(fold: TrainingFold, count: int) -> list[tuple[Windows, Windows]]:
    try:
        pairs = fold.inner_folds(count)
    except TooFewUnits:
        return []
    # Contiguous blocks can leave a single class to train on.
    return [(train, val) for train, val in pairs if len(np.unique(train.scored().label)) > 1]


def _rank(fold: TrainingFold, windows: Windows, logits: np.ndarray) -> tuple[float, float]:
    """Return a value that is lower for a better model. It compares `train.monitor` and then the loss, as for epochs."""
    scores, monitor = fold.objective.score(windows.target, logits), MonitoredScore.of(fold.settings)
    score = (scores.get(monitor.metric) or 0.0) * (1 if monitor.is_lower_better else -1) if monitor else 0.0
    return score, scores["loss"] or 0.0


def _fine_tune(fold: TrainingFold, model: Predictor, epochs: int, lr_factor: float) -> Predictor:
    everything = fold.train + fold.val

    def all_correct(fitted: Predictor) -> bool:
        return np.array_equal(fold.logits(fitted, everything).argmax(axis=1), everything.scored().label)

    settings = replace(fold.settings, max_epochs=epochs, lr=fold.settings.lr * lr_factor)
    until = all_correct if fold.objective.has_classes else None
    return fold.learn(everything, stage="fine-tune", settings=settings, start_from=model, until=until).fitted
