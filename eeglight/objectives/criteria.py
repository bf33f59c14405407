"""The part of each objective that runs in torch: a network's loss, and its scores over an epoch.

Each method takes the network's own outputs `(windows, outputs)` and the targets `(windows,)` of a batch.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from eeglight.data.dataset import UNSCORED
from eeglight.signals.input_spec import InputSpec


class Criterion(nn.Module, ABC):
    @abstractmethod
    def loss(self, logits: Tensor, targets: Tensor, class_weights: Tensor) -> Tensor:
        """Return the training loss."""

    @abstractmethod
    def harm(self, logits: Tensor, targets: Tensor) -> Tensor:
        """Return a scalar that an attack raises."""

    @abstractmethod
    def totals(self, logits: Tensor, targets: Tensor, before: Tensor | None) -> Tensor:
        """Add a batch to the totals of an epoch. The totals of several devices are added up in the same way."""

    @abstractmethod
    def scores(self, totals: Tensor) -> dict[str, float]:
        """Return the `loss` and the metrics of an epoch."""

    @abstractmethod
    def answers(self, logits: Tensor, targets: Tensor) -> Tensor:
        """Return the probabilities, or the predicted numbers, of the scored windows."""


Harm = Callable[[Tensor, Tensor], Tensor]


class CrossEntropy(Criterion):
    def __init__(self, n_classes: int, label_smoothing: float, balanced: bool) -> None:
        super().__init__()
        self._n_classes, self._label_smoothing, self._balanced = n_classes, label_smoothing, balanced

    def loss(self, logits: Tensor, targets: Tensor, class_weights: Tensor) -> Tensor:
        total = functional.cross_entropy(
            logits,
            targets,
            class_weights.float(),
            ignore_index=UNSCORED,
            reduction="sum",
            label_smoothing=self._label_smoothing,
        )
        return total / (class_weights[targets] * (targets != UNSCORED)).sum().clamp_min(1e-12)

    def harm(self, logits: Tensor, targets: Tensor) -> Tensor:
        return log_odds_against(logits, targets)

    def totals(self, logits: Tensor, targets: Tensor, before: Tensor | None) -> Tensor:
        """Return the loss, the windows and the correct predictions of each class, as `(3, classes)`."""
        totals = logits.new_zeros(3, self._n_classes) if before is None else before
        losses = functional.cross_entropy(logits, targets, ignore_index=UNSCORED, reduction="none")
        terms = (losses, targets != UNSCORED, logits.argmax(dim=1) == targets)
        for total, term in zip(totals, terms, strict=True):
            total.index_add_(0, targets.clamp_min(0), term.to(total))
        return totals

    def scores(self, totals: Tensor) -> dict[str, float]:
        losses, (true, hits) = totals[0].cpu().numpy(), totals[1:].long().cpu().numpy()
        seen = true > 0
        return {
            # A model that trains on even classes is judged on even classes.
            "loss": float(np.mean(losses[seen] / true[seen]) if self._balanced else losses.sum() / true.sum()),
            "accuracy": float(hits.sum() / true.sum()),
            "balanced_accuracy": float(np.mean(hits[seen] / true[seen])),
        }

    def answers(self, logits: Tensor, targets: Tensor) -> Tensor:
        return logits.softmax(dim=1)[targets != UNSCORED]


class SquaredError(Criterion):
    """The loss is in standard deviations of the training targets, squared. A target of NaN is not scored."""

    def __init__(self, signal: InputSpec) -> None:
        super().__init__()
        self._signal = signal

    def _errors(self, logits: Tensor, targets: Tensor) -> Tensor:
        scored = ~targets.isnan()
        return (logits[..., 0].float() - self._signal.standardised(targets.nan_to_num())) * scored

    def loss(self, logits: Tensor, targets: Tensor, class_weights: Tensor) -> Tensor:
        return self.harm(logits, targets) / (~targets.isnan()).sum().clamp_min(1)

    def harm(self, logits: Tensor, targets: Tensor) -> Tensor:
        return self._errors(logits, targets).square().sum()

    def totals(self, logits: Tensor, targets: Tensor, before: Tensor | None) -> Tensor:
        errors = self._errors(logits, targets)
        totals = torch.stack([(~targets.isnan()).sum(), errors.abs().sum(), errors.square().sum()])
        return totals if before is None else before + totals

    def scores(self, totals: Tensor) -> dict[str, float]:
        absolute, squared = (totals[1:] / totals[0]).tolist()
        spread = self._signal.restored(1.0) - self._signal.restored(0.0)
        return {"loss": squared, "mae": spread * absolute, "rmse": spread * squared**0.5}

    def answers(self, logits: Tensor, targets: Tensor) -> Tensor:
        return self._signal.restored(logits[~targets.isnan(), 0])


def log_odds_against(logits: Tensor, labels: Tensor) -> Tensor:
    """Return a loss that rises with the cross-entropy, but keeps a gradient where the model is very confident."""
    logits, labels = logits[labels >= 0].float(), labels[labels >= 0, None]
    return (logits.scatter(1, labels, -torch.inf).logsumexp(dim=1) - logits.gather(1, labels)[:, 0]).sum()
