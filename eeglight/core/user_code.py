"""A description of a user's function or class that is the same in every process, notebooks included."""

import functools
import inspect
import re
import sys
import sysconfig
from collections.abc import Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from eeglight.core.hashing import digest, file_digest
from eeglight.core.named_files import WEIGHT_SUFFIXES, content_key, files_in

_LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})
_AS_FIRST_RELEASED = {
    "Classical": "eeglight.models.base.Classical",
    "Features": "eeglight.signals.signal.Features",
    "InputError": "eeglight.core.errors.InputError",
    "InputSpec": "eeglight.signals.signal.Signal",
    "View": "eeglight.models.base.View",
    "require": "eeglight.core.errors.require",
}


def describe_code(value: Any, seen: dict[int, Any] | None = None) -> Any:
    """Return plain data that changes with the code of `value`, or of the user's code and constants that it names."""
    seen = {} if seen is None else seen
    if isinstance(value, str | Path) and str(value).endswith(WEIGHT_SUFFIXES) and files_in(str(value)):
        return content_key(str(value))
    if isinstance(value, bool | int | float | str | bytes | None):
        return repr(value)
    if hasattr(value, "__array__") and not isinstance(value, type):
        return digest((value.detach().cpu() if hasattr(value, "detach") else value).__array__())
    if id(value) in seen:
        return "seen"
    if isinstance(value, list | tuple):
        return [describe_code(item, seen) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    seen[id(value)] = value  # kept alive, or a later object could be given the same id
    if isinstance(value, Mapping):
        return {str(key): describe_code(item, seen) for key, item in value.items()}
    if isinstance(value, functools.partial):
        return describe_code([value.func, value.args, value.keywords], seen)
    if isinstance(value, CodeType):
        return [value.co_code.hex(), value.co_names, describe_code(value.co_consts, seen)]
    if isinstance(value, ModuleType):
        return value.__name__ if _is_library(value) else _module_files(value)
    if isinstance(value, type | FunctionType):
        if value.__module__ != "__main__" and _is_library(sys.modules.get(value.__module__)):
            return _library_name(value)
        return describe_code(_members(value), seen)
    described = re.sub(r" at 0x\w+", "", repr(value)) if not hasattr(value, "__dict__") else vars(value)
    return describe_code([type(value), described], seen)


def _library_name(value: type | FunctionType) -> str:
    """Return a name for library code. eeglight's own modules may move, so their names must not enter a key."""
    if value.__module__.partition(".")[0] == "eeglight":
        return _AS_FIRST_RELEASED.get(value.__qualname__, value.__qualname__)
    return f"{value.__module__}.{value.__qualname__}"


def _module_files(module: ModuleType) -> list[str]:
    path = Path(inspect.getfile(module))
    return [file_digest(file) for file in (sorted(path.parent.rglob("*.py")) if path.stem == "__init__" else [path])]


def _is_library(module: ModuleType | None) -> bool:
    if module is None:
        return False
    path = getattr(module, "__file__", None)
    return not path or path.startswith(_LIBRARIES) or module.__name__.partition(".")[0] == "eeglight"


def _members(value: type | FunctionType) -> list[Any]:
    if isinstance(value, type):
        own = {
            name: getattr(member, "fget", None) or getattr(member, "__func__", member)
            for name, member in vars(value).items()
            if not name.startswith("__") or isinstance(member, FunctionType)
        }
        return [value.__bases__, own]
    named = {name: value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__}
    cells = [cell.cell_contents for cell in value.__closure__ or ()]
    return [value.__code__, value.__defaults__, value.__kwdefaults__, cells, named]


def _names(code: CodeType) -> list[str]:
    inner = [name for constant in code.co_consts if isinstance(constant, CodeType) for name in _names(constant)]
    return [*code.co_names, *inner]
