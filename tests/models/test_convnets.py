from collections import OrderedDict
from copy import deepcopy

import pytest
import torch
from reference import convnets as plain
from torch import nn
from torch.testing import assert_close

from eeglight.core.errors import InputError
from eeglight.models.base import MODELS
from eeglight.models.stored_names import present_name, weights_to_store
from eeglight.signals.input_spec import InputSpec

NAMES = ["eegnet", "shallow_convnet", "deep_convnet"]


def build(name, channels=3, sfreq=128, samples=160, **settings):
    torch.manual_seed(0)
    signal = InputSpec(tuple(f"E{i}" for i in range(channels)), sfreq, samples, ("a", "b"))
    return MODELS.build(MODELS.choose(name, settings), signal)


def step(network, windows):
    """Logits, the gradients of the input and of every parameter, and the running statistics."""
    torch.manual_seed(1)
    network.zero_grad()
    windows = windows.clone().requires_grad_()
    logits = network(windows)
    logits.sin().sum().backward()
    gradients = {key: value.grad for key, value in network.named_parameters()}
    return logits, windows.grad, gradients, dict(network.named_buffers())


@pytest.mark.parametrize(
    ("name", "sfreq", "samples", "sizes"),
    [
        ("eegnet", 128, 131, {}),
        ("eegnet", 173.61, 87, {"taps": 87, "pools": (5, 8)}),
        ("eegnet", 128, 20, {"pools": (4, 5)}),  # shorter than half the kernel: all of it is edge
        ("eegnet", 2, 40, {"taps": 1, "pools": (1, 8)}),
        ("shallow_convnet", 128, 131, {}),
        ("shallow_convnet", 250, 200, {"taps": 25, "pool": 75, "stride": 15}),
        ("deep_convnet", 128, 131, {}),
        ("deep_convnet", 250, 500, {"taps": 10, "pool": 3}),
    ],
)
def test_equals_the_stock_layers(name, sfreq, samples, sizes):
    fast = build(name, sfreq=sfreq, samples=samples, filters=4).double()
    for parameter in fast.parameters():
        parameter.data += 0.3 * torch.randn_like(parameter)
    reference = getattr(plain, name)(3, samples, 2, filters=4, **sizes).double()
    if name == "eegnet":
        reference.body = nn.Sequential(OrderedDict(zip(dict(fast.body.named_children()), reference.body, strict=True)))
    reference.load_state_dict(fast.state_dict())
    for training in (True, True, False):
        windows = torch.randn(5, 3, samples, dtype=torch.float64).cumsum(-1) / 4 + 2
        assert_close(step(fast.train(training), windows), step(reference.train(training), windows))


def test_eegnet_statistics_hold_in_single_precision_on_unscaled_drifting_signal():
    fast, reference = build("eegnet"), plain.eegnet(3, 160, 2).double()
    reference.load_state_dict(weights_to_store(fast))
    fast.filters.norm.momentum = reference.filters.norm.momentum = None
    for _ in range(2):
        windows = 20 * torch.randn(8, 3, 160).cumsum(-1) + 5000
        fast(windows), reference(windows.double())
    assert_close(fast.filters.norm.state_dict(), reference.float().filters.norm.state_dict(), rtol=1e-4, atol=0)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("device", ["cpu", "cuda"])
def test_autocast_stays_near_full_precision(name, device):
    if device == "cuda" and not torch.cuda.is_available():
        pytest.skip("needs a GPU")
    exact, windows = build(name, filters=4, dropout=0.0), torch.randn(8, 3, 160)
    mixed = deepcopy(exact).to(device)
    with torch.autocast(device, torch.bfloat16):
        logits = mixed(windows.to(device))
    logits.float().sin().sum().backward()
    expected, _, gradients, buffers = step(exact, windows)
    assert_close(logits.float().cpu(), expected, atol=0.05, rtol=0.05)
    assert_close(dict(mixed.named_buffers()), buffers, atol=0.01, rtol=0.01, check_device=False)
    found = mixed.filters.temporal.weight.grad.cpu().flatten()
    assert torch.cosine_similarity(found, gradients["filters.temporal.weight"].flatten(), dim=0) > 0.95


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("channels", "sfreq", "samples"), [(1, 173.61, 87), (2, 1000, 50), (2, 100, 3000), (1, 8, 2)])
@pytest.mark.parametrize("head", ["dense", "average"])
def test_any_rate_and_length_trains_even_on_flat_signal(name, channels, sfreq, samples, head):
    network = build(name, channels, sfreq, samples, filters=2, head=head)
    logits, _, gradients, _ = step(network, torch.zeros(2, channels, samples))
    assert logits.shape == (2, 2)
    assert all(values.isfinite().all() for values in (logits, *gradients.values()))


def test_eegnet_limits_its_norms():
    network = build("eegnet")
    with torch.no_grad():
        for parameter in network.parameters():
            parameter *= 100
        network.constrain()
    assert_close(network.filters.spatial.weight.flatten(1).norm(dim=1), torch.ones(16))
    assert_close(network.classifier.weight.norm(dim=1), torch.full((2,), 0.25))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("setting", [{"filters": 0}, {"dropout": 1.0}, {"kernel_s": -1.0}])
def test_bad_settings_are_named(name, setting):
    with pytest.raises(InputError, match=f"model.{next(iter(setting))}"):
        build(name, **setting)


def test_interpretable_cnn_equals_its_stock_layers_and_has_the_published_size():
    network = build("interpretable_cnn", 30, samples=384).double()
    reference = deepcopy(network)
    reference.filters = torch.nn.Sequential(OrderedDict(reference.filters.named_children()))
    windows = torch.randn(3, 30, 384, dtype=torch.float64)
    assert_close(step(network, windows), step(reference, windows))
    assert sum(parameter.numel() for parameter in network.parameters()) == 2706


@pytest.mark.parametrize(("statistics", "independent"), [("running", True), ("test_subject", False)])
def test_only_the_authors_normalisation_makes_a_prediction_depend_on_other_windows(statistics, independent):
    network, windows = build("interpretable_cnn", statistics=statistics).eval(), torch.randn(4, 3, 160)
    windows[2:] *= 3
    assert torch.allclose(network(windows)[:2], network(windows[:2]), atol=1e-5) == independent


def test_eegnets_named_stages_are_stored_under_the_numbers_of_every_release():
    trained, fresh = (nn.ModuleDict({"inner": build("eegnet")}) for _ in range(2))
    trained["inner"](torch.randn(4, 3, 160))
    stored = weights_to_store(trained)
    assert "inner.body.5.running_mean" in stored and not any("separable" in name for name in stored)
    fresh.load_state_dict(stored)
    assert_close(fresh.state_dict(), trained.state_dict())
    assert present_name(fresh, "inner.body.4") == "inner.body.separable"
