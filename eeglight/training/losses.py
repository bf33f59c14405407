"""The loss of a fit: its objective's own, or the one that `train.loss` names."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from eeglight.core import components
from eeglight.core.errors import require
from eeglight.objectives.choose import objective_named
from eeglight.objectives.criteria import Criterion
from eeglight.signals.input_spec import InputSpec
from eeglight.training.settings import LOSSES, TrainSettings


class FocalLoss(nn.Module):
    """Cross-entropy that counts easy windows less (Lin et al. 2017, equation 5). With `gamma=0` the two are equal."""

    def __init__(self, gamma: float = 2.0, weight: Tensor | None = None, label_smoothing: float = 0.0) -> None:
        super().__init__()
        if not gamma >= 0:
            raise ValueError("gamma cannot be negative")
        self.gamma, self.label_smoothing = gamma, label_smoothing
        self.weight: Tensor | None
        self.register_buffer("weight", weight)

    def forward(self, logits: Tensor, labels: Tensor) -> Tensor:
        # The floor keeps the gradient finite for a gamma below 1, where a window is classified with certainty.
        doubt = (1 - logits.softmax(dim=1).gather(1, labels[:, None])[:, 0]).clamp_min(1e-12)
        each = functional.cross_entropy(
            logits, labels, self.weight, reduction="none", label_smoothing=self.label_smoothing
        )
        return (doubt**self.gamma * each).sum() / (len(labels) if self.weight is None else self.weight[labels].sum())


def criterion_for(signal: InputSpec, settings: TrainSettings, class_weights: Sequence[float] | None) -> Criterion:
    criterion = objective_named(signal.objective).criterion(signal, settings.label_smoothing, bool(settings.balance))
    if settings.loss is None:
        return criterion
    name = components.name_of(settings.loss)
    library = {loss: FocalLoss if loss == "focal" else getattr(nn, loss) for loss in LOSSES}
    factory = components.find(settings.loss, "train.loss", library)
    require(
        components.is_own(settings.loss) or LOSSES[name] == signal.objective,
        f"train.loss={name} is not a loss for objective={signal.objective}. Choose from: "
        f"{', '.join(loss for loss, objective in LOSSES.items() if objective == signal.objective)}.",
    )
    shared = {"weight": class_weights and torch.tensor(class_weights), "label_smoothing": settings.label_smoothing}
    needed = {argument: value for argument, value in shared.items() if isinstance(value, Tensor) or value}
    for argument, key in (("weight", "train.balance=weights"), ("label_smoothing", "train.label_smoothing")):
        require(
            argument not in needed or components.takes(factory, argument),
            f"train.loss={name} has no argument '{argument}', so it cannot follow {key}. Leave out one of the two.",
        )
    fixed = (*shared, "reduction", "size_average", "reduce", "ignore_index") * (not components.is_own(settings.loss))
    criterion.other_loss = components.build(factory, settings.loss, "train.loss", fixed=fixed, **needed)
    require(callable(criterion.other_loss), f"train.loss={name} must build a function of the outputs and the targets.")
    return criterion
