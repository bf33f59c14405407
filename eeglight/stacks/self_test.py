"""Trying a stack out before it trains: how much memory a member takes, and whether members leave each other alone."""

import copy
from collections.abc import Iterable

import torch
from torch import Tensor, nn

from eeglight.stacks.stack import Stack, StackedPass

_PEAK_PER_SAVED_BYTE = 3  # the backward pass holds gradients and temporaries beside what the forward pass saved
_COPIES_OF_WEIGHTS = 7  # the weights in the old stack and the new one, two gradients, two moments, a checkpoint


def bytes_per_member(network: nn.Module, passes: StackedPass, inputs: Tensor, kept_epochs: int) -> int:
    """Estimate the memory that each member adds, from what a forward pass on `inputs` saves for the backward one."""
    saved: dict[int, int] = {}

    def note(tensor: Tensor) -> Tensor:
        saved[tensor.untyped_storage().data_ptr()] = tensor.untyped_storage().nbytes()
        return tensor.detach()

    stack = Stack([copy.deepcopy(network)], passes)
    with torch.autograd.graph.saved_tensors_hooks(note, lambda tensor: tensor):
        stack.forward([passes.prepare(network, inputs, True)], no_dropout)
    return _PEAK_PER_SAVED_BYTE * sum(saved.values()) + stack.weights.nbytes * (_COPIES_OF_WEIGHTS + kept_epochs)


def keeps_members_apart(network: nn.Module, passes: StackedPass, inputs: Tensor, training: bool, members: int) -> bool:
    """Tell whether copies of `network` get the bits of a lone member in each place of a stack, beside a diverged one.

    For some sizes, the processor's libraries round by where a member lies in memory. A fit's numbers would then
    depend on the company that it has.
    """
    prepared = passes.prepare(network, inputs, training)
    alone, together = (
        Stack([copy.deepcopy(network) for _ in range(size + passes.spare_rows(size))], passes) for size in (1, members)
    )
    together.weights.detach()[1] = torch.nan
    expected, found = _traces(alone, prepared, training)[0], _traces(together, prepared, training)
    return bool((torch.cat([found[:1], found[2:members]]) == expected).all())


def _traces(stack: Stack, prepared: tuple[Tensor, ...], training: bool) -> Tensor:
    """Return a row for each member with all that a pass leaves behind."""
    torch.manual_seed(0)
    with torch.set_grad_enabled(training):
        outputs = stack.forward([prepared] * len(stack), no_dropout if training else None).flatten(1)
    if not training:
        return outputs
    total = outputs.square().sum() + (0 if stack.extra_losses is None else stack.extra_losses.sum())
    (gradients,) = torch.autograd.grad(total, stack.weights)
    return torch.cat([outputs.detach(), gradients, *(one.reshape(len(stack), -1) for one in stack.fixed.values())], 1)


def no_dropout(rates: Iterable[float], shape: Iterable[int]) -> Tensor:
    return torch.ones(()).expand(len(list(rates)), *shape)
