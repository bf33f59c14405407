"""How Lightning hands each epoch of a single fit to the epoch monitor, and saves checkpoints."""

import random
import time
from collections import defaultdict
from collections.abc import Mapping
from statistics import fmean
from typing import Any

import numpy as np
import torch
from lightning.pytorch import Callback, Trainer
from lightning.pytorch.callbacks import Checkpoint, StochasticWeightAveraging

from eeglight.core.files import atomic
from eeglight.core.hashing import seed_from
from eeglight.training.epoch_monitor import Weights, copy_of
from eeglight.training.training import Training


class EpochMonitoring(Callback):
    """Collects the scores of each epoch, stops when the epoch monitor says so, and puts its state in checkpoints.

    A value that is logged at each step enters the history as its mean over the epoch. `is_watched` says that the user
    has a module, a callback or a logger in this fit.
    """

    state_key = "Supervisor"

    def __init__(self, training: Training, is_watched: bool) -> None:
        self._training, self.epoch_monitor, self._is_watched = training, training.epoch_monitor, is_watched
        self._rate: dict[str, float] = {}
        self._seen: dict[str, Any] = {}
        self._per_step: dict[str, list[float]] = defaultdict(list)
        self._losses: list[torch.Tensor] = []
        self._last_weights: Weights | None = None

    def on_train_start(self, trainer: Trainer, module: Any) -> None:
        for optimizer in trainer.optimizers[:1]:
            optimizer.register_step_pre_hook(lambda own, *_: self._rate.update(lr=float(own.param_groups[0]["lr"])))
        if not trainer.val_dataloaders and not len(self._training.data.val_dataloader()):  # as in a final training
            for waiting in (*trainer.early_stopping_callbacks, *trainer.lr_scheduler_configs):
                waiting.strict = False  # type: ignore[attr-defined]
        if self.epoch_monitor.history:
            self._resume_plateaus(trainer, self.epoch_monitor.history[-1])

    @staticmethod
    def _resume_plateaus(trainer: Trainer, last: Mapping[str, Any]) -> None:
        """Lightning steps these schedulers after it has saved, and does not make up for that when it resumes."""
        for schedule in trainer.lr_scheduler_configs:
            is_due = schedule.interval == "epoch" and last["epoch"] % schedule.frequency == 0
            if schedule.reduce_on_plateau and is_due and (value := last.get(schedule.monitor or "")) is not None:
                schedule.scheduler.step(value)

    def on_train_epoch_start(self, trainer: Trainer, module: Any) -> None:
        self._per_step.clear()
        self._losses.clear()
        if self._is_watched:
            self._seen = dict(trainer.callback_metrics)

    def on_train_batch_end(self, trainer: Trainer, module: Any, outputs: Any, *_: Any) -> None:
        if not self._is_watched:
            return
        for name, value in self._newly_logged(trainer).items():
            self._per_step[name].append(value)
        if isinstance(loss := outputs.get("loss") if isinstance(outputs, Mapping) else outputs, torch.Tensor):
            self._losses.append(loss.detach().float().mean() * trainer.accumulate_grad_batches)  # Lightning divided it

    def _newly_logged(self, trainer: Trainer) -> dict[str, float]:
        """Lightning keeps every value that was ever logged. A value that is logged again is a new tensor."""
        now = dict(trainer.callback_metrics)
        new = {name: value for name, value in now.items() if value is not self._seen.get(name)}
        self._seen = now
        return {_RENAMED.get(name, name): float(value) for name, value in new.items() if value.numel() == 1}

    def end_epoch(self, trainer: Trainer, module: Any, scores: Mapping[str, float]) -> None:
        scores = self._rate | dict(scores)
        if self._is_watched:
            returned = {"train_loss": torch.stack(self._losses).mean().item()} if self._losses else {}
            logged = self._newly_logged(trainer)
            for name, values in self._per_step.items():
                if logged.get(name, values[-1]) == values[-1]:  # Lightning has only the last step's value
                    logged[name] = fmean(values)
            # Ranks that judged by values of their own could disagree on when to stop.
            scores = trainer.strategy.broadcast(returned | scores | logged)
        stop = self.epoch_monitor.end_epoch(scores, trainer.optimizers, self._training.network.state_dict())
        if until := self._training.until:
            stop |= trainer.strategy.broadcast(bool(until()))
            module.train()
        trainer.should_stop |= stop

    def on_train_end(self, trainer: Trainer, module: Any) -> None:
        self._last_weights = copy_of(self._training.network.state_dict()) if self._is_watched else None

    def has_final_weights(self, trainer: Any) -> bool:
        """Tell whether a hook or a callback, such as weight averaging, has set the weights that the fit ends with."""
        if self._last_weights is None:
            return False
        before, after = self._last_weights, copy_of(self._training.network.state_dict())
        is_same = before.keys() == after.keys() and all(torch.equal(before[name], after[name]) for name in before)
        return not is_same or any(isinstance(one, StochasticWeightAveraging) for one in trainer.callbacks)

    def state_dict(self) -> dict[str, Any]:
        return self.epoch_monitor.state_dict()

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.epoch_monitor.load_state_dict(state)


_RENAMED = {"epoch": "logged_epoch", "stage": "logged_stage"}


class SeedEachEpoch(Callback):
    """Dropout then depends on the epoch alone, and a resumed fit needs no stored random state."""

    def __init__(self, seed: int) -> None:
        self._seed = seed

    def on_train_epoch_start(self, trainer: Trainer, module: Any) -> None:
        seed = seed_from(self._seed, trainer.current_epoch, trainer.global_rank)
        for generator_seed in (torch.manual_seed, random.seed, np.random.seed):
            generator_seed(seed)


class KeepRandomState(Callback):
    """Leaves the random generators alone, as a plain Trainer does, and puts their states in checkpoints."""

    def __init__(self) -> None:
        self._stored: dict[str, Any] = {}

    def state_dict(self) -> dict[str, Any]:
        kind, words, *rest = np.random.get_state()
        states = {"torch": torch.get_rng_state(), "python": random.getstate(), "numpy": (kind, words.tolist(), *rest)}  # type: ignore[attr-defined]
        return states | ({"cuda": torch.cuda.get_rng_state()} if torch.cuda.is_initialized() else {})

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self._stored = state

    def on_train_epoch_start(self, trainer: Trainer, module: Any) -> None:
        stored, self._stored = self._stored, {}
        if stored:
            torch.set_rng_state(stored["torch"])
            random.setstate(stored["python"])
            np.random.set_state(stored["numpy"])
        if "cuda" in stored and torch.cuda.is_available():
            torch.cuda.set_rng_state(stored["cuda"])


class EpochEnd(Checkpoint):
    """Hands each finished epoch to the epoch monitor, and now and then saves a checkpoint to resume from.

    Lightning calls a `Checkpoint` after the module's own hook, which is when the epoch's scores are complete.
    """

    def __init__(self, monitoring: EpochMonitoring, training: Training, scores: Mapping[str, float]) -> None:
        self._monitoring, self._scores = monitoring, scores
        self._path, self._every_s = training.checkpoint, training.settings.checkpoint_s
        self._saved_at = time.monotonic()

    def setup(self, trainer: Any, module: Any, stage: str) -> None:
        """Come last, so that the checkpoint holds what the user's own callbacks have made of this epoch."""
        trainer.callbacks = [*(callback for callback in trainer.callbacks if callback is not self), self]

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        if trainer.current_epoch < len(self._monitoring.epoch_monitor.history):
            return  # a resumed fit replays the end of the epoch that it was saved in
        self._monitoring.end_epoch(trainer, module, self._scores)
        due = trainer.strategy.broadcast(time.monotonic() - self._saved_at >= self._every_s)
        if not due or trainer.should_stop or trainer.current_epoch + 1 == trainer.max_epochs:
            return
        if trainer.is_global_zero:
            with atomic(self._path) as temporary:
                trainer.save_checkpoint(temporary, weights_only=False)
        else:
            trainer.save_checkpoint(self._path, weights_only=False)  # takes part, and writes nothing
        self._saved_at = time.monotonic()
