"""The doctor's work in one worker: tiny fits, through the same calls as a user's, on whatever device it was given."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eeglight.api.result import Run
from eeglight.api.studies import run, sweep
from eeglight.core.errors import InputError
from eeglight.core.files import write_json
from eeglight.corpora.recording import Recording, Span
from eeglight.io.source import Header, MemorySource
from eeglight.runs.stored import StoredRun
from eeglight.training.gpus import check_gpu
from eeglight.training.settings import TrainSettings

_CHANNELS, _SFREQ, _SECONDS = ("F3", "F4", "C3", "C4", "P3", "P4"), 128, 32
# Devices draw other dropout masks, and a near tie could make them keep different epochs. So neither is used.
_SETTINGS = {
    "window": {"seconds": 2},
    "split": {"folds": 2},
    "train": {"max_epochs": 1, "batch_size": 8, "lr": 3e-3},
    "wandb": {"mode": "disabled"},
    "corpus": "eegmat",
}
_SINGLE = {"model": {"name": "eegnet", "dropout": 0}}
_STACKED = {"model": {"name": "mgcna", "dropout": 0}, "sweep": {"space": {"train.lr": [1e-3, 3e-3]}}}


@dataclass(frozen=True)
class TinyFits:
    """A job that writes what it finds into `folder`, step by step, so that a crash does not lose the earlier steps."""

    folder: Path
    on_gpu: bool

    needs = TrainSettings()
    stack = None

    @property
    def answer(self) -> Path:
        return self.folder / "answer.json"

    def __call__(self) -> None:
        import torch

        os.environ["EEGLIGHT_CACHE"] = str(self.folder / "cache")
        found: dict[str, Any] = {"torch": torch.__version__, "cuda": torch.version.cuda}
        write_json(self.answer, found := found | {"apple": torch.backends.mps.is_available()})
        if self.on_gpu:
            _require_gpu(torch)
        for kind, study, settings in (("single", run, _SINGLE), ("stacked", sweep, _STACKED)):
            result = study(_SETTINGS | settings, data=_recordings(), out=self.folder / kind, workers=0)
            write_json(self.answer, found := found | {kind: _logits(result)})


def _require_gpu(torch: Any) -> None:
    check_gpu()
    if not torch.cuda.is_available():
        build = "finds no GPU" if torch.version.cuda else "is a build for CPUs"
        raise InputError(
            f"torch {torch.__version__} {build}, so networks would train on the CPU. Install a build for CUDA with "
            f"`make install TORCH_INDEX=<url>`, where PyTorch's install page gives the URL, and check `nvidia-smi`."
        )


def _logits(result: Run) -> list[float]:
    """Return the test outputs of every fit, and not only of those that validation chose."""
    stored = StoredRun(result.folder)
    for error in filter(None, (candidate.error for candidate in stored.record.candidates)):
        raise RuntimeError(error)
    fits = [fit for candidate in stored.record.candidates for fit in stored.fits(candidate)]
    return np.concatenate([fit.predictions("test").logits.ravel() for fit in fits]).tolist()


def _recordings() -> list[Recording]:
    """Return noise of six people, with a 10 Hz rhythm in the second half."""
    rng, samples = np.random.default_rng(0), _SECONDS * _SFREQ
    spans = Span(0, _SECONDS / 2, "rest"), Span(_SECONDS / 2, _SECONDS, "rhythm")
    rhythm = 30 * np.sin(2 * np.pi * 10 * np.arange(samples) / _SFREQ) * (np.arange(samples) >= samples / 2)
    header = Header.uniform(_CHANNELS, _SFREQ, samples)
    signals = (rng.normal(0, 20, (6, len(_CHANNELS), samples)) + rhythm).astype(np.float32)
    return [Recording(f"r{n}", f"p{n}", MemorySource(signal, header), spans) for n, signal in enumerate(signals)]
