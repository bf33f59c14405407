"""A PyTorch network as a predictor."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eeglight.core.errors import NotApplicable, listing, require
from eeglight.data.windows.cutting import Windows, even_weights, require_even_grid, runs
from eeglight.data.windows.sources import WindowSource
from eeglight.models.traits import traits_of
from eeglight.predictors.base import FitRequest, Outcome, Takes
from eeglight.predictors.blueprint import Blueprint
from eeglight.predictors.defences import attack_limit, augmenter
from eeglight.predictors.fold_context import FoldContext
from eeglight.predictors.single import SingleModel
from eeglight.training.gpus import default_device
from eeglight.transforms.input_path import InputPath

if TYPE_CHECKING:
    from torch import nn

    from eeglight.training.training import Training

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
        self.take_transforms(other)

    def take_transforms(self, other: "NetworkPredictor") -> None:
        self.path, self._path_is_fitted = other.path, True

    def fit_transforms(self, fold: FoldContext, train: Windows) -> None:
        if not self._path_is_fitted:
            self.path.fit(fold.source, train.scored())
        self._path_is_fitted = True

    @property
    def trains_itself(self) -> bool:
        """Tell whether the model is a LightningModule with a `training_step`."""
        from eeglight.training.own_module import trains_itself

        return trains_itself(self.network.network if self.blueprint.front else self.network)

    def fit(self, fold: FoldContext, request: FitRequest) -> Outcome:
        from eeglight.training import own_module
        from eeglight.training.networks import train_network

        name, front, notes = self.blueprint.model.name, self.blueprint.front, []
        own_module.check_hooks(self.network.network if front else self.network)
        if self.trains_itself:
            refusal = f"model={name} is trained by its own hooks, so it cannot follow"
            require(not front, f"{refusal} front={front and front.name}. Put that layer into it, and set front=none.")
            require(request.adversary is None, f"{refusal} an adversary. Set recipe=plain.")
            require(
                not (given := fold.stated.intersection(own_module.unused_settings(self.network, request.settings))),
                f"{refusal} {listing(sorted(given))}. Leave that out. To set or sweep such a value, give the module a "
                f"keyword argument for it, such as model.lr.",
            )
            notes = own_module.notes_on(self.network, request.settings)
        training = self.training(fold, request)
        train_network(training)
        return self.outcome(fold, training, notes)

    def training(self, fold: FoldContext, request: FitRequest) -> "Training":
        """Fit the transforms, and describe the network's training."""
        from eeglight.data.windows.batches import WindowItems
        from eeglight.training.adversary import adversary_for
        from eeglight.training.data_module import FoldDataModule
        from eeglight.training.training import Training

        sequence, settings, until = self.takes.sequence, request.settings, request.until
        if sequence:
            require_even_grid(fold.dataset, fold.window, request.train.length)
        self.fit_transforms(fold, request.train)
        read, classes = self.path.reader(fold.source), self.signal.n_classes
        # A run of windows has no one class to draw by, so a sequence model is balanced by weights.
        resample = settings.balance == "resample" and not sequence
        data = FoldDataModule(
            read,
            {"train": request.train, "val": request.val},
            batch_size=settings.batch_size,
            seed=request.seed,
            balance=resample,
            sequence=sequence,
            augment=augmenter(self, fold.source, request),
        )
        training = Training(
            self.network,
            self.path.output,
            data,
            settings,
            request.seed,
            fold.folder,
            request.stage,
            on_epoch=fold.progress(request.stage),
            description={"fold": fold.name, "model": self.blueprint.model, "train": settings},
            class_weights=even_weights(request.train, classes).tolist() if settings.balance and not resample else None,
            positive=fold.dataset.positive,
            until=(lambda: until(self)) if until else None,
            attack_limit=attack_limit(self, fold.dataset, request),
        )
        if request.adversary is not None:
            example, subjects = (
                WindowItems(read, request.train, sequence)[np.zeros(2, int)][0],
                fold.dataset.subject_ids(),
            )
            training.adversary, data.subjects = adversary_for(
                self.network, example, request.train, classes, subjects, request.adversary
            )
        return training

    def outcome(self, fold: FoldContext, training: "Training", notes: Sequence[str] = ()) -> Outcome:
        """Add a finished training to the fold's history."""
        fold.history += [{"stage": training.stage} | row for row in training.epoch_monitor.history]
        caution = traits_of(self.network).caution
        return Outcome(self, notes=(*notes, *filter(None, [caution])), best_epoch=training.epoch_monitor.best_epoch)

    def _predict(self, source: WindowSource, windows: Windows) -> np.ndarray:
        import torch

        from eeglight.training.feeding import sent

        device = default_device()
        network, read = self.network.to(device).eval(), self.path.reader(source)
        logits = np.empty((len(windows), self.signal.n_classes), np.float32)
        outputs = []
        with torch.no_grad():
            for rows, once in self._batches(windows):
                inputs = sent(torch.from_numpy(read(windows[rows.ravel()])), device).unflatten(0, rows.shape)
                outputs.append((rows, once, network(inputs).to(torch.float32, copy=True)))  # a view would keep the maps
        for rows, once, output in outputs:  # only now, because fetching an output waits for the GPU
            logits[rows[once]] = output.cpu().numpy()[once]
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
        from eeglight.models.stored_names import weights_to_store

        weights = weights_to_store(self.network)
        return [self._write_arrays(folder, {f"network/{name}": value.cpu().numpy() for name, value in weights.items()})]

    def load_learned(self, folder: Path) -> None:
        import torch

        arrays = self._read_arrays(folder)
        self.network.load_state_dict({name.removeprefix("network/"): torch.from_numpy(a) for name, a in arrays.items()})
        self.network.eval()
