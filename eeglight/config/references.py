"""OmegaConf interpolations such as `${train.lr}`. They are filled in once, before a sweep varies anything."""

import math
import re
from typing import Any

from eeglight.config.schema import SECTIONS, Basics, Tree, merge, plain_key
from eeglight.config.space import OF_NO_FIT, Axis
from eeglight.core.errors import InputError, require
from eeglight.core.settings import flatten, to_plain
from eeglight.core.yaml_text import MAX_BYTES

MAX_LOOKUPS = 10_000

_REFERENCE = re.compile(r"(?<!\\)\$\{\s*([\w.]+)\s*\}")
_TARGET = re.compile(r"\$\{\s*(\.*)([^${}:]*)\}")


def fill_in(tree: Tree) -> Tree:
    if "${" not in repr(tree):
        return tree
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    defaults = to_plain(Basics()) | {name: to_plain(schema()) for name, schema in SECTIONS.items()}
    _refuse_growth(tree := merge(defaults, tree))
    try:
        return OmegaConf.to_container(OmegaConf.create(tree), resolve=True)  # type: ignore[return-value]
    except OmegaConfBaseException as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"{error.full_key} cannot be filled in: {reason}. Write \\${{ for a plain ${{.") from None


def _refuse_growth(tree: Tree) -> None:
    """Refuse references that multiply: ten levels that each name the one before nine times would fill the memory."""
    costs: dict[tuple[str, ...], tuple[int, int]] = {}
    fan_outs, computed = [], []

    def cost(path: tuple[str, ...], value: Any) -> tuple[int, int]:
        """Return the look-ups that a value needs, and the characters that it then has."""
        if path not in costs:
            costs[path] = (0, 0)  # OmegaConf reports a circle
            if children := _children(value):
                own, parts = (0, 0), [cost((*path, key), child) for key, child in children.items()]
            else:
                count, targets = str(value).count("${"), _TARGET.findall(str(value))
                fan_outs.append(max(count, 1))
                computed.append(count > len(targets))
                found = [_find(tree, (*(path[: -len(dots)] if dots else ()), *_keys(name))) for dots, name in targets]
                own = (count + sum(len(_children(target)) for _, target in found), len(str(value)))
                parts = [cost(*target) for target in found]
            costs[path] = (own[0] + sum(part[0] for part in parts), own[1] + sum(part[1] for part in parts))
        return costs[path]

    try:
        lookups, characters = cost((), tree)
    except RecursionError:
        lookups, characters = MAX_LOOKUPS + 1, 0
    # Where a reference is itself computed, its target is unknown, so any setting may lead to any other.
    require(
        max(lookups, math.prod(fan_outs) if any(computed) else 0) <= MAX_LOOKUPS and characters <= 2 * MAX_BYTES,
        f"The config's references (${{...}}) name each other so often that filling them in would take more than "
        f"{MAX_LOOKUPS:,} look-ups or {2 * MAX_BYTES:,} characters. Write some of the values out.",
    )


def _keys(name: str) -> list[str]:
    return re.findall(r"[^.\[\]\s]+", name)


def _children(value: Any) -> dict[str, Any]:
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    return {str(key): child for key, child in items}


def _find(tree: Tree, path: tuple[str, ...]) -> tuple[tuple[str, ...], Any]:
    """Return the value at a path, with that path. A path that leads through another reference ends there."""
    value: Any = tree
    for depth, key in enumerate(path):
        if key not in (children := _children(value)):
            return path[:depth], value
        value = children[key]
    return path, value


def check_references(tree: Tree, axes: list[Axis]) -> None:
    """Refuse a setting that refers to a swept one, because it would not change with it.

    An axis may use its own keys.
    """
    for key, value in flatten(tree).items():
        holder = key.removeprefix("sweep.space.")
        if holder.partition(".")[0] in OF_NO_FIT:
            continue
        for target in _REFERENCE.findall(str(value)):
            for axis in (axis for axis in axes if not f"{holder}.".startswith(f"{axis.name}.")):
                require(
                    plain_key(target) not in axis.keys,
                    f"{key} refers to {target}, but references are filled in before sweep.space.{axis.name} varies "
                    "that value. Write a value, or set the two together in bundles.",
                )
