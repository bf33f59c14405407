"""Heat maps over channels and time: where in a window a network found its evidence for a class."""

import math

import torch
from torch import Tensor, nn

from eeglight.explain.margin import Margins

_STRONGEST_SHARE = 0.01
"""Cui et al. trace 100 of their network's 10,272 points."""


def traced_activation(network: nn.Module, windows: Tensor, targets: Tensor, layer: nn.Module) -> Tensor:
    """Return `(batch, channels, samples)`: the class activation, traced back to the channels (after Cui et al. 2022).

    `layer` is a linear stage of a network in eval mode, which turns the channels into `(batch, maps, steps)`. The class
    activation of a point there is its value times the gradient of the class's margin; behind a rectifier and an
    average head, that is the class activation map. The strongest points are kept, and each is shared among the
    samples by what they added to it.
    """
    seen: list[Tensor] = []
    windows = windows.detach().requires_grad_()
    with torch.enable_grad(), layer.register_forward_hook(lambda _, __, maps: seen.append(maps)):
        evidence = Margins(network)(windows).gather(1, targets[:, None]).sum()
    (maps,) = seen
    (slope,) = torch.autograd.grad(evidence, maps, retain_graph=True)
    activation = (slope * _centred(maps)).flatten(1)
    strongest = activation.topk(math.ceil(_STRONGEST_SHARE * activation.shape[1]))
    kept = torch.zeros_like(activation).scatter(1, strongest.indices, (strongest.values > 0).to(activation))
    (weights,) = torch.autograd.grad(maps, windows, slope * kept.view_as(maps))
    return weights * _centred(windows)


def _centred(values: Tensor) -> Tensor:
    """Centre the values. A filter's bias belongs to no channel, and an electrode's offset is not evidence."""
    return (values - values.mean(-1, keepdim=True)).detach()
