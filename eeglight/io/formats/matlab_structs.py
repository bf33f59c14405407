"""MATLAB files of any version whose content is nested structs."""

from functools import lru_cache
from pathlib import Path
from typing import Any

from eeglight.core.errors import InputError


def read_structs(file: Path) -> dict[str, Any]:
    """Return a file's variables. A struct is a dict, a struct array a dict of lists, and a cell array a list.

    Axes of length 1 are dropped. The latest file stays in memory, so do not change what is returned.
    """
    return _read(file, file.stat().st_ctime_ns)


@lru_cache(maxsize=1)
def _read(file: Path, changed_ns: int) -> dict[str, Any]:
    from pymatreader import read_mat

    try:
        return {name: value for name, value in read_mat(file).items() if not name.startswith("__")}
    except Exception as error:  # the parsers raise many kinds on a damaged file
        raise InputError(f"{file} cannot be read as a MATLAB file: {error}. Download it again.") from None


def as_list(value: Any) -> list[Any]:
    """Return a cell array or a field of a struct array as a list. `read_structs` unwraps those of one element."""
    return list(value) if isinstance(value, list) or getattr(value, "ndim", 0) == 1 else [value]
