"""What happens between epochs: keeping the best weights, stopping, decaying the rate, checkpointing."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import torch
from lightning.pytorch import Callback, Trainer
from lightning.pytorch.callbacks import Checkpoint

from eeglight.core.files import atomic
from eeglight.core.hashing import seed_from
from eeglight.training.settings import TrainSettings

Weights = dict[str, torch.Tensor]


class Supervisor(Callback):
    """Records each epoch, keeps the best ones in memory, and stops or slows a fit that no longer improves."""

    def __init__(
        self, settings: TrainSettings, steps_per_epoch: int, seed: int, until: Callable[[], bool] | None
    ) -> None:
        self._settings, self._seed, self._until = settings, seed, until
        self._least_epochs = max(settings.min_steps, settings.warmup_steps) / steps_per_epoch
        self.history: list[dict[str, Any]] = []
        self.best: list[tuple[tuple[float, float], int, Weights]] = []
        self._plateau = {"loss": math.inf, "epochs": 0}

    def on_train_epoch_start(self, trainer: Trainer, module: Any) -> None:
        # Dropout then depends on the epoch alone, and a resumed fit needs no stored random state.
        torch.manual_seed(seed_from(self._seed, trainer.current_epoch, trainer.global_rank))

    def end_epoch(self, trainer: Trainer, module: Any) -> None:
        scores, epoch = dict(module.scores), len(self.history) + 1
        groups = trainer.optimizers[0].param_groups
        self.history.append({"epoch": epoch, "lr": groups[0].get("used_lr", groups[0]["lr"])} | scores)
        if not math.isfinite(scores["train_loss"]):
            raise FloatingPointError(f"The loss is not finite in epoch {epoch}. Lower train.lr or set train.clip_norm.")
        if self._until:
            trainer.should_stop = trainer.strategy.broadcast(bool(self._until()))
            module.train()
        if math.isfinite(scores.get("val_loss", math.nan)):
            self._keep_if_best(scores, epoch, module.network)
            if epoch < self._least_epochs:
                return
            self._decay_on_plateau(scores["val_loss"], groups)
            if self._settings.patience and epoch - self.best_epoch >= self._settings.patience:
                trainer.should_stop = True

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
        """Counted from 1. Without validation it is the last."""
        return self.best[0][1] if self.best else len(self.history)

    def best_weights(self) -> Weights | None:
        """The mean of the kept epochs' weights."""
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


class EpochEnd(Checkpoint):
    """Hands each finished epoch to the supervisor, and now and then saves a checkpoint to resume from.

    Lightning calls a `Checkpoint` after the module's own hook, which is when the epoch's scores are complete.
    """

    def __init__(self, supervisor: Supervisor, path: Path, every_s: float) -> None:
        self._supervisor, self._path, self._every_s = supervisor, path, every_s
        self._saved_at = time.monotonic()

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        if trainer.current_epoch < len(self._supervisor.history):
            return  # a resumed fit replays the end of the epoch that it was saved in
        self._supervisor.end_epoch(trainer, module)
        due = trainer.strategy.broadcast(time.monotonic() - self._saved_at >= self._every_s)
        if not due or trainer.should_stop or trainer.current_epoch + 1 == trainer.max_epochs:
            return
        if trainer.is_global_zero:
            with atomic(self._path) as temporary:
                trainer.save_checkpoint(temporary, weights_only=False)
        else:
            trainer.save_checkpoint(self._path, weights_only=False)  # takes part, and writes nothing
        self._saved_at = time.monotonic()
