"""DGCNN: Song et al. 2020, "EEG emotion recognition using dynamical graph convolutional neural networks"."""

from torch import Tensor, nn

from eeglight.core.errors import require
from eeglight.models.base import View, register_model
from eeglight.models.checks import check_settings
from eeglight.models.layers.chebyshev import DynamicalGraphConv
from eeglight.signals.differential_entropy import differential_entropy
from eeglight.signals.input_spec import Features, InputSpec
from eeglight.signals.spectra import BANDS


@register_model("dgcnn")
class DGCNN(nn.Module):
    """A Chebyshev convolution of differential entropies over a learned graph of the channels.

    Args:
        order: Chebyshev terms; 2 reaches a node's neighbours.
        width: Features of a channel after the convolution.
        hidden: Units of the dense layer.
    """

    features = Features(differential_entropy)

    def __init__(
        self, signal: InputSpec, *, order: int = 2, width: int = 32, hidden: int = 64, dropout: float = 0.5
    ) -> None:
        super().__init__()
        check_settings(dropout, order=order, width=width, hidden=hidden)
        require(order >= 2, f"model.order={order} would leave the graph unused. Choose 2 or more.")
        self.convolve = DynamicalGraphConv(signal.n_channels, len(BANDS), width, order)
        self.embed = nn.Sequential(nn.ReLU(), nn.Flatten(), nn.Linear(signal.n_channels * width, hidden), nn.ReLU())
        self.classify = nn.Sequential(nn.Dropout(dropout), nn.Linear(hidden, signal.n_classes))

    def forward(self, entropies: Tensor) -> Tensor:
        return self.classify(self.embed(self.convolve(entropies)))

    def views(self, entropies: Tensor) -> dict[str, View]:
        return {
            "embedding": View("embedding", self.embed(self.convolve(entropies))),
            "adjacency": View("graph", self.convolve.adjacency().expand(len(entropies), -1, -1)),
        }
