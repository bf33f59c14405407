"""Seeing and clearing the cache, which holds only what can be made again."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from eeglight.core.errors import unknown
from eeglight.core.files import cache_dir, read_json

# The cache may be a folder that holds other things too, so only names that eeglight gives are ever touched.
_KEY = "[0-9a-f]"
_PARTS = {
    f"store/{_KEY * 24}": "Preprocessed signal",
    f"simulated/*-{_KEY * 8}": "Simulated files for --demo",
    f"indexes/*-{_KEY * 24}.json": "An index of a corpus's files",
    f"links/{_KEY * 24}": "Links to a recording, or a copy of it, under the names that MNE requires",
    f"tes/{_KEY * 24}.json": "An index of a corpus's files",
}


class Item(NamedTuple):
    """One item of the cache. `name` is its path within the cache, `size` is in bytes, and `written` is a POSIX time."""

    name: str
    size: int
    written: float
    what: str


def cached_items() -> list[Item]:
    """Return what the cache holds, the largest first."""
    root, items = cache_dir(), []
    for pattern, kind in _PARTS.items():
        for path in root.glob(pattern):
            files = list(_statuses(path))
            what = (read_json(path / "about.json") or {}).get("about", kind)
            size, written = sum(file.st_size for file in files), max((file.st_mtime for file in files), default=0)
            items.append(Item(path.relative_to(root).as_posix(), size, written, str(what)))
    return sorted(items, key=lambda item: (-item.size, item.name))


def clear_cache(names: Sequence[str]) -> list[Item]:
    """Delete the named items, or all of them, and return them. A name may also be a folder, such as `store`."""
    items = cached_items()
    matches = [[item for item in items if f"{item.name}/".startswith(f"{name.rstrip('/')}/")] for name in names]
    for name, found in zip(names, matches, strict=True):
        if not found:
            raise unknown("cache item", name, [item.name for item in items])
    chosen = [item for item in items if not names or any(item in found for found in matches)]
    for path in (cache_dir() / item.name for item in chosen):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink()
    return chosen


def _statuses(path: Path) -> Iterator[os.stat_result]:
    for file in (path, *path.rglob("*")):
        with suppress(FileNotFoundError):  # a run may be writing
            if not file.is_dir():
                yield file.lstat()
