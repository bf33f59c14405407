"""A network with a front layer before it."""

from dataclasses import replace

from torch import Tensor, nn

from eeglight.models.base import View
from eeglight.models.traits import Traits, traits_of


class Fronted(nn.Module):
    """The front sees single windows, `(batch, channels, samples)`, even where the network takes runs of them."""

    def __init__(self, front: nn.Module, network: nn.Module) -> None:
        super().__init__()
        self.front, self.network = front, network

    def forward(self, windows: Tensor) -> Tensor:
        return self.network(self._through_front(windows))

    def traits(self) -> Traits:
        inner = traits_of(self.network)
        cam_layer = inner.cam_layer and f"network.{inner.cam_layer}"
        caution = " ".join(filter(None, [traits_of(self.front).caution, inner.caution])) or None
        # A front may mix the channels before the network's own spatial filters see them.
        return replace(inner, views=self._views, cam_layer=cam_layer, spatial_layer=None, caution=caution)

    def _through_front(self, windows: Tensor) -> Tensor:
        return self.front(windows.flatten(0, -3)).unflatten(0, windows.shape[:-2])

    def _views(self, windows: Tensor) -> dict[str, View]:
        front, network = traits_of(self.front).views, traits_of(self.network).views
        own = front(windows.flatten(0, -3)) if front else {}
        return own | (network(self._through_front(windows)) if network else {})
