"""What one member of a stack keeps to itself: its settings, its optimiser's state, its history and its checkpoint."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from eeglight.core.files import atomic, check_format
from eeglight.data.batches import BatchOrder, WindowItems
from eeglight.data.readers import Reader
from eeglight.data.windows import Windows, even_weights
from eeglight.training.schedule import in_epochs
from eeglight.training.settings import TrainSettings
from eeglight.training.supervisor import Supervisor

FORMAT = 1


class Member:
    """One fit within a stack.

    Members with the same seed must have the same `read`, because they share what it reads.

        Attributes:
            group: Its rate and its count of steps, under the names of a group of torch's optimisers.
            moments: Adam's two running means, each as one row, and its count of steps.
    """

    def __init__(
        self,
        network: nn.Module,
        n_classes: int,
        read: Reader,
        train: Windows,
        val: Windows,
        settings: TrainSettings,
        seed: int,
        checkpoint: Path,
    ) -> None:
        self.network, self.seed, self._checkpoint = network, seed, checkpoint
        self.train, self.val = WindowItems(read, train), WindowItems(read, val)
        draw_by = self.train.labels if settings.balance == "resample" else None
        self._order = BatchOrder(len(self.train), settings.batch_size, seed, draw_by, (0, 1))
        self.class_weights = even_weights(train, n_classes).tolist() if settings.balance == "weights" else None
        self.settings = in_epochs(settings, len(self._order))
        self.total_steps = len(self._order) * self.settings.max_epochs
        self.val_batches = list(BatchOrder(len(self.val), settings.batch_size, None, None, (0, 1))) if self.val else []
        self.supervisor = Supervisor(self.settings, len(self._order))
        self.group: dict[str, Any] = {"lr": settings.lr, "steps": 0}
        self.moments: list[Tensor] = []

    @property
    def epoch(self) -> int:
        """Return how many epochs it has finished."""
        return len(self.supervisor.history)

    def batches(self) -> list[np.ndarray]:
        """Return the item numbers of each batch of its next epoch."""
        self._order.set_epoch(self.epoch)
        return list(self._order)

    def place_moments(self, row: Tensor) -> None:
        """Put Adam's state beside the member's row of weights. It starts at zero."""
        moments = self.moments or [torch.zeros_like(row), torch.zeros_like(row), torch.zeros(())]
        self.moments = [moment.to(row.device) for moment in moments]

    def end_epoch(self, scores: dict[str, float]) -> bool:
        """Return whether that was its last epoch."""
        return self.supervisor.end_epoch(scores, [self.group], self.network) or self.epoch >= self.settings.max_epochs

    def finish(self) -> None:
        """Leave the network at its best epoch, and with tensors of its own, so that the stack's can be freed."""
        for tensor in (*self.network.parameters(), *self.network.buffers()):
            tensor.data = tensor.data.to("cpu", copy=True)
        self.moments = []
        if best := self.supervisor.best_weights():
            self.network.load_state_dict(best)

    def save(self) -> None:
        weights = {name: value.clone() for name, value in self.network.state_dict().items()}  # not the whole stack
        state = {"network": weights, "moments": self.moments, "group": self.group}
        with atomic(self._checkpoint) as temporary:
            torch.save({"format": FORMAT, "supervisor": self.supervisor.state_dict()} | state, temporary)

    def resume(self) -> None:
        if not zipfile.is_zipfile(self._checkpoint):
            return
        state = torch.load(self._checkpoint, map_location="cpu", weights_only=True)
        check_format(state, FORMAT, self._checkpoint)
        self.network.load_state_dict(state["network"])
        self.supervisor.load_state_dict(state["supervisor"])
        self.moments, self.group = state["moments"], state["group"]
