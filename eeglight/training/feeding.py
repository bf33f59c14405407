"""Bringing batches to a GPU so that no step waits for it.

A small network's step is a long row of calls that return before the GPU has done them. An ordinary copy to the GPU
first waits until it has caught up.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import numpy as np
import torch
from torch import Tensor

Batch = tuple[Tensor, ...]

_SHARE_OF_FREE_MEMORY = 1 / 20  # up to eight workers share a GPU, and each has two sides and its networks
_BYTES_PER_UPLOAD = 2**25


def sent(tensor: Tensor, device: torch.device | str) -> Tensor:
    """Start a copy to the device. Only one from pinned memory goes on while this process does something else."""
    return tensor if torch.device(device).type == "cpu" else tensor.pin_memory().to(device, non_blocking=True)


class Feed:
    """The batches of one of `FoldDataModule`'s loaders, on one device and in one process.

    A side that is small enough is kept on the GPU, so that an epoch sends only the order of its windows. Otherwise, and
    where windows are augmented, a thread reads and pins each batch during the step before.
    """

    def __init__(self, loader: Any, device: torch.device | str) -> None:
        self.sampler, self._items, self._device = loader.sampler, loader.dataset, torch.device(device)
        self._may_keep = not self._items.is_random
        self._kept: Batch | None = None

    def __len__(self) -> int:
        return len(self.sampler)

    def __iter__(self) -> Iterator[Batch]:
        order = list(self.sampler)
        if self._device.type == "cpu":  # a DataLoader's own iterator would only add time
            return (self._items[items] for items in order)
        if self._may_keep:
            self._may_keep = False
            with suppress(torch.OutOfMemoryError):
                self._kept = self._uploaded()
        return self._from_device(self._kept, order) if self._kept else self._read_ahead(order)

    def release(self) -> None:
        """Free the GPU's memory now. A Trainer and its loaders refer to each other, and so would be freed late."""
        self._kept = None

    def _uploaded(self) -> Batch | None:
        count, example = len(self._items), self._items[0]
        each = sum(part.nbytes for part in example)
        if count * each > _SHARE_OF_FREE_MEMORY * torch.cuda.mem_get_info()[0]:
            return None
        kept = tuple(part.new_empty(count, *part.shape, device=self._device) for part in example)
        step = max(1, _BYTES_PER_UPLOAD // each)
        for first in range(0, count, step):
            for whole, part in zip(kept, self._items[np.arange(first, min(first + step, count))], strict=True):
                whole[first : first + step] = part
        return kept

    def _from_device(self, kept: Batch, order: list[np.ndarray]) -> Iterator[Batch]:
        rows = sent(torch.from_numpy(np.concatenate(order)), self._device)
        for own in rows.split([len(items) for items in order]):
            yield tuple(whole.index_select(0, own) for whole in kept)

    def _read_ahead(self, order: list[np.ndarray]) -> Iterator[Batch]:
        def read(items: np.ndarray) -> list[Tensor]:
            return [part.pin_memory() for part in self._items[items]]

        with ThreadPoolExecutor(1) as reader:
            coming = reader.submit(read, order[0])
            for following in range(1, len(order) + 1):
                parts = coming.result()
                if following < len(order):
                    coming = reader.submit(read, order[following])
                yield tuple(part.to(self._device, non_blocking=True) for part in parts)
