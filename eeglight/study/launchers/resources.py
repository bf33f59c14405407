"""The cores, memory and GPUs that this process may use, and the workers that they can keep busy.

Containers and SLURM set their limits through cgroups.
"""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from eeglight.training.gpus import Card
from eeglight.training.settings import TrainSettings

_GB = 2**30
_MOST_PER_GPU = 8  # processes take turns on a GPU, so more of them would only wait
_IMPORTS = _GB // 2
_HOST_BYTES = {"cpu": _GB, "gpu": 2 * _GB}
"""What a worker is assumed to need. CUDA's libraries come on top of torch's own."""
_GPU_BYTES, _CUDA_CONTEXT = 2 * _GB, _GB
_UNKNOWN_GPU_BYTES = 4 * _GB


class Share(NamedTuple):
    """One worker's part of the machine.

    Attributes:
        gpus: A fit on `n` devices takes the first `n` of these.
        memory: The bytes that it may use on the device that it trains on, in addition to what its libraries take.
    """

    gpus: tuple[str, ...]
    memory: int


def plan_workers(asked: int | None, needs: TrainSettings, cards: list[Card]) -> list[Share]:
    """Return a share for each worker to start. `asked` is their number, if the user gave it.

    A small network leaves a GPU idle while Python prepares the next call, so several workers share each one. Each card
    is sized by its own free memory, and a full one gets no worker while the others are enough.
    """
    host, ranks = available_memory(), needs.devices
    processes = min(usable_cores() // needs.threads, host // _HOST_BYTES["gpu" if cards else "cpu"])
    if not cards:
        count = asked or max(1, processes // ranks)
        return [Share((), max(0, host // count - _IMPORTS))] * count
    cards = sorted(cards, key=lambda card: (card.is_full, -_free(card)))
    usable = max(1, sum(not card.is_full for card in cards) // ranks)
    groups = [cards[number * ranks :][:ranks] for number in range(usable)]
    room = [1 if ranks > 1 else _most_workers(group[0]) for group in groups]
    counts, order = [0] * usable, []
    for _ in range(asked or max(usable, min(sum(room), processes))):
        order.append(min(range(usable), key=lambda n: (counts[n] > 0, counts[n] and (counts[n] + 1) / room[n])))
        counts[order[-1]] += 1
    ids = [card.id for card in cards]
    return [
        Share((*ids[n * ranks :], *ids[: n * ranks]), max(0, _free(groups[n][-1]) // counts[n] - _CUDA_CONTEXT))
        for n in order
    ]


def _free(card: Card) -> int:
    return _UNKNOWN_GPU_BYTES if card.free is None else card.free


def _most_workers(card: Card) -> int:
    return 1 if card.exclusive or card.free is None else max(1, min(_MOST_PER_GPU, card.free // _GPU_BYTES))


def usable_cores(root: Path = Path("/")) -> int:
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for group in _cgroups(root, "cpu"):
        words = _read(group / "cpu.max") or f"{_read(group / 'cpu.cfs_quota_us')} {_read(group / 'cpu.cfs_period_us')}"
        if found := re.fullmatch(r"(\d+) (\d+)", words):
            counts.append(math.ceil(int(found[1]) / int(found[2])))
    return min(counts)


def available_memory(root: Path = Path("/")) -> int:
    """Return the bytes that new work may take. Cached files count as free, because the kernel gives them back."""
    amounts = [1024 * _field(root / "proc/meminfo", "MemAvailable:") or _memory_off_linux()]
    for group in _cgroups(root, "memory"):
        used = _field(group / "memory.stat", "anon|total_rss")
        limits = (_read(group / name) for name in ("memory.max", "memory.high", "memory.limit_in_bytes"))
        amounts += [int(limit) - used for limit in limits if limit.isdigit()]
    return max(0, min(amounts))


def _memory_off_linux() -> int:
    import psutil

    return int(psutil.virtual_memory().available)


def _cgroups(root: Path, controller: str) -> Iterator[Path]:
    """Yield the folder of this process's group and of each one above it, since a limit may be set on any."""
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):  # version 2 names none
            own = Path(name.lstrip("/"))
            yield from (root / "sys/fs/cgroup" / controllers / part for part in (own, *own.parents))


def _field(path: Path, name: str) -> int:
    found = re.search(rf"^(?:{name})\s+(\d+)", _read(path), re.MULTILINE)
    return int(found[1]) if found else 0


def _read(path: Path) -> str:
    with suppress(OSError):
        return path.read_text(encoding="utf-8", errors="replace").strip()
    return ""
