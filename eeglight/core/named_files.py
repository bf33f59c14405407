"""Files that the settings of a part name, such as pretrained weights. Their content decides a fit's numbers."""

import os
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal, get_origin

from eeglight.core.hashing import digest, file_digest
from eeglight.core.registry import Choice, Registry

WEIGHT_SUFFIXES = (".pt", ".pth", ".bin", ".ckpt", ".safetensors", ".npy", ".npz", ".onnx", ".h5", ".eeglight")


def files_in(text: str) -> list[Path]:
    """Return the file that a text names or, for a folder that holds weights, its weights and JSON files."""
    path = os.path.expanduser(text)  # noqa: PTH111
    if os.path.isfile(path):  # noqa: PTH113  (unlike Path's, it takes any text)
        return [] if path.endswith(".log") else [Path(path)]  # a part writes its log, and does not read it
    inside = sorted(file for file in Path(path).iterdir() if file.is_file()) if os.path.isdir(path) else []  # noqa: PTH112
    if not any(file.suffix in WEIGHT_SUFFIXES for file in inside):
        return []
    return [file for file in inside if file.suffix in (*WEIGHT_SUFFIXES, ".json")]


def content_key(text: str) -> str:
    """Return a key for the content that a text names, or the text itself where it names no file."""
    files = files_in(text)
    return digest([_digest(file.absolute(), _stamp(file)) for file in files]) if files else text


def named_paths(registry: Registry, choice: Choice) -> list[str]:
    """Return the texts among a part's settings that name a file or a folder of weights."""
    texts: list[str] = []
    _map_texts(_free_settings(registry, choice), texts.append)
    return [text for text in texts if files_in(text)]


def with_content_keys(registry: Registry, choice: Choice) -> dict[str, Any]:
    """Return a part's settings, with a key for its content in the place of each path."""
    return choice.settings | _map_texts(_free_settings(registry, choice), content_key)


def with_stored_files(settings: Mapping[str, Any], copies: Mapping[str, Path]) -> dict[str, Any]:
    return _map_texts(settings, lambda text: str(copies.get(text, text)))


def _free_settings(registry: Registry, choice: Choice) -> dict[str, Any]:
    """Return the settings that may hold a path. A choice among fixed words is not one, even if a file has that name."""
    declared = registry.describe(choice.name).settings
    fixed = [key for key, (kind, _) in declared.items() if get_origin(kind) is Literal]
    return {key: value for key, value in choice.settings.items() if key not in fixed}


def _map_texts(value: Any, change: Callable[[str], Any]) -> Any:
    if isinstance(value, Mapping):
        return {key: _map_texts(item, change) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_map_texts(item, change) for item in value]
    return change(value) if isinstance(value, str) else value


def _stamp(file: Path) -> tuple[int, ...]:
    status = file.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


@cache
def _digest(file: Path, _: tuple[int, ...]) -> str:
    return file_digest(file)
