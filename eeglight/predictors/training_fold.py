"""What a recipe is given: the training and validation sides of one fold."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from eeglight.core.errors import require
from eeglight.core.files import read_json, write_json
from eeglight.core.hashing import digest, seed_from
from eeglight.core.registry import Choice
from eeglight.data.splitting.splits import inner_folds
from eeglight.data.windows.cutting import Windows
from eeglight.models.start import split_start
from eeglight.predictors.adapted import scored_logits
from eeglight.predictors.base import FitRequest, Outcome, Predictor
from eeglight.predictors.blueprint import Blueprint
from eeglight.predictors.building import build_seeded
from eeglight.predictors.fold_context import BY_ITSELF, FoldContext
from eeglight.predictors.network import NetworkPredictor
from eeglight.predictors.recipe import RECIPES
from eeglight.training.ranks import from_leader, is_leader, locked_by_leader
from eeglight.training.settings import TrainSettings

if TYPE_CHECKING:
    from lightning.pytorch import LightningDataModule, LightningModule
    from torch import nn


@dataclass
class TrainingFold(FoldContext):
    """One fold without its test side. A recipe is given one, and trains models with `learn`.

    Attributes:
        train, val: The windows of the two sides. They can be joined with `+`, and indexed with a mask. Their `label`
            holds class numbers, and -1 for a window that is not scored; `scored()` leaves those out.
            Their `target` is what the model predicts: that class number or, for regression, the value.
        settings: The `train` section, a frozen dataclass.
        seed: The seed of this fit.

    Example:
        >>> @eeglight.register_recipe("on_both_sides")
        ... def on_both_sides(fold):
        ...     first = fold.learn(fold.train, fold.val)
        ...     final = fold.learn(fold.train + fold.val, stage="final")
        ...     return eeglight.Outcome(final.fitted, validation=[(first.fitted, fold.val)])
    """

    def learn(
        self,
        train: Windows,
        val: Windows | None = None,
        *,
        stage: str = "main",
        model: Choice | None = None,
        channels: Sequence[str] | None = None,
        settings: TrainSettings | None = None,
        start_from: "Predictor | nn.Module | None" = None,
        until: Callable[[Predictor], bool] | None = None,
        may_use_val: bool = False,
        adversary: float | None = None,
    ) -> Outcome:
        """Fit the transforms and the model once.

        Args:
            train: The windows to learn from.
            val: The windows on which the epoch to keep is chosen. Without them, the last one is kept.
            stage: Names this training in the learning curves. It also seeds it, so each needs a name of its own.
            model: A model to use in place of the experiment's. It gets no front.
            channels: Use only these channels.
            settings: Training settings to use in place of the experiment's.
            start_from: Go on from a copy of this network, and keep its channels and transforms. It may be a module
                from `build` that the recipe has trained.
            until: A function that is called after each epoch, and returns true to stop.
            may_use_val: Let a model that validates itself, such as `auto`, train on `val` too. The recipe must then
                pass on the `validation` of the outcome.
            adversary: Train a network against an adversary that names the subject, with this strength.
        """
        if settings is None and not val and self.epochs_without_validation:
            settings = replace(self.settings, max_epochs=self.epochs_without_validation)
        settings, seed = settings or self.settings, seed_from(self.seed, stage)
        start = None if start_from is None else self._as_predictor(start_from)
        blueprint = start.blueprint if start else self.blueprint(model, channels, settings, train)
        predictor, notes = self._build(blueprint, seed, model)
        require(
            adversary is None or isinstance(predictor, NetworkPredictor),
            f"Domain-adversarial training needs gradients, and model={blueprint.model.name} is not a network. Choose a "
            f"network, or set recipe=plain.",
        )
        if start:
            predictor.take_over(start)
        request = FitRequest(train, val or train[:0], settings, seed, stage, until, may_use_val, adversary)
        outcome = predictor.fit(self, request)
        if isinstance(predictor, NetworkPredictor) and predictor.trains_itself:
            self.trained = BY_ITSELF
        return replace(outcome, notes=(*notes, *outcome.notes))

    def build(self) -> "nn.Module":
        """Return a new network of the experiment's model, with the first weights that `learn` would give it."""
        return self._network().network

    def datamodule(self, *, unlabelled: bool = False) -> "LightningDataModule":
        """Return the two sides as batches of `(inputs, targets)`, after the experiment's transforms.

        Its attribute `signal` describes the inputs. The targets are as for a model's own `training_step`.

        Args:
            unlabelled: Mix into the training batches the unlabelled recordings of everyone who is not held out. Their
                target is -100, or NaN for regression. These batches are not balanced or augmented.
        """
        from eeglight.predictors.recipe_data import with_unlabelled
        from eeglight.training.own_module import with_plain_targets

        require(
            self.unlabelled or not unlabelled,
            "fold.datamodule(unlabelled=True) needs a recipe that is registered with unlabelled=True.",
        )
        predictor, seed = self._network(), seed_from(self.seed, "main")
        data = predictor.training(self, FitRequest(self.train, self.val, self.settings, seed)).data
        data = with_unlabelled(self, predictor, seed) if unlabelled else data
        data.signal = predictor.path.output
        return with_plain_targets(data, data.signal)

    def fit(self, module: "LightningModule", data: "LightningDataModule", *, epochs: int, stage: str) -> None:
        """Train any LightningModule in place, by its own hooks, and leave it at its last epoch.

        Unlike a Trainer of your own, this uses the fit's devices, resumes, and adds to the learning curves.

        Args:
            module: It needs no `forward`, and is not stored.
            data: What `datamodule` returned.
            epochs: The number of epochs.
            stage: Names this training in the learning curves.
        """
        from eeglight.training.networks import pretrain

        seed = seed_from(self.seed, stage)
        history = pretrain(module, data, self.settings, epochs, seed, self.folder, stage, self.progress(stage))
        self.history += [{"stage": stage} | row for row in history]

    def follow(self, recipe: Choice) -> Outcome:
        """Call a recipe with this fold."""
        returned = RECIPES.build(recipe, self)
        outcome = returned if isinstance(returned, Outcome) else Outcome(returned)
        validation = [(self._as_predictor(model), val) for model, val in outcome.validation]
        return replace(outcome, fitted=self._as_predictor(outcome.fitted), validation=validation)

    def _as_predictor(self, model: Any) -> Predictor:
        if isinstance(model, Predictor):
            return model
        require(
            hasattr(model, "state_dict"),
            f"A recipe must return an eeglight.Outcome or a torch.nn.Module, and gave {type(model).__name__}.",
        )
        from eeglight.predictors.adopting import adopt

        return adopt(self, model)

    def _network(self) -> NetworkPredictor:
        predictor, _ = self._build(self.blueprint(None, None, self.settings), seed_from(self.seed, "main"), None)
        require(
            isinstance(predictor, NetworkPredictor),
            f"This recipe needs a network, and model={self.model.name} is none.",
        )
        return predictor  # type: ignore[return-value]

    def _build(self, blueprint: Blueprint, seed: int, model: Choice | None) -> tuple[Predictor, tuple[str, ...]]:
        """Return a new predictor, and the notes on any trained weights that it starts from."""
        predictor, (choice, start) = (
            build_seeded(blueprint, seed, self.settings.threads),
            split_start(model or self.model),
        )
        if not start or choice != blueprint.model:  # a later stage keeps the frozen layers and the rates too
            return predictor, ()
        from eeglight.predictors.fine_tuning.starting import start_from_weights

        return predictor, start_from_weights(predictor, start)

    def logits(self, fitted: Predictor, windows: Windows) -> np.ndarray:
        """Return `(len(windows.scored()), classes)`. Unscored windows are context for a sequence model."""
        return scored_logits(fitted, self.source, windows)

    def inner_folds(self, count: int) -> list[tuple[Windows, Windows]]:
        """Return audited `(train, val)` pairs over both sides of this fold.

        With few units, there are fewer than `count`.
        """
        return inner_folds(self.dataset, self.train + self.val, count, self.split, seed_from(self.seed, "inner"))

    def remember(self, depends_on: object, compute: Callable[[], Any]) -> Any:
        """Compute a plain value only once for all fits of this fold that differ only in the recipe's settings.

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
