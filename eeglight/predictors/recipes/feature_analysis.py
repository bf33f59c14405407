"""The plain recipe, plus what the report needs to describe the eleven features (Soccol 2022, chapter 3)."""

from typing import Any

import numpy as np

from eeglight.core.files import atomic
from eeglight.core.hashing import code_version, digest
from eeglight.data.windows.readers import Reader
from eeglight.predictors.base import Outcome
from eeglight.predictors.recipe import register_recipe
from eeglight.predictors.single import SingleModel
from eeglight.predictors.training_fold import TrainingFold
from eeglight.scoring.feature_statistics import describe_features
from eeglight.signals.frame_features import FEATURES, frame_features, mean_frame_features
from eeglight.training.ranks import is_leader

FORMAT = 1


@register_recipe("feature_analysis")
def feature_analysis(fold: TrainingFold) -> Outcome:
    """Train once, and describe the training side's frame features. A model on other input is only trained."""
    fold.objective.require_classes("recipe=feature_analysis", "Set recipe=plain.")
    outcome = fold.learn(fold.train, fold.val)
    fitted = outcome.fitted
    features = fitted.path.features if isinstance(fitted, SingleModel) else None
    if not (is_leader() and features and features.function in (frame_features, mean_frame_features)):
        return outcome
    analysis = {
        "format": FORMAT,
        "features": list(FEATURES),
        "channels": list(fitted.signal.channels),
        "statistics": _store_statistics(fold, fold.source.reader(fitted.signal.channels, features)),
    }
    learned = _what_it_learned(getattr(fitted, "estimator", None))
    return Outcome(fitted, extras={"feature_analysis": analysis | learned}, notes=outcome.notes)


def _store_statistics(fold: TrainingFold, read: Reader) -> str:
    """Store the statistics under the run's `common/`, and return the file's name. All candidates of a fold share it."""
    train, dataset = fold.train.scored(), fold.dataset
    inputs = read(train)
    table = inputs.reshape(-1, inputs.shape[-1])
    frames = len(table) // len(train)
    people = np.unique(dataset.subjects, return_inverse=True)[1][train.recording]
    positive = len(dataset.classes) - 1 if dataset.positive is None else dataset.positive
    arguments = (table, train.label.repeat(frames), people.repeat(frames), len(dataset.classes), positive)
    key = digest(arguments, code_version(describe_features.__module__))
    path = fold.common_folder.parent / f"features-{key}.npz"
    if not path.exists():
        with atomic(path) as temporary:
            np.savez(temporary, allow_pickle=False, format=FORMAT, positive=positive, **describe_features(*arguments))
    return path.name


def _what_it_learned(estimator: Any) -> dict[str, Any]:
    if hasattr(estimator, "order_"):
        return {"order": estimator.order_, "accuracies": estimator.accuracies_, "kept": len(estimator.columns_)}
    if hasattr(estimator, "feature_importances_"):
        return {"importances": estimator.feature_importances_.tolist()}
    return {}
