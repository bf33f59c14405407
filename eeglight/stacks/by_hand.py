"""The networks whose forward pass for a stack is written by hand. Reading this table imports no torch.

Such a pass is about a third faster on a CPU than `vmap`, which serves every other network.
"""

from typing import NamedTuple

from eeglight.core.registry import Choice
from eeglight.models.base import MODELS


class ByHand(NamedTuple):
    """Describes one such network. `module` holds its `STACKED_PASS`. A stack's members may differ in the `values`."""

    module: str
    values: tuple[str, ...]


BY_HAND = {
    "eegnet": ByHand("eeglight.stacks.eegnet", ("dropout",)),
    "mgcna": ByHand("eeglight.stacks.mgcna", ("distance_threshold", "correlation_threshold", "dropout")),
}


def by_hand(model: Choice, front: Choice | None) -> ByHand | None:
    return None if front or model.name in MODELS.users_own() else BY_HAND.get(model.name)
