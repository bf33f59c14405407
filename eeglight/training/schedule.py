"""Settings that count optimiser steps, so that they mean the same on a small corpus and on a large one."""

import math
from dataclasses import replace
from typing import Any

from torch.optim import Optimizer

from eeglight.training.settings import TrainSettings


def in_epochs(settings: TrainSettings, steps_per_epoch: int) -> TrainSettings:
    """Apply `max_steps` and `patience_steps` to the counts of epochs, rounded up to whole epochs."""
    if settings.max_steps:
        epochs = math.ceil(settings.max_steps / steps_per_epoch)
        settings = replace(settings, max_epochs=min(settings.max_epochs, epochs))
    if settings.patience and settings.patience_steps > settings.patience * steps_per_epoch:
        patience = math.ceil(settings.patience_steps / steps_per_epoch)
        lr_patience = math.ceil(settings.lr_patience * patience / settings.patience)
        settings = replace(settings, patience=patience, lr_patience=lr_patience)
    return settings


def rate_share(settings: TrainSettings, step: int, total_steps: float) -> float:
    """Return the share of the full rate that a step uses. The first step is 0."""
    if step < settings.warmup_steps:
        return (step + 1) / settings.warmup_steps
    if settings.schedule == "constant":
        return 1.0
    done = (step - settings.warmup_steps) / max(total_steps - settings.warmup_steps, 1)
    return (1 + math.cos(math.pi * min(done, 1))) / 2


def follow_schedule(optimizer: Optimizer, settings: TrainSettings, total_steps: float) -> None:
    """Apply the schedule during each step only, so that a decay on a plateau still acts on the full rate.

    The count of steps is kept in the optimiser's groups, which a checkpoint holds.
    """

    def lower(*_: Any) -> None:
        for group in optimizer.param_groups:
            step = group.get("steps", 0)
            used = group["lr"] * rate_share(settings, step, total_steps)
            group.update(full_lr=group["lr"], lr=used, used_lr=used, steps=step + 1)

    def restore(*_: Any) -> None:
        for group in optimizer.param_groups:
            group["lr"] = group.pop("full_lr")

    optimizer.register_step_pre_hook(lower)
    optimizer.register_step_post_hook(restore)
