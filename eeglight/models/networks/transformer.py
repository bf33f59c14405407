"""The Transformer baseline of Zhou 2025, section 4.3.2.2. Like GlepNet, it has no positional encoding."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch
from torch import Tensor, nn

from eeglight.models.base import register_model
from eeglight.models.checks import check_heads, check_settings
from eeglight.models.layers.embedded import EmbeddingClassifier, SwapTime
from eeglight.models.layers.memory import check_memory
from eeglight.signals.input_spec import InputSpec


@register_model("transformer")
class Transformer(EmbeddingClassifier):
    """Transformer encoder layers over single samples, with a learned scale for each sample.

    Args:
        width: Features for each sample.
        depth: The number of encoder layers.
    """

    cam_layer = "encoder"

    def __init__(
        self, signal: InputSpec, *, width: int = 512, depth: int = 3, heads: int = 8, dropout: float = 0.1
    ) -> None:
        super().__init__()
        check_settings(dropout, width=width, depth=depth, heads=heads)
        check_heads(width, heads)
        self.lift = nn.Linear(signal.n_channels, width)
        self.scale = nn.Linear(width, 1)
        nn.init.ones_(self.scale.bias)
        layers = [nn.TransformerEncoderLayer(width, heads, width, dropout, batch_first=True) for _ in range(depth)]
        for layer in layers:
            layer.self_attn.dropout = 0  # a CPU would store a weight for every pair of samples, three times over
        self.kept_per_sample = depth * width * 9  # for the backward pass
        self.encoder = nn.Sequential(*layers, SwapTime())
        self.classifier = nn.Linear(width, signal.n_classes)

    def embed(self, windows: Tensor) -> Tensor:
        if self.training:
            check_memory(windows, self.kept_per_sample)
        steps = self.lift(windows.transpose(1, 2))
        with _without_fast_path():
            return (self.encoder(steps) * self.scale(steps).transpose(1, 2)).mean(-1)


@contextmanager
def _without_fast_path() -> Iterator[None]:
    """Switch off torch's fast path for inference.

    It also stores a weight for every pair of samples, which takes 30 GB for 64 windows of 3,840 samples.
    """
    enabled = torch.backends.mha.get_fastpath_enabled()
    torch.backends.mha.set_fastpath_enabled(False)
    try:
        yield
    finally:
        torch.backends.mha.set_fastpath_enabled(enabled)
