"""A network with a front layer before it."""

from typing import Any

from torch import Tensor, nn

from eeglight.signals.input_spec import sequence_of


class Fronted(nn.Module):
    """The front sees single windows, `(batch, channels, samples)`, even where the network takes runs of them."""

    def __init__(self, front: nn.Module, network: nn.Module) -> None:
        super().__init__()
        self.front, self.network = front, network
        self.sequence = sequence_of(network)
        self.whole_subjects = getattr(network, "whole_subjects", False)
        self.cam_layer = f"network.{layer}" if (layer := getattr(network, "cam_layer", None)) else None

    def _through_front(self, windows: Tensor) -> Tensor:
        return self.front(windows.flatten(0, -3)).reshape(windows.shape)

    def forward(self, windows: Tensor) -> Tensor:
        return self.network(self._through_front(windows))

    def _ask(self, method: str, *args: Tensor) -> Any:
        return getattr(self.network, method, lambda *_: None)(*args)

    def extra_loss(self) -> Tensor | float:
        return 0.0 if (loss := self._ask("extra_loss")) is None else loss

    def constrain(self) -> None:
        self._ask("constrain")

    def views(self, windows: Tensor) -> dict[str, Any]:
        own: dict[str, Any] = getattr(self.front, "views", lambda _: {})(windows.flatten(0, -3))
        return own | (self._ask("views", self._through_front(windows)) or {})
