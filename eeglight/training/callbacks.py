"""How Lightning hands each epoch to the supervisor, and saves checkpoints."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import torch
from lightning.pytorch import Callback, Trainer
from lightning.pytorch.callbacks import Checkpoint

from eeglight.core.files import atomic
from eeglight.core.hashing import seed_from
from eeglight.training.supervisor import Supervisor


class Supervision(Callback):
    """Seeds each epoch, stops when the supervisor or `until` says so, and puts the supervisor in checkpoints."""

    state_key = "Supervisor"

    def __init__(self, supervisor: Supervisor, seed: int, until: Callable[[], bool] | None) -> None:
        self.supervisor, self._seed, self._until = supervisor, seed, until

    def on_train_epoch_start(self, trainer: Trainer, module: Any) -> None:
        # Dropout then depends on the epoch alone, and a resumed fit needs no stored random state.
        torch.manual_seed(seed_from(self._seed, trainer.current_epoch, trainer.global_rank))

    def end_epoch(self, trainer: Trainer, module: Any) -> None:
        stop = self.supervisor.end_epoch(dict(module.scores), trainer.optimizers[0].param_groups, module.network)
        if self._until:
            stop |= trainer.strategy.broadcast(bool(self._until()))
            module.train()
        trainer.should_stop = stop

    def state_dict(self) -> dict[str, Any]:
        return self.supervisor.state_dict()

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.supervisor.load_state_dict(state)


class EpochEnd(Checkpoint):
    """Hands each finished epoch to the supervisor, and now and then saves a checkpoint to resume from.

    Lightning calls a `Checkpoint` after the module's own hook, which is when the epoch's scores are complete.
    """

    def __init__(self, supervision: Supervision, path: Path, every_s: float) -> None:
        self._supervision, self._path, self._every_s = supervision, path, every_s
        self._saved_at = time.monotonic()

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        if trainer.current_epoch < len(self._supervision.supervisor.history):
            return  # a resumed fit replays the end of the epoch that it was saved in
        self._supervision.end_epoch(trainer, module)
        due = trainer.strategy.broadcast(time.monotonic() - self._saved_at >= self._every_s)
        if not due or trainer.should_stop or trainer.current_epoch + 1 == trainer.max_epochs:
            return
        if trainer.is_global_zero:
            with atomic(self._path) as temporary:
                trainer.save_checkpoint(temporary, weights_only=False)
        else:
            trainer.save_checkpoint(self._path, weights_only=False)  # takes part, and writes nothing
        self._saved_at = time.monotonic()
