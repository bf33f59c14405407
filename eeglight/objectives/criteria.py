"""The part of each objective that runs in torch: a network's loss, and the metrics of an epoch.

Each method takes the network's own outputs `(windows, outputs)` and the targets `(windows,)` of a batch.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from eeglight.data.dataset import UNSCORED
from eeglight.signals.input_spec import InputSpec

Harm = Callable[[Tensor, Tensor], Tensor]


class WindowScore(NamedTuple):
    """A score of an epoch that is a mean over its windows.

    Attributes:
        of: Maps outputs `(..., windows, outputs)` and targets `(..., windows)` to a value for each window.
        is_balanced: Each class that occurs counts equally.
        finish: Is applied to the mean.
    """

    of: Callable[[Tensor, Tensor], Tensor]
    is_balanced: bool = False
    finish: Callable[[Tensor], Tensor] = torch.clone


class Criterion(nn.Module, ABC):
    """An objective's loss.

    Attributes:
        other_loss: What `train.loss` names, if anything. It takes the outputs and targets of scored windows.
    """

    def __init__(self) -> None:
        super().__init__()
        self.other_loss: Callable[[Tensor, Tensor], Tensor] | None = None

    def loss(self, logits: Tensor, targets: Tensor, class_weights: Tensor) -> Tensor:
        """Return the training loss. For a stack, the tensors and the result have a leading axis of members."""
        if self.other_loss is None:
            return self._usual_loss(logits, targets, class_weights)
        if targets.ndim > 1:  # one by one, so that no member's rounding depends on its place
            return torch.stack([self.loss(*own, class_weights) for own in zip(logits, targets, strict=True)])
        scored = self.scored(targets)
        return self.other_loss(*self._as_learned(logits[scored], targets[scored])) if scored.any() else logits.sum() * 0

    @abstractmethod
    def _usual_loss(self, logits: Tensor, targets: Tensor, class_weights: Tensor) -> Tensor: ...

    def _as_learned(self, logits: Tensor, targets: Tensor) -> tuple[Tensor, Tensor]:
        return logits, targets

    @abstractmethod
    def scored(self, targets: Tensor) -> Tensor:
        """Return a mask of the windows that count."""

    @abstractmethod
    def harm(self, logits: Tensor, targets: Tensor) -> Tensor:
        """Return a scalar that an attack raises."""

    @abstractmethod
    def answers(self, logits: Tensor, targets: Tensor) -> Tensor:
        """Return the probabilities, or the predicted numbers, of the scored windows."""

    @abstractmethod
    def window_scores(self) -> dict[str, WindowScore]:
        """Return the scores of every epoch. Their `loss` ignores `train.loss`, so that candidates share a scale."""


class CrossEntropy(Criterion):
    def __init__(self, n_classes: int, label_smoothing: float, balanced: bool) -> None:
        super().__init__()
        self._n_classes, self._label_smoothing, self._balanced = n_classes, label_smoothing, balanced

    def _usual_loss(self, logits: Tensor, targets: Tensor, class_weights: Tensor) -> Tensor:
        each = functional.cross_entropy(
            logits.flatten(0, -2),
            targets.flatten(),
            class_weights.float(),
            ignore_index=UNSCORED,
            reduction="none",
            label_smoothing=self._label_smoothing,
        )
        return each.view_as(targets).sum(-1) / (class_weights[targets] * self.scored(targets)).sum(-1).clamp_min(1e-12)

    def scored(self, targets: Tensor) -> Tensor:
        return targets != UNSCORED

    def harm(self, logits: Tensor, targets: Tensor) -> Tensor:
        return log_odds_against(logits, targets)

    def answers(self, logits: Tensor, targets: Tensor) -> Tensor:
        return logits.softmax(dim=1)[self.scored(targets)]

    def window_scores(self) -> dict[str, WindowScore]:
        return {
            "loss": WindowScore(_cross_entropies, self._balanced),  # trained on even classes, judged on even classes
            "accuracy": WindowScore(_hits),
            "balanced_accuracy": WindowScore(_hits, is_balanced=True),
        }


def _cross_entropies(logits: Tensor, labels: Tensor) -> Tensor:
    each = functional.cross_entropy(logits.flatten(0, -2), labels.flatten(), ignore_index=UNSCORED, reduction="none")
    return each.view_as(labels)


def _hits(logits: Tensor, labels: Tensor) -> Tensor:
    return logits.argmax(dim=-1) == labels


class SquaredError(Criterion):
    """The loss is in standard deviations of the training targets, squared. A target of NaN is not scored."""

    def __init__(self, signal: InputSpec) -> None:
        super().__init__()
        self._signal = signal

    def _usual_loss(self, logits: Tensor, targets: Tensor, class_weights: Tensor) -> Tensor:
        return self._squared_errors(logits, targets).sum(-1) / self.scored(targets).sum(-1).clamp_min(1)

    def _as_learned(self, logits: Tensor, targets: Tensor) -> tuple[Tensor, Tensor]:
        return logits[..., 0].float(), self._signal.standardised(targets.nan_to_num()).float()

    def scored(self, targets: Tensor) -> Tensor:
        return ~targets.isnan()

    def _squared_errors(self, logits: Tensor, targets: Tensor) -> Tensor:
        predicted, wanted = self._as_learned(logits, targets)
        return ((predicted - wanted) * self.scored(targets)).square()

    def harm(self, logits: Tensor, targets: Tensor) -> Tensor:
        return self._squared_errors(logits, targets).sum()

    def answers(self, logits: Tensor, targets: Tensor) -> Tensor:
        return self._signal.restored(logits[self.scored(targets), 0])

    def window_scores(self) -> dict[str, WindowScore]:
        return {
            "loss": WindowScore(self._squared_errors),
            "mae": WindowScore(self._errors_in_unit),
            "rmse": WindowScore(self._squared_errors, finish=self._root_in_unit),
        }

    def _errors_in_unit(self, logits: Tensor, targets: Tensor) -> Tensor:
        return self._root_in_unit(self._squared_errors(logits, targets).double())

    def _root_in_unit(self, squares: Tensor) -> Tensor:
        return squares.sqrt() * (self._signal.restored(1.0) - self._signal.restored(0.0))


def log_odds_against(logits: Tensor, labels: Tensor) -> Tensor:
    """Return a loss that rises with the cross-entropy, but keeps a gradient where the model is very confident."""
    logits, labels = logits[labels >= 0].float(), labels[labels >= 0, None]
    return (logits.scatter(1, labels, -torch.inf).logsumexp(dim=1) - logits.gather(1, labels)[:, 0]).sum()
