"""A PyTorch network as a predictor."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eeglight.core.errors import NotApplicable
from eeglight.core.hashing import digest
from eeglight.data.sources import WindowSource
from eeglight.data.windows import Windows, require_even_grid, runs
from eeglight.models.traits import traits_of
from eeglight.predictors.base import Blueprint, Lesson, Outcome, Takes
from eeglight.predictors.defences import attack_limit, augmenter
from eeglight.predictors.single import SingleModel
from eeglight.training.gpus import default_device
from eeglight.transforms.input_path import InputPath

if TYPE_CHECKING:
    from torch import nn

    from eeglight.predictors.training_fold import TrainingFold

_WINDOWS_PER_BATCH = 64


class NetworkPredictor(SingleModel):
    @staticmethod
    def accepts(built: object) -> bool:
        return hasattr(built, "forward")

    def __init__(self, blueprint: Blueprint, path: InputPath, network: "nn.Module") -> None:
        super().__init__(blueprint, path)
        self.network, traits = network, traits_of(network)
        self.path.features, self.takes = traits.features, Takes(traits.sequence, traits.whole_subjects)
        self._path_is_fitted = False

    def take_over(self, other: "NetworkPredictor") -> None:
        # Not a deep copy: a network may hold tensors of its last forward pass, which torch refuses to copy.
        self.network.load_state_dict(other.network.state_dict())
        self.path, self._path_is_fitted = other.path, True

    def fit(self, fold: "TrainingFold", lesson: Lesson) -> Outcome:
        from eeglight.training.networks import train_network

        if self.takes.sequence:
            require_even_grid(fold.dataset, fold.window, lesson.train.length)
        if not self._path_is_fitted:
            self.path.fit(fold.source, lesson.train.scored())
        until = lesson.until
        supervisor = train_network(
            self.network,
            self.path.output,
            self.path.reader(fold.source),
            lesson.train,
            lesson.val,
            lesson.settings,
            lesson.seed,
            checkpoint=fold.folder / f"{digest(lesson.stage)[:8]}.ckpt",
            until=(lambda: until(self)) if until else None,
            augment=augmenter(self, fold.source, lesson),
            attack_limit=attack_limit(self, fold.dataset, lesson),
            adversary=None if lesson.adversary is None else (fold.dataset.subject_ids(), lesson.adversary),
        )
        fold.history += [{"stage": lesson.stage} | row for row in supervisor.history]
        caution = traits_of(self.network).caution
        return Outcome(self, notes=(caution,) if caution else (), best_epoch=supervisor.best_epoch)

    def _predict(self, source: WindowSource, windows: Windows) -> np.ndarray:
        import torch

        device = default_device()
        network, read = self.network.to(device).eval(), self.path.reader(source)
        logits = np.empty((len(windows), self.signal.n_classes), np.float32)
        with torch.no_grad():
            for rows, once in self._batches(windows):
                inputs = torch.from_numpy(read(windows[rows.ravel()])).to(device).unflatten(0, rows.shape)
                logits[rows[once]] = network(inputs).float().cpu().numpy()[once]
        return logits

    def _batches(self, windows: Windows) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Return the rows of each batch, and a mask that holds each window exactly once."""
        step = max(len(windows), 1) if self.takes.whole_subjects else _WINDOWS_PER_BATCH
        rows, once = np.arange(len(windows)), np.ones(len(windows), bool)
        if (sequence := self.takes.sequence) and len(windows):
            (rows, once), step = runs(windows, sequence), max(1, step // sequence)
        return ((rows[first : first + step], once[first : first + step]) for first in range(0, len(rows), step))

    def gradient_view(self) -> tuple["nn.Module", Callable[[np.ndarray], np.ndarray]]:
        if self.path.features or self.path.divisor is not None:
            return self.network.eval(), self.path
        return self.on_signal(), self.path.repaired  # a transform may mix the channels

    def on_signal(self) -> "nn.Module":
        if self.path.features:
            raise NotApplicable("This needs gradients with respect to the signal, and the model takes features.")
        from eeglight.models.fronted import Fronted
        from eeglight.transforms.layer import TransformLayer

        return Fronted(TransformLayer(self.path), self.network).eval()

    def _save_learned(self, folder: Path) -> list[Path]:
        weights: dict[str, Any] = self.network.state_dict()
        return [self._write_arrays(folder, {f"network/{name}": value.cpu().numpy() for name, value in weights.items()})]

    def load_learned(self, folder: Path) -> None:
        import torch

        arrays = self._read_arrays(folder)
        self.network.load_state_dict({name.removeprefix("network/"): torch.from_numpy(a) for name, a in arrays.items()})
        self.network.eval()
