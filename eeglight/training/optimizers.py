"""A fit's optimiser and the scheduler of its learning rate, from the `train` section."""

import math
from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor
from torch.optim import Optimizer, lr_scheduler

from eeglight.core import components
from eeglight.core.errors import require
from eeglight.training.settings import OPTIMIZERS, OWN_SCHEDULES, SCHEDULERS, TrainSettings

_AT_EACH_STEP = (lr_scheduler.OneCycleLR, lr_scheduler.CyclicLR)


def optimizer_for(parameters: Iterable[Tensor], settings: TrainSettings, lr: float, may_fuse: bool = True) -> Optimizer:
    name, library = components.name_of(settings.optimizer), {n.lower(): getattr(torch.optim, n) for n in OPTIMIZERS}
    factory = components.find(settings.optimizer, "train.optimizer", library)
    groups: dict[float, list[Tensor]] = {}
    for parameter in parameters:
        if parameter.requires_grad:  # trained weights are marked to learn more slowly
            groups.setdefault(getattr(parameter, "lr_factor", 1), []).append(parameter)
            may_fuse &= parameter.is_floating_point()
    by_rate = [{"params": groups[factor], "lr": lr * factor} for factor in sorted(groups, reverse=True)]
    require(
        components.takes(factory, "weight_decay") or not settings.weight_decay,
        f"train.optimizer={name} has no weight decay. Set train.weight_decay=0.",
    )
    for argument in {"lr", "weight_decay"} & components.arguments_of(settings.optimizer).keys():
        require(False, f"Give the {argument} as train.{argument}, and not within train.optimizer.")
    usual: dict[str, Any] = {"lr": lr, "weight_decay": settings.weight_decay}
    if may_fuse and settings.optimizer in ("adam", "adamw"):
        usual["fused"] = True
    optimizer = components.build(factory, settings.optimizer, "train.optimizer", by_rate, **usual)
    require(isinstance(optimizer, Optimizer), f"train.optimizer={name} must build a torch.optim.Optimizer.")
    return optimizer


def scheduler_for(optimizer: Optimizer, settings: TrainSettings, steps: float, epochs: int) -> dict[str, Any] | None:
    """Return Lightning's description of the scheduler, for a fit of so many steps and epochs in all."""
    if settings.schedule in OWN_SCHEDULES:
        if settings.schedule == "constant" and not settings.warmup_steps:
            return None
        return {"scheduler": WarmupSchedule(optimizer, settings, steps), "interval": "step"}
    name, arguments = components.name_of(settings.schedule), components.arguments_of(settings.schedule)
    library = dict.fromkeys(OWN_SCHEDULES) | {kind: getattr(lr_scheduler, kind) for kind in SCHEDULERS}
    factory = components.find(settings.schedule, "train.schedule", library)
    require(factory, f"train.schedule={name} takes no arguments. Its warm-up is train.warmup_steps.")
    interval = arguments.pop("interval", "step" if factory in _AT_EACH_STEP else "epoch")
    require(interval in ("step", "epoch"), f"train.schedule.interval={interval} must be step or epoch.")
    length, rates = steps if interval == "step" else epochs, [group["lr"] for group in optimizer.param_groups]
    usual: dict[str, Any] = {"max_lr": rates, "total_steps": length, "T_max": length}
    if factory is lr_scheduler.PolynomialLR:
        usual["total_iters"] = length
    scheduler = components.build(factory, {"name": name} | arguments, "train.schedule", optimizer, **usual)
    require(isinstance(scheduler, lr_scheduler.LRScheduler), f"train.schedule={name} must build torch's LRScheduler.")
    if not isinstance(scheduler, lr_scheduler.ReduceLROnPlateau):
        return {"scheduler": scheduler, "interval": interval}
    require(
        interval == "epoch" and scheduler.mode == "min",
        f"train.schedule={name} follows the validation loss after each epoch. Leave out its interval and its mode.",
    )
    return {"scheduler": scheduler, "interval": interval, "monitor": "val_loss", "strict": False}


class WarmupSchedule(lr_scheduler.LRScheduler):
    """A linear warm-up, and then a constant rate or half a cosine.

    Each group's rate is a `share` of its `full_lr`, which `lower_rate` may change meanwhile.
    """

    def __init__(self, optimizer: Optimizer, settings: TrainSettings, total_steps: float) -> None:
        self.warmup_steps, self.is_cosine = settings.warmup_steps, settings.schedule == "cosine"
        self.total_steps = total_steps
        super().__init__(optimizer)

    def get_lr(self) -> list[float | Tensor]:
        for group in self.optimizer.param_groups:
            group.update(full_lr=group.get("full_lr", group["lr"]), share=self._share(self.last_epoch))
        return [group["full_lr"] * group["share"] for group in self.optimizer.param_groups]

    def _share(self, step: int) -> float:
        if step < self.warmup_steps:
            return (step + 1) / self.warmup_steps
        done = (step - self.warmup_steps) / max(self.total_steps - self.warmup_steps, 1)
        return (1 + math.cos(math.pi * min(done, 1))) / 2 if self.is_cosine else 1.0

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        """Keep this fit's own length, because a fit may be resumed with more epochs."""
        self.last_epoch = state_dict["last_epoch"]

    def catch_up(self) -> None:
        """Go on from a checkpoint that holds no scheduler. Its optimiser has the full rate and a count of `steps`."""
        groups = self.optimizer.param_groups
        if "full_lr" not in groups[0]:
            self.last_epoch = groups[0].get("steps", 0)
            for group, rate in zip(groups, self.get_lr(), strict=True):
                group["lr"] = rate


def lower_rate(optimizer: Optimizer, factor: float, floor: float) -> None:
    for group in optimizer.param_groups:
        full = group.get("full_lr", group["lr"])
        full = min(full, max(full * factor, floor))
        group.update({"full_lr": full, "lr": full * group["share"]} if "full_lr" in group else {"lr": full})
