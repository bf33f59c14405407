"""A user's LightningModule, which is trained by its own hooks."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import torch
from lightning.pytorch import Callback, LightningModule, Trainer
from torch import Tensor
from torch.utils.data import DataLoader, Dataset

from eeglight.core.errors import listing, require
from eeglight.signals.input_spec import InputSpec
from eeglight.training.classifier import EEGClassifier, configured_optimizer
from eeglight.training.data_module import FoldDataModule
from eeglight.training.epoch_scores import EpochScores
from eeglight.training.settings import TrainSettings
from eeglight.training.training import Training

OF_THE_STEP = ("loss", "label_smoothing", "adversarial")
OF_THE_OPTIMIZER = ("optimizer", "lr", "weight_decay", "schedule", "warmup_steps", "lr_decay")
_LOADERS = ("train_dataloader", "val_dataloader", "test_dataloader", "predict_dataloader")
_NOT_IN_PREDICTIONS = ("test_step", "predict_step", "on_before_batch_transfer", "on_after_batch_transfer")
NO_LABEL = -100  # the default `ignore_index` of torch's losses


def defines(module: Any, hook: str) -> bool:
    """Tell whether this is a LightningModule with a `hook` of the user's own."""
    own = getattr(type(module), hook, None)
    return isinstance(module, LightningModule) and own is not getattr(LightningModule, hook)


def is_lightning_module(network: Any) -> bool:
    """Tell whether it has Lightning's hooks, from the package `lightning` or from `pytorch_lightning`."""
    return any(kind.__name__ == "LightningModule" for kind in type(network).__mro__)


def trains_itself(network: Any) -> bool:
    return defines(network, "training_step")


def unused_settings(module: Any, settings: TrainSettings) -> list[str]:
    """Return the `train` settings that are not at their defaults, although the module's own hooks decide them."""
    keys = (*OF_THE_STEP, *(OF_THE_OPTIMIZER if defines(module, "configure_optimizers") else ()))
    unused = [key for key in keys if getattr(settings, key) != getattr(TrainSettings, key)]
    return [f"train.{key}" for key in unused + ["balance"] * (settings.balance == "weights")]


def check_hooks(network: Any) -> None:
    """Refuse a LightningModule that has a hook which would never be called."""
    name, hooks = type(network).__name__, [hook for hook in dir(LightningModule) if _is_hook(hook)]
    found = [hook for hook in hooks if defines(network, hook)]
    require(
        isinstance(network, LightningModule) or not is_lightning_module(network),
        f"{name} comes from the package pytorch_lightning, whose modules the Trainer of `lightning` cannot run. Write "
        f"`import lightning.pytorch as pl` instead.",
    )
    require(
        trains_itself(network) or not found,
        f"{name} has {listing(found)}, but no training_step. Add one, or subclass torch.nn.Module instead.",
    )
    require(
        not (loaders := [hook for hook in _LOADERS if defines(network, hook)]),
        f"{name} has its own {listing(loaders)}, and a study trains on its audited folds. Take that out of the module.",
    )


def _is_hook(name: str) -> bool:
    return (name.startswith(("on_", "configure_")) or name.endswith("_step")) and name != "global_step"


def notes_on(module: Any, settings: TrainSettings) -> list[str]:
    name, notes = type(module).__name__, []
    if unused := unused_settings(module, settings):
        notes.append(f"{name} is trained by its own hooks, so it does not use the experiment's {listing(unused)}.")
    hooks = [hook for hook in _NOT_IN_PREDICTIONS if defines(module, hook)]
    if hooks and not isinstance(module, EEGClassifier):
        notes.append(f"Scores and predictions come from the forward of {name} alone, without its {listing(hooks)}.")
    return notes


@contextmanager
def ready_to_train(module: Any, training: Training) -> Iterator[None]:
    """Lend the `train` section's optimiser to a module that has none, and detach the Trainer afterwards."""
    require(
        not isinstance(module, EEGClassifier) or training.signal.objective == "classification",
        "For regression, a model must be the network itself, and not an EEGClassifier around it.",
    )
    if lend := not defines(module, "configure_optimizers"):
        settings, steps = training.settings, training.total_steps
        module.configure_optimizers = lambda: configured_optimizer(module, module.trainer, settings, settings.lr, steps)
    try:
        yield
    finally:
        module.trainer = None
        if lend:
            del module.configure_optimizers


def with_plain_targets(data: FoldDataModule, signal: InputSpec) -> FoldDataModule:
    """Return batches that a loss of torch's can take as they are."""
    return data.wrapped(partial(_plain_loader, signal=signal))


def _plain_loader(loader: DataLoader, signal: InputSpec) -> DataLoader:
    items = _PlainTargets(loader.dataset, signal)
    options: dict[str, Any] = {"pin_memory": loader.pin_memory, "generator": loader.generator}
    return DataLoader(items, None, sampler=loader.sampler, collate_fn=tuple, **options)


class _PlainTargets(Dataset):
    """An item that evens out the ranks of DDP keeps its label, as under torch's `DistributedSampler`."""

    def __init__(self, items: Any, signal: InputSpec) -> None:
        self._items, self._signal = items, signal

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, items: Any) -> tuple[Tensor, Tensor]:
        inputs, targets = self._items[np.where(np.asarray(items) < 0, np.invert(items), items)]
        if targets.is_floating_point():
            return inputs, self._signal.standardised(targets).float()
        return inputs, targets.where(targets >= 0, NO_LABEL)


class Validation(Callback):
    """Scores the module's `forward` on the validation side after each epoch, as a shipped network is scored.

    A name that the module logs itself keeps the module's value.
    """

    def __init__(self, data: FoldDataModule, epoch_scores: EpochScores) -> None:
        self._data, self._epoch_scores = data, epoch_scores
        self._published: dict[str, Tensor] = {}

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        self._data.trainer = trainer  # so that each rank reads its own part
        if not (batches := self._data.val_dataloader()):
            return
        for buffer in module.buffers() if trainer.world_size > 1 else ():  # the first rank's are the ones that are kept
            torch.distributed.broadcast(buffer, 0)
        self._epoch_scores.to(module.device)
        with _evaluating(module):
            for inputs, targets in batches:
                logits = module(inputs.to(module.device)).flatten(0, -2).float()
                self._epoch_scores.update(logits, targets.to(module.device).flatten())
        logged, scores = trainer.callback_metrics, self._epoch_scores.take("val")
        free = [name for name in scores if logged.get(name) is self._published.get(name)]
        self._published = {name: torch.tensor(scores[name], dtype=torch.float64) for name in free}
        logged.update(self._published)
        for logger in trainer.loggers:
            logger.log_metrics(
                {name: scores[name] for name in free} | {"epoch": trainer.current_epoch}, module.global_step
            )


@contextmanager
def _evaluating(module: LightningModule) -> Iterator[None]:
    """Run in eval mode, and leave no trace in the layers' modes or in the random generator."""
    modes = {layer: layer.training for layer in module.modules()}
    with torch.no_grad(), torch.random.fork_rng([module.device] if module.device.type == "cuda" else []):
        module.eval()
        yield
    for layer, was_training in modes.items():
        layer.training = was_training
