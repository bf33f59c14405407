"""GlepNet and its forerunner EENED (Zhou 2025, chapter 4).

Each sample is lifted to a vector, passed through Conformer blocks, and read out by one linear layer over time and
one over width. The two networks differ only in the batch norm of the convolution module.
"""

from typing import Literal

import torch
from torch import Tensor, nn

from eeglight.core.errors import require
from eeglight.models.base import View, register_model
from eeglight.models.checks import check_heads, check_settings
from eeglight.models.layers.conformer import ConformerBlock, ConvolutionModule, SelfAttention
from eeglight.models.layers.embedded import EmbeddingClassifier
from eeglight.models.layers.memory import check_memory
from eeglight.signals.input_spec import InputSpec


@register_model("glepnet")
class GlepNet(EmbeddingClassifier):
    """Interleaved self-attention and convolution over single samples, for epilepsy detection.

    Args:
        attention, convolution: Whether each block has that module.
        skip: What a module's output is added to. Equations 4.18-4.21 say its `input`; 4.24 and 4.30 say the
            `normalized` input.
        width: Features for each sample.
        depth: The number of encoder blocks.
        kernel: Samples of the depthwise convolution. It must be odd.
    """

    classifier: nn.Linear

    def __init__(
        self,
        signal: InputSpec,
        batch_norm: bool = True,
        *,
        width: int = 512,
        depth: int = 3,
        heads: int = 8,
        kernel: int = 15,
        attention: bool = True,
        convolution: bool = True,
        dropout: float = 0.0,
        skip: Literal["input", "normalized"] = "input",
    ) -> None:
        super().__init__()
        check_settings(dropout, width=width, depth=depth, heads=heads, kernel=kernel)
        check_heads(width, heads)
        require(width >= 2, f"model.width={width} must be 2 or more: a layer norm of one value is constant.")
        require(kernel % 2 == 1, f"model.kernel={kernel} must be odd, so that it is centred on its sample.")
        self.lift = nn.Linear(signal.n_channels, width)
        blocks = [
            ConformerBlock(
                width,
                SelfAttention(width, heads) if attention else None,
                ConvolutionModule(width, kernel, batch_norm) if convolution else None,
                dropout,
                skip == "normalized",
            )
            for _ in range(depth)
        ]
        self.encoder = nn.Sequential(*blocks)
        self.kept_per_sample = depth * width * (9 + 6 * attention + 7 * convolution)  # for the backward pass
        self.cam_layer = f"encoder.{depth - 1}.maps"
        # The linear layer over time starts flat, because a crop has no special position. Its gain lets a few
        # samples carry a decision; under a plain mean, attention learns to copy a spike's evidence everywhere.
        self.over_time = nn.Parameter(torch.ones(signal.samples))
        self.gain = signal.samples**-0.5
        self.classifier = nn.Linear(width, signal.n_classes)
        with torch.no_grad():
            self.classifier.weight *= self.gain**2
            # With weights as large as its bias, the first layer norm would flatten every large amplitude alike.
            self.lift.weight *= 0.2

    def embed(self, windows: Tensor) -> Tensor:
        return self._weighted_steps(windows).sum(1)

    def views(self, windows: Tensor) -> dict[str, View]:
        """`evidence` is each sample's share of the predicted class's lead over the mean logit."""
        steps = self._weighted_steps(windows)
        logits = steps @ self.classifier.weight.T + self.classifier.bias / steps.shape[1]
        leads = logits - logits.mean(-1, keepdim=True)
        predicted = leads.sum(1, keepdim=True).argmax(-1, keepdim=True)
        evidence = leads.take_along_dim(predicted, -1).squeeze(-1)
        return {"embedding": View("embedding", steps.sum(1)), "evidence": View("time", evidence)}

    def _weighted_steps(self, windows: Tensor) -> Tensor:
        """Return the weighted steps, `(batch, samples, width)`."""
        if self.training:
            check_memory(windows, self.kept_per_sample)
        return self.encoder(self.lift(windows.transpose(1, 2))) * (self.gain * self.over_time[:, None])


@register_model("eened")
def eened(
    signal: InputSpec,
    *,
    width: int = 512,
    depth: int = 3,
    heads: int = 8,
    kernel: int = 15,
    attention: bool = True,
    convolution: bool = True,
    dropout: float = 0.0,
    skip: Literal["input", "normalized"] = "input",
) -> GlepNet:
    """GlepNet's forerunner: the same network without batch norm.

    Args:
        width: Features for each sample.
        depth: The number of encoder blocks.
        kernel: Samples of the depthwise convolution. It must be odd.
        attention, convolution: Whether each block has that module.
        skip: Whether a module's output is added to its `input`, or to the `normalized` input.
    """
    return GlepNet(
        signal,
        batch_norm=False,
        width=width,
        depth=depth,
        heads=heads,
        kernel=kernel,
        attention=attention,
        convolution=convolution,
        dropout=dropout,
        skip=skip,
    )
