"""What an estimate needs to know about a family of metrics."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Protocol, Self

import numpy as np

from eeglight.scoring.metrics import defined
from eeglight.scoring.predictions import Predictions


class Tally(Protocol):
    """Totals for each unit, from which the metrics of any resample of the units follow."""

    def weighted(self, weights: np.ndarray) -> Self:
        """Sum over the units, with weights `(..., units)`."""


class Scorer(ABC):
    metrics: ClassVar[tuple[str, ...]]
    headline: ClassVar[str]
    """The metric on which a report's verdict is based."""
    subject_metrics: ClassVar[tuple[str, str]]
    """The metric by which people are compared, and one that is defined for every person."""

    @abstractmethod
    def tally(
        self, targets: np.ndarray, logits: np.ndarray, units: np.ndarray | None = None, lean: np.ndarray | None = None
    ) -> Tally:
        """Return the totals of each unit. `units` numbers each window's unit. Without it, all windows are one unit."""

    @abstractmethod
    def scores_from(self, tally: Tally) -> dict[str, np.ndarray]:
        """Return each of `metrics` over the tally's leading axes, with NaN where it is undefined."""

    @abstractmethod
    def loss(self, targets: np.ndarray, logits: np.ndarray) -> float: ...

    @abstractmethod
    def averages_folds(self, predictions: Predictions) -> bool:
        """Tell whether each fold is scored alone. Otherwise the windows of all folds are pooled."""

    @abstractmethod
    def chance(self, groups: Sequence[Predictions]) -> dict[str, float | None]:
        """Return what a constant guess scores, as a mean over the groups."""

    @abstractmethod
    def answers(self, logits: np.ndarray) -> np.ndarray:
        """Turn a predictor's outputs into what users read: probabilities, or the predicted number."""

    @abstractmethod
    def logits_of(self, answers: np.ndarray) -> np.ndarray:
        """Turn `answers` back into logits."""

    def score(self, targets: np.ndarray, logits: np.ndarray, lean: np.ndarray | None = None) -> dict[str, float | None]:
        """Return every metric, and the `loss`. Undefined ones are None."""
        tally = self.tally(targets, logits, lean=lean)
        scores = {name: defined(value[0]) for name, value in self.scores_from(tally).items()}
        return scores | {"loss": defined(self.loss(targets, logits)) if len(targets) else None}
