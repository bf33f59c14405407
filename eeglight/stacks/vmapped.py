"""Any network's forward pass for a whole stack, through `torch.func.vmap`.

The members share their seed, and so their batches. They may differ in parameters, buffers and the rates of
`nn.Dropout`. Every other attribute is taken from the first member, so `structure` must be the same for all.
"""

import copy
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn

from eeglight.core.hashing import digest
from eeglight.core.user_code import describe_code
from eeglight.models.traits import traits_of
from eeglight.stacks.stack import Stack, StackedPass

_OF_EVERY_MODULE = frozenset(vars(nn.Module())) - {"_forward_hooks", "_forward_pre_hooks"}


def structure(network: nn.Module) -> str:
    """Return a digest of all that the members of a stack must share."""
    seen: dict[int, Any] = {id(module): module for module in network.modules()}
    layers = [(name, type(module).__qualname__, _attributes(module, seen)) for name, module in network.named_modules()]
    tensors = [*network.named_parameters(), *network.named_buffers()]
    return digest(layers, [(name, list(one.shape), str(one.dtype), one.requires_grad) for name, one in tensors])


def _attributes(module: nn.Module, seen: dict[int, Any]) -> Any:
    free = _OF_EVERY_MODULE | ({"p"} if type(module) is nn.Dropout else set())
    own = {name: value for name, value in vars(module).items() if name not in free}
    # A hook's key is a counter of the whole process.
    return describe_code({name: list(v.values()) if name.endswith("_hooks") else v for name, v in own.items()}, seen)


class _Template(nn.Module):
    """A copy of the first network, which runs with each member's tensors and dropout masks in turn."""

    def __init__(self, stack: Stack) -> None:
        super().__init__()
        self.network, self._member = copy.deepcopy(stack.first), torch.zeros(())
        self._extra_loss = traits_of(self.network).extra_loss
        for own, first in zip(self.network.modules(), stack.first.modules(), strict=True):
            if type(first) is nn.Dropout:
                own.forward = self._dropout(stack, first)
            if hasattr(own, "under_vmap"):  # it has a faster kernel that vmap does not know
                own.under_vmap = True  # type: ignore[assignment]

    def _dropout(self, stack: Stack, layer: nn.Dropout) -> Callable[[Tensor], Tensor]:
        def drop(values: Tensor) -> Tensor:
            masks = stack.masks(layer, values.shape)
            return values if masks is None else values * masks[self._member]

        return drop

    def forward(self, member: Tensor, inputs: Tensor) -> tuple[Tensor, Tensor]:
        self._member = member
        outputs = self.network(inputs)
        return outputs, self._extra_loss() if self._extra_loss and self.training else inputs.new_zeros(())


def _forward(network: nn.Module, stack: Stack, inputs: Tensor) -> Tensor:
    template = stack.template = stack.template or _Template(stack)
    if template.training != stack.training or template.network.training != stack.training:
        template.train(stack.training)
    tensors = {f"network.{name}": stack(one) for name, one in (*network.named_parameters(), *network.named_buffers())}

    def one(own: dict[str, Tensor], member: Tensor) -> tuple[Tensor, Tensor]:
        return torch.func.functional_call(template, own, (member, inputs[0]))

    members = torch.arange(len(stack), device=inputs.device)
    outputs, stack.extra_losses = torch.func.vmap(one, randomness="same")(tensors, members)
    return outputs


def _constrain(_: nn.Module, stack: Stack) -> None:
    for constrain in stack.constraints:
        constrain()


STACKED_PASS = StackedPass(lambda _, inputs, __: (inputs,), _forward, _constrain, by_hand=False)
