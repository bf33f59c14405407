"""Trying a stack out before it trains: how much memory a member takes, and whether members leave each other alone."""

import copy
from collections.abc import Iterable

import torch
from torch import Tensor, nn

from eeglight.models.stack import Stack, StackedPass

_PEAK_PER_SAVED_BYTE = 3  # the backward pass holds gradients and temporaries beside what the forward pass saved
_COPIES_OF_WEIGHTS = 7  # the weights in the old stack and the new one, two gradients, two moments, a checkpoint


def bytes_per_member(network: nn.Module, passes: StackedPass, batch: tuple[int, ...], kept_epochs: int) -> int:
    """Estimate the memory that each member adds, from what a forward pass on `batch` saves for the backward one."""
    saved: dict[int, int] = {}

    def note(tensor: Tensor) -> Tensor:
        saved[tensor.untyped_storage().data_ptr()] = tensor.untyped_storage().nbytes()
        return tensor.detach()

    stack = Stack([copy.deepcopy(network)], passes)
    with torch.autograd.graph.saved_tensors_hooks(note, lambda tensor: tensor):
        stack.forward([passes.prepare(network, torch.ones(batch), True)], _no_dropout)
    return _PEAK_PER_SAVED_BYTE * sum(saved.values()) + stack.weights.nbytes * (_COPIES_OF_WEIGHTS + kept_epochs)


def keeps_members_apart(network: nn.Module, passes: StackedPass, batch: tuple[int, ...], training: bool) -> bool:
    """Tell whether copies of `network` get the same bits in every place of two stacks, even beside a diverged one.

    For some odd sizes, the processor's matrix library rounds by where a member lies in memory. A fit's numbers would
    then depend on the company that it has.
    """
    stacks = [Stack([copy.deepcopy(network) for _ in range(size)], passes) for size in (2, 5)]
    stacks[1].weights.detach()[1] = torch.nan
    prepared = passes.prepare(network, torch.randn(batch, generator=torch.Generator().manual_seed(0)), training)
    pair, five = (_traces(stack, prepared, training) for stack in stacks)
    return bool((torch.cat([pair, five[:1], five[2:]]) == pair[0]).all())


def _traces(stack: Stack, prepared: tuple[Tensor, ...], training: bool) -> Tensor:
    """Return a row for each member with all that a pass leaves behind."""
    outputs = stack.forward([prepared] * len(stack), _no_dropout if training else None).flatten(1)
    if not training:
        return outputs
    (gradients,) = torch.autograd.grad(outputs.square().sum(), stack.weights)
    return torch.cat([outputs.detach(), gradients, stack.statistics], dim=1)


def _no_dropout(_: object, shape: Iterable[int]) -> Tensor:
    return torch.ones(1, *shape)
