"""95% intervals that keep their coverage with few units, and with folds that train on each other's test data."""

import math
from dataclasses import dataclass

import numpy as np

from eeglight.scoring.predictions import Predictions

SHARED_TRAINING = 2.0
"""The factor on the variance where each unit helps to train the models that score the others.

Two units that are alike by chance then raise the score twice, once as each is tested. Resampling sees that only once.
"""
_RANGES = {
    "kappa": (-1, 1),
    "pearson": (-1, 1),
    "r2": (-math.inf, 1),
    "mae": (0, math.inf),
    "rmse": (0, math.inf),
    "brier": (0, 2),
    "log_loss": (0, math.inf),
}
_PERFECT = {"r2": 1, "mae": 0, "rmse": 0}
"""These scores can be bad without limit, so their interval is found for the logarithm of the distance from perfect."""


@dataclass(frozen=True)
class Sample:
    """The data that a score is based on.

    Attributes:
        units: How many independent units there are, in effect.
        cross_validated: Whether a unit that one fold tests is another fold's training data.
        can_be_wrong: Whether each unit has one class, so that a model can be wholly wrong about it.
    """

    units: float
    cross_validated: bool = False
    can_be_wrong: bool = False

    @classmethod
    def of_units(cls, predictions: Predictions) -> "Sample":
        names, unit = np.unique(predictions.unit, return_inverse=True)

        def units_with(column: np.ndarray) -> np.ndarray:
            counts = np.bincount(np.unique(column * len(names) + unit) // len(names))
            return counts[counts > 0]

        per_class, per_fold = units_with(predictions.label), units_with(predictions.fold)
        one_label = per_class.sum() == len(names)
        # Three patients and thirty controls tell as much as eleven people in equal groups.
        units = len(per_class) ** 2 / (1 / per_class).sum() if one_label else len(names)
        can_be_wrong = bool(one_label) and predictions.value is None
        return cls(units, cross_validated=bool(per_fold.max() < len(names)), can_be_wrong=can_be_wrong)

    def interval(self, metric: str, mean: float, resampled: np.ndarray, luck: float | None) -> list[float] | None:
        """Return Student's interval with a bootstrap's standard error. `luck` is the score of a model that fails."""
        resampled = resampled[np.isfinite(resampled)]
        if self.units < 2 or not len(resampled) or not np.isfinite(mean):
            return None
        if (perfect := _PERFECT.get(metric)) is None:
            ends = mean + self._reach(resampled)
        else:
            ends = perfect + (mean - perfect) * np.exp(self._reach(np.log(np.abs(resampled - perfect) + 1e-12)))
        # Units that all score alike have no spread, but the sample may have missed units on which the model fails.
        unseen = mean + (0 if luck is None else luck - mean) * self._unseen_loss()
        return np.clip([min(*ends, unseen), max(*ends, unseen)], *_RANGES.get(metric, (0, 1))).tolist()

    def _unseen_loss(self) -> float:
        """Return the share of the lead over chance that could be lost on a kind of unit that is not in the sample.

        It allows for a kind that one sample in forty would miss. A unit with one class can lose twice that lead, and
        two such units only settle which class is which.
        """
        telling = max(self.units - 2, 1) if self.can_be_wrong else self.units
        return (1 - 0.025 ** (1 / telling)) * (2 if self.can_be_wrong else 1)

    def _reach(self, resampled: np.ndarray) -> np.ndarray:
        """Return how far the interval reaches down and up."""
        from scipy.special import stdtrit

        variance = resampled.var() * self.units / (self.units - 1) * (SHARED_TRAINING if self.cross_validated else 1)
        return stdtrit(self.units - 1, [0.025, 0.975]) * math.sqrt(variance)


def exact_intervals(people: Predictions, positive: int | None) -> dict[str, tuple[float, float]]:
    """Return the intervals that follow from counting right answers, where each person gives one answer.

    They are Clopper and Pearson's. A bootstrap cannot tell that six misses in six patients may be bad luck.
    """
    from scipy.special import betaincinv

    def of(hits: np.ndarray, rows: np.ndarray | slice) -> np.ndarray:
        hits, count = hits[rows], len(np.unique(people.subject[rows]))
        right = hits.mean() * count
        low = betaincinv(right, count - right + 1, 0.025) if right else 0.0
        return np.array([low, hits.mean(), betaincinv(right + 1, count - right, 0.975) if right < count else 1.0])

    hits = people.decided == people.label
    low, recall, high = np.array([of(hits, people.label == label) for label in np.unique(people.label)]).T
    down, up = (np.linalg.norm(end - recall) / len(recall) for end in (low, high))  # Newcombe's way to combine them
    found = {"accuracy": of(hits, slice(None)), "balanced_accuracy": recall.mean() + np.array([-down, up])}
    is_positive = people.label == positive
    for metric, rows in {"sensitivity": is_positive, "specificity": ~is_positive}.items():
        if positive is not None and rows.any():
            found[metric] = of((people.decided == positive) == is_positive, rows)
    return {metric: (float(ends[0]), float(ends[-1])) for metric, ends in found.items()}
