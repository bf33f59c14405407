"""The LSTM of Soccol 2022, sections 2.5.3 and 2.5.4, with or without attention over the frames."""

from typing import Literal

from torch import Tensor, nn

from eeglight.core.errors import require
from eeglight.models.base import View, register_model
from eeglight.models.checks import check_settings, check_shares
from eeglight.models.frames import count_frames, features_by_frame
from eeglight.models.layers.embedded import EmbeddingClassifier
from eeglight.signals.frame_features import FEATURES
from eeglight.signals.input_spec import InputSpec


@register_model("frame_lstm")
class FrameLstm(EmbeddingClassifier):
    """Two LSTM layers over the frames' features, then attention over the frames or the last state.

    The thesis weighs each frame by its state. A state remembers earlier frames, so those weights can peak long after
    the frame that mattered; weights from a frame's own features do not.

    Args:
        attention: Take a weighted sum of the states, and not the last one.
        weigh_by: What a frame's weight is computed from.
        input_dropout, inner_dropout: The dropout before and between the layers.
        l2: The penalty on the input weights of both layers.
    """

    def __init__(
        self,
        signal: InputSpec,
        *,
        attention: bool = True,
        weigh_by: Literal["features", "states"] = "features",
        hidden: int = 64,
        input_dropout: float = 0.2,
        inner_dropout: float = 0.2,
        dropout: float = 0.2,
        l2: float = 0.001,
        frame_s: float = 2.0,
        log: bool = False,
    ) -> None:
        super().__init__()
        check_settings(dropout, hidden=hidden)
        check_shares(input_dropout=input_dropout, inner_dropout=inner_dropout)
        require(l2 >= 0, f"model.l2={l2} cannot be negative.")
        self.l2, self.weigh_by = l2, weigh_by
        width = len(FEATURES) * signal.n_channels
        self.features = features_by_frame(signal, frame_s, log)
        self.input_dropout, self.dropout = nn.Dropout(input_dropout), nn.Dropout(dropout)
        self.lstm = nn.LSTM(width, hidden, 2, batch_first=True, dropout=inner_dropout)
        self.attention = _scorer(width if weigh_by == "features" else hidden, hidden) if attention else None
        self.classifier = nn.Linear(hidden, signal.n_classes)
        if attention and count_frames(signal, frame_s) == 1:
            self.caution = (
                f"A window of {signal.seconds:g} s is one frame (model.frame_s={frame_s:g}), so the attention over "
                "frames does nothing. Raise window.seconds, or lower model.frame_s."
            )

    def embed(self, frames: Tensor) -> Tensor:
        """Map `(batch, frames, features)` to `(batch, hidden)`."""
        states, weights = self._attend(frames)
        return states[:, -1] if weights is None else (weights * states).sum(dim=1)

    def extra_loss(self) -> Tensor:
        """Return the L2 penalty on both layers' input weights."""
        first, second = (self.lstm.get_parameter(f"weight_ih_l{layer}") for layer in range(2))
        return self.l2 * (first.square().sum() + second.square().sum())

    def views(self, frames: Tensor) -> dict[str, View]:
        views = super().views(frames)
        if (weights := self._attend(frames)[1]) is not None:
            views["attention"] = View("time", weights[..., 0])
        return views

    def _attend(self, frames: Tensor) -> tuple[Tensor, Tensor | None]:
        """Return states `(batch, frames, hidden)`, and their weights `(batch, frames, 1)` where there is attention."""
        frames = self.input_dropout(frames)
        states = self.dropout(self.lstm(frames)[0])
        if self.attention is None:
            return states, None
        return states, self.attention(frames if self.weigh_by == "features" else states)


def _scorer(width: int, hidden: int) -> nn.Module:
    return nn.Sequential(nn.Linear(width, hidden), nn.Tanh(), nn.Linear(hidden, 1, bias=False), nn.Softmax(dim=1))
