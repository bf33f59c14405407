"""What one member of a stack keeps to itself: its optimiser, its scheduler and its checkpoint."""

import zipfile
from typing import Any

import torch
from torch import Tensor, nn

from eeglight.core.files import atomic, check_format
from eeglight.stacks.stack import row_length
from eeglight.training.gpus import default_device
from eeglight.training.optimizers import WarmupSchedule, optimizer_for, scheduler_for
from eeglight.training.training import Training

FORMAT = 2
_CHECKPOINT = "stacked.ckpt"


class Member:
    """One fit within a stack. Members with the same seed must have the same data, because they share its batches.

    Attributes:
        row: All its trainable weights as one parameter, which its optimiser updates.
    """

    def __init__(self, training: Training, device: str | None = None) -> None:
        self.training, self.network, self.settings = training, training.network, training.settings
        self.row = nn.Parameter(torch.zeros(row_length(self.network), device=device or default_device()))
        # A stack moves the data of these tensors, and not the tensors. Listing them takes longer than copying them.
        self._weights = self.network.to(self.row.device).state_dict(keep_vars=True)
        self.optimizer = optimizer_for([self.row], self.settings, self.settings.lr)
        self._schedule = scheduler_for(self.optimizer, self.settings, training.total_steps, self.settings.max_epochs)
        self.dropout_rates = tuple(layer.p for layer in self.network.modules() if isinstance(layer, nn.Dropout))
        self._rate = self.settings.lr

    @property
    def epoch(self) -> int:
        """Return how many epochs it has finished."""
        return len(self.training.epoch_monitor.history)

    def step(self, gradient: Tensor) -> None:
        self.row.grad, self._rate = gradient, self.optimizer.param_groups[0]["lr"]
        self.optimizer.step()
        self.row.grad = None
        if self._schedule and self._schedule["interval"] == "step":
            self._schedule["scheduler"].step()

    def end_epoch(self, scores: dict[str, float]) -> bool:
        """Return whether that was its last epoch."""
        stop = self.training.epoch_monitor.end_epoch({"lr": self._rate} | scores, [self.optimizer], self._weights)
        if (schedule := self._schedule) and schedule["interval"] == "epoch":
            if "monitor" not in schedule:
                schedule["scheduler"].step()
            elif schedule["monitor"] in scores:
                schedule["scheduler"].step(scores[schedule["monitor"]])
        return stop or self.epoch >= self.settings.max_epochs

    def finish(self) -> None:
        """Leave the network at its best epoch, and with tensors of its own, so that the stack's can be freed."""
        for tensor in (*self.network.parameters(), *self.network.buffers()):
            tensor.data = tensor.data.to("cpu", copy=True)
        self.row.data = torch.empty(0)
        self.optimizer.state.clear()
        self.training.epoch_monitor.restore_best(self.network)

    def save(self) -> None:
        state = {
            "format": FORMAT,
            "network": {name: value.clone() for name, value in self.network.state_dict().items()},  # not the stack
            "optimizer": self.optimizer.state_dict(),
            "scheduler": self._schedule and self._schedule["scheduler"].state_dict(),
            "supervisor": self.training.epoch_monitor.state_dict(),
        }
        with atomic(self.training.folder / _CHECKPOINT) as temporary:
            torch.save(state, temporary)

    def resume(self) -> None:
        if not zipfile.is_zipfile(path := self.training.folder / _CHECKPOINT):
            return
        state = torch.load(path, map_location="cpu", weights_only=True)
        check_format(state, FORMAT, path)
        self.network.load_state_dict(state["network"])
        self.training.epoch_monitor.load_state_dict(state["supervisor"])
        self.optimizer.load_state_dict(self._from_format_1(state) if state["format"] == 1 else state["optimizer"])
        if self._schedule and state.get("scheduler"):
            self._schedule["scheduler"].load_state_dict(state["scheduler"])
        elif self._schedule and isinstance(scheduler := self._schedule["scheduler"], WarmupSchedule):
            scheduler.catch_up()

    def _from_format_1(self, state: dict[str, Any]) -> dict[str, Any]:
        """Format 1 holds Adam's three moments, and a group with the full rate and the count of steps."""
        (group,) = self.optimizer.state_dict()["param_groups"]
        group = {key: value for key, value in group.items() if key != "full_lr"} | state["group"]
        moments = dict(zip(("exp_avg", "exp_avg_sq", "step"), state["moments"], strict=True))
        return {"state": {0: moments}, "param_groups": [group]}
