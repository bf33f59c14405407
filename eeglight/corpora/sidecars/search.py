"""Finding a corpus's files, however deep its download put them."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from eeglight.core.errors import InputError


def find_files(folder: Path, pattern: str, key: Callable[[Path], str] = lambda file: file.name) -> dict[str, Path]:
    """Return the files below `folder` whose whole name matches `pattern`, sorted by `key`.

    Linked folders are followed.
    """
    found: dict[str, Path] = {}
    visited = set()
    for parent, children, names in os.walk(folder, followlinks=True):
        visited.add(Path(parent).resolve())
        children[:] = sorted(c for c in children if not c.startswith(".") and Path(parent, c).resolve() not in visited)
        for name in filter(re.compile(pattern).fullmatch, names):
            file = Path(parent, name)
            if (other := found.setdefault(key(file), file)) is not file and other.resolve() != file.resolve():
                raise InputError(f"{key(file)} is there twice: {other} and {file}. Point --data at one copy.")
    return dict(sorted(found.items()))
