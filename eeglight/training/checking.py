"""Building the components of a `train` section once, so that a mistake in them shows before any fit starts."""

from pathlib import Path

from eeglight.core.errors import unknown
from eeglight.scoring.further_metrics import FURTHER, further_metric, is_further
from eeglight.signals.input_spec import InputSpec, NumericSpec
from eeglight.training.settings import OWN_SCHEDULES, TrainSettings

_OF_EVERY_EPOCH = {"classification": ("loss", "accuracy", "balanced_accuracy"), "regression": ("loss", "mae", "rmse")}


def check_components(settings: TrainSettings, objective: str, may_log: bool) -> None:
    """`may_log` says that the model may log a score of its own. The usual settings are checked without torch."""
    metric, usual = (settings.monitor or "loss").removeprefix("val_"), _OF_EVERY_EPOCH[objective]
    if metric not in (*usual, "train_loss"):
        if is_further(metric, objective):
            further_metric(metric, objective, 2, None)
        elif not may_log and not settings.callbacks:
            raise unknown("score for train.monitor", settings.monitor, [*usual, *FURTHER[objective]])
    is_usual = settings.optimizer in ("adam", "adamw") and settings.schedule in OWN_SCHEDULES
    if not is_usual or settings.loss or settings.callbacks or settings.logger:
        _build_each(settings, objective)


def _build_each(settings: TrainSettings, objective: str) -> None:
    import torch

    from eeglight.training.attachments import callbacks_for, loggers_for
    from eeglight.training.losses import criterion_for
    from eeglight.training.optimizers import optimizer_for, scheduler_for

    optimizer = optimizer_for([torch.zeros(2, 2, requires_grad=True)], settings, settings.lr)
    scheduler_for(optimizer, settings, 100 * settings.max_epochs, settings.max_epochs)
    shape = ("Cz",), 1.0, 1, ("a", "b")
    signal = NumericSpec(*shape, 0, 1) if objective == "regression" else InputSpec(*shape)
    criterion_for(signal, settings, [1.0, 1.0] if settings.balance == "weights" else None)
    callbacks_for(settings)
    loggers_for(settings, Path(), "main")
