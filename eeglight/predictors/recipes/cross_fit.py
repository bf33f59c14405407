"""Training on every unit, and validating on every unit too."""

from dataclasses import replace

from eeglight.core.errors import require
from eeglight.predictors.base import Outcome
from eeglight.predictors.ensemble.inner_folds import grouped_pairs
from eeglight.predictors.recipe import register_recipe
from eeglight.predictors.training_fold import TrainingFold


@register_recipe("cross_fit")
def cross_fit(fold: TrainingFold, *, inner_folds: int = 3) -> Outcome:
    """Train for a fixed time on the training and validation sides together, and validate by inner folds over both.

    With few people, a validation side of two or three says little about the best epoch, the threshold or a sweep's
    candidates, and the model would miss those people. Here, no training stops early. Each inner fold trains a model of
    its own in the same way, and the predictions of those models for their held-out units are the validation.

    Args:
        inner_folds: The number of inner folds.
    """
    require(inner_folds >= 2, f"recipe.inner_folds={inner_folds} must be 2 or more.")
    known = fold.train + fold.val
    final = fold.learn(known)
    pairs, notes = grouped_pairs(fold, known, inner_folds, fold.seed), final.notes
    if not pairs:
        pairs = [(fold.train, fold.val)]
        notes += (f"There were too few {fold.split.unit}s for inner folds, so the validation side was used.",)
    validation = [
        (fold.learn(train, stage=f"inner {number}").fitted if len(val) else final.fitted, val)
        for number, (train, val) in enumerate(pairs, start=1)
    ]
    return replace(final, validation=validation, notes=notes)
