"""The default recipe."""

from dataclasses import replace

from eeglight.predictors.base import Outcome
from eeglight.predictors.recipe import register_recipe
from eeglight.predictors.training_fold import TrainingFold


@register_recipe("plain")
def plain(fold: TrainingFold, *, refit: bool = False) -> Outcome:
    """Train once, and keep the epoch that validates best.

    With `refit`, train again on both sides for that many epochs: worth its cost where units are few.
    """
    first = fold.learn(fold.train, fold.val, may_use_val=True)
    if not refit or not len(fold.val.scored()) or first.validation:  # the last has trained on both sides already
        return first
    settings = replace(fold.settings, max_epochs=first.best_epoch or 1)
    second = fold.learn(fold.train + fold.val, stage="refit", settings=settings)
    return Outcome(second.fitted, validation=[(first.fitted, fold.val)])
