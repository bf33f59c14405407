"""The interface of an objective: all that differs between predicting a class and predicting a number."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from eeglight.core.errors import require
from eeglight.core.registry import Choice
from eeglight.scoring.predictions import Predictions
from eeglight.scoring.scorer import Scorer
from eeglight.signals.input_spec import InputSpec

if TYPE_CHECKING:
    from eeglight.corpora.corpus import Corpus
    from eeglight.data.dataset import Dataset
    from eeglight.data.windows.cutting import Windows
    from eeglight.objectives.criteria import Criterion


@dataclass(frozen=True)
class Objective(Scorer):
    """Defines the targets, the strata of the folds, the loss, the metrics and the columns of a prediction.

    A span's integer `label` is its stratum: the group by which folds are balanced. Its `target` is what a model
    predicts. A predictor's outputs `(windows, outputs)` are called logits under every objective.

    Attributes:
        positive: The number of the class that sensitivity and precision refer to.
    """

    positive: int | None = None

    name: ClassVar[str]
    has_classes: ClassVar[bool]
    sweep_metric: ClassVar[str]
    """The default of `sweep.metric`."""
    fixed_settings: ClassVar[Mapping[str, Any]] = {}
    """Settings that have no meaning under this objective, each with the only value that it may have."""
    key_metrics: ClassVar[tuple[str, ...]]
    """The metrics that short tables show."""
    second_metric: ClassVar[str]
    """The metric that is shown beside the main one, where there is room for two."""
    chance_name: ClassVar[str]
    """What pages call the score of a constant guess."""

    def corpus_choice(self, choice: Choice) -> Choice:
        """Return the corpus with the settings that this objective needs of its reader."""
        return choice

    @abstractmethod
    def positive_class(self, corpus: "Corpus", named: str | None) -> str | None: ...

    @abstractmethod
    def with_targets(self, dataset: "Dataset", per_subject: bool) -> "Dataset":
        """Turn the corpus's labels into strata and targets. With `per_subject`, folds lie within each subject."""

    @abstractmethod
    def input_spec(self, dataset: "Dataset", channels: Sequence[str], train: "Windows") -> InputSpec:
        """Describe a model that is to learn from these windows."""

    @abstractmethod
    def criterion(self, signal: InputSpec, label_smoothing: float, balanced: bool) -> "Criterion":
        """Return a network's loss and running scores."""

    @abstractmethod
    def estimator(self, given: Any) -> Any:
        """Return the unfitted scikit-learn estimator to use for the one that a model gives."""

    @abstractmethod
    def estimator_logits(self, estimator: Any, inputs: np.ndarray, signal: InputSpec) -> np.ndarray: ...

    @abstractmethod
    def columns(self, classes: Sequence[str]) -> list[str]:
        """Return the headings of `answers` in a table."""

    @abstractmethod
    def labels(self, predictions: Predictions, classes: Sequence[str]) -> np.ndarray:
        """Return the targets as a table shows them."""

    def stored_columns(self, windows: "Windows", signal: InputSpec) -> dict[str, np.ndarray]:
        """Return the optional columns of `Predictions` that scoring these windows needs."""
        return {}

    def details(self, predictions: Predictions, classes: Sequence[str]) -> dict[str, Any]:
        """Return the objective's own entries of `summary.json`."""
        return {}

    def require_classes(self, what: str, advice: str) -> None:
        require(self.has_classes, f"{what} works on classes, and objective={self.name} has none. {advice}")
