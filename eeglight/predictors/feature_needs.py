"""Which features a fit will put in the cache, found without training it."""

from dataclasses import replace

from eeglight.core.catalogue import MODELS_WITH_FEATURES
from eeglight.models.base import MODELS
from eeglight.predictors.building import build_predictor
from eeglight.predictors.ensemble.inner_folds import design_of
from eeglight.predictors.ensemble.predictor import Ensemble
from eeglight.predictors.single import SingleModel
from eeglight.predictors.training_fold import TrainingFold
from eeglight.signals.input_spec import Features
from eeglight.transforms.base import TRANSFORMS


def cached_features(fold: TrainingFold) -> list[Features]:
    """Return the features of the fold's model, or of each family of an ensemble.

    A user's own parts are left out, because they are built only in workers, where a crash ends nothing else.
    """
    own = any(step.name in TRANSFORMS.users_own() for step in fold.transforms)
    if own or not _takes_features(fold.model.name):
        return []
    blueprint = fold.blueprint(None, None, fold.settings)
    predictors = [whole := build_predictor(blueprint)]
    if isinstance(whole, Ensemble):
        families = [one for one in whole.plan.families(design_of(fold, fold.train + fold.val)) if not one.left_out]
        models = [family.model for family in families if _takes_features(family.model.name)]
        predictors = [build_predictor(replace(blueprint, model=model)) for model in models]
    return [found for one in predictors if isinstance(one, SingleModel) and (found := one.path.cached_features)]


def _takes_features(model: str) -> bool:
    """Ask the catalogue, because building a network to find out would import torch."""
    return model in MODELS_WITH_FEATURES and model not in MODELS.users_own()
