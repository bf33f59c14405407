"""Unpacking zip and tar archives without trusting them."""

import lzma
import shutil
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from eeglight.core.errors import InputError, require
from eeglight.core.files import atomic

ARCHIVES = (".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz")
MAX_EXPANSION = 200

_Member = tuple[str, bool, int, Callable[[], IO[bytes] | Any]]
"""A name, whether it is a plain file, its size, and how to open it."""


def below(folder: Path, name: str) -> Path:
    """Return the path of a file that a server or an archive names. Raise `InputError` if it is outside `folder`."""
    path = PurePosixPath(name.replace("\\", "/"))
    inside = path.parts and not path.is_absolute() and ".." not in path.parts and not set(name) & {":", "\0"}
    require(inside, f"The name {name!r} leads outside {folder}, so nothing is written.")
    return folder.joinpath(*path.parts)


def unpack(archive: Path, folder: Path) -> list[Path]:
    """Write the archive's files, each one whole or not at all. Nothing is written if any member is unsafe."""
    try:
        with ExitStack() as stack:
            members = [member for member in _members(archive, stack) if not member[0].startswith("__MACOSX/")]
            targets = [below(folder, name) for name, *_ in members]
            for name, plain, *_ in members:
                require(plain, f"{archive.name} holds {name!r}, a link or a device, so it is not unpacked.")
            require(
                sum(size for _, _, size, _ in members) <= MAX_EXPANSION * archive.stat().st_size,
                f"{archive.name} would unpack to over {MAX_EXPANSION} times its size, which no EEG does.",
            )
            for target, (*_, opener) in zip(targets, members, strict=True):
                with atomic(target) as temporary, opener() as packed, temporary.open("wb") as file:
                    shutil.copyfileobj(packed, file)
    except (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, RuntimeError) as error:
        raise InputError(f"{archive.name} is not a whole zip or tar archive: {str(error).splitlines()[0]}") from None
    return targets


def _members(archive: Path, stack: ExitStack) -> Iterator[_Member]:
    if archive.suffix.lower() == ".zip":
        zipped = stack.enter_context(zipfile.ZipFile(archive))
        for info in zipped.infolist():
            if not info.is_dir():
                plain = not stat.S_ISLNK(info.external_attr >> 16)
                yield info.filename, plain, info.file_size, partial(zipped.open, info)
        return
    tar = stack.enter_context(tarfile.open(archive))  # noqa: SIM115
    for member in tar:
        if not member.isdir():
            yield member.name, member.isfile(), member.size, partial(tar.extractfile, member)
