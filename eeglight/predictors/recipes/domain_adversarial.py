"""A defence against the variability between people (Zhou 2025, section 2.4.2) that reads no test signal."""

from dataclasses import replace

import numpy as np

from eeglight.core.errors import require
from eeglight.predictors.base import Outcome
from eeglight.predictors.recipe import register_recipe
from eeglight.predictors.training_fold import TrainingFold


@register_recipe("domain_adversarial")
def domain_adversarial(fold: TrainingFold, *, strength: float = 0.1) -> Outcome:
    """Train a network whose features do not tell the training subjects apart.

    An adversary learns to name the subject, and the network gets its gradient reversed, times `strength`. At 0 the
    adversary only watches. It is not stored with the model.
    """
    require(0 <= strength <= 100, f"recipe.strength={strength} must be from 0 to 100.")
    fold.objective.require_classes("recipe=domain_adversarial", "Set recipe=plain.")
    require(
        not fold.split.per_subject,
        "recipe=domain_adversarial needs several training subjects, and split.per_subject=true gives each model one. "
        "Set recipe=plain.",
    )
    if len(np.unique(fold.source.people(fold.train.scored()))) < 2:
        note = "The training side has one subject, so the network was trained without an adversary."
        return replace(fold.learn(fold.train, fold.val), notes=(note,))
    return fold.learn(fold.train, fold.val, adversary=strength)
