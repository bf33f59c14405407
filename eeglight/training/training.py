"""The description of one training of one network, from which a single fit or a member of a stack is made."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from torch import nn

from eeglight.core.hashing import digest
from eeglight.objectives.criteria import Criterion
from eeglight.signals.input_spec import InputSpec
from eeglight.training.adversary import SubjectAdversary
from eeglight.training.data_module import FoldDataModule
from eeglight.training.epoch_monitor import EpochMonitor, History
from eeglight.training.epoch_scores import EpochScores
from eeglight.training.losses import criterion_for
from eeglight.training.monitored_score import MonitoredScore
from eeglight.training.ranks import is_distributed
from eeglight.training.settings import TrainSettings


@dataclass
class Training:
    """A network with all that its training needs.

    Attributes:
        signal: The network's input and outputs.
        settings: The `train` section. Its counts of steps are turned into counts of epochs for this data.
        folder: The fit's folder, for checkpoints and logs.
        stage: The name of this training within its fit.
        on_epoch: It is given the history after each epoch.
        description: What loggers record as its hyperparameters.
        positive: The number of the class that metrics such as F1 refer to.
        until: It is called after each epoch, and returns true to stop.
        attack_limit: `train.adversarial` in the units of the network's input, `(channels, 1)`.
    """

    network: nn.Module
    signal: InputSpec
    data: FoldDataModule
    settings: TrainSettings
    seed: int
    folder: Path
    stage: str = "main"
    on_epoch: Callable[[History], None] = lambda _: None
    description: dict[str, Any] = field(default_factory=dict)
    class_weights: list[float] | None = None
    positive: int | None = None
    until: Callable[[], bool] | None = None
    attack_limit: np.ndarray | None = None
    adversary: SubjectAdversary | None = None

    def __post_init__(self) -> None:
        batches = self.data.steps_per_epoch(self.settings.world_size if is_distributed() else 1)
        self.steps_per_epoch = math.ceil(batches / self.settings.accumulate_grad_batches)
        self.settings = in_epochs(self.settings, self.steps_per_epoch)
        self.epoch_monitor = EpochMonitor(self.settings, self.steps_per_epoch, self.on_epoch)
        self.checkpoint = self.folder / f"{digest(self.stage)[:8]}.ckpt"

    @property
    def total_steps(self) -> int:
        return self.steps_per_epoch * self.settings.max_epochs

    def criterion(self) -> Criterion:
        return criterion_for(self.signal, self.settings, self.class_weights)

    @property
    def monitored(self) -> list[str]:
        """Return the name of the metric by which its epochs are compared, if there is one."""
        return [monitor.metric] if (monitor := MonitoredScore.of(self.settings)) else []

    def epoch_scores(self, criterion: Criterion) -> EpochScores:
        return EpochScores(criterion, self.signal, self.monitored, positive=self.positive)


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
