"""The control for HASS: its encoder's normalisation, with none of its attention."""

from torch import Tensor, nn
from torch.nn import functional as F

from eeglight.models.base import register_front
from eeglight.signals.input_spec import InputSpec


@register_front("window_norm")
class WindowNorm(nn.Module):
    """Brings each window to mean 0 and variance 1 over all its channels, as an untrained HASS encoder does."""

    def __init__(self, signal: InputSpec) -> None:
        super().__init__()

    def forward(self, windows: Tensor) -> Tensor:
        return F.layer_norm(windows, windows.shape[1:])
