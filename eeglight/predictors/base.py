"""The one interface of every fitted model: fit, predict, save and load."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eeglight.core.errors import NotApplicable
from eeglight.core.files import write_json
from eeglight.core.settings import to_plain
from eeglight.data.windows.cutting import Windows
from eeglight.data.windows.sources import ArrayWindows, WindowSource
from eeglight.objectives.choose import objective_named
from eeglight.predictors.blueprint import Blueprint
from eeglight.predictors.fold_context import FoldContext
from eeglight.scoring.calibration import Calibration
from eeglight.training.settings import TrainSettings

if TYPE_CHECKING:
    from torch import nn


FORMAT = 2
_VALUES_PER_BLOCK = 2**22

Validation = Sequence[tuple["Predictor", Windows]]
"""Pairs of a model and windows that it did not train on."""


@dataclass(frozen=True)
class Takes:
    """How a predictor must be given its windows.

    Attributes:
        sequence: It scores runs of this many consecutive windows, and unscored windows are context for it.
        whole_subjects: A prediction depends on the other windows given with it, which must be one person's.
    """

    sequence: int | None = None
    whole_subjects: bool = False


@dataclass(frozen=True)
class FitRequest:
    """One training of one predictor.

    Attributes:
        val: The windows on which the epoch to keep is chosen. There may be none.
        stage: Names this training in the learning curves.
        until: A function that is called after each epoch, and returns true to stop.
        may_use_val: A predictor that validates on inner folds may train on `val` too, and gives `Outcome.validation`.
        adversary: The strength of domain-adversarial training over the subjects. Only a network can have it.
    """

    train: Windows
    val: Windows
    settings: TrainSettings
    seed: int
    stage: str = "main"
    until: Callable[["Predictor"], bool] | None = None
    may_use_val: bool = False
    adversary: float | None = None


@dataclass(frozen=True)
class Outcome:
    """A fitted model, with what else its training found. A recipe returns one.

    Attributes:
        fitted: The model that is tested, stored and exported.
        validation: Pairs of a model and windows that it did not train on. Sweeps and detection rules are chosen on
            these. By default it is `fitted` with the fold's validation side, which it then must not have trained on.
        extras: Plain values for reports, which are stored with the fit.
        notes: What the user should be told, such as a fallback that was taken.
        best_epoch: The epoch that was kept, counted from 1. It is None for a model that has no epochs.

    Example:
        >>> def with_a_note(fold):
        ...     fitted = fold.learn(fold.train, fold.val).fitted
        ...     return eeglight.Outcome(fitted, notes=(f"It learned from {len(fold.train)} windows.",))
    """

    fitted: "Predictor"
    validation: Validation = ()
    extras: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    best_epoch: int | None = None


class Predictor(ABC):
    """A network, a scikit-learn estimator or an ensemble, with its fitted transforms.

    `predictors.building` makes one from a `Blueprint`, and loads a stored one.
    """

    takes = Takes()
    calibration: Calibration | None = None
    favours_no_class = False
    """Whether its logits are known to be even between the classes, so that a calibration must not shift them."""

    def __init__(self, blueprint: Blueprint) -> None:
        self.blueprint, self.signal = blueprint, blueprint.signal
        self.objective = objective_named(self.signal.objective)

    @abstractmethod
    def fit(self, fold: FoldContext, request: FitRequest) -> Outcome: ...

    @abstractmethod
    def _predict(self, source: WindowSource, windows: Windows) -> np.ndarray: ...

    @abstractmethod
    def inputs(self, windows: np.ndarray) -> np.ndarray:
        """Return what the model itself is given for preprocessed signal `(n, channels, samples)`."""

    @abstractmethod
    def _save_learned(self, folder: Path) -> list[Path]: ...

    @abstractmethod
    def load_learned(self, folder: Path) -> None:
        """Read what `save` wrote beside `model.json`."""

    def predict(self, source: WindowSource, windows: Windows) -> np.ndarray:
        """Return the logits `(windows, classes)`, or the predicted numbers `(windows, 1)`.

        Unscored windows get a row too.
        """
        logits = self.uncalibrated(source, windows)
        return self.calibration(logits) if self.calibration else logits

    @property
    def lean(self) -> np.ndarray | None:
        """Return the offset that a decision threshold adds to the logits before the largest is taken as the class."""
        return np.array(self.calibration.lean) if self.calibration and self.calibration.lean else None

    def uncalibrated(self, source: WindowSource, windows: Windows) -> np.ndarray:
        if not self.takes.whole_subjects:
            return self._predict(source, windows)
        logits, people = np.empty((len(windows), self.signal.n_classes), np.float32), source.people(windows)
        for rows in (people == person for person in np.unique(people)):
            logits[rows] = self._predict(source, windows[rows])
        return logits

    def logits(self, windows: np.ndarray) -> np.ndarray:
        """Return the logits `(n, classes)` of preprocessed signal `(n, channels, samples)`.

        For a sequence model, the windows must be consecutive.
        """
        source = ArrayWindows(windows, self.signal)
        return self.predict(source, source.windows)

    def save(self, folder: Path) -> list[Path]:
        """Write `model.json` and what was learned, and return the files. None of them holds a pickle."""
        written = self._save_learned(folder)
        write_json(
            folder / "model.json",
            {"format": FORMAT, "calibration": to_plain(self.calibration)} | to_plain(self.blueprint),
        )
        return [folder / "model.json", *written]

    def take_over(self, other: Any) -> None:
        """Start from what another predictor of the same blueprint has learned. Only a network can do this."""
        return

    def gradient_view(self) -> tuple["nn.Module", Callable[[np.ndarray], np.ndarray]]:
        """Return a network in eval mode whose input keeps channels apart, and a map from windows to that input."""
        raise NotApplicable("The model is not a network, so it has no gradients.")

    def on_signal(self) -> "nn.Module":
        """Return the network with its transforms inside, from preprocessed signal to logits."""
        raise NotApplicable("This needs gradients with respect to the signal, and the model is not a network.")

    def sliding_step(self, overlap: float) -> int:
        """Return the samples between windows that slide over a recording. A sequence model's windows do not overlap."""
        return max(1, round(self.signal.samples * (1 if self.takes.sequence else 1 - overlap)))

    @property
    def block_size(self) -> int:
        """Return how many consecutive windows to give `logits` at once.

        They make whole runs, and need little memory.
        """
        run, values = self.takes.sequence or 1, self.signal.n_channels * self.signal.samples
        return sys.maxsize if self.takes.whole_subjects else run * max(1, _VALUES_PER_BLOCK // (run * values))
