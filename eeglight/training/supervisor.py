"""What is decided between epochs: which weights to keep, when to lower the rate, and when to stop."""

import math
from typing import Any

import torch

from eeglight.training.settings import TrainSettings

Weights = dict[str, torch.Tensor]


class Supervisor:
    """Records each epoch, keeps the best ones in memory, and stops or slows a fit that no longer improves."""

    def __init__(self, settings: TrainSettings, steps_per_epoch: int) -> None:
        self._settings = settings
        self._least_epochs = max(settings.min_steps, settings.warmup_steps) / steps_per_epoch
        self.history: list[dict[str, Any]] = []
        self.best: list[tuple[tuple[float, float], int, Weights]] = []
        self._plateau = {"loss": math.inf, "epochs": 0}

    def end_epoch(self, scores: dict[str, float], groups: list[dict[str, Any]], network: torch.nn.Module) -> bool:
        """Return whether to stop early. `groups` are the optimiser's, and their `lr` may be lowered."""
        epoch = len(self.history) + 1
        self.history.append({"epoch": epoch, "lr": groups[0].get("used_lr", groups[0]["lr"])} | scores)
        if not math.isfinite(scores["train_loss"]):
            raise FloatingPointError(f"The loss is not finite in epoch {epoch}. Lower train.lr or set train.clip_norm.")
        if not math.isfinite(scores.get("val_loss", math.nan)):
            return False
        self._keep_if_best(scores, epoch, network)
        if epoch < self._least_epochs:
            return False
        self._decay_on_plateau(scores["val_loss"], groups)
        return bool(self._settings.patience and epoch - self.best_epoch >= self._settings.patience)

    def _keep_if_best(self, scores: dict[str, float], epoch: int, network: torch.nn.Module) -> None:
        monitor = self._settings.monitor
        rank = (0.0 if monitor == "loss" else -scores[f"val_{monitor}"], scores["val_loss"])
        if len(self.best) < self._settings.average_best or rank < self.best[-1][0]:
            weights = {name: value.detach().to("cpu", copy=True) for name, value in network.state_dict().items()}
            self.best = sorted([*self.best, (rank, epoch, weights)], key=lambda kept: kept[:2])
            del self.best[self._settings.average_best :]

    def _decay_on_plateau(self, loss: float, groups: list[dict[str, Any]]) -> None:
        improved = loss < self._plateau["loss"]
        self._plateau = {
            "loss": min(loss, self._plateau["loss"]),
            "epochs": 0 if improved else self._plateau["epochs"] + 1,
        }
        if self._settings.lr_decay and self._plateau["epochs"] >= max(self._settings.lr_patience, 1):
            self._plateau["epochs"] = 0
            for group in groups:
                group["lr"] = min(group["lr"], max(group["lr"] * self._settings.lr_decay, self._settings.min_lr))

    @property
    def best_epoch(self) -> int:
        """Return the epoch to keep, counted from 1. Without validation it is the last one."""
        return self.best[0][1] if self.best else len(self.history)

    def best_weights(self) -> Weights | None:
        """Return the mean of the kept epochs' weights."""
        if not self.best:
            return None
        kept = [weights for _, _, weights in self.best]
        return {
            name: torch.stack([weights[name] for weights in kept]).mean(dim=0) if value.is_floating_point() else value
            for name, value in kept[0].items()
        }

    def state_dict(self) -> dict[str, Any]:
        return {"history": self.history, "best": self.best, "plateau": self._plateau}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.history, self.best, self._plateau = state["history"], state["best"], state["plateau"]
