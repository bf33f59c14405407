"""DeepConvNet (Schirrmeister et al. 2017, Hum. Brain Mapp. 38, 5391).

At 250 Hz its sizes are the published ones (kernel 10, pool 3), and at 128 Hz those of Lawhern et al. 2018 (5, 2).
"""

from typing import Literal

from torch import nn

from eeglight.models.base import register_model
from eeglight.models.checks import check_settings
from eeglight.models.kernels.space_time import DenseFilters
from eeglight.models.layers.convnet import ConvNet
from eeglight.signals.input_spec import InputSpec

_BLOCKS = 4


@register_model("deep_convnet")
class DeepConvNet(ConvNet):
    """DeepConvNet: four blocks of convolution and max pooling.

    Args:
        filters: Maps of the first block. Each later block doubles them.
        kernel_s: The length of the first temporal filters. Later blocks use as many taps.
        head: `average` classifies each map's mean over time, as class activation maps assume.
    """

    def __init__(
        self,
        signal: InputSpec,
        *,
        filters: int = 25,
        kernel_s: float = 0.04,
        dropout: float = 0.5,
        head: Literal["dense", "average"] = "dense",
    ) -> None:
        check_settings(dropout, filters=filters, kernel_s=kernel_s)
        taps, pool, steps = round(kernel_s * signal.sfreq), 3 if signal.sfreq >= 200 else 2, signal.samples
        body = nn.Sequential()
        for block in range(_BLOCKS):
            # Kernels and pools shrink to what is left of a short window.
            maps, taps = filters * 2**block, max(1, min(taps, steps - 1))
            steps -= taps - 1
            pool = min(pool, steps)
            steps //= pool
            if block == 0:
                space_time = DenseFilters(signal.n_channels, maps, taps)
            else:
                body.extend([nn.Dropout(dropout), nn.Conv1d(maps // 2, maps, taps, bias=False)])
            # ELU rises monotonically, so pooling first gives the same result for less work.
            body.extend([nn.BatchNorm1d(maps), nn.MaxPool1d(pool), nn.ELU()])
        super().__init__(space_time, body, (maps, steps), signal.n_classes, head, dropout=0)
