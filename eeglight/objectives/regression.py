"""Predicting a number, such as an age, a rating or a reaction time."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from eeglight.core.errors import InputError
from eeglight.core.registry import Choice
from eeglight.objectives.base import Objective
from eeglight.scoring import residuals
from eeglight.scoring.metrics import defined
from eeglight.scoring.predictions import Predictions
from eeglight.signals.input_spec import InputSpec, NumericSpec

if TYPE_CHECKING:
    from eeglight.corpora.corpus import Corpus
    from eeglight.data.dataset import Dataset
    from eeglight.data.windows.cutting import Windows
    from eeglight.objectives.criteria import Criterion

STRATA = ("lower values", "higher values")
_COLUMN = "prediction"


class Regression(Objective):
    name, has_classes, chance_name = "regression", False, "training mean"
    metrics = key_metrics = residuals.METRICS
    headline, second_metric, sweep_metric = "r2", "mae", "rmse"
    subject_metrics = ("mae", "mae")
    fixed_settings: ClassVar[Mapping[str, Any]] = {
        "positive": None,
        "window.positive_overlap": None,
        "window.negative_ratio": None,
        "train.balance": None,
        "train.label_smoothing": 0.0,
        "adapt.labels": False,
        "events.enabled": False,
    }

    def corpus_choice(self, choice: Choice) -> Choice:
        return Choice(choice.name, choice.settings | {"numeric": True}) if "numeric" in choice.settings else choice

    def positive_class(self, corpus: "Corpus", named: str | None) -> None:
        return None

    def with_targets(self, dataset: "Dataset", per_subject: bool) -> "Dataset":
        """Use the lower and the higher half of the values as strata, so that every side of a fold gets some of each."""
        spans, scored = dataset.spans, dataset.spans.label >= 0
        values, strata = np.full(len(scored), np.nan), spans.label.copy()
        used, which = np.unique(spans.label[scored], return_inverse=True)
        values[scored] = np.array([_number(dataset, label) for label in used])[which]
        scopes = dataset.unit_ids("subject") * per_subject
        for scope in np.unique(scopes[scored]):
            own = scored & (scopes == scope)
            strata[own] = values[own] > _middle(values[own])
        return replace(dataset, objective=self.name, classes=STRATA, spans=replace(spans, label=strata, value=values))

    def input_spec(self, dataset: "Dataset", channels: Sequence[str], train: "Windows") -> InputSpec:
        values = train.scored().target
        spread = float(values.std()) if np.ptp(values) else 1.0
        return NumericSpec(
            tuple(channels),
            dataset.sfreq,
            train.length,
            (_COLUMN,),
            float(values.mean()),
            spread,
            places=dataset.places,
        )

    def criterion(self, signal: InputSpec, label_smoothing: float, balanced: bool) -> "Criterion":
        from eeglight.objectives.criteria import SquaredError

        return SquaredError(signal)

    def estimator(self, given: Any) -> Any:
        from eeglight.objectives.regressors import regressor_for

        return regressor_for(given)

    def estimator_logits(self, estimator: Any, inputs: np.ndarray, signal: InputSpec) -> np.ndarray:
        return np.reshape(estimator.predict(inputs), (len(inputs), 1))

    def tally(
        self, targets: np.ndarray, logits: np.ndarray, units: np.ndarray | None = None, lean: np.ndarray | None = None
    ) -> Any:
        return residuals.sum_up(targets, logits[:, 0], units)

    def scores_from(self, tally: Any) -> dict[str, np.ndarray]:
        return residuals.scores_from(tally)

    def loss(self, targets: np.ndarray, logits: np.ndarray) -> float:
        return float(np.mean((logits[:, 0] - targets) ** 2))

    def averages_folds(self, predictions: Predictions) -> bool:
        """Pool the folds. The few people of one fold differ too little for its own r2 to mean much."""
        return False

    def chance(self, groups: Sequence[Predictions]) -> dict[str, float | None]:
        """Return the scores of predicting each fold's training mean. A constant has no correlation, so that is 0."""
        (rows,) = groups
        assert rows.baseline is not None
        scores = self.scores_from(self.tally(rows.target, rows.baseline[:, None]))
        return {name: defined(value[0]) for name, value in scores.items()} | {"pearson": 0.0}

    def answers(self, logits: np.ndarray) -> np.ndarray:
        return logits.astype(np.float64)

    def logits_of(self, answers: np.ndarray) -> np.ndarray:
        return answers

    def columns(self, classes: Sequence[str]) -> list[str]:
        return [_COLUMN]

    def labels(self, predictions: Predictions, classes: Sequence[str]) -> np.ndarray:
        return predictions.target

    def stored_columns(self, windows: "Windows", signal: InputSpec) -> dict[str, np.ndarray]:
        return {"value": windows.target, "baseline": np.full(len(windows), signal.restored(0.0))}


def _number(dataset: "Dataset", label: int) -> float:
    from eeglight.io.tables.cells import parse_number

    text = dataset.classes[label]
    try:
        return parse_number(text, ".")
    except ValueError:
        recording = dataset.names[dataset.spans.recording[np.argmax(dataset.spans.label == label)]]
        raise InputError(
            f"objective=regression needs a number as each label, but {recording} is labelled '{text}'. "
            f"Give numbers, or set objective=classification."
        ) from None


def _middle(values: np.ndarray) -> float:
    """Return the value that divides the values most evenly into those up to it and those above it.

    Ties stay together.
    """
    distinct, counts = np.unique(values, return_counts=True)
    return distinct[np.abs(np.cumsum(counts) - len(values) / 2).argmin()]
