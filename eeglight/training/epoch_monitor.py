"""What is decided between epochs: which weights to keep, when to lower the rate, and when to stop."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import torch
from torch.optim import Optimizer

from eeglight.training.monitored_score import MonitoredScore
from eeglight.training.optimizers import lower_rate
from eeglight.training.settings import TrainSettings

Weights = dict[str, torch.Tensor]
History = list[dict[str, Any]]


class KeptEpoch(NamedTuple):
    """One of the best epochs so far. A lower `rank` is better."""

    rank: tuple[float, float]
    epoch: int
    weights: Weights


class Plateau:
    """Lowers the rate by `train.lr_decay` when the validation loss no longer falls."""

    def __init__(self, settings: TrainSettings) -> None:
        self._settings, self.state = settings, {"loss": math.inf, "epochs": 0}

    def end_epoch(self, loss: float, optimizers: Sequence[Optimizer]) -> None:
        state, settings = self.state, self._settings
        self.state = {"loss": min(loss, state["loss"]), "epochs": 0 if loss < state["loss"] else state["epochs"] + 1}
        if settings.lr_decay and self.state["epochs"] >= max(settings.lr_patience, 1):
            self.state["epochs"] = 0
            for optimizer in optimizers:
                lower_rate(optimizer, settings.lr_decay, settings.min_lr)


class EpochMonitor:
    """Records each epoch, keeps the best ones in memory, and stops or slows a fit that no longer improves.

    `on_epoch` is given the history after each epoch.
    """

    def __init__(self, settings: TrainSettings, steps_per_epoch: int, on_epoch: Callable[[History], None]) -> None:
        self._settings, self._on_epoch, self._monitor = settings, on_epoch, MonitoredScore.of(settings)
        self._least_epochs = max(settings.min_steps, settings.warmup_steps) / steps_per_epoch
        self.history: History = []
        self.best: list[KeptEpoch] = []
        self._plateau = Plateau(settings)

    def end_epoch(self, scores: Mapping[str, float], optimizers: Sequence[Optimizer], weights: Weights) -> bool:
        """Return whether to stop early. The optimisers' rates may be lowered, and the `weights` may be copied."""
        epoch = len(self.history) + 1
        self.history.append({"epoch": epoch, **scores})
        self._on_epoch(self.history)
        if not math.isfinite(scores.get("train_loss", 0)):
            raise FloatingPointError(f"The loss is not finite in epoch {epoch}. Lower train.lr or set train.clip_norm.")
        if not math.isfinite(scores.get("val_loss", math.nan)):
            return False
        if self._monitor:
            self._keep_if_best(self._monitor.rank(scores), epoch, weights)
        if epoch < self._least_epochs:
            return False
        self._plateau.end_epoch(scores["val_loss"], optimizers)
        return bool(self._settings.patience and epoch - self.best_epoch >= self._settings.patience)

    def _keep_if_best(self, rank: tuple[float, float], epoch: int, weights: Weights) -> None:
        if len(self.best) < self._settings.average_best or rank < self.best[-1].rank:
            self.best = sorted([*self.best, KeptEpoch(rank, epoch, copy_of(weights))], key=lambda kept: kept[:2])
            del self.best[self._settings.average_best :]

    @property
    def best_epoch(self) -> int:
        """Return the epoch to keep, counted from 1. Without validation it is the last one."""
        return self.best[0].epoch if self.best else len(self.history)

    def restore_best(self, network: torch.nn.Module) -> None:
        """Give the network the mean of the kept epochs' weights."""
        kept = []
        for one in self.best:  # through the network, because a checkpoint may name its layers otherwise
            network.load_state_dict(one.weights)
            kept += [copy_of(network.state_dict())] if len(self.best) > 1 else []
        if kept:
            floats = [name for name, value in kept[0].items() if value.is_floating_point()]
            network.load_state_dict(kept[0] | {name: torch.stack([w[name] for w in kept]).mean(0) for name in floats})

    def state_dict(self) -> dict[str, Any]:
        return {"history": self.history, "best": list(map(tuple, self.best)), "plateau": self._plateau.state}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.history, self._plateau.state = state["history"], state["plateau"]
        self.best = [KeptEpoch(*kept) for kept in state["best"]]


def copy_of(weights: Weights) -> Weights:
    return {name: value.detach().to("cpu", copy=True) for name, value in weights.items()}
