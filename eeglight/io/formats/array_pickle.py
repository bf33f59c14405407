"""Reading a pickled dict of numeric arrays without running anything that the file names."""

import pickle
import re
from pathlib import Path
from typing import Any

import numpy as np

from eeglight.core.errors import InputError


def read_arrays(path: Path) -> dict[str, np.ndarray]:
    """Return the arrays of a dict that Python 2 or 3 pickled, by key. They are read-only."""
    try:
        with path.open("rb") as file:
            content = _Unpickler(file, encoding="latin-1").load()
        return {key: value.array for key, value in content.items() if isinstance(value, _Array)}
    except Exception as error:  # a damaged pickle can raise anything
        raise InputError(
            f"{path} is not a pickled dict of numeric arrays: {error}. If it was cut short, download it again."
        ) from None


# NumPy's own constructors accept object dtypes, through which bytes become pointers. The classes below replace them.
class _Dtype:
    def __init__(self, code: str, *_: Any) -> None:
        if not re.fullmatch(r"[biuf][1248]", code):
            raise pickle.UnpicklingError(f"it holds an array of type {code!r}")
        self.dtype = np.dtype(code)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.dtype = self.dtype.newbyteorder(state[1])


class _Array:
    def __init__(self, *_: Any) -> None:
        self.array = np.empty(0)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        _, shape, dtype, fortran, data = state
        self.fill(data.encode("latin-1") if isinstance(data, str) else data, dtype, shape, "F" if fortran else "C")

    def fill(self, data: bytes, dtype: _Dtype, shape: tuple[int, ...], order: Any) -> None:
        self.array = np.frombuffer(data, dtype.dtype).reshape(shape, order=order)


class _BufferArray(_Array):
    """Protocol 5 passes everything to the constructor."""

    def __init__(self, *arguments: Any) -> None:
        self.fill(*arguments)


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        arrays = {"dtype": _Dtype, "ndarray": _Array, "_reconstruct": _Array, "_frombuffer": _BufferArray}
        if module.partition(".")[0] == "numpy" and name in arrays:
            # A fresh callable, because a pickle can set attributes on whatever it is handed.
            return lambda *arguments: arrays[name](*arguments)
        if (module, name) == ("_codecs", "encode"):
            return lambda text, _: text.encode("latin-1")
        raise pickle.UnpicklingError(f"it asks for {module}.{name}, which was not run")
