"""Stable keys for settings, arrays and source code."""

import hashlib
import json
import re
from functools import cache
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^\s*from (eeglight[\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def digest(*parts: Any) -> str:
    """Return a 24-character key for plain values, dataclasses, paths and arrays."""
    text = json.dumps(parts, sort_keys=True, default=_plain)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def seed_from(*parts: Any) -> int:
    """Return a 32-bit seed that depends on these values and on nothing else."""
    return int(digest(*parts)[:8], 16)


def _plain(value: Any) -> Any:
    if hasattr(value, "tobytes"):
        return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if hasattr(value, "__dataclass_fields__"):
        return {name: getattr(value, name) for name in value.__dataclass_fields__}
    if isinstance(value, Path):
        return str(value)
    raise TypeError(f"Cannot key a {type(value).__name__}")


@cache
def code_version(*modules: str) -> str:
    """Return a key for the source of eeglight modules and of all the eeglight modules that they import."""
    sources: dict[str, str] = {}
    pending = list(modules)
    while pending:
        module = pending.pop()
        if module in sources or not (source := _source(module)):
            continue
        sources[module] = source
        for parent, names in _IMPORT.findall(source):
            pending += [parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))]
    # Rewording a message or a progress bar cannot change a number.
    return digest({name: text for name, text in sources.items() if not name.startswith("eeglight.core.")})


@cache
def _source(module: str) -> str:
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_text(encoding="utf-8") if path.is_file() and module.islower() else ""
