"""Getting a corpus: downloading an open one, or saying where to apply for a licensed one."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

from filelock import FileLock, Timeout

from eeglight.core.errors import InputError, require
from eeglight.core.files import cache_dir, check_format, read_json, write_json
from eeglight.core.hashing import digest, file_digest
from eeglight.core.progress import progress, say
from eeglight.corpora.corpus import Access, Remote, access_to
from eeglight.io.downloads.archives import ARCHIVES, below, unpack
from eeglight.io.downloads.download import download, read_checksums
from eeglight.simulation.simulate import is_simulated

_UNPACKED = ".unpacked.json"


def fetch(
    corpus: str,
    folder: Path,
    *,
    everything: bool = False,
    subjects: Sequence[str] | None = None,
    mirror: str | None = None,
) -> str:
    """Download what `folder` still lacks. Return the text to show to the user."""
    access = access_to(corpus)
    if access is None:
        raise InputError(f"The corpus '{corpus}' reads your own files, so there is nothing to fetch.")
    if access.remote is None:
        return _by_hand(corpus, access, folder)
    remote = replace(access.remote, base_url=mirror) if mirror else access.remote
    require(remote.base_url.startswith(("http://", "https://")), f"--mirror {mirror} must start with https://.")
    require(remote.choose or not subjects, f"{corpus} can only be downloaded whole. Leave out --subjects.")
    require(not is_simulated([folder / corpus]), f"{folder} holds simulated files. Name another folder with --data.")
    size = remote.full_size or remote.size if everything else remote.size
    say(f"Fetching {corpus} into {folder}: {f'a part of {size}' if subjects else size}. Terms: {access.terms}")
    try:
        with FileLock(cache_dir() / "locks" / f"fetch-{digest(folder.resolve())}.lock", timeout=0):
            new, total = _download_all(remote, folder, everything, subjects)
    except Timeout:
        raise InputError(f"Another eeglight fetch is writing to {folder}. Wait until it has finished.") from None
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Make room, or choose another --data.") from None
    return f"{corpus} is in {folder}: {new} files downloaded, {total - new} already there."


def _by_hand(corpus: str, access: Access, folder: Path) -> str:
    return (
        f"eeglight cannot download {corpus} for you.\n"
        f"  Terms:   {access.terms}\n"
        f"  Get it:  {access.homepage}\n"
        f"  Layout:  {access.layout}\n"
        f"Put it in {folder}, or pass its folder with --data. Check it with: eeglight inspect FOLDER"
    )


def _download_all(remote: Remote, folder: Path, everything: bool, subjects: Sequence[str] | None) -> tuple[int, int]:
    """Return how many files were downloaded, and how many were wanted."""
    files = _Files(remote, folder)
    for path in remote.index:
        files.get(path)
    paths = list(files.checksums or remote.files)
    if remote.choose:
        paths = remote.choose(paths, folder, everything, subjects)
    for path in paths:
        below(folder, path)
    with progress("Downloading", len(paths)) as advance:
        for path in paths:
            files.get(path)
            advance(1)
    return len(files.new.intersection(paths)), len(paths)


class _Files:
    """A folder's copy of a server's files. An archive is removed once unpacked, and a record lists what it held."""

    def __init__(self, remote: Remote, folder: Path) -> None:
        self._base, self._folder = remote.base_url.rstrip("/"), folder
        self.new: set[str] = set()
        self.checksums: dict[str, str] = {}
        self._record = read_json(folder / _UNPACKED) or {"format": 1}
        check_format(self._record, 1, folder / _UNPACKED)
        if remote.checksums:
            self.checksums = read_checksums(self._download(remote.checksums))

    def get(self, path: str) -> None:
        if self._has(path):
            return
        target = self._download(path)
        if path.lower().endswith(ARCHIVES):
            try:
                held = [file.relative_to(self._folder).as_posix() for file in unpack(target, target.parent)]
            finally:
                target.unlink()
            self._record.setdefault("archives", {})[path] = held
            write_json(self._folder / _UNPACKED, self._record)

    def _has(self, path: str) -> bool:
        if path.lower().endswith(ARCHIVES):
            held = self._record.get("archives", {}).get(path)
            return held is not None and all((self._folder / name).exists() for name in held)
        target = below(self._folder, path)
        return target.is_file() and (path not in self.checksums or file_digest(target) == self.checksums[path])

    def _download(self, path: str) -> Path:
        target = below(self._folder, path)
        try:
            download(f"{self._base}/{quote(path)}", target, self.checksums.get(path))
        except InputError as error:
            raise InputError(f"{error} Finished files are kept: repeat the command to go on.") from None
        self.new.add(path)
        return target
