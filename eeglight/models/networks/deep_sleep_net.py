"""DeepSleepNet (Supratak et al. 2017, IEEE TNSRE 25:1998).

It is trained in one stage, without pre-training the branches, and its LSTMs have no peepholes.
"""

import torch
from torch import Tensor, nn

from eeglight.models.base import View, register_model
from eeglight.models.checks import check_settings
from eeglight.models.layers.epoch_encoder import EpochEncoder
from eeglight.signals.input_spec import InputSpec


@register_model("deep_sleep_net")
class DeepSleepNet(nn.Module):
    """DeepSleepNet: a fine and a coarse branch per epoch, and a residual BiLSTM over a run of epochs.

    `(batch, sequence, channels, samples)` to `(batch, sequence, classes)`.

    Args:
        width: Maps of the convolutions that encode an epoch.
    """

    cam_layer = "fine.maps"

    def __init__(
        self, signal: InputSpec, *, sequence: int = 25, width: int = 128, hidden: int = 512, dropout: float = 0.5
    ) -> None:
        super().__init__()
        check_settings(dropout, sequence=sequence, width=width, hidden=hidden)
        self.sequence = sequence
        filters = (max(1, width // 2), width)
        self.fine = EpochEncoder(
            signal, filters=filters, kernel_s=0.5, stride_s=1 / 16, narrow_kernel=8, pools=(8, 4), dropout=dropout
        )
        self.coarse = EpochEncoder(
            signal, filters=filters, kernel_s=4, stride_s=0.5, narrow_kernel=6, pools=(4, 2), dropout=dropout
        )
        features = self.fine.n_features + self.coarse.n_features
        self.lstm = nn.LSTM(features, hidden, num_layers=2, dropout=dropout, bidirectional=True, batch_first=True)
        self.shortcut = nn.Sequential(
            nn.Linear(features, 2 * hidden, bias=False), nn.BatchNorm1d(2 * hidden), nn.ReLU()
        )
        self.head = nn.Sequential(nn.Dropout(dropout), nn.Linear(2 * hidden, signal.n_classes))

    def forward(self, runs: Tensor) -> Tensor:
        return self.head(self._embed(runs))

    def views(self, runs: Tensor) -> dict[str, View]:
        return {"embedding": View("embedding", self._embed(runs).flatten(0, 1))}

    def _embed(self, runs: Tensor) -> Tensor:
        windows = runs.flatten(0, 1)
        epochs = torch.cat([self.fine(windows), self.coarse(windows)], dim=1)
        in_context, _ = self.lstm(epochs.unflatten(0, runs.shape[:2]))
        return in_context + self.shortcut(epochs).unflatten(0, runs.shape[:2])
