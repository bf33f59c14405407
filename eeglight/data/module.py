"""The LightningDataModules: one fold's windows as batches."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from lightning.pytorch import LightningDataModule

from eeglight.core.errors import require
from eeglight.core.progress import progress, say
from eeglight.core.settings import build_settings
from eeglight.corpora.corpus import CORPORA
from eeglight.data.batches import Augmenter, Batches, EpochSampler
from eeglight.data.catalogue import Data, positive_class, read_corpus
from eeglight.data.dataset import assemble
from eeglight.data.readers import Reader, reader_for
from eeglight.data.scaler import Scaler, fit_scaler
from eeglight.data.selection import select
from eeglight.data.settings import PreprocessSettings, SplitSettings, WindowSettings
from eeglight.data.splits import split as draw_splits
from eeglight.data.store import Store
from eeglight.data.windows import Windows, require_even_grid
from eeglight.signals.input_spec import InputSpec, features_of, sequence_of


class FoldDataModule(LightningDataModule):
    """Batches of the sides that it is given. A study's fits are never given their test side."""

    def __init__(
        self,
        read: Reader,
        sides: Mapping[str, Windows],
        scaler: Scaler,
        *,
        batch_size: int,
        seed: int,
        balance: bool = False,
        sequence: int | None = None,
        augment: Augmenter | None = None,
    ) -> None:
        super().__init__()
        self._read, self._sides, self._scaler, self._augment = read, sides, scaler, augment
        self._seed, self._balance, self._sequence = seed, balance, sequence
        self.batch_size = batch_size  # where Lightning's `Tuner` looks for it

    def _batches(self, role: str, **options: Any) -> Batches | list[Batches]:
        if not len(self._sides[role].scored()):
            return []
        if self.trainer:
            options["shard"] = (self.trainer.global_rank, self.trainer.world_size)
            options["pin"] = self.trainer.strategy.root_device.type == "cuda"
        side = self._sides[role]
        return Batches(self._read, side, self._scaler, self.batch_size, sequence=self._sequence, **options)

    def train_dataloader(self) -> Any:
        return self._batches("train", seed=self._seed, balance=self._balance, augment=self._augment)

    def val_dataloader(self) -> Any:
        return self._batches("val")

    def test_dataloader(self) -> Any:
        return self._batches("test")

    def predict_dataloader(self) -> Any:
        return self._batches("test")


class EEGDataModule(FoldDataModule):
    """One audited fold, for your own `lightning.Trainer`.

    Batches are `(windows, labels)`: float32 `(batch, channels, samples)`, z-scored per channel with the training
    side's statistics, and class numbers. Under DDP, a label of -1 marks an item that only evens out the ranks.

    Args:
        data: A list of `Recording`s, or the path of a corpus.
        corpus: The corpus's name, or a mapping of `name` and its settings.
        fold: Which fold, from 0 to `n_folds - 1`.
        preprocess, window, split: The settings of those config sections.
        balance: Draw equally many windows of each class, afresh each epoch.

    Attributes:
        signal: What a model is built from: `channels`, `sfreq`, `samples`, `classes`.
        n_folds: How many folds the data allows.
    """

    def __init__(
        self,
        data: Data,
        *,
        corpus: str | Mapping[str, Any] = "manifest",
        fold: int = 0,
        positive: str | int | None = None,
        preprocess: Mapping[str, Any] | None = None,
        window: Mapping[str, Any] | None = None,
        split: Mapping[str, Any] | None = None,
        batch_size: int = 64,
        balance: bool = False,
        seed: int = 0,
    ) -> None:
        require(batch_size > 0, f"batch_size={batch_size} must be above 0.")
        preprocessing = build_settings(PreprocessSettings, preprocess, "preprocess")
        self._window = build_settings(WindowSettings, window, "window")
        splitting = build_settings(SplitSettings, split, "split")
        section = {"name": corpus} if isinstance(corpus, str) else dict(corpus)
        found = read_corpus(CORPORA.choose(section.pop("name", ""), section), data)
        positive = positive_class(found, None if positive is None else str(positive))
        selection = select(found, preprocessing, positive)
        store, entries = Store(selection.pipeline), []
        with progress("Preparing", len(selection.recordings)) as advance:
            for recording in selection.recordings:
                entries.append(store.prepare(recording))
                advance(1)
        dataset = assemble(selection.recordings, entries, store, found.classes, positive, preprocessing.zscore)
        if splitting.seed is None:
            splitting = replace(splitting, seed=seed)
        splits = draw_splits(dataset, splitting, self._window)
        stamps = ["LEAKY: windows of one recording lie on both sides."] if splitting.unit == "window" else []
        for note in (*stamps, *found.notes, *selection.notes, *splits.notes):
            say(note)

        self.n_folds = len(splits.folds)
        require(0 <= fold < self.n_folds, f"There is no fold {fold}: choose from 0 to {self.n_folds - 1}.")
        sides = splits.folds[fold]
        self.signal = InputSpec(dataset.channels, dataset.sfreq, sides.train.length, dataset.classes)
        self._dataset, self._fold = splits.dataset, fold
        self._last_sampler: EpochSampler | None = None
        unscaled = Scaler(np.zeros((), np.float32), np.ones((), np.float32))
        read = reader_for(self._dataset, self._window, None)
        super().__init__(read, sides.by_role(), unscaled, batch_size=batch_size, seed=seed, balance=balance)
        self.setup()

    def setup(self, stage: str | None = None) -> None:
        """Give an `EEGClassifier`'s network the input that it asks for: features, or runs of windows."""
        network = getattr(self.trainer.lightning_module, "network", None) if self.trainer else None
        features = features_of(network)
        self._sequence = sequence_of(network)
        if self._sequence:
            require_even_grid(self._dataset, self._window, self.signal.samples)
        self._read = reader_for(self._dataset, self._window, features)
        self._scaler = fit_scaler(self._read, self._sides["train"].scored(), "channel", features)

    def train_dataloader(self) -> Any:
        batches = super().train_dataloader()
        # A loop that asks for a loader each epoch must not get the same shuffle, or with `balance` the same windows.
        batches.sampler.epoch = self._last_sampler.epoch if self._last_sampler else 0
        # Lightning stops the shuffling of its own DataLoader only.
        batches.sampler.frozen = bool(getattr(self.trainer, "overfit_batches", 0))
        self._last_sampler = batches.sampler
        return batches

    def __str__(self) -> str:
        """Lightning's own fails on a loader that is no DataLoader."""
        sizes = ", ".join(f"{len(side.scored())} {role}" for role, side in self._sides.items())
        return f"EEGDataModule(fold {self._fold} of {self.n_folds}; windows: {sizes})"
