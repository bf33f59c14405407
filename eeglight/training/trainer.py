"""The Lightning Trainer of a study's fits, single or stacked."""

import logging
import signal
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lightning.pytorch import LightningDataModule, LightningModule, Trainer
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.strategies import DDPStrategy
from lightning.pytorch.utilities.exceptions import MisconfigurationException, SIGTERMException

from eeglight.core.errors import InputError, Terminated
from eeglight.training.gpus import check_gpu, default_device
from eeglight.training.ranks import is_distributed
from eeglight.training.settings import TrainSettings


def run_trainer(
    module: LightningModule,
    data: LightningDataModule,
    settings: TrainSettings,
    resume_from: Path | None = None,
    **options: Any,
) -> Trainer:
    """Fit the module on this process's devices. `options` are further arguments of the Trainer."""
    check_gpu()
    shared = is_distributed()
    usual: dict[str, Any] = {
        "accelerator": default_device(),
        "devices": settings.devices if shared else 1,
        "num_nodes": settings.nodes if shared else 1,
        "strategy": DDPStrategy(find_unused_parameters=True) if shared else "auto",
        # The launcher owns the ranks and requeueing, so Lightning must not take SLURM's variables for its own.
        "plugins": [LightningEnvironment()],
        "use_distributed_sampler": False,
        "precision": settings.precision,
        "max_epochs": settings.max_epochs,
        "accumulate_grad_batches": settings.accumulate_grad_batches,
        "logger": False,
        "enable_progress_bar": False,
        "enable_model_summary": False,
        "num_sanity_val_steps": 0,
    }
    try:
        with _quiet():
            trainer = Trainer(**usual | options)
            with _honest_exits(trainer):
                trainer.fit(module, datamodule=data, ckpt_path=resume_from, weights_only=True)
    except MisconfigurationException as error:
        raise InputError(f"Lightning refuses this training: {error}") from None
    return trainer


@contextmanager
def _quiet() -> Iterator[None]:
    """Silence Lightning's banners and advice. They suit a single fit, but not each of thousands."""
    loggers = [logging.getLogger(name) for name in ("lightning.pytorch", "lightning.fabric", "pytorch_lightning")]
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
