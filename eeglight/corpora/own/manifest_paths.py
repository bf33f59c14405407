"""Finding the files that a manifest names, however their names were spelled or encoded."""

import os
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from eeglight.core.errors import InputError
from eeglight.io.tables.cells import CODE_PAGES, Table


def names_by_spelling(folder: Path) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    with suppress(OSError, ValueError):
        for child in folder.iterdir():
            spelled = os.fsencode(child.name).decode("utf-8", "replace")  # whatever the locale
            names.setdefault(unicodedata.normalize("NFC", spelled).casefold(), []).append(child.name)
    return names


def locate_file(folder: Path, names_in: Callable[[Path], dict[str, list[str]]], cell: str) -> Path:
    """Find the file that a cell names. As on Windows and macOS, case and the encoding of accents make no difference."""
    text = os.path.expanduser(cell.strip('"').replace("\\", "/"))  # noqa: PTH111 (the method raises on ~typo)
    found = folder / text
    if not os.path.exists(found):  # noqa: PTH110 (the method raises on a name that is too long)
        found = Path(found.anchor)
        for part in (folder / text).parts[bool(found.anchor) :]:
            alike = names_in(found).get(part.casefold(), [])
            found /= alike[0] if len(alike) == 1 else part
    if not os.path.exists(found):  # noqa: PTH110
        raise InputError(f"there is no file '{cell}'. Paths are relative to the table's folder, {folder}.")
    return found


def best_code_page(
    guess: Table,
    read: Callable[[str], Table],
    paths: Callable[[Table], Iterable[str | None]],
    locate: Callable[[str], Path],
) -> tuple[Table, str]:
    """Return the first code page under which the table's files exist."""
    for code_page in CODE_PAGES:
        with suppress(InputError):
            table = read(code_page)
            for cell in filter(None, paths(table)):
                if not cell.isascii():
                    locate(cell)
            return table, code_page
    return guess, CODE_PAGES[0]
