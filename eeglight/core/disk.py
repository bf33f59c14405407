"""Free space on a disk."""

import shutil
from pathlib import Path


def free_bytes(folder: Path) -> int | None:
    """Return the free bytes where `folder` is or would be made, if its file system says. A quota may allow less."""
    usage = shutil.disk_usage(next(path for path in (folder, *folder.absolute().parents) if path.exists()))
    return usage.free if usage.total else None


def in_units(size: float) -> str:
    unit, scale = next(((u, s) for u, s in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)) if size >= s), ("kB", 1e3))
    return f"{size / scale:.{1 if 0 < size < 10 * scale else 0}f} {unit}"
