"""This process's place among those that share one fit through DDP."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from filelock import FileLock, Timeout

T = TypeVar("T")


def is_distributed() -> bool:
    return "EEGLIGHT_RANK" in os.environ


def is_leader() -> bool:
    """Tell whether this process is the one that writes files."""
    return os.environ.get("EEGLIGHT_RANK", "0") == "0"


def from_leader(value: T) -> T:
    """Return the leader's value, on every rank."""
    if not is_distributed():
        return value
    import torch.distributed

    box = [value]
    torch.distributed.broadcast_object_list(box)
    return box[0]


@contextmanager
def locked_by_leader(path: Path) -> Iterator[None]:
    """Let the leader take a lock.

    It keeps signalling while it waits, because NCCL gives up after ten silent minutes.
    """
    lock = FileLock(path, timeout=30)
    while not from_leader(lock.is_locked):
        if is_leader():
            with suppress(Timeout):
                lock.acquire()
    try:
        yield
    finally:
        lock.release()
