"""Layers whose weights are stored under other names. A module maps such layers to those names in `stored_names`.

So a layer can get a better name, and every release still reads the same files.
"""

from typing import Any

from torch import nn


def weights_to_store(network: nn.Module) -> dict[str, Any]:
    """Return the network's state dict, under the names with which it is stored."""
    layers = _stored_names(network)
    return {_renamed(name, layers): value for name, value in network.state_dict().items()}


def present_name(network: nn.Module, name: str) -> str:
    """Return the network's own name for a stored layer or tensor."""
    return _renamed(name, {stored: own for own, stored in _stored_names(network).items()})


def read_stored_names(module: nn.Module, weights: dict[str, Any], prefix: str, *_: Any) -> None:
    """Rename the module's entries of a state dict, as a hook before `load_state_dict`."""
    for name in [name for name in weights if name.startswith(prefix)]:
        weights[prefix + present_name(module, name.removeprefix(prefix))] = weights.pop(name)


def _stored_names(network: nn.Module) -> dict[str, str]:
    return {
        f"{prefix}.{own}".lstrip("."): f"{prefix}.{stored}".lstrip(".")
        for prefix, module in network.named_modules()
        for own, stored in vars(module).get("stored_names", {}).items()
    }


def _renamed(name: str, layers: dict[str, str]) -> str:
    found = (new + name.removeprefix(old) for old, new in layers.items() if f"{name}.".startswith(f"{old}."))
    return next(found, name)
