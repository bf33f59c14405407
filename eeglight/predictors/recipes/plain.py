"""The default recipe."""

from dataclasses import replace

from eeglight.predictors.recipe import register_recipe
from eeglight.predictors.training_fold import Outcome, TrainingFold


@register_recipe("plain")
def plain(task: TrainingFold, *, refit: bool = False) -> Outcome:
    """Train once, and keep the epoch that validates best.

    With `refit`, train again on both sides for that many epochs: worth its cost where units are few.
    """
    first = task.learn(task.train, task.val)
    if not refit or not len(task.val.scored()):
        return Outcome(first.fitted)
    settings = replace(task.settings, max_epochs=first.best_epoch or 1)
    second = task.learn(task.train + task.val, stage="refit", settings=settings)
    return Outcome(second.fitted, validation=[(first.fitted, task.val)])
