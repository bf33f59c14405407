"""Recordings that are several files, whose names a copy or a file manager may have changed."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from eeglight.core.files import cache_dir
from eeglight.core.hashing import digest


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
    folder = _links() / digest({name: file.absolute() for name, file in named.items()})
    folder.mkdir(parents=True, exist_ok=True)
    for name, file in named.items():
        with suppress(FileExistsError):
            (folder / name).symlink_to(file.absolute())
    return folder / next(iter(named))


def original(path: Path) -> Path:
    """Return the file behind a link that `usual_names` made."""
    return path.readlink() if path.is_symlink() and os.fspath(path).startswith(os.fspath(_links())) else path


def _links() -> Path:
    return cache_dir().absolute() / "links"
