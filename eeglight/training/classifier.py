"""The LightningModule: the one training step that every network shares."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from lightning.pytorch import Callback, LightningModule, Trainer
from torch import Tensor, nn

from eeglight.core.errors import InputError, listing, require
from eeglight.core.settings import build_settings, to_plain
from eeglight.models.build import build_model
from eeglight.models.start import choose_model, split_start
from eeglight.models.traits import Traits, traits_of
from eeglight.signals.input_spec import InputSpec
from eeglight.training.adversary import SubjectAdversary
from eeglight.training.attacks import attack
from eeglight.training.epoch_scores import EpochScores
from eeglight.training.losses import criterion_for
from eeglight.training.monitored_score import MonitoredScore
from eeglight.training.optimizers import WarmupSchedule, optimizer_for, scheduler_for
from eeglight.training.own_trainer import OwnTrainer
from eeglight.training.settings import TrainSettings

Batch = tuple[Tensor, ...]


class EEGClassifier(LightningModule):
    """A network with its loss, optimiser and scores, for any `lightning.Trainer`.

    It logs `loss`, `accuracy` and `balanced_accuracy` once an epoch, as `val_loss`, `test_accuracy` and so on.
    Given the `signal` of a regression, it predicts numbers in the targets' unit, and logs `loss`, `mae` and `rmse`.

    Args:
        model: An `nn.Module` from windows to logits, a model's name, or a mapping of `name` and its settings.
        signal: The description of the input, as `EEGDataModule.signal` gives it.
        class_weights: Each class's weight in the loss.
        train: Settings of the `train` section. Those of one step are used, such as `lr`, `optimizer`, `schedule`,
            `loss` and `clip_norm`. `patience` and `callbacks` add callbacks. One that belongs to the Trainer or to the
            data, such as `max_epochs`, is refused unless they already follow it.

    Example:
        >>> data = eeglight.EEGDataModule("study", preprocess={"sfreq": 128}, split={"folds": 2})
        >>> model = eeglight.EEGClassifier("eegnet", data.signal, train={"lr": 3e-3})
        >>> lightning.Trainer(max_epochs=1, logger=False, enable_progress_bar=False).fit(model, data)
    """

    logs = True  # a study reads `scores` instead: one `log` call costs as much as a small network's step
    attack_limit: np.ndarray | None = None  # `train.adversarial` in scaled units, which only a study knows
    total_steps: int | None = None  # a study knows it; otherwise the Trainer is asked
    _traits: tuple[nn.Module, Traits] | None = None
    class_weights: Tensor

    def __init__(
        self,
        model: nn.Module | str | Mapping[str, Any],
        signal: InputSpec | Mapping[str, Any],
        *,
        class_weights: Sequence[float] | None = None,
        train: TrainSettings | Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__()
        self.settings = build_settings(TrainSettings, train, "train")
        self._own_trainer = OwnTrainer(self.settings, train, class_weights is not None)
        self.signal = signal if isinstance(signal, InputSpec) else InputSpec.from_plain(signal)
        self.lr = self.settings.lr  # where Lightning's `Tuner` looks for it
        n_classes = self.signal.n_classes
        if class_weights is not None:
            require(
                np.shape(class_weights) == (n_classes,),
                f"class_weights needs a number for each class, in the order {listing(self.signal.classes)}.",
            )
            class_weights = [float(weight) for weight in class_weights]
        require(
            isinstance(model, nn.Module | str | Mapping),
            "The model must be an nn.Module, a name or a mapping. For a class, build it first: Net(data.signal).",
        )
        # Plain values only, so that checkpoints load with torch's safe `weights_only`.
        saved = {"signal": self.signal, "class_weights": class_weights, "train": self._own_trainer.to_save()}
        if not isinstance(model, nn.Module):
            section = {"name": model} if isinstance(model, str) else dict(model)
            saved["model"] = dict(section)
            choice, start = split_start(choose_model(section.pop("name", ""), section))
            require(not start, "model.weights is for eeglight.run. Here, load them with `network.load_state_dict`.")
            built = build_model(choice, None, self.signal)
            require(isinstance(built, nn.Module), f"{model} is not a network. Train it with eeglight.run.")
            model = built
        self.save_hyperparameters(to_plain(saved), logger=False)
        self.network = model
        weights = torch.tensor(class_weights or [1] * n_classes, dtype=torch.float32)
        self.register_buffer("class_weights", weights, persistent=False)
        self.criterion = criterion_for(self.signal, self.settings, class_weights)
        monitor = MonitoredScore.of(self.settings)
        self.epoch_scores = EpochScores(self.criterion, self.signal, [monitor.metric] if monitor else [])
        self.adversary: SubjectAdversary | None = None  # a study sets it, and adds the subjects to each batch
        self._per_step: dict[str, list[Tensor]] = defaultdict(list)
        self.scores: dict[str, float] = {}

    @property
    def traits(self) -> Traits:
        """Read the traits anew for each network, because a program may replace `network`."""
        if self._traits is None or self._traits[0] is not self.network:
            self._traits = self.network, traits_of(self.network)
        return self._traits[1]

    def forward(self, inputs: Tensor) -> Tensor:
        return self.signal.restored(self.network(inputs))

    def _logits(self, inputs: Tensor, labels: Tensor) -> Tensor:
        """Return the logits, with a row for each label."""
        logits = self.network(inputs)
        expected = (*labels.shape, self.signal.n_classes)
        if getattr(logits, "shape", None) != expected:
            found = tuple(logits.shape) if isinstance(logits, Tensor) else type(logits).__name__
            raise InputError(f"The network must return logits of shape {expected}, and returned {found}.")
        return logits.flatten(0, -2).float()

    def loss(self, inputs: Tensor, labels: Tensor) -> Tensor:
        loss = self.criterion.loss(self._logits(inputs, labels), labels.flatten(), self.class_weights)
        return loss + self.traits.extra_loss() if self.traits.extra_loss else loss

    def _half_attacked(self, inputs: Tensor, labels: Tensor) -> Tensor:
        """Attack half of a batch.

        A mixed batch needs no second loss (Kurakin et al. 2017). The attack leaves batch norm's statistics alone.
        """
        if self.attack_limit is None:
            return inputs
        half, limit = (len(inputs) + 1) // 2, torch.from_numpy(self.attack_limit)
        steps = self.settings.adversarial_steps
        attacked = attack(self.network.eval(), inputs[:half], labels[:half], limit, steps, self.criterion.harm)
        self.network.train()
        return torch.cat([attacked, inputs[half:]])

    def training_step(self, batch: Batch, batch_idx: int) -> Tensor:
        inputs, labels = self._half_attacked(batch[0], batch[1]), batch[1]
        if self.adversary is None:
            total = loss = self.loss(inputs, labels)
        else:
            loss, own, accuracy = self.adversary.losses(self.network, lambda: self.loss(inputs, labels), *batch[1:])
            self._per_step["subject_accuracy"].append(accuracy)
            total = loss + own
        self._per_step["train_loss"].append(loss.detach())
        return total

    def optimizer_step(self, *args: Any, **kwargs: Any) -> None:
        super().optimizer_step(*args, **kwargs)
        self._constrain()

    def _constrain(self) -> None:
        if constrain := self.traits.constrain:
            with torch.no_grad():
                constrain()

    def configure_gradient_clipping(
        self, optimizer: Any, gradient_clip_val: float | None = None, gradient_clip_algorithm: str | None = None
    ) -> None:
        self.clip_gradients(optimizer, self.settings.clip_norm or gradient_clip_val, gradient_clip_algorithm)

    def configure_callbacks(self) -> list[Callback]:
        return self._own_trainer.callbacks()

    def on_fit_start(self) -> None:
        self._own_trainer.check(self.trainer)

    def on_train_start(self) -> None:
        for schedule in self.trainer.lr_scheduler_configs:
            if isinstance(schedule.scheduler, WarmupSchedule):
                schedule.scheduler.catch_up()

    def on_train_epoch_end(self) -> None:
        for name, values in self._per_step.items():
            self._publish({name: self.trainer.strategy.reduce(torch.stack(values).mean()).item()})
        self._per_step.clear()

    def validation_step(self, batch: Batch, batch_idx: int) -> None:
        self.epoch_scores.update(self._logits(*batch), batch[1].flatten())

    def on_validation_epoch_end(self) -> None:
        self._publish(self.epoch_scores.take("val"))

    def test_step(self, batch: Batch, batch_idx: int) -> None:
        self.validation_step(batch, batch_idx)

    def on_test_epoch_end(self) -> None:
        self._publish(self.epoch_scores.take("test"))

    def predict_step(self, batch: Batch, batch_idx: int) -> Tensor:
        """Return probabilities `(windows, classes)` of the batch's scored windows, or their numbers `(windows,)`."""
        return self.criterion.answers(self._logits(*batch), batch[1].flatten())

    def _publish(self, scores: dict[str, float]) -> None:
        self.scores |= scores
        if self.logs:
            self.log_dict(scores)

    def configure_optimizers(self) -> Any:
        return configured_optimizer(self, self.trainer, self.settings, self.lr, self.total_steps)


def configured_optimizer(
    network: nn.Module, trainer: Trainer, settings: TrainSettings, lr: float, total_steps: float | None
) -> dict[str, Any]:
    """Return what `configure_optimizers` returns, for the `train` section's optimiser and schedule."""
    # Lightning cannot clip the gradients of a fused optimiser under mixed precision.
    optimizer = optimizer_for(network.parameters(), settings, lr, may_fuse=trainer.precision == "32-true")
    if settings.schedule == "constant" and not settings.warmup_steps:
        return {"optimizer": optimizer}
    steps = total_steps or trainer.estimated_stepping_batches
    schedule = scheduler_for(optimizer, settings, steps if steps > 0 else float("inf"), trainer.max_epochs or 0)
    return {"optimizer": optimizer, "lr_scheduler": schedule}
