"""The variables of a MATLAB or NumPy file, and the account of which are used."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from eeglight.core.errors import listing, require
from eeglight.io.account import Item
from eeglight.io.formats.matlab_structs import read_structs


class Variables:
    """Each array of numbers or of text, under a name such as `EEG.data`, with axes of length 1 dropped."""

    def __init__(self, path: Path) -> None:
        self._settled: dict[str, Item] = {}
        self._unused = dict(self._leaves(self._load(path), ""))
        self.names = list(self._unused)

    def unused(self, pattern: str = ".*") -> dict[str, np.ndarray]:
        """Return the variables that have no role yet, and whose last name matches without its case and underscores."""
        return {name: values for name, values in self._unused.items() if re.fullmatch(pattern, word(name))}

    def use(self, name: str, role: str | None, reason: str) -> np.ndarray:
        self._settled[name] = Item("variable", name, role, reason)
        return self._unused.pop(name)

    def account(self) -> list[Item]:
        left = [Item("variable", n, None, "nothing shows what it is") for n in self._unused]
        return [*self._settled.values(), *left]

    def warnings(self, lengths: set[int]) -> list[str]:
        """Name the unused variables that may be labels, by their name or because their length is among `lengths`."""
        doubtful = [
            f"{name} {values.shape}"
            for name, values in self._unused.items()
            if values.size > 1 and (len(values) in lengths or re.search(r"^y|label|class|event|mark|trig", word(name)))
        ]
        advice = "If one holds the labels, name it, as in corpus.roles={label: NAME}."
        return [f"Variables that are not used: {listing(doubtful, 6)}. {advice}"] if doubtful else []

    def _load(self, path: Path) -> dict[str, Any]:
        if path.suffix.lower() == ".mat":
            return read_structs(path)
        with path.open("rb") as file:
            require(file.read(2) in (b"\x93N", b"PK"), f"{path} is not a NumPy file. Save it with numpy.save or savez.")
        try:
            content = np.load(path, allow_pickle=False)
        except ValueError as error:
            require(
                "pickle" not in str(error), f"{path} holds Python objects, which could run code. Save plain arrays."
            )
            raise
        if isinstance(content, np.ndarray):
            return (
                {field: content[field] for field in content.dtype.names} if content.dtype.names else {"data": content}
            )
        arrays = {}
        with content:
            for key in content.files:
                try:
                    arrays[key] = content[key]
                except ValueError:
                    self._settled[key] = Item("variable", key, None, "it holds Python objects, which could run code")
        return arrays

    def _leaves(self, value: Any, name: str) -> Iterator[tuple[str, np.ndarray]]:
        if isinstance(value, Mapping):
            for key, item in value.items():
                yield from self._leaves(item, f"{name}.{key}" if name else key)
            return
        try:
            array = np.asarray(value).squeeze()
        except ValueError:
            array = np.empty(0, object)
        if array.dtype.kind in "iufbUS":
            yield name, np.char.strip(array.astype(str)) if array.dtype.kind in "US" else array
        elif isinstance(value, list):
            for number, item in enumerate(value, 1):
                yield from self._leaves(item, f"{name}.{number}")
        else:
            self._settled[name] = Item("variable", name, None, "it holds neither real numbers nor text")


def last_name(name: str) -> str:
    return name.rpartition(".")[2]


def word(name: str) -> str:
    return last_name(name).casefold().replace("_", "")


def is_numeric(values: np.ndarray) -> bool:
    return values.dtype.kind in "iufb"
