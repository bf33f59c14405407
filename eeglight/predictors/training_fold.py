"""What a recipe is given, and what it gives back."""

import copy
import random
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from eeglight.core.files import read_json, write_json
from eeglight.core.hashing import digest, seed_from
from eeglight.core.registry import Choice
from eeglight.data.dataset import Dataset
from eeglight.data.readers import Reader, reader_for
from eeglight.data.scaler import Scaler, fit_scaler
from eeglight.data.settings import SplitSettings, WindowSettings
from eeglight.data.splits import inner_folds
from eeglight.data.windows import Windows, require_even_grid
from eeglight.models.base import Classical
from eeglight.models.build import build_model
from eeglight.predictors.estimators import fit_estimator
from eeglight.predictors.fitted import FittedModel
from eeglight.signals.input_spec import InputSpec, sequence_of
from eeglight.training.ranks import from_leader, is_leader, locked_by_leader
from eeglight.training.settings import TrainSettings

Validation = Sequence[tuple[FittedModel, Windows]]


@dataclass(frozen=True)
class Learned:
    """`best_epoch` counts from 1, and is None for a model that has no epochs."""

    fitted: FittedModel
    best_epoch: int | None = None


@dataclass(frozen=True)
class Outcome:
    """A recipe's result.

    Attributes:
        validation: Models, each with windows that it did not train on. Sweeps and detection rules are chosen on
            these. By default `fitted` with the fold's validation side, which it then must not have trained on.
        extras: Plain values for reports, stored with the fit.
        notes: What a user should be told, such as a fallback that was taken.
    """

    fitted: FittedModel
    validation: Validation = ()
    extras: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


@dataclass
class TrainingFold:
    """One fold without its test side. `train` and `val` may hold unscored windows: see `Windows.scored`."""

    model: Choice
    front: Choice | None
    settings: TrainSettings
    dataset: Dataset
    window: WindowSettings
    split: SplitSettings
    train: Windows
    val: Windows
    seed: int
    folder: Path
    common_folder: Path
    epochs_without_validation: int | None = None
    history: list[dict[str, Any]] = field(default_factory=list)

    def learn(
        self,
        train: Windows,
        val: Windows | None = None,
        *,
        stage: str = "main",
        channels: Sequence[str] | None = None,
        settings: TrainSettings | None = None,
        start_from: FittedModel | None = None,
        until: Callable[[FittedModel], bool] | None = None,
    ) -> Learned:
        """Train the experiment's model once.

        Args:
            val: Picks the epoch to keep. Without it the last one is kept.
            stage: Names this training in the learning curves. It seeds it, so each of a fit needs its own.
            start_from: Go on from a copy of this network, and keep its channels and scaler.
            until: Asked after each epoch whether to stop.
        """
        if settings is None and not val and self.epochs_without_validation:
            settings = replace(self.settings, max_epochs=self.epochs_without_validation)
        settings, seed = settings or self.settings, seed_from(self.seed, stage)
        if start_from and not isinstance(start_from.core, Classical):
            fitted = self._copy(start_from, seed)
        else:
            fitted = self._fresh(train, start_from.signal.channels if start_from else channels, settings, seed)
        read, (augment, attack_limit) = self.reader(fitted), self._defences(fitted, train, settings)
        if isinstance(fitted.core, Classical):
            # Without epochs, a window gets two draws of the augmentation instead of one each epoch.
            scored = (train + train if augment else train).scored()
            inputs = augment(scored, np.random.default_rng(seed)) if augment else read(scored)
            with threadpool_limits(settings.threads):
                fit_estimator(fitted.core.estimator, fitted.scaler(inputs), scored, settings.balance, seed)
            return Learned(fitted)

        from eeglight.training.networks import train_network

        done = (lambda: until(fitted)) if until else None
        checkpoint = self.folder / f"{digest(stage)[:8]}.ckpt"
        supervisor = train_network(
            fitted.core,
            fitted.signal,
            fitted.scaler,
            read,
            train,
            val or train[:0],
            settings,
            seed,
            checkpoint,
            done,
            augment,
            attack_limit,
        )
        self.history += [{"stage": stage} | row for row in supervisor.history]
        return Learned(fitted, supervisor.best_epoch)

    def reader(self, fitted: FittedModel) -> Reader:
        """Reads the model's unscaled input: its channels' signal, or their features."""
        if not fitted.interpolates:
            return self._plain_reader(fitted)
        from eeglight.predictors.defences import DefendedReader

        return DefendedReader(self._plain_reader(fitted), self.dataset, fitted)

    def logits(self, fitted: FittedModel, windows: Windows) -> np.ndarray:
        """`(len(windows.scored()), classes)`. Unscored windows are context for a sequence model."""
        windows = windows if sequence_of(fitted.core) else windows.scored()
        batch = self.dataset.subject_ids()[windows.recording] if fitted.whole_subjects else np.zeros(len(windows))
        logits, read = np.empty((len(windows), fitted.signal.n_classes), np.float32), self.reader(fitted)
        for rows in (batch == number for number in np.unique(batch)):
            logits[rows] = fitted.predict(read, windows[rows])
        return logits[windows.label >= 0]

    def inner_folds(self, count: int) -> list[tuple[Windows, Windows]]:
        """Audited (train, val) pairs over both sides of this task; fewer where the units allow no more."""
        return inner_folds(self.dataset, self.train + self.val, count, self.split, seed_from(self.seed, "inner"))

    def remember(self, depends_on: object, compute: Callable[[], Any]) -> Any:
        """A plain value, computed once for all fits of this fold that differ only in the recipe's settings.

        `depends_on` names the value, and must hold every recipe setting that it depends on.
        """
        path = self.common_folder / f"{digest(depends_on)}.json"
        path.parent.mkdir(parents=True, exist_ok=True)
        with locked_by_leader(path.with_suffix(".lock")):
            if not from_leader(read_json(path)):
                epochs_before, value = len(self.history), compute()
                if is_leader():
                    write_json(path, {"format": 1, "value": value, "history": self.history[epochs_before:]})
                del self.history[epochs_before:]
            stored = from_leader(read_json(path)) or {}
        self.history += stored["history"]
        return stored["value"]

    def _plain_reader(self, fitted: FittedModel) -> Reader:
        return reader_for(self.dataset, self.window, fitted.features, fitted.signal.channels)

    def _defences(self, fitted: FittedModel, train: Windows, settings: TrainSettings) -> tuple[Any, np.ndarray | None]:
        """The training side's augmenting reader and the limit of its attacks, or None for either."""
        worst, microvolts = (
            {name: value for name, value in (settings.augment or {}).items() if value},
            settings.adversarial,
        )
        if not worst and not microvolts:
            return None, None
        from eeglight.predictors.defences import DefendedReader, attack_limit

        return (
            DefendedReader(self._plain_reader(fitted), self.dataset, fitted, worst) if worst else None,
            attack_limit(fitted, self.dataset, train, microvolts) if microvolts else None,
        )

    def _fresh(self, train: Windows, channels: Sequence[str] | None, settings: TrainSettings, seed: int) -> FittedModel:
        dataset = self.dataset
        signal = InputSpec(tuple(channels or dataset.channels), dataset.sfreq, train.length, dataset.classes)
        core = self._build(signal, seed)
        if sequence_of(core):
            require_even_grid(dataset, self.window, train.length)
        fitted = FittedModel(
            self.model, self.front, signal, Scaler(np.zeros(()), np.ones(())), core, settings.interpolate
        )
        fitted.scaler = fit_scaler(self.reader(fitted), train.scored(), settings.scaler, fitted.features)
        return fitted

    def _copy(self, source: FittedModel, seed: int) -> FittedModel:
        # Not a deep copy: a network may hold tensors of its last forward pass, which torch refuses to copy.
        fitted = copy.copy(source)
        fitted.core = self._build(source.signal, seed)
        fitted.core.load_state_dict(source.core.state_dict())
        return fitted

    def _build(self, signal: InputSpec, seed: int) -> Any:
        """Initial weights depend on the seed alone. A model that needs no torch does not import it."""
        seeded = "torch" in sys.modules
        if seeded:
            sys.modules["torch"].manual_seed(seed)
            sys.modules["torch"].set_num_threads(self.settings.threads)
        random.seed(seed)
        np.random.seed(seed)
        core = build_model(self.model, self.front, signal)
        return core if seeded or "torch" not in sys.modules else self._build(signal, seed)
