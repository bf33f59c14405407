"""U-Time (Perslev et al. 2019, NeurIPS). It is trained with cross-entropy; the paper uses a Dice loss."""

import torch
from torch import Tensor, nn

from eeglight.core.errors import require
from eeglight.models.base import View, register_model
from eeglight.models.checks import check_settings
from eeglight.signals.input_spec import InputSpec


@register_model("u_time")
class UTime(nn.Module):
    """U-Time: a U-Net that scores every sample of a run of epochs, averaged within each epoch.

    `(batch, sequence, channels, samples)` to `(batch, sequence, classes)`. The encoder has a level for each of
    `pools`, and doubles `width` at each.
    """

    cam_layer = "maps"

    def __init__(
        self, signal: InputSpec, *, sequence: int = 35, width: int = 16, pools: tuple[int, ...] = (10, 8, 6, 4)
    ) -> None:
        super().__init__()
        check_settings(sequence=sequence, width=width)
        require(1 <= len(pools) <= 8 and min(pools) > 0, f"model.pools={list(pools)} must be 1 to 8 sizes above 0.")
        self.sequence = sequence
        self.u_net = _Level(signal.n_channels, width, tuple(pools))
        self.maps = nn.Identity()
        self.dense = nn.Sequential(nn.Conv1d(width, signal.n_classes, 1), nn.Tanh())
        self.head = nn.Linear(signal.n_classes, signal.n_classes)
        # Each map starts as one class's score. The gain lets values within (-1, 1) give confident logits.
        self.head.weight = nn.Parameter(3 * torch.eye(signal.n_classes))

    def forward(self, runs: Tensor) -> Tensor:
        return self.head(self.dense(self._maps(runs)).mean(dim=-1)).unflatten(0, runs.shape[:2])

    def views(self, runs: Tensor) -> dict[str, View]:
        return {"embedding": View("embedding", self._maps(runs).mean(dim=-1))}

    def _maps(self, runs: Tensor) -> Tensor:
        """Return the maps, `(batch * sequence, width, samples)`."""
        joined = self.u_net(runs.transpose(1, 2).flatten(2))
        return self.maps(joined.unflatten(2, (runs.shape[1], -1)).transpose(1, 2).flatten(0, 1))


class _Level(nn.Module):
    """An encoder stage, every level below it, and the decoder stage that mirrors it. Keeps the length."""

    def __init__(self, inputs: int, width: int, pools: tuple[int, ...]) -> None:
        super().__init__()
        pool, deeper = pools[0], pools[1:]
        self.encode = _pair(inputs, width, dilation=2)
        self.below = nn.Sequential(
            nn.MaxPool1d(pool, ceil_mode=True),
            _Level(width, 2 * width, deeper) if deeper else _pair(width, 2 * width),
            nn.Upsample(scale_factor=pool),
            _convolution(2 * width, width, pool),
        )
        self.decode = _pair(2 * width, width)

    def forward(self, signal: Tensor) -> Tensor:
        skip = self.encode(signal)
        return self.decode(torch.cat([skip, self.below(skip)[..., : skip.shape[-1]]], dim=1))


def _pair(inputs: int, outputs: int, dilation: int = 1) -> nn.Sequential:
    return nn.Sequential(_convolution(inputs, outputs, 5, dilation), _convolution(outputs, outputs, 5, dilation))


def _convolution(inputs: int, outputs: int, kernel: int, dilation: int = 1) -> nn.Sequential:
    # An even kernel yields one step too many, which `_Level` crops.
    convolution = nn.Conv1d(inputs, outputs, kernel, padding=dilation * (kernel // 2), dilation=dilation)
    return nn.Sequential(convolution, nn.ReLU(), nn.BatchNorm1d(outputs))
