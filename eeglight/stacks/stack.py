"""Several networks of one shape, seen as one whose tensors have a leading axis of members.

In a stack, a member's numbers must not depend on the others, to the last bit. So a pass keeps the members apart: it
multiplies matrices member by member, and sums only over a member's own axes. `self_test.py` checks that it does.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from eeglight.models.traits import traits_of

_ALIGNMENT = 64  # values; each member then meets the vector instructions in the same way


class StackedPass(NamedTuple):
    """A network's forward pass for a whole stack.

    Attributes:
        prepare: Takes the first network, a batch of windows and whether it trains. It does the work that needs no
            weights, and members that read the same batch share the result.
        forward: Takes the first network, the stack, and the tensors from `prepare` with a leading axis of members.
            It returns the outputs `(members, batch, outputs)`.
        constrain: Takes the first network and the stack, and does what each network's own `constrain` would.
        by_hand: It was written for one network, and not derived by `vmap`.
    """

    prepare: Callable[[Any, Tensor, bool], tuple[Tensor, ...]]
    forward: Callable[..., Tensor]
    constrain: Callable[[Any, "Stack"], None] | None = None
    by_hand: bool = True

    def spare_rows(self, members: int) -> int:
        """Return how many idle copies of a member to add at the end of a stack.

        For a very small stack, torch chooses other kernels, which round differently. It also rounds the last values
        of a tensor differently. A pass by hand avoids that, and under `vmap` those values fall to a spare row.
        """
        return (members == 1) + (not self.by_hand)


Noise = Callable[[Sequence[float], Sequence[int]], Tensor]
"""Takes each member's dropout rate and the shape that a single network would see. Returns the scaled masks."""


class Stack:
    """Moves the networks' weights into the rows of one matrix. Each network goes on working by itself, too.

    `stack(tensor)` gives all members' counterparts of a parameter or buffer of the first network.

    Attributes:
        weights: `(members, values)`. The trainable parameters.
        fixed: Each buffer and each frozen parameter, as `(members, ...)`.
        extra_losses: `(members,)`. What the networks' `extra_loss` gave in the latest pass, if the pass asks for it.
        template: Whatever a pass keeps between its calls.
    """

    def __init__(self, networks: Sequence[nn.Module], passes: StackedPass) -> None:
        self.networks, self.first, self._passes = list(networks), networks[0], passes
        self._parameters = [_trainable(network) for network in networks]
        self.weights = _join(self._parameters, row_length(self.first))
        self.fixed = {own[0]: _stacked(own) for own in zip(*map(_fixed, networks), strict=True)}
        self._plain = _views(self.weights.detach(), self._parameters[0])  # outside a training pass
        self._tensors = self.fixed | self._plain
        self.extra_losses: Tensor | None = None
        self.template: Any = None
        self._names = {module: name for name, module in self.first.named_modules()}
        self._values: dict[tuple[nn.Module, str], list[Any]] = {}
        self._noise: Noise | None = None
        self.weights.requires_grad_()

    def __len__(self) -> int:
        return len(self.networks)

    def __call__(self, tensor: Any) -> Tensor:
        return self._tensors[tensor]

    def forward(self, prepared: Sequence[tuple[Tensor, ...]], noise: Noise | None) -> Tensor:
        """Return `(members, batch, outputs)` for each member's prepared batch. It trains where `noise` is given."""
        self._noise = noise
        self._tensors |= _views(self.weights, self._parameters[0]) if noise else self._plain
        inputs = [side_by_side(parts) for parts in zip(*prepared, strict=True)]
        outputs = self._passes.forward(self.first, self, *inputs)
        self._tensors |= self._plain
        return outputs

    @property
    def training(self) -> bool:
        return self._noise is not None

    @cached_property
    def constraints(self) -> list[Callable[[], None]]:
        return [constrain for network in self.networks if (constrain := traits_of(network).constrain)]

    def masks(self, dropout: nn.Dropout, shape: Sequence[int]) -> Tensor | None:
        """Return `(members, *shape)` to multiply by in place of `dropout`, or None outside training."""
        return self._noise(self._each(dropout, "p"), shape) if self._noise else None

    def normalise(self, norm: Any, maps: Tensor, offset: Tensor | None = None) -> Tensor:
        """Apply the batch norm `norm` to `(members, features, ...)`, whose later axes include the batch.

        `offset` is a constant `(members, features)` that belongs to the maps. It only moves their mean.
        """
        rows = maps.reshape(1, len(self) * norm.num_features, -1)
        weight, bias = self(norm.weight).flatten(), self(norm.bias).flatten()
        if norm.track_running_stats and not self.training:
            scale = weight * (self(norm.running_var).flatten() + norm.eps).rsqrt()
            mean = self(norm.running_mean)
            shift = bias - scale * (mean if offset is None else mean - offset).flatten()
            return (rows * scale[:, None]).add_(shift[:, None]).view_as(maps)
        # With a group for each feature this is batch norm, and torch's kernel for it takes half the time.
        _, features, count = rows.shape
        normalised, mean, scale = torch.native_group_norm(
            rows.contiguous(), weight.contiguous(), bias.contiguous(), 1, features, count, features, norm.eps
        )
        if norm.track_running_stats:
            variance = (scale.detach().square().reciprocal() - norm.eps).clamp_min(0)
            mean = mean.detach().view(len(self), -1)
            self.track(norm, mean if offset is None else mean + offset.detach(), variance.view(len(self), -1), count)
        return normalised.view_as(maps)

    @torch.no_grad()
    def track(self, norm: Any, mean: Tensor, variance: Tensor, count: int) -> None:
        """Update the running statistics of `norm` with a batch's `(members, features)` over `count` values each."""
        self(norm.running_mean).mul_(1 - norm.momentum).add_(mean * norm.momentum)
        self(norm.running_var).mul_(1 - norm.momentum).add_(variance * (norm.momentum * count / max(count - 1, 1)))

    def _each(self, module: nn.Module, name: str) -> list[Any]:
        if (module, name) not in self._values:
            path = self._names[module]
            self._values[module, name] = [getattr(network.get_submodule(path), name) for network in self.networks]
        return self._values[module, name]


def side_by_side(tensors: Sequence[Tensor]) -> Tensor:
    """Stack the members' tensors, without a copy where they all have the same one."""
    if all(tensor is tensors[0] for tensor in tensors):
        return tensors[0].expand(len(tensors), *tensors[0].shape)
    return torch.stack(list(tensors))


def row_length(network: nn.Module) -> int:
    size = sum(tensor.numel() for tensor in _trainable(network))
    return size + -size % _ALIGNMENT


def _trainable(network: nn.Module) -> list[Tensor]:
    return [parameter for parameter in network.parameters() if parameter.requires_grad]


def _fixed(network: nn.Module) -> list[Tensor]:
    return [*network.buffers(), *(parameter for parameter in network.parameters() if not parameter.requires_grad)]


def _stacked(tensors: Sequence[Tensor]) -> Tensor:
    """Copy the members' tensors into one, and make them views of it."""
    joined = torch.stack([tensor.detach() for tensor in tensors])
    for tensor, part in zip(tensors, joined, strict=True):
        tensor.data = part
    return joined


def _join(members: list[list[Any]], length: int) -> Tensor:
    """Copy each member's tensors into a row, and make them views of it."""
    size, matrix = sum(tensor.numel() for tensor in members[0]), members[0][0].new_zeros(len(members), length)
    for row, tensors in zip(matrix, members, strict=True):
        torch.cat([tensor.detach().flatten() for tensor in tensors], out=row[:size])
        for tensor, part in zip(tensors, row[:size].split([tensor.numel() for tensor in tensors]), strict=True):
            tensor.data = part.view_as(tensor)
    return matrix


def _views(matrix: Tensor, tensors: Sequence[Tensor]) -> dict[Tensor, Tensor]:
    sizes = [tensor.numel() for tensor in tensors]
    parts = matrix.split([*sizes, matrix.shape[1] - sum(sizes)], dim=1)
    return {tensor: part.view(len(matrix), *tensor.shape) for tensor, part in zip(tensors, parts, strict=False)}
