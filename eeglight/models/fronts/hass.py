"""The hybrid attention encoder of HASS (Zhou 2025, thesis, chapter 3, equations 3.1-3.13).

Read literally, each of an epoch's thousands of samples is a token of width 1. Here a token is a short slice of one
channel, and its samples are its features.
"""

from typing import Literal

from torch import Tensor, nn
from torch.nn import functional as F

from eeglight.core.errors import require
from eeglight.models.base import View, register_front
from eeglight.signals.input_spec import InputSpec


@register_front("hass")
class HybridAttention(nn.Module):
    """Attention across channels, then across time. Keeps the shape `(batch, channels, samples)`.

    Args:
        spatial: Attend across the channels of each slice (equations 3.1-3.2).
        temporal: Attend across the slices of each channel (equations 3.3-3.4).
        slice_s: The length of a token, rounded to a multiple of `heads` samples.
        expansion: The feed-forward width, in token widths.
        norm: What layer normalisation takes its statistics over. `slice` gives every token the same amplitude, which
            hides the size of slow waves. `window` keeps the amplitudes within a window in proportion.
    """

    def __init__(
        self,
        signal: InputSpec,
        *,
        spatial: bool = True,
        temporal: bool = True,
        slice_s: float = 1.0,
        heads: int = 4,
        expansion: int = 2,
        norm: Literal["window", "slice"] = "window",
    ) -> None:
        super().__init__()
        require(
            spatial or temporal,
            "front.spatial and front.temporal are both false. For no encoder, use front=none. "
            "For its normalisation alone, use front=window_norm.",
        )
        for key, value in {"slice_s": slice_s, "heads": heads, "expansion": expansion}.items():
            require(value > 0, f"front.{key}={value} must be above 0.")
        self.width = heads * round(min(slice_s * signal.sfreq, signal.samples) / heads)
        require(
            self.width >= 2,
            f"front.slice_s={slice_s} at {signal.sfreq:g} Hz leaves too few samples for "
            f"front.heads={heads}. Use longer slices or fewer heads.",
        )
        self.across_channels = _Block(self.width, heads, expansion, norm) if spatial else nn.Identity()
        self.across_time = _Block(self.width, heads, expansion, norm) if temporal else nn.Identity()
        alone = {"channel": spatial and signal.n_channels == 1, "slice": temporal and signal.samples <= self.width}
        self.caution = " ".join(
            f"A window has one {token}, so HASS's attention across {token}s has nothing to choose between."
            for token, is_alone in alone.items()
            if is_alone
        )

    def forward(self, windows: Tensor) -> Tensor:
        tokens = self.across_channels(self._slices(windows).transpose(1, 2)).transpose(1, 2)
        return self.across_time(tokens).flatten(2)[..., : windows.shape[-1]]

    def views(self, windows: Tensor) -> dict[str, View]:
        by_slice = self._slices(windows).transpose(1, 2)
        views = {}
        if isinstance(self.across_channels, _Block):
            views["attention across channels"] = View("graph", self.across_channels.weights(by_slice))
        if isinstance(self.across_time, _Block):
            weights = self.across_time.weights(self.across_channels(by_slice).transpose(1, 2))
            views["attention across time"] = View("time", weights.mean(dim=1))
        return views

    def _slices(self, windows: Tensor) -> Tensor:
        """Cut windows into `(batch, channels, slices, width)`. Zeros fill the last slice."""
        return F.pad(windows, (0, -windows.shape[-1] % self.width)).unflatten(-1, (-1, self.width))


class _Block(nn.Module):
    """Attention among the tokens of each group in `(batch, groups, tokens, width)`, then a feed-forward network."""

    def __init__(self, width: int, heads: int, expansion: int, norm: str) -> None:
        super().__init__()
        self.attention = nn.MultiheadAttention(width, heads, batch_first=True)
        widen, narrow = nn.Linear(width, expansion * width), nn.Linear(expansion * width, width)
        self.feed_forward = nn.Sequential(widen, nn.ReLU(), narrow)
        # Both branches start with an output of zero, so that the network behind first sees the signal and not a random
        # mix of it.
        for parameter in (*self.attention.out_proj.parameters(), *narrow.parameters()):
            nn.init.zeros_(parameter)
        layer_norm = _WindowNorm if norm == "window" else nn.LayerNorm
        self.attention_norm, self.feed_forward_norm = layer_norm(width), layer_norm(width)

    def forward(self, tokens: Tensor) -> Tensor:
        groups = tokens.flatten(0, 1)
        attended, _ = self.attention(groups, groups, groups, need_weights=False)
        tokens = self.attention_norm(tokens + attended.reshape(tokens.shape))
        return self.feed_forward_norm(tokens + self.feed_forward(tokens))

    def weights(self, tokens: Tensor) -> Tensor:
        """Return `(batch, tokens, tokens)`: what each token attends to, averaged over heads and groups."""
        groups = tokens.flatten(0, 1)
        _, weights = self.attention(groups, groups, groups)
        return weights.unflatten(0, tokens.shape[:2]).mean(dim=1)


class _WindowNorm(nn.LayerNorm):
    def forward(self, tokens: Tensor) -> Tensor:
        return self.bias.addcmul(F.layer_norm(tokens, tokens.shape[1:], eps=self.eps), self.weight)
