"""Batches of one side of a fold: shuffled, balanced and shared between DDP ranks."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import torch
from torch.utils.data import DataLoader, Dataset, DistributedSampler, SequentialSampler

from eeglight.data.dataset import UNSCORED
from eeglight.data.windows.cutting import Windows, runs
from eeglight.data.windows.readers import Reader
from eeglight.signals.input_spec import precision_of

Augmenter = Callable[[Windows, np.random.Generator], np.ndarray]
"""A `Reader` that disturbs what it reads."""


class BatchOrder(DistributedSampler, SequentialSampler):
    """Yields the item numbers of each batch.

    The order depends only on the seed and the epoch, so a resumed fit sees the same batches. Under DDP, each rank (one
    of the processes that share a fit) takes a part of each batch. A rank whose part is too short fills it with repeated
    items. These are written `~item`, and are not scored. The two base classes tell Lightning not to replace this
    sampler with its own.
    """

    def __init__(
        self, count: int, batch_size: int, seed: int | None, balance_by: np.ndarray | None, shard: tuple[int, int]
    ) -> None:
        self._count, self._seed, self.epoch = count, seed, 0
        self.rank, self.num_replicas = shard
        self.shuffle = False  # or Lightning would warn of a shuffled validation side
        self.frozen = False  # if frozen, every epoch has the order of the first
        self._classes = [] if balance_by is None else [np.flatnonzero(balance_by == c) for c in np.unique(balance_by)]
        self._per_class = min(map(len, self._classes), default=0)
        self.items_per_epoch = self._per_class * len(self._classes) or count
        # Batch norm cannot train on one item, so a last batch of that size is joined to the one before it.
        last = self.items_per_epoch - (2 * self.num_replicas - 1 if seed is not None else 0)
        self._cuts = np.arange(batch_size, last, batch_size)

    def __len__(self) -> int:
        return len(self._cuts) + 1

    def __iter__(self) -> Iterator[Any]:
        order, world = self._draw(), self.num_replicas
        self.noise = np.random.default_rng([self._seed or 0, self.epoch, 1 + self.rank])
        self.epoch += 1  # for loops that never call set_epoch
        for batch in np.split(order, self._cuts):
            places = np.arange(self.rank, -(-len(batch) // world) * world, world)
            items = batch[places % len(batch)]
            yield np.where(places < len(batch), items, ~items)

    def _draw(self) -> np.ndarray:
        if self._seed is None:
            return np.arange(self._count)
        rng = np.random.default_rng([self._seed, 0 if self.frozen else self.epoch])
        if not self._classes:
            return rng.permutation(self._count)
        return rng.permutation(np.concatenate([rng.permutation(rows)[: self._per_class] for rows in self._classes]))


class WindowItems(Dataset):
    """Gives `(inputs, label)` for each window, or for each run of `sequence` windows.

    A label of -1 or NaN is not scored. An array of item numbers gives a whole batch, which is read in one indexing
    operation. `subjects` holds a number for each recording. If it is given, an item has its subject as a third value.
    """

    subjects: np.ndarray | None = None
    is_random = False  # whether an item differs each time that it is read

    def __init__(self, read: Reader, windows: Windows, sequence: int | None = None) -> None:
        self.read = read
        self._windows = windows if sequence else windows.scored()
        self._rows, self.labels = np.arange(len(self._windows)), self._windows.target
        if windows.value is not None:
            self.labels = self.labels.astype(precision_of(self.labels))
        if sequence:
            self._rows, once = runs(windows, sequence)
            self.labels = np.where(once, self.labels[self._rows], self._windows.blank)
            useful = (once & (windows.label[self._rows] != UNSCORED)).any(axis=1)
            self._rows, self.labels = self._rows[useful], self.labels[useful]

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, items: Any) -> tuple[torch.Tensor, ...]:
        if np.ndim(items) == 0:
            return tuple(part[0] for part in self[np.array([range(len(self))[items]])])
        repeats = (items := np.asarray(items)) < 0
        items = np.where(repeats, ~items, items)
        rows, labels = self._rows[items], self.labels[items]
        labels[repeats] = self._windows.blank
        values = self.read(self._windows[rows.ravel()])
        parts = [values.reshape(*rows.shape, *values.shape[1:]), labels]
        if self.subjects is not None:
            parts.append(self.subjects[self._windows.recording[rows.reshape(len(rows), -1)[:, 0]]])
        return tuple(map(torch.from_numpy, parts))


def batches(
    read: Reader,
    windows: Windows,
    batch_size: int,
    *,
    sequence: int | None = None,
    seed: int | None = None,
    balance: bool = False,
    shard: tuple[int, int] = (0, 1),
    pin: bool = False,
    augment: Augmenter | None = None,
    subjects: np.ndarray | None = None,
) -> DataLoader:
    """Return a loader of `(inputs, labels)`.

    With a `seed`, each pass is a new shuffle, and `balance` draws as many of each class as the rarest has.
    `shard` is (rank, world size).
    """
    items = WindowItems(read, windows, sequence)
    items.subjects = subjects
    order = BatchOrder(len(items), batch_size, seed, items.labels if balance and not sequence else None, shard)
    if augment:
        items.read, items.is_random = lambda batch: augment(batch, order.noise), True
    # With no generator of its own, a loader would draw from the one that dropout uses.
    return DataLoader(items, None, sampler=order, collate_fn=tuple, pin_memory=pin, generator=torch.Generator())
