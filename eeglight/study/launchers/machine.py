"""The cores and the memory that this process may use. Containers and SLURM set their limits through cgroups."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_UNKNOWN_MEMORY = 8 * 2**30


def usable_cores(root: Path = Path("/")) -> int:
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for group in _cgroups(root, "cpu"):
        words = _read(group / "cpu.max") or f"{_read(group / 'cpu.cfs_quota_us')} {_read(group / 'cpu.cfs_period_us')}"
        if found := re.fullmatch(r"(\d+) (\d+)", words):
            counts.append(math.ceil(int(found[1]) / int(found[2])))
    return min(counts)


def available_memory(root: Path = Path("/")) -> int:
    """Return the bytes that new work may take. Cached files count as free, because the kernel gives them back."""
    amounts = [1024 * _field(root / "proc/meminfo", "MemAvailable:") or _installed_memory()]
    for group in _cgroups(root, "memory"):
        used = _field(group / "memory.stat", "anon|total_rss")
        limits = (_read(group / name) for name in ("memory.max", "memory.high", "memory.limit_in_bytes"))
        amounts += [int(limit) - used for limit in limits if limit.isdigit()]
    return max(0, min(amounts))


def _installed_memory() -> int:
    with suppress(AttributeError, ValueError, OSError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return _UNKNOWN_MEMORY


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
