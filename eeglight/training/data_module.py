"""The LightningDataModules: one fold's windows as batches."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from lightning.pytorch import LightningDataModule
from torch.utils.data import DataLoader

from eeglight.core.errors import require
from eeglight.core.progress import say
from eeglight.core.settings import build_settings
from eeglight.corpora.corpus import CORPORA
from eeglight.data.confounds import find_confounds
from eeglight.data.plan import plan_folds
from eeglight.data.reading import Data, read_corpus
from eeglight.data.settings import PreprocessSettings, SplitSettings, WindowSettings
from eeglight.data.windows.batches import Augmenter, BatchOrder, batches
from eeglight.data.windows.cutting import Windows, require_even_grid
from eeglight.data.windows.readers import Reader
from eeglight.data.windows.sources import StoredWindows
from eeglight.models.traits import traits_of
from eeglight.objectives.choose import objective_named
from eeglight.signals.input_spec import Features, InputSpec
from eeglight.transforms.base import choose_transforms
from eeglight.transforms.input_path import InputPath, with_scaler


class FoldDataModule(LightningDataModule):
    """Batches of the sides that it is given. A study's fits are never given their test side."""

    subjects: np.ndarray | None = None  # a number for each recording, which training batches then carry
    signal: InputSpec  # what a network for these batches is built from, where a user is given them
    _wrap: Callable[[DataLoader], Any] | None = None

    def __init__(
        self,
        read: Reader,
        sides: Mapping[str, Windows],
        *,
        batch_size: int,
        seed: int,
        balance: bool = False,
        sequence: int | None = None,
        augment: Augmenter | None = None,
    ) -> None:
        super().__init__()
        self._read, self._sides, self._augment = read, sides, augment
        self._seed, self.balance, self._sequence = seed, balance, sequence
        self.batch_size = batch_size  # where Lightning's `Tuner` looks for it

    def steps_per_epoch(self, world_size: int = 1) -> int:
        options: dict[str, Any] = {"seed": self._seed, "balance": self.balance, "sequence": self._sequence}
        return len(batches(self._read, self._sides["train"], self.batch_size, shard=(0, world_size), **options))

    def wrapped(self, wrap: Callable[[DataLoader], Any]) -> "FoldDataModule":
        """Return the same data, with `wrap(loader)` in place of each loader."""
        other = copy.copy(self)
        other._wrap = wrap
        return other

    def _batches(self, role: str, **options: Any) -> Any:
        if not len(self._sides[role].scored()):
            return []
        if self.trainer:
            options["shard"] = (self.trainer.global_rank, self.trainer.world_size)
            options["pin"] = self.trainer.strategy.root_device.type == "cuda"
        loader = batches(self._read, self._sides[role], self.batch_size, sequence=self._sequence, **options)
        return self._wrap(loader) if self._wrap else loader

    def train_dataloader(self) -> Any:
        drawing: dict[str, Any] = {"seed": self._seed, "balance": self.balance, "augment": self._augment}
        return self._batches("train", subjects=self.subjects, **drawing)

    def val_dataloader(self) -> Any:
        return self._batches("val")

    def test_dataloader(self) -> Any:
        return self._batches("test")

    def predict_dataloader(self) -> Any:
        return self._batches("test")


class EEGDataModule(FoldDataModule):
    """One audited fold, for your own `lightning.Trainer`.

    Its `DataLoader`s give `(windows, labels)`. The windows are float32 `(batch, channels, samples)`, z-scored per
    channel with the training side's statistics, and the labels are class numbers. Under DDP, a label of -1 marks an
    item that only evens out the ranks. For regression, the labels are float32 numbers, and that mark is NaN.

    Args:
        data: A list of `Recording`s, or the path of a corpus.
        corpus: The corpus's name, or a mapping of `name` and its settings.
        objective: `classification`, or `regression` where the labels are numbers.
        fold: Which fold, from 0 to `n_folds - 1`.
        preprocess, window, split: The settings of those config sections.
        transforms: Steps to fit on the training side before the z-score, each a name or a mapping of `name` and
            its settings.
        balance: Draw equally many windows of each class, afresh each epoch.

    Attributes:
        signal: What a model is built from: `channels`, `sfreq`, `samples`, `classes`.
        n_folds: How many folds the data allows.

    Example:
        >>> data = eeglight.EEGDataModule("study", preprocess={"sfreq": 128}, split={"folds": 2}, batch_size=8)
        >>> windows, labels = next(iter(data.train_dataloader()))
        >>> windows.shape
        torch.Size([8, 8, 256])
    """

    def __init__(
        self,
        data: Data,
        *,
        corpus: str | Mapping[str, Any] = "manifest",
        objective: str = "classification",
        fold: int = 0,
        positive: str | int | None = None,
        preprocess: Mapping[str, Any] | None = None,
        window: Mapping[str, Any] | None = None,
        split: Mapping[str, Any] | None = None,
        transforms: Sequence[str | Mapping[str, Any]] = (),
        batch_size: int = 64,
        balance: bool = False,
        seed: int = 0,
    ) -> None:
        require(batch_size > 0, f"batch_size={batch_size} must be above 0.")
        preprocessing = build_settings(PreprocessSettings, preprocess, "preprocess")
        self._window = build_settings(WindowSettings, window, "window")
        splitting = build_settings(SplitSettings, split, "split")
        section = {"name": corpus} if isinstance(corpus, str) else dict(corpus)
        goal = objective_named(objective)
        if balance or positive is not None:
            goal.require_classes("balance=True" if balance else "positive=", "Leave it out.")
        found = read_corpus(goal.corpus_choice(CORPORA.choose(section.pop("name", ""), section)), data)
        positive = goal.positive_class(found, None if positive is None else str(positive))
        if splitting.seed is None:
            splitting = replace(splitting, seed=seed)
        plan = plan_folds(found, positive, preprocessing, self._window, splitting, with_targets=goal.with_targets)
        splits, dataset = plan.splits, plan.splits.dataset
        stamps = (
            ["LEAKY: windows of one recording are used both for training and for testing."]
            if splitting.unit == "window"
            else []
        )
        concerns = find_confounds(splits, plan.selection.recordings, found.knows_subjects).concerns
        for note in (*stamps, *plan.notes, *(f"Concern: {concern['message']}" for concern in concerns)):
            say(note)

        self.n_folds = len(splits.folds)
        require(0 <= fold < self.n_folds, f"There is no fold {fold}: choose from 0 to {self.n_folds - 1}.")
        sides = splits.folds[fold]
        stored = goal.input_spec(dataset, dataset.channels, sides.train)
        self._new_path = partial(InputPath, stored, with_scaler(choose_transforms(transforms), "channel"))
        self.signal = self._new_path().output
        self._source, self._fold = StoredWindows(dataset, self._window), fold
        self._last_sampler: BatchOrder | None = None
        read = self._source.reader(dataset.channels)
        super().__init__(read, sides.by_role(), batch_size=batch_size, seed=seed, balance=balance)
        self._fit_transforms(None)

    def setup(self, stage: str | None = None) -> None:
        """Give an `EEGClassifier`'s network the input that it asks for: features, or runs of windows."""
        traits = traits_of(getattr(self.trainer.lightning_module, "network", None) if self.trainer else None)
        self._sequence = traits.sequence
        if self._sequence:
            require_even_grid(self._source.dataset, self._window, self._sides["train"].length)
        if traits.features != self._path.features:
            self._fit_transforms(traits.features)

    def _fit_transforms(self, features: Features | None) -> None:
        self._path = self._new_path()
        self._path.features = features
        self._path.fit(self._source, self._sides["train"].scored())
        self._read = self._path.reader(self._source)

    def train_dataloader(self) -> Any:
        loader = super().train_dataloader()
        # A loop that asks for a loader each epoch must not get the same shuffle, or with `balance` the same windows.
        loader.sampler.epoch = self._last_sampler.epoch if self._last_sampler else 0
        # Lightning would stop the shuffling by replacing the sampler, which it cannot do for one that draws batches.
        loader.sampler.frozen = bool(getattr(self.trainer, "overfit_batches", 0))
        self._last_sampler = loader.sampler
        return loader

    def __str__(self) -> str:
        sizes = ", ".join(f"{len(side.scored())} {role}" for role, side in self._sides.items())
        return f"EEGDataModule(fold {self._fold} of {self.n_folds}; windows: {sizes})"
