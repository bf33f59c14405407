"""What a network may declare beyond its forward pass."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from eeglight.signals.input_spec import Features

if TYPE_CHECKING:
    from torch import Tensor

    from eeglight.models.base import View


@dataclass(frozen=True)
class Traits:
    """A network declares a trait by having an attribute or a method of that name. Each one is optional."""

    features: Features | None = None
    """Its input is these features, `(batch, *feature shape)`, and not the signal."""
    sequence: int | None = None
    """Its input is a run of this many consecutive windows, `(batch, sequence, ...)`, and it gives logits for each."""
    whole_subjects: bool = False
    """It normalises over its batch in eval mode too, so each subject is scored as one batch."""
    extra_loss: Callable[[], "Tensor"] | None = None
    """Returns a scalar from the latest forward pass, which is added to the training loss."""
    constrain: Callable[[], None] | None = None
    """Is called without gradients after each optimiser step, for max-norm limits."""
    views: Callable[["Tensor"], dict[str, "View"]] | None = None
    """Returns the network's inner stages for a batch, for reports to draw."""
    cam_layer: str | None = None
    """The name of the submodule whose output `(batch, maps, ..., time)` Grad-CAM should weigh."""
    spatial_layer: str | None = None
    """The name of a linear first stage that turns the channels into `(batch, maps, time)`, for heat maps."""
    caution: str | None = None
    """What the user should know about the network as it was built. It becomes a note of the run."""


def traits_of(network: Any) -> Traits:
    """Read a network's traits. A network that wraps another states them all at once, in a method `traits`."""
    if callable(getattr(type(network), "traits", None)):
        return network.traits()
    if isinstance(stated := getattr(network, "traits", None), Traits):
        return stated
    found = {item.name: getattr(network, item.name, None) for item in fields(Traits)}
    # Many networks have a layer named `features` or `sequence`. A layer declares nothing.
    declared = {name: value for name, value in found.items() if value is not None and not hasattr(value, "forward")}
    kinds = {"features": Features, "sequence": int, "caution": str}
    valid: dict[str, Any] = {name: v for name, v in declared.items() if isinstance(v, kinds.get(name, object))}
    return Traits(**valid)
