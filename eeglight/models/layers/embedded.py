"""The common shape of a classifier that ends in one linear layer."""

from torch import Tensor, nn

from eeglight.models.base import View


class EmbeddingClassifier(nn.Module):
    """A subclass sets `classifier` and defines `embed`, from windows to `(batch, width)`."""

    classifier: nn.Module

    def embed(self, windows: Tensor) -> Tensor:
        raise NotImplementedError

    def forward(self, windows: Tensor) -> Tensor:
        return self.classifier(self.embed(windows))

    def views(self, windows: Tensor) -> dict[str, View]:
        return {"embedding": View("embedding", self.embed(windows))}


class SwapTime(nn.Module):
    """Swaps the axes between `(batch, maps, time)` and `(batch, time, maps)`."""

    def forward(self, x: Tensor) -> Tensor:
        return x.transpose(1, 2)
