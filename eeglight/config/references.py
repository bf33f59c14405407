"""OmegaConf interpolations such as `${train.lr}`. They are filled in once, before a sweep varies anything."""

import re

from eeglight.config.schema import SECTIONS, Basics, Tree, merge, plain_key
from eeglight.config.space import OF_NO_FIT, Axis
from eeglight.core.errors import InputError, require
from eeglight.core.settings import flatten, to_plain

_REFERENCE = re.compile(r"(?<!\\)\$\{\s*([\w.]+)\s*\}")


def fill_in(tree: Tree) -> Tree:
    if "${" not in repr(tree):
        return tree
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    defaults = to_plain(Basics()) | {name: to_plain(schema()) for name, schema in SECTIONS.items()}
    try:
        return OmegaConf.to_container(OmegaConf.create(merge(defaults, tree)), resolve=True)  # type: ignore[return-value]
    except OmegaConfBaseException as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"{error.full_key} cannot be filled in: {reason}. Write \\${{ for a plain ${{.") from None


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
