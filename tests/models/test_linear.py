import copy

import pytest
import torch
from torch.nn import functional

from eeglight.models.kernels.linear import linear
from eeglight.models.networks.glepnet import GlepNet
from eeglight.models.networks.lggnet import LGGNet
from eeglight.signals.input_spec import InputSpec

LAYOUTS = {
    "rows": lambda values: values.flatten(0, 1),
    "batch": lambda values: values,
    "transposed": lambda values: values.transpose(0, 1),
    "strided": lambda values: values[:, ::2],
    "repeated": lambda values: values[:1].expand(6, -1, -1),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("with_bias", [True, False])
def test_a_large_layer_matches_torch_in_double_precision(layout, with_bias):
    torch.manual_seed(0)
    leaves = [torch.randn(shape, requires_grad=True) for shape in [(6, 400, 70), (90, 70), (90,)][: 2 + with_bias]]
    inputs, *parameters = LAYOUTS[layout](leaves[0]), *leaves[1:]

    ours = linear(inputs, *parameters)
    plain = functional.linear(inputs.double(), *(values.double() for values in parameters)).float()
    torch.testing.assert_close(ours, plain, rtol=1e-4, atol=1e-4)
    with torch.inference_mode():
        assert torch.equal(linear(inputs, *parameters), ours)
    for grad in (torch.randn_like(plain), torch.ones(()).expand_as(plain)):
        gradients = [torch.autograd.grad(out, leaves, grad, retain_graph=True) for out in (ours, plain)]
        torch.testing.assert_close(*gradients, rtol=1e-4, atol=2e-3)


def test_a_strided_bias_a_change_in_place_and_second_derivatives_match_torch():
    torch.manual_seed(0)
    leaves, results = [torch.randn(shape, requires_grad=True) for shape in [(6, 400, 70), (90, 70), (180,)]], []
    for layer in (functional.linear, linear):
        outputs = layer(*leaves[:2], leaves[2][::2]).tanh_()
        (slope,) = torch.autograd.grad(outputs.sum(), leaves[0], create_graph=True)
        results.append((outputs, *torch.autograd.grad(slope.square().sum(), leaves)))
    for plain, ours in zip(*results, strict=True):
        assert (ours - plain).norm() < 1e-3 * plain.norm()


def test_mixed_precision_is_left_to_torch():
    inputs, weight = torch.randn(2400, 70), torch.randn(90, 70)
    with torch.autocast("cpu"):
        assert torch.equal(linear(inputs, weight), functional.linear(inputs, weight))


@pytest.mark.parametrize(
    ("kind", "samples", "settings"), [(GlepNet, 87, {"width": 128, "depth": 1}), (LGGNet, 512, {"dropout": 0})]
)
def test_networks_with_large_layers_match_themselves_in_double_precision(kind, samples, settings):
    torch.manual_seed(0)
    single = kind(InputSpec(("Fp1", "Fp2", "C3", "C4", "O1", "O2"), 128, samples, ("a", "b")), **settings)
    windows, results = torch.randn(8, 6, samples), []
    for network, inputs in ((copy.deepcopy(single).double(), windows.double()), (single, windows)):
        logits = network(inputs)
        functional.cross_entropy(logits, torch.arange(8) % 2).backward()
        results.append((logits, torch.cat([parameter.grad.flatten() for parameter in network.parameters()])))
    for exact, ours in zip(*results, strict=True):
        assert (ours - exact).norm() < 1e-3 * exact.norm()
