"""Attributions that propagate back through a network, by Captum.

Each takes a network in eval mode, its `inputs` and the class to explain for each, `targets`. All but `grad_cam`
return a value for every element of `inputs`. Where its answer would be wrong, a method raises `NotApplicable`.
"""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import torch
from captum import attr
from torch import Tensor, nn

from eeglight.core.errors import NotApplicable
from eeglight.explain.margin import Margins
from eeglight.models.traits import traits_of

_THROUGH_ZERO = (nn.ELU, nn.CELU, nn.SELU, nn.GELU, nn.SiLU, nn.Mish, nn.Tanh, nn.Hardswish, nn.Softsign)


def saliency(network: nn.Module, inputs: Tensor, targets: Tensor) -> Tensor:
    """Return the size of the gradient (Simonyan et al. 2014)."""
    return attr.Saliency(Margins(network)).attribute(_leaf(inputs), target=targets).detach()


def integrated_gradients(network: nn.Module, inputs: Tensor, targets: Tensor, baselines: Tensor) -> Tensor:
    """Return gradients summed along the line from each baseline to its input (Sundararajan et al. 2017)."""
    method = attr.IntegratedGradients(Margins(network))
    at_once = max(len(inputs), 32 // (traits_of(network).sequence or 1))
    for steps in (16, 64, 256):
        values = method.attribute(inputs, baselines, targets, n_steps=steps, internal_batch_size=at_once)
        missed = _unexplained(network, inputs, targets, baselines, values)
        if missed <= 0.1:
            return values.detach().to(inputs.dtype)
    raise NotApplicable(
        f"After {steps} steps its values still miss the change in the output by {missed:.0%}. The network has jumps "
        "that gradients do not see."
    )


def deeplift(network: nn.Module, inputs: Tensor, targets: Tensor, baselines: Tensor) -> Tensor:
    """Return the change from each baseline, shared out by the rescale rule (Shrikumar et al. 2017).

    Captum passes plain gradients through any step that it has no rule for, with no warning. The values then fail to add
    up to the change in the output, which is checked here.
    """
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Setting forward, backward hooks")
            values = attr.DeepLift(Margins(network)).attribute(_leaf(inputs), baselines, targets).detach()
    except (RuntimeError, AssertionError) as error:
        raise NotApplicable(
            "Its rules need each activation to be a layer of its own that sees the whole batch once, not in place."
        ) from error
    missed = _unexplained(network, inputs, targets, baselines, values)
    if not missed <= 0.01:
        raise NotApplicable(
            f"Its values miss the change in the output by {missed:.0%}: the network has steps that Captum has "
            "no rule for, or no exact one, such as attention, squaring, gating or max pooling."
        )
    return values


def lrp(network: nn.Module, inputs: Tensor, targets: Tensor) -> Tensor:
    """Apply layer-wise relevance propagation with the epsilon rule (Bach et al. 2015).

    It equals input times gradient once each activation f has the slope f(z) / z (Ancona et al. 2018), provided
    that everything else in the network is linear or picks among its inputs, which is checked here.
    """
    model = Margins(network)
    with _activations_as_gains(network):
        if not _is_locally_linear(model, inputs, targets):
            raise NotApplicable(
                "Its rule covers linear layers, pooling and activations through zero. The network has other "
                "steps, such as attention, squaring, gating or layer normalisation."
            )
        return attr.InputXGradient(model).attribute(_leaf(inputs), target=targets).detach()


def grad_cam(
    network: nn.Module, inputs: Tensor, targets: Tensor, samples: int | None = None, layer: nn.Module | None = None
) -> Tensor:
    """Return `(batch, samples)`: the evidence for the class at each moment (Selvaraju et al. 2017).

    `layer` is by default the network's `cam_layer`. Its steps are stretched over `samples`, by default those of
    `inputs`. Of a run of windows, the middle one is returned.
    """
    if layer is None:
        if not (name := traits_of(network).cam_layer):
            raise NotApplicable("The network names no `cam_layer`, a layer whose output still runs over time.")
        layer = network.get_submodule(name)
    heat = attr.LayerGradCam(Margins(network), layer).attribute(_leaf(inputs), targets, relu_attributions=True)
    run = traits_of(network).sequence or 1
    if not isinstance(heat, Tensor) or heat.ndim < 3 or heat.shape[-1] < 2 or len(heat) % (len(inputs) * run):
        raise NotApplicable("The output of the network's `cam_layer` does not run over the time of each window.")
    # A network may fold the windows of a run, and then channels, into its batch.
    heat = heat.detach().reshape(len(inputs), run, -1, heat.shape[-1])[:, run // 2].mean(dim=1, keepdim=True)
    return nn.functional.interpolate(heat, samples or inputs.shape[-1], mode="linear")[:, 0]


def _leaf(inputs: Tensor) -> Tensor:
    return inputs.detach().clone().requires_grad_()


@torch.no_grad()
def _unexplained(network: nn.Module, inputs: Tensor, targets: Tensor, baselines: Tensor, values: Tensor) -> float:
    """Return the share of the change in the output that the sum of `values` misses."""
    model = Margins(network)
    change = (model(inputs) - model(baselines)).gather(1, targets[:, None])[:, 0]
    # Where the output hardly changes, large values cancel, and rounding alone would fail the check.
    scale = change.abs().sum() + 1e-2 * values.abs().sum() + 1e-9
    return float((values.flatten(1).sum(dim=1) - change).abs().sum() / scale)


@contextmanager
def _activations_as_gains(network: nn.Module) -> Iterator[None]:
    """Make each smooth activation multiply by a constant. Rectifiers already do."""
    pending: list[Tensor] = []

    def before(_: nn.Module, args: tuple[Tensor, ...]) -> Tensor:
        pending.append(args[0])
        return torch.where(args[0].abs() < 1e-6, 1e-6, args[0]).detach()

    def after(_: nn.Module, __: object, output: Tensor) -> Tensor:
        z = pending.pop()
        return z * (output / torch.where(z.abs() < 1e-6, 1e-6, z)).detach()

    with ExitStack() as hooks:
        for module in network.modules():
            if isinstance(module, _THROUGH_ZERO):
                hooks.enter_context(module.register_forward_pre_hook(before))
                hooks.enter_context(module.register_forward_hook(after))
        yield


def _is_locally_linear(model: nn.Module, inputs: Tensor, targets: Tensor) -> bool:
    """Tell whether the gradient stays as it is along a random direction."""
    inputs = _leaf(inputs[:4])
    (slope,) = torch.autograd.grad(model(inputs).gather(1, targets[:4, None]).sum(), inputs, create_graph=True)
    if not slope.requires_grad:
        return True
    direction = torch.randn(inputs.shape, generator=torch.Generator().manual_seed(0)).to(inputs) * inputs.std().item()
    try:
        (bend,) = torch.autograd.grad((slope * direction).sum(), inputs, materialize_grads=True)
    except RuntimeError:  # fused attention and recurrent kernels have no second derivative
        return False
    return bool(bend.norm() <= 1e-4 * slope.norm())
