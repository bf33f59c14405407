"""The encoder block that GlepNet and EENED share. Its layers map `(batch, steps, width)` to the same shape."""

from torch import Tensor, nn
from torch.nn import functional

from eeglight.models.kernels.linear import Linear
from eeglight.models.layers.embedded import SwapTime


class ConformerBlock(nn.Module):
    """Half a feed-forward step, self-attention, convolution, half a feed-forward step, layer norm.

    Each module reads a layer norm of its input. With `skip_normalized`, the feed-forward and attention modules are
    added to that norm instead of to the input, and the sum after attention is normalised again.
    """

    def __init__(
        self,
        width: int,
        attention: nn.Module | None,
        convolution: nn.Module | None,
        dropout: float,
        skip_normalized: bool,
    ) -> None:
        super().__init__()
        self.first = _Residual(_feed_forward(width, dropout), width, dropout, 0.5, skip_normalized)
        self.attention = _Residual(attention, width, dropout, 1, skip_normalized) if attention else nn.Identity()
        self.after_attention = nn.LayerNorm(width) if attention and skip_normalized else nn.Identity()
        self.convolution = _Residual(convolution, width, dropout, 1, False) if convolution else nn.Identity()
        self.maps = SwapTime()  # shows Grad-CAM the convolution's result with time last
        self.last = _Residual(_feed_forward(width, dropout), width, dropout, 0.5, skip_normalized)
        self.norm = nn.LayerNorm(width)

    def forward(self, x: Tensor) -> Tensor:
        x = self.convolution(self.after_attention(self.attention(self.first(x))))
        return self.norm(self.last(self.maps(x).transpose(1, 2)))


class SelfAttention(nn.Module):
    """Multi-head self-attention with no positional encoding."""

    def __init__(self, width: int, heads: int) -> None:
        super().__init__()
        self.heads = heads
        self.project = Linear(width, 3 * width)
        self.out = Linear(width, width)

    def forward(self, x: Tensor) -> Tensor:
        projected = self.project(x).unflatten(-1, (3, self.heads, -1))
        query, key, value = (part.transpose(1, 2) for part in projected.unbind(2))
        context = functional.scaled_dot_product_attention(query, key, value)
        return self.out(context.transpose(1, 2).flatten(2))


class ConvolutionModule(nn.Module):
    """Pointwise convolution, GLU, depthwise convolution, optional batch norm, Swish, linear."""

    def __init__(self, width: int, kernel: int, batch_norm: bool) -> None:
        super().__init__()
        self.pointwise = Linear(width, 2 * width)
        # (batch, steps, width) is already a channels-last image of one column. Convolving it as such needs no
        # copy, and on a CPU is several times as fast as Conv1d.
        self.depthwise = nn.Conv2d(width, width, (kernel, 1), padding=(kernel // 2, 0), groups=width)
        self.batch_norm = nn.BatchNorm1d(width) if batch_norm else nn.Identity()
        self.out = Linear(width, width)

    def forward(self, x: Tensor) -> Tensor:
        gated = functional.glu(self.pointwise(x))
        local = self.depthwise(gated.unsqueeze(2).permute(0, 3, 1, 2)).permute(0, 2, 3, 1).flatten(0, 2)
        return self.out(functional.silu(self.batch_norm(local))).view_as(x)


class _Residual(nn.Module):
    def __init__(self, branch: nn.Module, width: int, dropout: float, step: float, skip_normalized: bool) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(width)
        self.branch = branch
        self.dropout = nn.Dropout(dropout)
        self.step, self.skip_normalized = step, skip_normalized

    def forward(self, x: Tensor) -> Tensor:
        normalized = self.norm(x)
        skip = normalized if self.skip_normalized else x
        return skip.add(self.dropout(self.branch(normalized)), alpha=self.step)


def _feed_forward(width: int, dropout: float) -> nn.Module:
    return nn.Sequential(Linear(width, width), nn.SiLU(), nn.Dropout(dropout), Linear(width, width))
