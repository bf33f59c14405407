"""The settings by which any network starts from trained weights: `model.weights`, `freeze` and `lr_factor`."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from eeglight.core.errors import require
from eeglight.core.registry import Choice
from eeglight.core.settings import build_settings
from eeglight.models.base import MODELS
from eeglight.models.checkpoints import pinned


@dataclass(frozen=True, kw_only=True)
class Start:
    weights: str | None = None
    """A file from `eeglight export`, a safetensors file or its folder, or for braindecode's models a hub id. In a
    sweep, `null` starts afresh."""
    freeze: Any = False
    """`true` trains only the head. A list of layer names keeps those layers as they were loaded. Frozen batch norms
    keep their statistics too."""
    lr_factor: float = 0.1
    """The loaded layers learn at this share of `train.lr`. The head learns at the full rate."""

    def __post_init__(self) -> None:
        require(self.weights, "model.freeze and model.lr_factor apply to trained weights. Add model.weights=FILE.")
        require(0 < self.lr_factor <= 1, f"model.lr_factor={self.lr_factor} must be above 0, and at most 1.")
        require(
            isinstance(self.freeze, bool | None) or all(isinstance(name, str | int) for name in self.frozen_layers),
            f"model.freeze={self.freeze} must be true, false, or a list of layer names.",
        )

    @property
    def frozen_layers(self) -> list[Any]:
        if isinstance(self.freeze, bool | None):
            return []
        return list(self.freeze) if isinstance(self.freeze, list | tuple) else [self.freeze]


def choose_model(name: str, values: Mapping[str, Any]) -> Choice:
    """Check a model's settings. A model also takes those of `Start`, unless one of their names is its own.

    The choice holds them only where there are weights, so they do not change the key of any other fit.
    """
    own, shared = _apart(name, values)
    if MODELS.provider(name) and isinstance(weights := shared.get("weights"), str):
        from eeglight.models.braindecode.saved import with_saved_sizes

        shared["weights"] = pinned(weights)
        own = with_saved_sizes(name, own, shared["weights"])
    choice = MODELS.choose(name, own)
    if not shared or shared.get("weights", "") is None:  # a sweep may set null, to compare with a fresh start
        return choice
    return Choice(name, choice.settings | vars(build_settings(Start, shared, "model")))


def split_start(choice: Choice) -> tuple[Choice, Start | None]:
    """Return the model to build, and the weights to start it from."""
    own, shared = _apart(choice.name, choice.settings)
    return (Choice(choice.name, own), Start(**shared)) if shared else (choice, None)


def _apart(name: str, values: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    names = {item.name for item in fields(Start)}
    if names.isdisjoint(values) or not names.isdisjoint(MODELS.describe(name).settings):
        return dict(values), {}
    return {k: v for k, v in values.items() if k not in names}, {k: v for k, v in values.items() if k in names}
