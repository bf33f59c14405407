"""The CNN of Soccol 2022, sections 2.5.1 and 2.5.2, with or without CBAM attention."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

from eeglight.core.errors import require
from eeglight.models.base import register_model
from eeglight.models.checks import check_settings
from eeglight.models.frames import count_frames, features_by_frame
from eeglight.models.layers.embedded import EmbeddingClassifier
from eeglight.signals.frame_features import FEATURES
from eeglight.signals.input_spec import InputSpec


@register_model("frame_cnn")
class FrameCnn(EmbeddingClassifier):
    """A convolution along each frame's features, CBAM attention, then an LSTM over the frames.

    Args:
        attention: Whether the network has CBAM.
        filters, kernel: The number and the length of the convolution's filters.
        reduction, spatial_kernel: The sizes of CBAM's gates over maps and over positions.
        per_frame: Give each frame a convolution and a CBAM of its own, as the thesis can be read.
    """

    cam_layer = "by_time"

    def __init__(
        self,
        signal: InputSpec,
        *,
        attention: bool = True,
        filters: int = 8,
        kernel: int = 3,
        reduction: int = 8,
        spatial_kernel: int = 7,
        hidden: int = 64,
        dropout: float = 0.2,
        frame_s: float = 2.0,
        log: bool = False,
        per_frame: bool = False,
    ) -> None:
        super().__init__()
        check_settings(dropout, filters=filters, reduction=reduction, hidden=hidden)
        for key, size in (("kernel", kernel), ("spatial_kernel", spatial_kernel)):
            require(size > 0 and size % 2, f"model.{key}={size} must be odd, and 1 or more.")
        self.features = features_by_frame(signal, frame_s, log)

        def layer(build: Callable[[], nn.Module]) -> nn.Module:
            return _OneForEachFrame(build() for _ in range(count_frames(signal, frame_s))) if per_frame else build()

        self.convolution = layer(lambda: nn.Sequential(nn.Conv1d(1, filters, kernel, padding="same"), nn.ReLU()))
        self.attention = layer(lambda: Cbam(filters, reduction, spatial_kernel)) if attention else nn.Identity()
        self.by_time = nn.Identity()
        self.lstm = nn.LSTM(filters * len(FEATURES) * signal.n_channels, hidden, batch_first=True)
        self.classifier = nn.Sequential(nn.Dropout(dropout), nn.Linear(hidden, signal.n_classes))

    def embed(self, frames: Tensor) -> Tensor:
        """Map `(batch, frames, features)` to `(batch, hidden)`."""
        maps = self.attention(self.convolution(frames.flatten(0, 1)[:, None])).unflatten(0, frames.shape[:2])
        maps = self.by_time(maps.movedim(1, -1)).movedim(-1, 1)  # Grad-CAM reads time from the last axis
        states, _ = self.lstm(maps.flatten(2))
        return states[:, -1]


class _OneForEachFrame(nn.ModuleList):
    def forward(self, x: Tensor) -> Tensor:
        """The first axis holds `batch * frames` rows, window by window."""
        frames = x.unflatten(0, (-1, len(self))).unbind(1)
        return torch.stack([layer(frame) for layer, frame in zip(self, frames, strict=True)], dim=1).flatten(0, 1)


class Cbam(nn.Module):
    """Gates the maps of `(batch, maps, positions)`, then its positions."""

    def __init__(self, maps: int, reduction: int, kernel: int) -> None:
        super().__init__()
        narrow = max(maps // reduction, 1)
        self.over_maps = nn.Sequential(nn.Linear(maps, narrow), nn.ReLU(), nn.Linear(narrow, maps))
        self.over_positions = nn.Conv1d(2, 1, kernel, padding="same", bias=False)
        # Its inputs are never negative, so a lone ReLU with negative weights would be dead from the start.
        with torch.no_grad():
            for parameter in self.over_maps[0].parameters():
                parameter.abs_()

    def forward(self, x: Tensor) -> Tensor:
        x = x * (self.over_maps(x.mean(2)) + self.over_maps(x.amax(2))).sigmoid()[..., None]
        return x * self.over_positions(torch.stack([x.mean(1), x.amax(1)], dim=1)).sigmoid()
