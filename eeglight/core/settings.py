"""Checking a mapping that a user typed against a dataclass of settings."""

import dataclasses
import math
from collections.abc import Mapping
from copy import deepcopy
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin

from eeglight.core.errors import InputError, listing, unknown

T = TypeVar("T")

_IN_WORDS = {int: "a whole number", float: "a number", bool: "true or false"}
_CHECKED: dict[tuple[str, str], Any] = {}  # a sweep checks the same few values for each of its candidates


def build_settings(schema: type[T], values: Mapping[str, Any] | T | None, section: str) -> T:
    """Fill `schema` from `values` through OmegaConf's structured configs. Errors name `section.key`."""
    if isinstance(values, schema):
        return values
    values = {} if values is None else values
    prefix = f"{section}." if section else ""
    known = {field.name: field for field in dataclasses.fields(schema)}  # type: ignore[arg-type]
    if not isinstance(values, Mapping):
        raise InputError(f"'{section}' is a section of settings ({', '.join(known)}), but got {values!r}.")
    for key in (key for key in values if key not in known):
        raise unknown("setting", f"{prefix}{key}", [prefix + name for name in known])
    settings = {}
    for key, field in known.items():
        default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
        value = values.get(key, default)
        # `description:` with nothing after it is an empty text.
        settings[key] = _as_type(field.type, "" if value is None and default == "" else value, prefix + key)
    return schema(**settings)


def _as_type(kind: Any, value: Any, key: str) -> Any:
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    if (signature := (repr(kind), repr(value))) not in _CHECKED:
        literal = value.replace("${", "\\${") if isinstance(value, str) else value  # not an interpolation
        try:
            config = OmegaConf.merge(_one_setting(kind), {"value": literal})
            checked = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)["value"]  # type: ignore[index, call-overload]
        except OmegaConfBaseException as error:
            reason = _expected(kind, value, key) or str(error).splitlines()[0].rstrip(".")
            raise InputError(f"{key}={value!r} is not valid: {reason}.") from None
        if isinstance(checked, float) and not math.isfinite(checked):
            raise InputError(f"{key}={value!r} is not valid: it must be a finite number.")
        if _is_nested_in_error(kind, checked):
            raise InputError(
                f"{key}={value!r} is not valid: it must be one list of plain values. Quote any that holds a colon."
            )
        _CHECKED[signature] = checked
    return deepcopy(_CHECKED[signature])


def _alternatives(kind: Any) -> list[Any]:
    return (
        [each for each in get_args(kind) if each is not NoneType] if get_origin(kind) in (Union, UnionType) else [kind]
    )


def _is_nested_in_error(kind: Any, value: Any) -> bool:
    """Find lists or mappings inside a tuple of numbers or of text, which OmegaConf lets through."""
    flat = all(get_args(each) and set(get_args(each)) <= {str, int, float, ...} for each in _alternatives(kind))
    return flat and isinstance(value, list | tuple) and any(isinstance(item, list | tuple | dict) for item in value)


def _expected(kind: Any, value: Any, key: str) -> str | None:
    """Describe the usual mistakes in a user's words. OmegaConf's own messages speak of its classes."""
    if len(kinds := _alternatives(kind)) > 1:
        return None
    several = isinstance(value, list | tuple)
    if get_origin(kinds[0]) in (list, tuple):
        return None if several else f"it must be a list in brackets, as in '{key}=[{value or 'a,b'}]'"
    if get_origin(kinds[0]) is dict:
        return None if isinstance(value, Mapping) else "it must hold 'key: value' lines, with no dash before them"
    if get_origin(kinds[0]) is Literal:
        wanted = f"one of {listing(get_args(kinds[0]), 60)}"
    elif not (wanted := _IN_WORDS.get(kinds[0], "")):
        return None
    return f"it must be {wanted}" + f". `eeglight sweep` tries several with 'sweep.space.{key}=[...]'" * several


@cache
def _one_setting(kind: Any) -> Any:
    from omegaconf import OmegaConf

    return OmegaConf.structured(dataclasses.make_dataclass("Setting", [("value", kind)]))


def to_plain(value: Any) -> Any:
    """Turn settings into the dicts, lists and scalars that JSON and YAML hold."""
    if dataclasses.is_dataclass(value):
        return {field.name: to_plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {key: to_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_plain(item) for item in value]
    return value.tolist() if type(value).__module__ == "numpy" else value  # as from a loop over np.logspace


def finite(value: Any) -> Any:
    """Replace NaN and infinity, which JSON cannot hold, by None."""
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def flatten(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Turn `{"a": {"b": 1}}` into `{"a.b": 1}`."""
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        if isinstance(value, Mapping) and value:
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat
