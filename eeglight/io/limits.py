"""Refusing a small file that stands for far more data than it holds, before any of that is loaded."""

import bz2
import gzip
import lzma
import math
import struct
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from eeglight.core.disk import in_units
from eeglight.core.errors import InputError, require

MAX_EXPANSION = 50  # EEG as text packs to a third or a tenth, and as numbers it hardly packs at all
ALWAYS_ALLOWED = 100_000_000
MAX_PACKED_TEXT = 4_000_000_000
MAX_GAP_DAYS = 60

_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_MATLAB_COMPRESSED = 15
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, struct.error, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def unpacked(path: Path) -> IO[bytes]:
    """Open a file for reading. If it is compressed, or is a zip archive of one file, open its content."""
    start = _start(path)
    if not start.startswith(b"PK\3\4"):
        return next((opener for magic, opener in _STREAMS.items() if start.startswith(magic)), open)(path, "rb")
    with zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
        require(len(members) == 1, f"{path} holds {len(members)} files. Unpack it, and list each recording.")
        return archive.open(members[0])


def refuse_oversized(path: Path, is_text: bool) -> None:
    """Refuse a file that unpacks to more than EEG can, or whose header claims more data than the file has."""
    most = ALWAYS_ALLOWED + MAX_EXPANSION * path.stat().st_size
    try:
        size = _content_size(path, min(most, MAX_PACKED_TEXT) if is_text else most)
    except InputError:
        raise
    except _DAMAGE:  # the file's own reader says more about that
        return
    require(
        size <= most,
        f"{path} holds more than {in_units(most)} of data in a file of {in_units(path.stat().st_size)}. "
        f"Real data does not pack to under 1/{MAX_EXPANSION} of its size. If this is the right file, save it unpacked.",
    )
    require(
        not is_text or size <= MAX_PACKED_TEXT,
        f"{path} unpacks to more than {in_units(MAX_PACKED_TEXT)}, the limit for a packed table. Unpack it first.",
    )


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(128)


def _content_size(path: Path, enough: int) -> int:
    """Return the bytes that a file unpacks to, or 0 if it is not packed. Counting stops once it passes `enough`."""
    start, size = _start(path), 0
    if start.startswith(tuple(_STREAMS)):
        with unpacked(path) as file:
            while size <= enough and (piece := file.read(1 << 22)):
                size += len(piece)
    elif start.startswith(b"PK\3\4"):
        with zipfile.ZipFile(path) as archive:
            for member in archive.infolist():
                size += member.file_size
                with archive.open(member) as file:
                    _check_array(f"{path} ({member.filename})", file, member.file_size)
    elif start.startswith(b"MATLAB 7.3"):
        size = _hdf5_size(path)
    elif start.startswith(b"MATLAB"):
        size = _matlab_size(path, "<" if start[126:] == b"IM" else ">")
    else:
        with path.open("rb") as file:
            _check_array(str(path), file, path.stat().st_size)
    return size


def _check_array(where: str, file: IO[bytes], size: int) -> None:
    """Refuse a NumPy array that has fewer bytes than its shape needs. Any other content passes."""
    try:
        is_first_version = np.lib.format.read_magic(file) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        shape, _, dtype = read(file)
    except ValueError:
        return
    needed = math.prod(shape) * dtype.itemsize
    require(
        dtype.hasobject or needed <= size,
        f"{where} has {in_units(size)}, but its header describes an array {shape} of {in_units(needed)}. "
        "A cut-off download or copy is the likely cause. Copy it again.",
    )


def _matlab_size(path: Path, order: str) -> int:
    """Add up the sizes that the variables of a MATLAB 5 file declare."""
    size = 0
    with path.open("rb") as file:
        file.seek(128)
        while len(tag := file.read(8)) == 8 and any(tag):
            kind, stored = struct.unpack(f"{order}II", tag)
            declared, end = stored, file.tell() + stored
            if kind == _MATLAB_COMPRESSED:
                declared = struct.unpack(f"{order}II", zlib.decompressobj().decompress(file.read(1024), 8))[1]
            size += declared
            file.seek(end)
    return size


def _hdf5_size(path: Path) -> int:
    sizes: list[int] = []
    with suppress(ImportError):
        import h5py

        with h5py.File(path, "r") as file:
            file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
    return sum(sizes)
