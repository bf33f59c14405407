"""Naming a run folder, and locking it so that no second coordinator works in it."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from eeglight.core.errors import InputError, listing, require
from eeglight.core.files import cache_dir, check_format, read_json, remove_abandoned
from eeglight.core.hashing import digest
from eeglight.runs import record

_LOCK = ".coordinator.lock"
_FILES = ("config.yaml", "summary.json", "predictions.csv", "splits.csv", "trials.csv", "report.html", "run.json")
_OURS = (*_FILES, "account.json", "figures", "tables", "explain", "stress")
_SUBFOLDERS = ("fits", "common", "controls", "slurm", "figures", "tables")


def default_folder(name: str, sweep: bool, demo: bool, variations: dict[str, str]) -> Path:
    """Return the default run folder. The same command gives the same folder, and so continues the same run."""
    parts = [re.sub(r"[^\w.-]+", "_", name).strip(".") or "run", "sweep" * sweep, "demo" * demo]
    return Path("runs", "-".join(filter(None, [*parts, digest(variations)[:6] if variations else ""])))


def check_out(folder: Path) -> None:
    """Refuse a folder in which a run would write over files that do not belong to a run."""
    require(not folder.is_file(), f"--out {folder} is a file. Name a folder.")
    if stored := read_json(folder / record.FILE):
        check_format(stored, record.FORMAT, folder / record.FILE)
    elif not (folder / _LOCK).exists() and not (folder / "fits").is_dir():
        others = [name for name in _OURS if (folder / name).exists()]
        require(
            not others,
            f"{folder} is not a run folder, and its {listing(others)} would be written over. Choose another --out.",
        )


@contextmanager
def hold(folder: Path) -> Iterator[None]:
    check_out(folder)
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / _LOCK, timeout=1)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"Another eeglight process is working in {folder}. Wait for it, stop it, or choose another --out."
        ) from None
    try:
        (folder / "fits").mkdir(exist_ok=True)
        _remove_temporary_files(folder)
        yield
        _remove_temporary_files(folder)  # a worker may have been killed meanwhile
    finally:
        if is_new and not any((folder / "fits").iterdir()) and not (folder / record.FILE).exists():
            _remove_if_unused(folder)
        lock.release()


def _remove_temporary_files(folder: Path) -> None:
    """Remove what killed processes left half-written, in the run folder and in the cache."""
    remove_abandoned(folder.glob(".*.tmp*"))
    for root, names in ((folder, _SUBFOLDERS), (cache_dir(), ("store", "indexes", "links"))):
        remove_abandoned(file for name in names for file in root.glob(f"{name}/**/.*.tmp*"))


def _remove_if_unused(folder: Path) -> None:
    """Remove the empty run folder that is left when input is refused. A log that says why is kept."""
    with suppress(OSError):
        for log in (path for path in folder.glob("logs/*.log") if not path.stat().st_size):
            log.unlink()
        (folder / _LOCK).unlink(missing_ok=True)
        for empty in (*folder.glob("logs"), folder / "fits", folder):
            empty.rmdir()


def is_held(folder: Path) -> bool:
    """Tell whether a coordinator is working in this folder."""
    try:
        if sys.platform == "win32":
            with FileLock(folder / _LOCK, timeout=0):
                return False
        import fcntl

        # A shared lock works in a colleague's read-only folder, and two readers do not take each other for a writer.
        with (folder / _LOCK).open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, Timeout | BlockingIOError)
    return False
