"""A fitted model, adapted to one person or session."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eeglight.core.errors import NotApplicable
from eeglight.data.adaptation.statistics import PersonAdapter, PersonStatistics
from eeglight.data.windows.cutting import Windows
from eeglight.data.windows.sources import WindowSource
from eeglight.predictors.base import FitRequest, Outcome, Predictor
from eeglight.predictors.fold_context import FoldContext
from eeglight.scoring.calibration import personal_map

if TYPE_CHECKING:
    from torch import nn


_NO_GRADIENTS = "The model is adapted to each person, so its gradients cannot be assigned to one channel."


class AdaptedPredictor(Predictor):
    """A model that treats all windows as those of one person. Only the model inside it is trained and stored."""

    def __init__(self, model: Predictor, person: PersonStatistics) -> None:
        super().__init__(model.blueprint)
        self.model, self.person, self.takes, self.calibration = model, person, model.takes, model.calibration

    def _predict(self, source: WindowSource, windows: Windows) -> np.ndarray:
        logits = self._aligned(source, windows)
        return (logits @ self._map[0] + self._map[1]).astype(np.float32) if self._map else logits

    def _aligned(self, source: WindowSource, windows: Windows) -> np.ndarray:
        return self.model.uncalibrated(source.adapted(PersonAdapter([self.person])), windows)

    @cached_property
    def _map(self) -> tuple[np.ndarray, np.ndarray] | None:
        if not self.person.labelled or not len(self.person.labelled[1]):
            return None
        source, windows = self.person.labelled
        return personal_map(self._aligned(source, windows)[windows.label >= 0], windows.scored().label)

    def inputs(self, windows: np.ndarray) -> np.ndarray:
        return self.model.inputs(windows)  # only drawn, one person at a time

    def gradient_view(self) -> tuple["nn.Module", Callable[[np.ndarray], np.ndarray]]:
        raise NotApplicable(_NO_GRADIENTS)

    def on_signal(self) -> "nn.Module":
        raise NotApplicable(_NO_GRADIENTS)

    def fit(self, fold: FoldContext, request: FitRequest) -> Outcome:
        return self.model.fit(fold, request)

    def _save_learned(self, folder: Path) -> list[Path]:
        return self.model._save_learned(folder)

    def load_learned(self, folder: Path) -> None:
        self.model.load_learned(folder)


def for_each_person(model: Predictor, source: WindowSource, windows: Windows) -> list[tuple[Predictor, np.ndarray]]:
    """Return the model to use for each part of the windows, with a mask of that part's rows."""
    if not isinstance(source.adapter, PersonAdapter):
        return [(model, np.ones(len(windows), bool))]
    return [(AdaptedPredictor(model, person), rows) for person, rows in source.adapter.groups(windows)]


def scored_logits(model: Predictor, source: WindowSource, windows: Windows) -> np.ndarray:
    """Return `(len(windows.scored()), classes)`. Unscored windows are context for a sequence model."""
    windows = windows if model.takes.sequence else windows.scored()
    return predict_for_each(model, source, windows)[windows.label >= 0]


def predict_for_each(model: Predictor, source: WindowSource, windows: Windows) -> np.ndarray:
    """Return the logits of the windows, each from the model that is adapted to its person, if any."""
    if not source.adapter:
        return model.predict(source, windows)
    logits = np.empty((len(windows), model.signal.n_classes), model.signal.precision)
    for adapted, rows in for_each_person(model, source, windows):
        logits[rows] = adapted.predict(source, windows[rows])
    return logits
