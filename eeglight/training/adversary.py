"""The adversary of domain-adversarial training (Ganin et al. 2016), with each training subject as a domain."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from eeglight.core.errors import require
from eeglight.data.windows.cutting import Windows

_HIDDEN = 64
_RAMP_STEPS = 100  # an untrained adversary's gradient is noise


class SubjectAdversary(nn.Module):
    """Predicts the subject from the input of the network's last layer, and passes back its gradient reversed.

    It is also told the class, and how each class is spread over the subjects. So the network gains nothing by hiding
    the class, even where each person has only one.

    Args:
        example: A batch of the network's input, with which the last layer is found.
        counts: `(classes, subjects)`. The training windows of each.
        strength: Multiplies the reversed gradient.
    """

    spread: Tensor
    steps: Tensor

    def __init__(self, network: nn.Module, example: Tensor, counts: np.ndarray, strength: float) -> None:
        super().__init__()
        self.strength = strength
        self._layer, width = _last_layer(network, example)
        self.name_subject = nn.Sequential(
            nn.Linear(width + len(counts), _HIDDEN), nn.ReLU(), nn.Linear(_HIDDEN, counts.shape[1])
        )
        self.register_buffer("spread", torch.tensor(counts / counts.sum(1, keepdims=True).clip(1), dtype=torch.float32))
        self.register_buffer("steps", torch.zeros(()))

    def losses(
        self, network: nn.Module, task_loss: Callable[[], Tensor], labels: Tensor, subjects: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Call `task_loss`, which runs the network. Return its result, the adversary's loss, and its accuracy."""
        with _watching([network.get_submodule(self._layer)]) as calls:
            loss = task_loss()
        embedding = _embedding(*calls[-1], len(subjects)).float()
        self.steps += 1
        weight = self.strength * (self.steps / _RAMP_STEPS).clamp(max=1)
        reversed_ = embedding.detach() - weight * (embedding - embedding.detach())
        # Standardised, or the network could raise the adversary's loss without end by growing its embedding.
        standard = (reversed_ - reversed_.mean(0)) / (reversed_.var(0, correction=0) + 1e-5).sqrt()
        # A run of windows has a share of each class. An item with no scored label has none, and does not count.
        shares = (
            functional.one_hot(labels.reshape(len(subjects), -1) + 1, len(self.spread) + 1)[..., 1:].float().mean(1)
        )
        logits = self.name_subject(torch.cat([standard, shares], dim=1)) + (shares @ self.spread + 1e-8).log()
        counted = shares.any(dim=1) / shares.any(dim=1).sum().clamp_min(1)
        own = functional.cross_entropy(logits, subjects, reduction="none")
        return loss, (own * counted).sum(), ((logits.argmax(dim=1) == subjects) * counted).sum()


def adversary_for(
    network: nn.Module, example: Tensor, train: Windows, n_classes: int, subjects: np.ndarray, strength: float
) -> tuple[SubjectAdversary, np.ndarray]:
    """Return an adversary over the subjects of `train`, and `subjects`, one for each recording, in its numbering."""
    train = train.scored()
    known = np.unique(subjects[train.recording])
    numbers = np.searchsorted(known, subjects).astype(np.int64)
    counts = np.zeros((n_classes, len(known)))
    np.add.at(counts, (train.label, numbers[train.recording]), 1)
    return SubjectAdversary(network, example, counts, strength), numbers


def _last_layer(network: nn.Module, example: Tensor) -> tuple[str, int]:
    """Return the name of the linear or convolutional layer that runs last, and the width of its embedding."""
    kinds = (nn.Linear, nn.Conv1d, nn.Conv2d)
    names: dict[nn.Module, str] = {layer: name for name, layer in network.named_modules() if isinstance(layer, kinds)}
    with _watching(list(names)) as calls:
        network.eval()(example)
    require(
        calls and calls[-1][1].requires_grad,
        "recipe=domain_adversarial needs a network that learns features and ends in a linear or convolutional layer. "
        "Choose another model, or set recipe=plain.",
    )
    return names[calls[-1][0]], _embedding(*calls[-1], len(example)).shape[1]


def _embedding(layer: nn.Module, given: Tensor, returned: Tensor, items: int) -> Tensor:
    """Return the embedding `(items, width)`. If the layer is applied at several places of an item, it is their mean."""
    if isinstance(layer, nn.Linear):
        return given.reshape(items, -1, given.shape[-1]).mean(1)
    places = given.flatten(1) if returned[0, 0].numel() == 1 else given.flatten(2).mean(2)
    return places.reshape(items, -1, places.shape[1]).mean(1)


@contextmanager
def _watching(layers: Sequence[nn.Module]) -> Iterator[list[tuple[nn.Module, Tensor, Tensor]]]:
    """Collect each call of these layers, with its input and output."""
    calls: list[tuple[nn.Module, Tensor, Tensor]] = []
    hooks = [one.register_forward_hook(lambda one, given, out: calls.append((one, given[0], out))) for one in layers]
    try:
        yield calls
    finally:
        for hook in hooks:
            hook.remove()
