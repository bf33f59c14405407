"""Writing files so that an interruption never leaves half of one."""

import json
import os
import platform
import re
import time
import uuid
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from eeglight.core.errors import InputError

_TEMPORARY = re.compile(r"\.[0-9a-f]{12}(?:-(?P<machine>[0-9a-f]+)-(?P<process>\d+))?\.tmp(\..*)?")
_LONGEST_PAUSE_S = 3600
_WAITS_FOR_READERS_S = (0.05, 0.2, 1, 3)


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` once the block has succeeded."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid.uuid4().hex[:12]}-{_machine()}-{os.getpid()}.tmp{path.suffix}")
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        _replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def _replace(temporary: Path, path: Path) -> None:
    """Windows refuses to replace a file while another program, such as the dashboard or a virus scanner, reads it."""
    for wait_s in _WAITS_FOR_READERS_S:
        with suppress(PermissionError):
            temporary.replace(path)
            return
        time.sleep(wait_s)
    temporary.replace(path)


def remove_abandoned(files: Iterable[Path]) -> None:
    """Of these files, remove the temporary ones of `atomic` whose writer was killed."""
    for file in files:
        with suppress(OSError):
            if (name := _TEMPORARY.fullmatch(file.name)) and not _is_being_written(file, name):
                file.unlink()


def _is_being_written(file: Path, name: re.Match[str]) -> bool:
    import psutil

    if name["machine"] != _machine():  # another node's processes cannot be seen from here
        return bool(name["machine"]) and time.time() - file.stat().st_mtime < _LONGEST_PAUSE_S
    try:
        return bool(psutil.Process(int(name["process"])).status() != psutil.STATUS_ZOMBIE)
    except psutil.Error as error:
        return not isinstance(error, psutil.NoSuchProcess)


def _machine() -> str:
    return f"{zlib.crc32(os.fsencode(platform.node())):x}"


def write_text(path: Path, text: str) -> None:
    """Write a text file safely.

    Bytes of a file name that are not UTF-8 become escapes, which JSON reads back exactly.
    """
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def read_json(path: Path) -> dict[str, Any] | None:
    """Return the object in a JSON file of ours, or None where the file is missing or damaged."""
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None
    return content if isinstance(content, dict) else None


def check_format(content: dict[str, Any], supported: int, path: Path) -> None:
    """Refuse a stored file whose format this release does not know."""
    found = content.get("format")
    if not isinstance(found, int):
        raise InputError(f"{path} carries no format version, so eeglight did not write it.")
    if found > supported:
        raise InputError(
            f"{path} has format {found}, and this eeglight reads up to format {supported}. Upgrade eeglight."
        )


def cache_dir() -> Path:
    """Return the folder for everything that can be rebuilt."""
    if chosen := os.environ.get("EEGLIGHT_CACHE"):
        return Path(chosen).expanduser().absolute()
    from platformdirs import user_cache_path

    return user_cache_path("eeglight")
