"""InterpretableCNN (Cui et al. 2022, IEEE TNNLS, doi:10.1109/TNNLS.2022.3147208)."""

from typing import Literal

from torch import Tensor, nn

from eeglight.models.base import register_model
from eeglight.models.checks import check_settings
from eeglight.models.kernels.fft_filters import filter_each
from eeglight.models.kernels.space_time import mix
from eeglight.models.layers.convnet import ConvNet
from eeglight.signals.input_spec import InputSpec


@register_model("interpretable_cnn")
class InterpretableCNN(ConvNet):
    """InterpretableCNN: spatial filters, temporal filters for each, and the mean of each rectified map.

    Args:
        filters: Spatial filters.
        depth: Temporal filters for each.
        kernel_s: The length of the temporal filters.
        statistics: `test_subject` is the authors' choice: outside training, the maps are normalised over all the
            windows of the subject being scored. That uses no labels, but each prediction depends on the others.
    """

    def __init__(
        self,
        signal: InputSpec,
        *,
        filters: int = 16,
        depth: int = 2,
        kernel_s: float = 0.5,
        statistics: Literal["running", "test_subject"] = "running",
    ) -> None:
        check_settings(filters=filters, depth=depth, kernel_s=kernel_s)
        maps, taps = filters * depth, max(1, min(round(kernel_s * signal.sfreq), signal.samples - 1))
        space_time = _SpatialThenTemporal(signal.n_channels, filters, depth, taps)
        body = nn.Sequential(nn.ReLU(), nn.BatchNorm1d(maps, track_running_stats=statistics == "running"))
        super().__init__(space_time, body, (maps, signal.samples - taps + 1), signal.n_classes, "average", dropout=0)
        self.whole_subjects = statistics == "test_subject"


class _SpatialThenTemporal(nn.Module):
    def __init__(self, channels: int, filters: int, depth: int, taps: int) -> None:
        super().__init__()
        self.depth = depth
        self.spatial = nn.Conv1d(channels, filters, 1)
        self.temporal = nn.Conv1d(filters, filters * depth, taps, groups=filters)

    def forward(self, windows: Tensor) -> Tensor:
        assert self.spatial.bias is not None and self.temporal.bias is not None
        sources = mix(self.spatial.weight[..., 0], windows) + self.spatial.bias[:, None]
        maps = filter_each(sources[:, :, None], self.temporal.weight[:, 0].unflatten(0, (-1, self.depth)))
        return maps.flatten(1, 2) + self.temporal.bias[:, None]
