"""What becomes of `EEGClassifier(train=...)` under a user's own Trainer. Each setting is used or refused."""

from collections.abc import Callable, Mapping
from typing import Any

from lightning.pytorch import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import EarlyStopping

from eeglight.core.errors import require
from eeglight.core.settings import to_plain
from eeglight.training.attachments import callbacks_for
from eeglight.training.epoch_monitor import Plateau
from eeglight.training.monitored_score import MonitoredScore
from eeglight.training.settings import TrainSettings

_OF_A_STEP = (
    *("lr", "weight_decay", "optimizer", "schedule", "warmup_steps", "loss", "label_smoothing", "clip_norm"),
    *("monitor", "monitor_mode"),
)
_AS_CALLBACKS = ("patience", "lr_decay", "lr_patience", "min_lr", "callbacks")
_OF_THE_TRAINER: dict[str, tuple[str, Callable[[Any], Any]]] = {
    "max_epochs": ("Trainer(max_epochs=...)", lambda trainer: trainer.max_epochs),
    "max_steps": ("Trainer(max_steps=...)", lambda trainer: trainer.max_steps if trainer.max_steps > 0 else None),
    "accumulate_grad_batches": ("Trainer(accumulate_grad_batches=...)", lambda t: t.accumulate_grad_batches),
    "precision": ("Trainer(precision=...)", lambda trainer: trainer.precision),
    "devices": ("Trainer(devices=...)", lambda trainer: trainer.num_devices),
    "nodes": ("Trainer(num_nodes=...)", lambda trainer: trainer.num_nodes),
    "batch_size": ("EEGDataModule(batch_size=...)", lambda trainer: getattr(trainer.datamodule, "batch_size", None)),
}
"""For each setting, where a user sets it, and how to find the value that is in use."""


class OwnTrainer:
    """`given` is what the user passed as `train`. A study passes `TrainSettings`, and follows all of them itself."""

    def __init__(self, settings: TrainSettings, given: Any, has_class_weights: bool) -> None:
        # A checkpoint of an earlier release lists every setting, whether it was given or not.
        is_typed = isinstance(given, Mapping) and not {"threads", "nodes", "checkpoint_s", "scaler"} <= given.keys()
        self._settings, self._given = settings, list(given) if is_typed else []
        self._has_class_weights = has_class_weights
        for key in self._given:
            require(
                key in (*_OF_A_STEP, *_AS_CALLBACKS, *_OF_THE_TRAINER, "balance")
                or getattr(settings, key) == getattr(TrainSettings, key),
                f"EEGClassifier cannot follow train.{key} under your own Trainer. Leave it out, or train with "
                f"eeglight.run.",
            )

    def to_save(self) -> dict[str, Any]:
        """Return the settings for a checkpoint. Another Trainer may resume it, so those of the Trainer are left out."""
        kept = [key for key in self._given if key in _AS_CALLBACKS]
        return {key: to_plain(getattr(self._settings, key)) for key in (*_OF_A_STEP, "balance", *kept)}

    def callbacks(self) -> list[Callback]:
        settings, added = self._settings, list[Callback]()
        if "callbacks" in self._given:
            added += callbacks_for(settings)
        if "lr_decay" in self._given:
            added.append(_DecayOnPlateau(settings))
        if "patience" in self._given and settings.patience and (monitor := MonitoredScore.of(settings)):
            column = monitor.name if monitor.name.startswith(("val_", "train_")) else f"val_{monitor.name}"
            mode = "min" if monitor.is_lower_better else "max"
            added.append(EarlyStopping(column, patience=settings.patience, mode=mode))
        return added

    def check(self, trainer: Any) -> None:
        for key, (where, in_use) in _OF_THE_TRAINER.items():
            wanted = getattr(self._settings, key)
            require(
                key not in self._given or in_use(trainer) == wanted,
                f"EEGClassifier was given train.{key}={wanted}, but {in_use(trainer)} is in use. Set it as {where}.",
            )
        require(
            "balance" not in self._given
            or self._settings.balance is None
            or (self._has_class_weights if self._settings.balance == "weights" else _may_resample(trainer)),
            f"EEGClassifier cannot follow train.balance={self._settings.balance} by itself. Give it class_weights=, or "
            f"use EEGDataModule(balance=True).",
        )


def _may_resample(trainer: Any) -> bool:
    return getattr(trainer.datamodule, "balance", True)


class _DecayOnPlateau(Callback):
    def __init__(self, settings: TrainSettings) -> None:
        self._plateau = Plateau(settings)

    def on_validation_end(self, trainer: Trainer, module: LightningModule) -> None:
        if trainer.state.fn == "fit" and not trainer.sanity_checking:
            self._plateau.end_epoch(float(trainer.callback_metrics["val_loss"]), trainer.optimizers)

    def state_dict(self) -> dict[str, Any]:
        return self._plateau.state

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self._plateau.state = state
