"""Predicting a class."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from eeglight.core.errors import require
from eeglight.objectives.base import Objective
from eeglight.scoring import metrics
from eeglight.scoring.predictions import Predictions
from eeglight.signals.input_spec import InputSpec

if TYPE_CHECKING:
    from eeglight.corpora.corpus import Corpus
    from eeglight.data.dataset import Dataset
    from eeglight.data.windows.cutting import Windows
    from eeglight.objectives.criteria import Criterion

_SCORE_LEVELS = 64


class Classification(Objective):
    name, has_classes, chance_name = "classification", True, "chance"
    metrics = metrics.METRICS
    headline = sweep_metric = "balanced_accuracy"
    second_metric = "auroc"
    subject_metrics = ("balanced_accuracy", "accuracy")
    key_metrics = ("accuracy", "balanced_accuracy", "sensitivity", "specificity", "f1", "auroc", "kappa")

    def positive_class(self, corpus: "Corpus", named: str | None) -> str | None:
        from eeglight.data.reading import positive_class

        return positive_class(corpus, named)

    def with_targets(self, dataset: "Dataset", per_subject: bool) -> "Dataset":
        return dataset

    def input_spec(self, dataset: "Dataset", channels: Sequence[str], train: "Windows") -> InputSpec:
        return InputSpec(tuple(channels), dataset.sfreq, train.length, dataset.classes, places=dataset.places)

    def criterion(self, signal: InputSpec, label_smoothing: float, balanced: bool) -> "Criterion":
        from eeglight.objectives.criteria import CrossEntropy

        return CrossEntropy(signal.n_classes, label_smoothing, balanced)

    def estimator(self, given: Any) -> Any:
        from sklearn.base import BaseEstimator, is_regressor

        require(
            not (isinstance(given, BaseEstimator) and is_regressor(given)),
            f"The model's {type(given).__name__} predicts numbers, not classes. Set objective=regression.",
        )
        return given

    def estimator_logits(self, estimator: Any, inputs: np.ndarray, signal: InputSpec) -> np.ndarray:
        """Return log probabilities, or margins if the estimator has none.

        A class that it never saw gets no probability.
        """
        if hasattr(estimator, "predict_proba"):
            known = np.log(np.maximum(estimator.predict_proba(inputs), 1e-30))
        elif (known := estimator.decision_function(inputs)).ndim == 1:
            known = np.stack([np.zeros_like(known), known], axis=1)
        logits = np.full((len(inputs), signal.n_classes), known.min(axis=1, keepdims=True) - 50, np.float32)
        logits[:, estimator.classes_] = known
        return logits

    def tally(
        self, targets: np.ndarray, logits: np.ndarray, units: np.ndarray | None = None, lean: np.ndarray | None = None
    ) -> Any:
        return metrics.count(targets, logits, units, None if units is None else _SCORE_LEVELS, lean)

    def scores_from(self, tally: Any) -> dict[str, np.ndarray]:
        return metrics.scores_from(tally, self.positive)

    def loss(self, targets: np.ndarray, logits: np.ndarray) -> float:
        return -metrics.log_probabilities(logits)[np.arange(len(targets)), targets].mean()

    def averages_folds(self, predictions: Predictions) -> bool:
        """Tell whether to average the folds. They are pooled if one has a single class, and so no balanced accuracy."""
        return all(len(np.unique(rows.label)) > 1 for _, rows in predictions.by("fold"))

    def chance(self, groups: Sequence[Predictions]) -> dict[str, float | None]:
        counts = [np.bincount(rows.label) for rows in groups]  # a fold may hold only some classes
        return {
            "accuracy": float(np.mean([n.max() / n.sum() for n in counts])),
            "balanced_accuracy": float(np.mean([1 / max(len(n[n > 0]), 2) for n in counts])),
            "auroc": 0.5,
        }

    def answers(self, logits: np.ndarray) -> np.ndarray:
        return metrics.probabilities(logits)

    def logits_of(self, answers: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(answers, 1e-300))

    def columns(self, classes: Sequence[str]) -> list[str]:
        return [f"p_{name}" for name in classes]

    def labels(self, predictions: Predictions, classes: Sequence[str]) -> np.ndarray:
        return np.array(classes)[predictions.label]

    def details(self, predictions: Predictions, classes: Sequence[str]) -> dict[str, Any]:
        counts = metrics.count(predictions.label, predictions.logits, lean=predictions.lean)
        by_class = metrics.class_scores(counts)
        return {
            "per_class": {
                name: {metric: metrics.defined(values[0, index]) for metric, values in by_class.items()}
                for index, name in enumerate(classes)
            },
            "confusion": counts.confusion[0].astype(int).tolist(),
        }
