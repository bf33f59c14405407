"""The convolutional branch that DeepSleepNet and TinySleepNet apply to each epoch."""

import math

from torch import nn

from eeglight.signals.input_spec import InputSpec


class EpochEncoder(nn.Sequential):
    """One wide, strided convolution and three narrow ones: `(batch, channels, samples)` to `(batch, n_features)`.

    The first kernel and stride are in seconds, so the branch sees the same rhythms at any rate. The last
    convolution's maps leave the submodule `maps`.
    """

    def __init__(
        self,
        signal: InputSpec,
        *,
        filters: tuple[int, int],
        kernel_s: float,
        stride_s: float,
        narrow_kernel: int,
        pools: tuple[int, int],
        dropout: float,
    ) -> None:
        super().__init__()
        kernel, stride = (max(1, int(seconds * signal.sfreq)) for seconds in (kernel_s, stride_s))
        first, width = filters
        self.maps = nn.Sequential(
            _convolution(signal.n_channels, first, kernel, stride),
            nn.MaxPool1d(pools[0], ceil_mode=True),
            nn.Dropout(dropout),
            *(_convolution(inputs, width, narrow_kernel) for inputs in (first, width, width)),
        )
        self.pool = nn.Sequential(nn.MaxPool1d(pools[1], ceil_mode=True), nn.Flatten(), nn.Dropout(dropout))
        self.n_features = width * math.ceil(signal.samples / (stride * pools[0] * pools[1]))


def _convolution(inputs: int, outputs: int, kernel: int, stride: int = 1) -> nn.Sequential:
    return nn.Sequential(
        nn.ZeroPad1d(((kernel - 1) // 2, kernel // 2)),
        nn.Conv1d(inputs, outputs, kernel, stride, bias=False),
        nn.BatchNorm1d(outputs),
        nn.ReLU(),
    )
