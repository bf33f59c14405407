"""The default recipe."""

from dataclasses import replace

from eeglight.predictors.base import Outcome
from eeglight.predictors.recipe import register_recipe
from eeglight.predictors.training_fold import TrainingFold


@register_recipe("plain")
def plain(fold: TrainingFold, *, refit: bool = False) -> Outcome:
    """Train once, and keep the epoch that validates best.

    With `refit`, train again on the training and validation data together, for that many epochs. This is worth its cost
    when there are few people or trials.
    """
    first = fold.learn(fold.train, fold.val, may_use_val=True)
    # In the last case, the model has trained on both sides already.
    if not refit or not len(fold.val.scored()) or first.validation:
        return first
    settings = replace(fold.settings, max_epochs=first.best_epoch or 1)
    second = fold.learn(fold.train + fold.val, stage="refit", settings=settings)
    return Outcome(second.fitted, validation=[(first.fitted, fold.val)])
