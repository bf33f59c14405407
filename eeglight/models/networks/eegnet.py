"""EEGNet (Lawhern et al. 2018, J. Neural Eng. 15, 056013). At 128 Hz its sizes are the published ones."""

from collections import OrderedDict
from typing import Literal

from torch import Tensor, nn

from eeglight.models.base import register_model
from eeglight.models.checks import check_settings
from eeglight.models.kernels.fft_filters import filter_each
from eeglight.models.kernels.space_time import DepthwiseFilters, mix, same_padding
from eeglight.models.layers.convnet import BlockMean, ConvNet
from eeglight.models.stored_names import read_stored_names
from eeglight.signals.input_spec import InputSpec

_POOLED_HZ = 32
_SEPARABLE_TAPS = 16
_LAST_POOL = 8


@register_model("eegnet")
class EEGNet(ConvNet):
    """EEGNet: a compact network of temporal, spatial and separable convolutions.

    "EEGNet 4,2" is `filters=4, depth=2`.

    Args:
        filters: Temporal filters, F1.
        depth: Spatial filters for each temporal one, D.
        kernel_s: The length of the temporal filters.
        head: `average` classifies each map's mean over time, as class activation maps assume.
    """

    filters: DepthwiseFilters

    def __init__(
        self,
        signal: InputSpec,
        *,
        filters: int = 8,
        depth: int = 2,
        kernel_s: float = 0.5,
        dropout: float = 0.25,
        head: Literal["dense", "average"] = "dense",
    ) -> None:
        check_settings(dropout, filters=filters, depth=depth, kernel_s=kernel_s)
        maps, taps = filters * depth, max(1, round(kernel_s * signal.sfreq))
        first_pool = min(max(1, round(signal.sfreq / _POOLED_HZ)), signal.samples)
        last_pool = min(_LAST_POOL, signal.samples // first_pool)
        # The temporal convolution, its batch norm, and the depthwise spatial convolution.
        space_time = DepthwiseFilters(signal.n_channels, filters, depth, taps)
        stages = OrderedDict(
            spatial_norm=nn.BatchNorm1d(maps),
            spatial_elu=nn.ELU(),
            spatial_pool=BlockMean(first_pool),
            spatial_dropout=nn.Dropout(dropout),
            separable=_Separable(maps),
            separable_norm=nn.BatchNorm1d(maps),
            separable_elu=nn.ELU(),
            separable_pool=BlockMean(last_pool),
        )
        steps = signal.samples // first_pool // last_pool
        super().__init__(space_time, nn.Sequential(stages), (maps, steps), signal.n_classes, head, dropout)
        self.stored_names = {f"body.{name}": f"body.{number}" for number, name in enumerate(stages)}
        self.register_load_state_dict_pre_hook(read_stored_names)

    def constrain(self) -> None:
        for weight, limit in self.max_norms():
            weight.renorm_(2, 0, limit)

    def max_norms(self) -> list[tuple[Tensor, float]]:
        """Return the weights whose rows are limited in length, each with its limit."""
        # The last limit suits hundreds of inputs. With one input a map, it would rule out confident predictions.
        last = [(self.classifier.weight, 0.25)] if self.head == "dense" else []
        return [(self.filters.spatial.weight, 1.0), *last]


class _Separable(nn.Module):
    def __init__(self, maps: int) -> None:
        super().__init__()
        self.depthwise = nn.Conv1d(maps, maps, _SEPARABLE_TAPS, groups=maps, bias=False)
        self.pointwise = nn.Conv1d(maps, maps, 1, bias=False)

    def forward(self, maps: Tensor) -> Tensor:
        filtered = filter_each(maps, self.depthwise.weight[:, 0], same_padding(_SEPARABLE_TAPS))
        return mix(self.pointwise.weight[..., 0], filtered)
