"""Recordings that are several files, whose names a copy or a file manager may have changed."""

import os
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from eeglight.core.files import atomic, cache_dir, read_json, write_json
from eeglight.core.hashing import digest

_ORIGINALS = ".originals.json"


def beside(path: Path, *names: str) -> Path | None:
    """Return the first of these files in `path`'s folder, in any case.

    A name such as `.eeg` is an ending of `path`'s stem.
    """
    wanted = [path.stem + name if name.startswith(".") else name for name in names if name]
    for name in wanted:
        if (file := path.parent / name).is_file():
            return file
    present = {file.name.casefold(): file for file in path.parent.iterdir()}
    return next((present[name.casefold()] for name in wanted if name.casefold() in present), None)


def usual_names(path: Path, files: Mapping[str, Path | None] | None = None) -> Path:
    """Give `path`, or a link to it, such that the file and its companions have the names that MNE requires.

    `files` gives the file for each name or ending, starting with `path`. By default endings become lower-case.
    """
    if files is None:
        if path.suffix.islower():
            return path
        family = [file for file in path.parent.iterdir() if file.name.startswith(f"{path.stem}.")]
        files = {file.name.removeprefix(path.stem).lower(): file for file in (path, *family)}
        files |= {file.name: file for file in family}
    named = {path.stem + name if name.startswith(".") else name: file for name, file in files.items() if file}
    if all(file.name == name for name, file in named.items()):
        return path
    originals = {name: os.fspath(file.absolute()) for name, file in named.items()}
    folder = _links() / digest(originals, [_state(file) for file in named.values()])  # a copy would grow stale
    if not (folder / _ORIGINALS).exists():
        folder.mkdir(parents=True, exist_ok=True)
        for name, file in named.items():
            _link_or_copy(file.absolute(), folder / name)
        write_json(folder / _ORIGINALS, originals)
    return folder / next(iter(named))


def original(path: Path) -> Path:
    """Return the file behind a link that `usual_names` made."""
    if not path.is_relative_to(_links()):
        return path
    key, name, *inside = path.relative_to(_links()).parts
    found = (read_json(_links() / key / _ORIGINALS) or {}).get(name)
    return Path(found, *inside) if found else path


def _state(path: Path) -> list[tuple[int, int]]:
    return [
        (file.stat().st_size, file.stat().st_mtime_ns) for file in (path, *sorted(path.rglob("*"))) if file.exists()
    ]


def _link_or_copy(source: Path, target: Path) -> None:
    """Make a link, or a copy where links are refused: on an ordinary Windows account, and on an exFAT drive."""
    with suppress(OSError):
        target.symlink_to(source, source.is_dir())
    if target.is_symlink():
        return
    for file in (file for file in (source, *source.rglob("*")) if file.is_file()):
        if not (copy := target / file.relative_to(source)).exists():
            with atomic(copy) as temporary:
                shutil.copyfile(file, temporary)


def _links() -> Path:
    return cache_dir().absolute() / "links"
