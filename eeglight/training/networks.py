"""Training a network with Lightning."""

import logging
import signal
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import torch
from lightning.pytorch import Trainer
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.strategies import DDPStrategy
from lightning.pytorch.utilities.exceptions import SIGTERMException

from eeglight.core.errors import Terminated
from eeglight.data.batches import Augmenter, WindowItems
from eeglight.data.readers import Reader
from eeglight.data.windows import Windows, even_weights
from eeglight.models.traits import traits_of
from eeglight.signals.input_spec import InputSpec
from eeglight.training.adversary import adversary_for
from eeglight.training.callbacks import EpochEnd, Supervision
from eeglight.training.classifier import EEGClassifier
from eeglight.training.data_module import FoldDataModule
from eeglight.training.gpus import check_gpu
from eeglight.training.ranks import from_leader, is_distributed
from eeglight.training.schedule import in_epochs
from eeglight.training.settings import TrainSettings
from eeglight.training.supervisor import Supervisor
from eeglight.training.whole_epochs import WholeEpochClassifier, WholeEpochData


def train_network(
    network: torch.nn.Module,
    spec: InputSpec,
    read: Reader,
    train: Windows,
    val: Windows,
    settings: TrainSettings,
    seed: int,
    checkpoint: Path,
    until: Callable[[], bool] | None = None,
    augment: Augmenter | None = None,
    attack_limit: np.ndarray | None = None,
    adversary: tuple[np.ndarray, float] | None = None,
) -> Supervisor:
    """Train `network` in place, resuming from `checkpoint` if it exists, and leave it at its best epoch.

    `adversary` holds the subject of each recording, and the strength of domain-adversarial training.
    """
    check_gpu()
    sequence = traits_of(network).sequence
    # A run of windows has no one class to draw by, so a sequence model is balanced by weights.
    resample = settings.balance == "resample" and not sequence
    weights = even_weights(train, spec.n_classes).tolist() if settings.balance and not resample else None
    kind, data_kind = (
        (WholeEpochClassifier, WholeEpochData) if _whole_epochs(settings) else (EEGClassifier, FoldDataModule)
    )
    module = kind(network, spec, class_weights=weights, train=settings)
    sides = {"train": train, "val": val}
    data = data_kind(
        read,
        sides,
        batch_size=settings.batch_size,
        seed=seed,
        balance=resample,
        sequence=sequence,
        augment=augment,
    )
    if adversary:
        example = WindowItems(read, train, sequence)[np.zeros(2, int)][0]
        module.adversary, data.subjects = adversary_for(network, example, train, spec.n_classes, *adversary)
    network.train()
    steps = data.steps_per_epoch(settings.world_size if is_distributed() else 1)
    settings = in_epochs(settings, steps)
    module.logs, module.attack_limit, module.total_steps = False, attack_limit, steps * settings.max_epochs
    supervisor = Supervisor(settings, steps)
    supervision = Supervision(supervisor, seed, until)
    with _quiet():
        trainer = _trainer(settings, [supervision, EpochEnd(supervision, checkpoint, settings.checkpoint_s)])
        with _honest_exits(trainer):
            resume_from = checkpoint if from_leader(zipfile.is_zipfile(checkpoint)) else None
            trainer.fit(module, datamodule=data, ckpt_path=resume_from, weights_only=True)
    if best := supervisor.best_weights():
        network.load_state_dict(best)
    return supervisor


def _whole_epochs(settings: TrainSettings) -> bool:
    return settings.precision == "32-true" and not is_distributed()


def _trainer(settings: TrainSettings, callbacks: list[Any]) -> Trainer:
    shared = is_distributed()
    return Trainer(
        accelerator="cuda" if torch.cuda.is_available() else "cpu",
        devices=settings.devices if shared else 1,
        num_nodes=settings.nodes if shared else 1,
        strategy=DDPStrategy(find_unused_parameters=True) if shared else "auto",
        # The launcher owns the ranks and requeueing, so Lightning must not take SLURM's variables for its own.
        plugins=[LightningEnvironment()],
        use_distributed_sampler=False,
        precision=settings.precision,
        max_epochs=settings.max_epochs,
        gradient_clip_val=None if _whole_epochs(settings) else settings.clip_norm,
        callbacks=callbacks,
        logger=False,
        enable_checkpointing=True,
        enable_progress_bar=False,
        enable_model_summary=False,
        num_sanity_val_steps=0,
    )


@contextmanager
def _quiet() -> Iterator[None]:
    """Silence Lightning's banners and advice. They suit a single fit, but not each of thousands."""
    loggers = [logging.getLogger(name) for name in ("lightning.pytorch", "lightning.fabric")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="lightning")
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


@contextmanager
def _honest_exits(trainer: Trainer) -> Iterator[None]:
    """Correct how Lightning exits. It gives status 0 on SIGTERM, and on Ctrl-C status 1 with Ctrl-C switched off."""
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        yield
    except SIGTERMException:
        raise Terminated from None
    except SystemExit as leaving:
        if not isinstance(leaving.__context__, KeyboardInterrupt):
            raise
        signal.signal(signal.SIGINT, on_interrupt)
        raise KeyboardInterrupt from None
    if trainer.received_sigterm:
        raise Terminated
