import numpy as np
import pytest
import torch
from reference.glepnet import PlainGlepNet, plain_weights
from torch.func import functional_call

from eeglight.core.errors import InputError
from eeglight.explain.gradients import grad_cam
from eeglight.models.base import MODELS
from eeglight.signals.input_spec import InputSpec
from eeglight.simulation.waves import background

SIGNAL = InputSpec(("EEG",), 173.61, 87, ("interictal", "ictal"))


def build(name="glepnet", signal=SIGNAL, seed=0, **settings):
    torch.manual_seed(seed)
    return MODELS.build(MODELS.choose(name, settings), signal)


def jittered(network):
    """Norms and the layer over time start at 0 and 1, which would hide a mix-up between them."""
    with torch.no_grad():
        for parameter in network.double().parameters():
            parameter += 0.2 * torch.randn_like(parameter)
    return network


@pytest.mark.parametrize("name", ["glepnet", "eened"])
@pytest.mark.parametrize("training", [True, False])
def test_outputs_and_gradients_match_stock_layers(name, training):
    sizes = {"width": 16, "depth": 2, "heads": 4}
    ours = jittered(build(name, InputSpec(("C3", "C4"), 100, 30, ("a", "b", "c")), **sizes)).train(training)
    plain = PlainGlepNet(2, 30, 3, batch_norm=name == "glepnet", **sizes).train(training)
    windows = torch.randn(5, 2, 30, dtype=torch.float64, requires_grad=True)

    found, expected = ours(windows), functional_call(plain, plain_weights(ours), windows, strict=True)

    torch.testing.assert_close(found, expected)
    leaves, direction = [windows, *ours.parameters()], torch.randn_like(found)
    torch.testing.assert_close(*(torch.autograd.grad(logits, leaves, direction) for logits in (found, expected)))


@pytest.mark.parametrize("skip", ["input", "normalized"])
def test_a_block_matches_the_equations(skip):
    steps, width, heads = 20, 8, 2
    block = jittered(build("eened", width=width, depth=1, heads=heads, skip=skip)).encoder[0]
    rng = np.random.default_rng(0)
    # Equation 4.32 has two more matrices straight after the pointwise convolution, which absorbs them.
    pointwise, gates = rng.normal(size=(width, 2 * width)) / 3, rng.normal(size=(2, width, width)) / 3
    absorbed = np.hstack([pointwise[:, :width] @ gates[0], pointwise[:, width:] @ gates[1]])
    block.convolution.branch.pointwise.weight.data = torch.tensor(absorbed.T)
    w = {name: value.numpy() for name, value in block.state_dict().items()}

    def norm(f, name):
        centred = f - f.mean(1, keepdims=True)
        return centred / np.sqrt(f.var(1, keepdims=True) + 1e-5) * w[f"{name}.weight"] + w[f"{name}.bias"]

    def linear(f, name):
        return f @ w[f"{name}.weight"].T + w[f"{name}.bias"]

    def sigmoid(f):
        return 1 / (1 + np.exp(-f))

    def feed_forward(f, name):
        normed = norm(f, f"{name}.norm")  # 4.22
        hidden = linear(normed, f"{name}.branch.0")
        out = linear(hidden * sigmoid(hidden), f"{name}.branch.3")  # 4.23
        return (f if skip == "input" else normed) + out / 2  # 4.18 or 4.24

    def attention(f):
        normed = norm(f, "attention.norm")  # 4.25
        projections = np.split(linear(normed, "attention.branch.project"), 3, axis=1)
        contexts = []
        for q, k, v in zip(*(np.split(part, heads, axis=1) for part in projections), strict=True):
            weights = np.exp(q @ k.T / np.sqrt(width / heads))  # 4.26, 4.27
            contexts.append(weights / weights.sum(1, keepdims=True) @ v)  # 4.28
        out = linear(np.hstack(contexts), "attention.branch.out")  # 4.29
        return f + out if skip == "input" else norm(normed + out, "after_attention")  # 4.19 or 4.30

    def convolution(f):
        first, second = np.split(norm(f, "convolution.norm") @ pointwise, 2, axis=1)  # 4.31
        b1, b2 = np.split(w["convolution.branch.pointwise.bias"], 2)
        gated = (first @ gates[0] + b1) * sigmoid(second @ gates[1] + b2)  # 4.32
        kernels = w["convolution.branch.depthwise.weight"].reshape(width, 15)
        local = np.stack([np.correlate(gated[:, d], kernels[d], "same") for d in range(width)], axis=1)
        local += w["convolution.branch.depthwise.bias"]
        return f + linear(local * sigmoid(local), "convolution.branch.out")  # 4.33, 4.34

    f = rng.normal(size=(steps, width))
    expected = norm(feed_forward(convolution(attention(feed_forward(f, "first"))), "last"), "norm")  # 4.21
    np.testing.assert_allclose(block(torch.tensor(f)[None])[0].detach(), expected, atol=1e-10)


@pytest.mark.parametrize(
    ("settings", "reached"),
    [({}, 87), ({"attention": False}, 15), ({"attention": False, "convolution": False}, 1)],
)
def test_each_module_sets_how_far_a_sample_reaches(settings, reached):
    network = build(width=8, depth=1, heads=2, **settings).eval()
    windows = torch.randn(1, 1, 87, requires_grad=True)
    network.encoder(network.lift(windows.transpose(1, 2)))[0, 40, 0].backward()
    assert windows.grad.count_nonzero() == reached


def test_evidence_adds_up_to_the_lead_of_the_predicted_class():
    network = jittered(build(width=8, depth=1, heads=2)).eval()
    windows = 3 * torch.randn(6, 1, 87, dtype=torch.float64)
    logits, views = network(windows), network.views(windows)
    torch.testing.assert_close(views["evidence"].values.sum(1), logits.amax(1) - logits.mean(1))
    torch.testing.assert_close(network.classifier(views["embedding"].values), logits)


def spiked_windows(rng, count):
    """Background EEG; every second window has one spike, 30 ms wide, at a random sample."""
    # Cut from one long signal: windows that each had a mean of 0 would give a spike away by its area alone.
    windows = background(rng, 1, count * 87, SIGNAL.sfreq, std=1).reshape(count, 87)
    labels, places = np.arange(count) % 2, rng.integers(5, 82, count)
    windows += 5 * labels[:, None] * np.exp(-(((np.arange(87) - places[:, None]) / 2.5) ** 2))
    return torch.tensor(windows[:, None], dtype=torch.float32), torch.tensor(labels), torch.tensor(places)


@pytest.mark.slow
def test_grad_cam_peaks_on_planted_spikes():
    hits = []
    for seed in range(4):
        rng, network = np.random.default_rng(seed), build(seed=seed, width=16, depth=3, heads=1)
        optimizer = torch.optim.Adam(network.parameters(), 3e-3)
        schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, 120)
        for _ in range(120):
            windows, labels, _ = spiked_windows(rng, 16)
            optimizer.zero_grad()
            torch.nn.functional.cross_entropy(network(windows), labels).backward()
            optimizer.step()
            schedule.step()
        windows, labels, places = (part[1::2] for part in spiked_windows(rng, 200))
        peaks = grad_cam(network.eval(), windows, labels).argmax(1)
        hits.append(((peaks - places).abs() <= 7).float().mean().item())
    # Within half a kernel, 40 ms, which is as sharp as that layer sees. A random peak would be, one time in six.
    assert np.mean(hits) >= 0.8, hits


@pytest.mark.parametrize(
    "settings", [{"width": 30}, {"kernel": 14}, {"depth": 0}, {"heads": 0}, {"dropout": 1.0}, {"width": 1, "heads": 1}]
)
def test_impossible_settings_are_named(settings):
    with pytest.raises(InputError, match=f"model.{next(iter(settings))}="):
        build(**settings)
