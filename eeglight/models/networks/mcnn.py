"""The multivariate convolutional network of Chambon et al. 2018 (IEEE TNSRE 26:758).

All channels share one branch, and an epoch is staged without its neighbours.
"""

import math

from torch import Tensor, nn

from eeglight.models.base import View, register_model
from eeglight.models.checks import check_settings
from eeglight.signals.input_spec import InputSpec


@register_model("mcnn")
class MCNN(nn.Module):
    """MCNN (Chambon 2018): spatial filters, then two temporal convolutions shared by the virtual channels.

    `(batch, channels, samples)` to `(batch, classes)`.

    Args:
        width: Maps of each temporal convolution.
        kernel_s, pool_s: The lengths of the convolutions and of the pooling, in seconds.
    """

    cam_layer = "maps"

    def __init__(
        self,
        signal: InputSpec,
        *,
        width: int = 8,
        kernel_s: float = 0.5,
        pool_s: float = 0.125,
        dropout: float = 0.25,
    ) -> None:
        super().__init__()
        check_settings(dropout, width=width, kernel_s=kernel_s, pool_s=pool_s)
        kernel, pool = (max(1, round(seconds * signal.sfreq)) for seconds in (kernel_s, pool_s))
        self.spatial = nn.Conv1d(signal.n_channels, signal.n_channels, 1, bias=False)
        nn.init.dirac_(self.spatial.weight)  # a random mix of few channels can cancel what they share
        self.maps = nn.Sequential(
            _temporal(1, width, kernel), nn.MaxPool2d((1, pool), ceil_mode=True), _temporal(width, width, kernel)
        )
        self.pool = nn.Sequential(nn.MaxPool2d((1, pool), ceil_mode=True), nn.Flatten())
        features = width * signal.n_channels * math.ceil(signal.samples / pool**2)
        self.head = nn.Sequential(nn.Dropout(dropout), nn.Linear(features, signal.n_classes))

    def forward(self, windows: Tensor) -> Tensor:
        return self.head(self._embed(windows))

    def views(self, windows: Tensor) -> dict[str, View]:
        return {"embedding": View("embedding", self._embed(windows))}

    def _embed(self, windows: Tensor) -> Tensor:
        return self.pool(self.maps(self.spatial(windows).unsqueeze(1)))


def _temporal(inputs: int, outputs: int, kernel: int) -> nn.Sequential:
    return nn.Sequential(
        nn.ZeroPad1d(((kernel - 1) // 2, kernel // 2)), nn.Conv2d(inputs, outputs, (1, kernel)), nn.ReLU()
    )
