"""Finding out whether `vmap` trains a network rightly, and whether that saves time. Only counts decide, no clock."""

import copy
import warnings
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn
from torch.overrides import TorchFunctionMode

from eeglight.models.traits import traits_of
from eeglight.stacks.self_test import no_dropout
from eeglight.stacks.stack import Stack
from eeglight.stacks.vmapped import STACKED_PASS, structure

# A stack saves the cost of making a call. Above this size, that cost is small beside the call's own work.
_MOST_VALUES_PER_CALL = 50_000
_PASSES_OVER_WEIGHTS = 2


def obstacle(networks: Sequence[nn.Module], inputs: Tensor) -> str | None:
    """Return why networks of this structure should train singly, or None. `inputs` is a batch of their input."""
    parameters = list(networks[0].parameters())
    if not any(one.requires_grad for one in parameters) or any(one.dtype != torch.float32 for one in parameters):
        return "its weights are not all of the type float32"
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "There is a performance drop")  # vmap would loop over the members
            if _values_per_call(copy.deepcopy(networks[0]), inputs) > _MOST_VALUES_PER_CALL:
                return "its operations are so large that a stack would save no time"
            return _disagreement(networks, inputs[:8])
    except Exception as error:  # whatever an operation raises that vmap does not know
        return f"torch.func.vmap cannot run it ({str(error).split('. ')[0].splitlines()[0][:100]})"


def _values_per_call(network: nn.Module, inputs: Tensor) -> float:
    with _NewTensors() as made, torch.no_grad():
        network.train()(inputs)
    weights = sum(parameter.numel() for parameter in network.parameters())
    return (sum(tensor.numel() for tensor in made.tensors.values()) + _PASSES_OVER_WEIGHTS * weights) / len(
        made.tensors
    )


class _NewTensors(TorchFunctionMode):
    """Collects what torch's functions return. A view shares its storage, and so counts once."""

    def __init__(self) -> None:
        super().__init__()
        self.tensors: dict[int, Tensor] = {}

    def __torch_function__(self, function: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        result = function(*args, **(kwargs or {}))
        if isinstance(result, Tensor):
            self.tensors.setdefault(result.untyped_storage().data_ptr(), result)
        return result


def _disagreement(networks: Sequence[nn.Module], inputs: Tensor) -> str | None:
    """Take a step in a stack, and with each network alone. They must give the same outputs, gradients and buffers."""
    members, singles = ([_without_dropout(network) for network in networks] for _ in range(2))
    stack = Stack(members, STACKED_PASS)
    torch.manual_seed(0)
    outputs = stack.forward([(inputs,)] * len(stack), no_dropout)
    assert stack.extra_losses is not None
    (gradients,) = torch.autograd.grad(outputs.square().sum() + stack.extra_losses.sum(), stack.weights)
    for member, single, output, gradient in zip(members, singles, outputs, gradients, strict=True):
        expected, wanted = _step(single, inputs)
        pairs = [(output, expected), (gradient[: len(wanted)], wanted)]
        pairs += zip(member.buffers(), single.buffers(), strict=True)
        pairs += zip(member.parameters(), single.parameters(), strict=True)
        if not all(_is_close(ours.detach().double(), theirs.detach().double()) for ours, theirs in pairs):
            return "it gives other numbers under torch.func.vmap than by itself"
    places, once = [parameter.data_ptr() for parameter in members[0].parameters()], structure(singles[0])
    with torch.no_grad():
        for constrain in stack.constraints:
            constrain()
    if places != [parameter.data_ptr() for parameter in members[0].parameters()]:
        return "its `constrain` replaces weights instead of changing them in place"
    _step(singles[0], inputs)
    return None if structure(singles[0]) == once else "it keeps a state outside its parameters and buffers"


def _step(network: nn.Module, inputs: Tensor) -> tuple[Tensor, Tensor]:
    """Return the outputs, and the gradients as one row."""
    torch.manual_seed(0)
    outputs, extra_loss = network(inputs), traits_of(network).extra_loss
    total = outputs.square().sum() + (extra_loss() if extra_loss else 0)
    weights = [parameter for parameter in network.parameters() if parameter.requires_grad]
    return outputs, torch.cat([one.flatten() for one in torch.autograd.grad(total, weights, materialize_grads=True)])


def _is_close(found: Tensor, expected: Tensor) -> bool:
    return bool((found - expected).norm() <= 1e-2 * expected.norm() + 1e-5)


def _without_dropout(network: nn.Module) -> nn.Module:
    network = copy.deepcopy(network).train()
    for layer in network.modules():
        if type(layer) is nn.Dropout:
            layer.p = 0.0
    return network
