"""CNN-LSTM (Ahmedt-Aristizabal et al. 2020), as Zhou 2025 describes it in section 4.4.2.2."""

from torch import Tensor, nn

from eeglight.models.base import register_model
from eeglight.models.checks import check_settings
from eeglight.models.layers.embedded import EmbeddingClassifier
from eeglight.signals.input_spec import InputSpec


@register_model("cnn_lstm")
class CnnLstm(EmbeddingClassifier):
    """Two convolutions and a max pool, a linear layer on each step, then two LSTM layers.

    Args:
        filters: Maps of each convolution.
        width: Outputs of the linear layer.
    """

    cam_layer = "convolutions"

    def __init__(
        self, signal: InputSpec, *, filters: int = 32, width: int = 512, hidden: int = 128, dropout: float = 0.0
    ) -> None:
        super().__init__()
        check_settings(dropout, filters=filters, width=width, hidden=hidden)
        self.convolutions = nn.Sequential(
            nn.Conv1d(signal.n_channels, filters, 5, padding=2),
            nn.ReLU(),
            nn.Conv1d(filters, filters, 5, padding=2),
            nn.ReLU(),
            nn.MaxPool1d(4, ceil_mode=True),
        )
        self.widen = nn.Sequential(nn.Linear(filters, width), nn.ReLU(), nn.Dropout(dropout))
        self.lstm = nn.LSTM(width, hidden, num_layers=2, batch_first=True)
        self.classifier = nn.Linear(hidden, signal.n_classes)

    def embed(self, windows: Tensor) -> Tensor:
        states, _ = self.lstm(self.widen(self.convolutions(windows).transpose(1, 2)))
        return states[:, -1]
