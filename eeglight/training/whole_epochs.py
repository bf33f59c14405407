"""A study's fit on one device, with each pass over a side as a single Lightning step.

Lightning's hooks take about 2 ms a step, a third of what a small network needs. Here they run only once an epoch,
which is done only where no callback or logger could tell. The steps and their numbers are those of `EEGClassifier`.
"""

from collections.abc import Iterator
from typing import Any

import torch
from lightning.pytorch.utilities.exceptions import SIGTERMException
from torch.utils.data import DataLoader

from eeglight.training.classifier import Batch, EEGClassifier
from eeglight.training.feeding import Feed
from eeglight.training.gpus import default_device
from eeglight.training.ranks import is_distributed
from eeglight.training.settings import OWN_SCHEDULES, TrainSettings


def may_take_whole_epochs(settings: TrainSettings) -> bool:
    """Tell whether nothing in these settings needs Lightning between two steps."""
    is_watched = settings.callbacks or settings.logger
    is_plain = settings.optimizer in ("adam", "adamw") and settings.schedule in (*OWN_SCHEDULES, "OneCycleLR")
    is_one_pass = settings.precision == "32-true" and settings.accumulate_grad_batches == 1 and not is_distributed()
    return is_plain and is_one_pass and not is_watched


class OneItem:
    """A loader whose only item is all the batches. A list would be taken for several loaders."""

    def __init__(self, batches: DataLoader) -> None:
        self.batches = Feed(batches, default_device())

    def __len__(self) -> int:
        return 1

    def __iter__(self) -> Iterator[Feed]:
        yield self.batches


class WholeEpochClassifier(EEGClassifier):
    """Trains a whole epoch in one step, in full precision on one device. It clips gradients itself."""

    def setup(self, stage: str) -> None:
        self.automatic_optimization = False

    def teardown(self, stage: str) -> None:
        for loader in (self.trainer.train_dataloader, self.trainer.val_dataloaders):
            if isinstance(loader, OneItem):
                loader.batches.release()

    def training_step(self, batch: Any, batch_idx: int) -> Any:
        (optimizer,) = self.trainer.optimizers
        batch.sampler.set_epoch(self.current_epoch)
        for index, one in enumerate(self._each(batch)):
            optimizer.zero_grad()
            super().training_step(one, index).backward()
            if self.settings.clip_norm:
                torch.nn.utils.clip_grad_norm_(self.parameters(), self.settings.clip_norm)
            optimizer.step()
            self._constrain()
            for schedule in self.trainer.lr_scheduler_configs:
                schedule.scheduler.step()  # type: ignore[call-arg]

    def validation_step(self, batch: Any, batch_idx: int) -> None:
        outputs = [(self._logits(*one), one[1].flatten()) for one in self._each(batch)]
        self.epoch_scores.update(*map(torch.cat, zip(*outputs, strict=True)))  # once, because it waits for the GPU

    def _each(self, batches: Feed) -> Iterator[Batch]:
        for batch in batches:
            if self.trainer.received_sigterm:
                raise SIGTERMException
            yield batch
