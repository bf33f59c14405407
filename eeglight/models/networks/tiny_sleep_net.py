"""TinySleepNet (Supratak and Guo 2020, EMBC).

The LSTM starts afresh on each run of epochs; the original carries its state through the night.
"""

from torch import Tensor, nn

from eeglight.models.base import View, register_model
from eeglight.models.checks import check_settings
from eeglight.models.layers.epoch_encoder import EpochEncoder
from eeglight.signals.input_spec import InputSpec


@register_model("tiny_sleep_net")
class TinySleepNet(nn.Module):
    """TinySleepNet: one convolutional branch per epoch, and a forward LSTM over a run of epochs.

    `(batch, sequence, channels, samples)` to `(batch, sequence, classes)`.

    Args:
        width: Maps of the convolutions that encode an epoch.
    """

    cam_layer = "encoder.maps"

    def __init__(
        self, signal: InputSpec, *, sequence: int = 20, width: int = 128, hidden: int = 128, dropout: float = 0.5
    ) -> None:
        super().__init__()
        check_settings(dropout, sequence=sequence, width=width, hidden=hidden)
        self.sequence = sequence
        self.encoder = EpochEncoder(
            signal,
            filters=(width, width),
            kernel_s=0.5,
            stride_s=1 / 16,
            narrow_kernel=8,
            pools=(8, 4),
            dropout=dropout,
        )
        self.lstm = nn.LSTM(self.encoder.n_features, hidden, batch_first=True)
        self.head = nn.Sequential(nn.Dropout(dropout), nn.Linear(hidden, signal.n_classes))

    def forward(self, runs: Tensor) -> Tensor:
        return self.head(self._embed(runs))

    def views(self, runs: Tensor) -> dict[str, View]:
        return {"embedding": View("embedding", self._embed(runs).flatten(0, 1))}

    def _embed(self, runs: Tensor) -> Tensor:
        epochs = self.encoder(runs.flatten(0, 1)).unflatten(0, runs.shape[:2])
        return self.lstm(epochs)[0]
