"""Training one network by itself, under a Lightning Trainer."""

import zipfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from lightning.pytorch import Callback, LightningModule
from lightning.pytorch.callbacks import ProgressBar
from lightning.pytorch.loggers import CSVLogger

from eeglight.core.errors import require
from eeglight.core.settings import to_plain
from eeglight.training import own_module
from eeglight.training.attachments import callbacks_for, loggers_for
from eeglight.training.callbacks import EpochEnd, EpochMonitoring, KeepRandomState, SeedEachEpoch
from eeglight.training.classifier import EEGClassifier
from eeglight.training.data_module import FoldDataModule
from eeglight.training.epoch_monitor import History
from eeglight.training.ranks import from_leader, is_distributed
from eeglight.training.settings import TrainSettings
from eeglight.training.trainer import run_trainer
from eeglight.training.training import Training
from eeglight.training.whole_epochs import OneItem, WholeEpochClassifier, may_take_whole_epochs


def train_network(training: Training) -> None:
    """Train the network in place, from its checkpoint if there is one, and leave it at its best epoch."""
    network = training.network.train()
    if own_module.trains_itself(network):
        validation = own_module.Validation(training.data, training.epoch_scores(training.criterion()))
        train_as_written(training, own_module.with_plain_targets(training.data, training.signal), validation)
        return
    settings, is_short = training.settings, may_take_whole_epochs(training.settings)
    kind = WholeEpochClassifier if is_short else EEGClassifier
    module = kind(network, training.signal, class_weights=training.class_weights, train=settings)
    module.logs, module.total_steps = bool(settings.callbacks or settings.logger), training.total_steps
    module.attack_limit, module.adversary = training.attack_limit, training.adversary
    module.epoch_scores = training.epoch_scores(module.criterion)
    data = training.data.wrapped(OneItem) if is_short else training.data
    _fit(training, module, data, [SeedEachEpoch(training.seed)], module.scores, is_watched=module.logs)


def train_as_written(training: Training, data: FoldDataModule, *callbacks: Callback) -> None:
    """Train a LightningModule by its own hooks."""
    module: Any = training.network
    training.checkpoint = training.checkpoint.with_suffix(".own.ckpt")  # an earlier release's holds another module
    # Only the first rank's state enters a checkpoint, so under DDP each epoch is seeded instead.
    randomness = SeedEachEpoch(training.seed) if is_distributed() else KeepRandomState()
    clipping = {"gradient_clip_val": training.settings.clip_norm}
    with own_module.ready_to_train(module, training):
        _fit(training, module, data, [randomness, *callbacks], {}, is_watched=True, **clipping)


def pretrain(
    module: LightningModule,
    data: Any,
    settings: TrainSettings,
    epochs: int,
    seed: int,
    folder: Path,
    stage: str,
    on_epoch: Callable[[History], None],
) -> History:
    """Train a recipe's own module for all its epochs. The settings that judge a classifier's epochs do not apply."""
    require(own_module.trains_itself(module), "fold.fit takes a lightning.LightningModule that has a training_step.")
    require(isinstance(data, FoldDataModule), "fold.fit takes the data that fold.datamodule() returns.")
    unjudged: dict[str, Any] = {"monitor": None, "monitor_mode": None, "average_best": 1, "lr_decay": None}
    settings = replace(settings, max_epochs=epochs, max_steps=None, callbacks=(), **unjudged)
    training = Training(module.train(), data.signal, data, settings, seed, folder, stage, on_epoch)
    train_as_written(training, data)
    return training.epoch_monitor.history


def _fit(
    training: Training,
    module: LightningModule,
    data: FoldDataModule,
    callbacks: list[Callback],
    scores: Mapping[str, float],
    is_watched: bool,
    **options: Any,
) -> None:
    """Run the Trainer. `scores` holds, at the end of each epoch, the scores that the module has not logged."""
    settings, logs, monitoring = training.settings, training.folder / "logs", EpochMonitoring(training, is_watched)
    attached = callbacks_for(settings)
    if is_watched:  # as under a plain Trainer, there always is a logger
        options["logger"] = loggers_for(settings, training.folder, training.stage) or [CSVLogger(logs, training.stage)]
        for logger in options["logger"]:
            logger.log_hyperparams(to_plain({"fit": training.folder.name, **training.description}))
    trainer = run_trainer(
        module,
        data,
        settings,
        training.checkpoint if from_leader(zipfile.is_zipfile(training.checkpoint)) else None,
        callbacks=[monitoring, *callbacks, *attached, EpochEnd(monitoring, training, scores)],
        default_root_dir=logs,
        enable_progress_bar=any(isinstance(callback, ProgressBar) for callback in attached),
        **options,
    )
    if monitoring.has_final_weights(trainer):
        training.epoch_monitor.best = []
    training.epoch_monitor.restore_best(training.network)
