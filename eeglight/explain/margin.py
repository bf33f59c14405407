"""The quantity that every method explains."""

from torch import Tensor, nn


def margins(logits: Tensor) -> Tensor:
    """Return `(batch, classes)`: how far each logit is above the mean of the others; with two classes, the log-odds.

    A bare logit would also credit whatever moves all logits alike, which decides nothing.
    Of a run of windows, `(batch, sequence, classes)`, the middle one is taken.
    """
    if logits.ndim == 3:
        logits = logits[:, logits.shape[1] // 2]
    classes = logits.shape[1]
    return (classes * logits - logits.sum(dim=1, keepdim=True)) / (classes - 1)


class Margins(nn.Module):
    """A network that returns `margins` in place of logits."""

    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self.network = network

    def forward(self, inputs: Tensor) -> Tensor:
        return margins(self.network(inputs))
