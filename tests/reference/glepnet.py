"""GlepNet in stock PyTorch layers, from equations 4.18-4.34 of Zhou 2025, with the skip paths of 4.18-4.21.

It is the yardstick for speed and the transcription that tests compare `eeglight.models.networks.glepnet` with.
"""

from torch import Tensor, nn

_RENAMED = {
    "encoder.": "blocks.",
    "classifier.": "over_width.",
    **{f"{half}.norm.": f"{half}.0." for half in ("first", "last")},
    **{f"{half}.branch.0.": f"{half}.1." for half in ("first", "last")},
    **{f"{half}.branch.3.": f"{half}.3." for half in ("first", "last")},
    "attention.norm.": "attention_norm.",
    "attention.branch.project.": "attention.in_proj_",
    "attention.branch.out.": "attention.out_proj.",
    "convolution.norm.": "convolution_norm.",
    "convolution.branch.pointwise.": "convolution.0.",
    "convolution.branch.depthwise.": "convolution.2.",
    "convolution.branch.batch_norm.": "convolution.3.",
    "convolution.branch.out.": "convolution.5.",
}


class PlainGlepNet(nn.Module):
    """`(batch, channels, samples)` to logits. Without `batch_norm` it is EENED."""

    def __init__(
        self,
        channels: int,
        samples: int,
        classes: int,
        *,
        width: int = 512,
        depth: int = 3,
        heads: int = 8,
        kernel: int = 15,
        batch_norm: bool = True,
    ) -> None:
        super().__init__()
        self.lift = nn.Linear(channels, width)
        self.blocks = nn.Sequential(*(PlainBlock(width, heads, kernel, batch_norm) for _ in range(depth)))
        self.over_width = nn.Linear(width, classes)
        self.over_time = nn.Linear(samples, 1)

    def forward(self, windows: Tensor) -> Tensor:
        steps = self.blocks(self.lift(windows.transpose(1, 2)))
        return self.over_time(self.over_width(steps).transpose(1, 2)).squeeze(-1)


class PlainBlock(nn.Module):
    def __init__(self, width: int, heads: int, kernel: int, batch_norm: bool) -> None:
        super().__init__()
        self.first, self.last = (
            nn.Sequential(nn.LayerNorm(width), nn.Linear(width, width), nn.SiLU(), nn.Linear(width, width))
            for _ in range(2)
        )
        self.attention_norm = nn.LayerNorm(width)
        self.attention = nn.MultiheadAttention(width, heads, batch_first=True)
        self.convolution_norm = nn.LayerNorm(width)
        self.convolution = nn.Sequential(
            nn.Conv1d(width, 2 * width, 1),
            nn.GLU(dim=1),
            nn.Conv1d(width, width, kernel, padding=kernel // 2, groups=width),
            nn.BatchNorm1d(width) if batch_norm else nn.Identity(),
            nn.SiLU(),
            nn.Conv1d(width, width, 1),
        )
        self.norm = nn.LayerNorm(width)

    def forward(self, x: Tensor) -> Tensor:
        x = x + 0.5 * self.first(x)  # 4.18
        normed = self.attention_norm(x)
        x = x + self.attention(normed, normed, normed)[0]  # 4.19
        x = x + self.convolution(self.convolution_norm(x).transpose(1, 2)).transpose(1, 2)  # 4.20
        return self.norm(x + 0.5 * self.last(x))  # 4.21


def plain_weights(network: nn.Module) -> dict[str, Tensor]:
    """The state of a `PlainGlepNet` that computes what eeglight's `network` does, as differentiable views of it."""
    ours = network.state_dict(keep_vars=True)
    over_time = ours.pop("over_time") * network.gain
    state = {"over_time.weight": over_time[None], "over_time.bias": over_time.new_zeros(1)}
    for name, value in ours.items():
        if ".convolution." in name and value.ndim > 1:
            value = value.reshape(*value.shape[:2], -1)
        for old, new in _RENAMED.items():
            name = name.replace(old, new)
        state[name] = value
    # Here the bias comes before the layer over time, which scales it.
    state["over_width.bias"] = state["over_width.bias"] / over_time.sum()
    return state
