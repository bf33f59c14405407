"""Dynamic spatial filtering (Banville et al. 2022, NeuroImage 251), in its log-variance form.

Here the filters start as the identity, so that an untrained front changes nothing, and the hidden width is a setting.
"""

import torch
from torch import Tensor, nn

from eeglight.core.errors import require
from eeglight.models.base import View, register_front
from eeglight.signals.input_spec import InputSpec


@register_front("dsf")
class DynamicSpatialFilter(nn.Module):
    """Remixes the channels of each window, with weights predicted from their power.

    It learns to avoid flat or noisy channels only if it sees them in training, so use it with `train.augment`.

    Args:
        hidden: The width of the layer that predicts the weights.
    """

    def __init__(self, signal: InputSpec, *, hidden: int = 64) -> None:
        super().__init__()
        require(hidden > 0, f"front.hidden={hidden} must be above 0.")
        channels = signal.n_channels
        self.summary = nn.Sequential(nn.Linear(channels, hidden), nn.ReLU())
        self.filters = nn.Linear(hidden, channels * (channels + 1))
        nn.init.zeros_(self.filters.weight)
        with torch.no_grad():
            self.filters.bias.copy_(torch.eye(channels, channels + 1).flatten())

    def forward(self, windows: Tensor) -> Tensor:
        weights, offsets = self._predict(windows)
        return weights @ windows + offsets

    def views(self, windows: Tensor) -> dict[str, View]:
        weights, _ = self._predict(windows)
        return {"use of each channel by the spatial filters": View("channels", weights.norm(dim=1))}

    def _predict(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        """Return weights `(batch, channels out, channels in)` and offsets `(batch, channels out, 1)`."""
        log_variance = torch.log(windows.var(dim=-1, correction=0) + 1e-2)
        filters = self.filters(self.summary(log_variance)).unflatten(1, (windows.shape[1], -1))
        return filters[..., :-1], filters[..., -1:]
