import numpy as np
import pytest
import torch
from scipy.special import softmax

from eeglight.core.errors import InputError
from eeglight.models.fronted import Fronted
from eeglight.models.fronts.hass import HybridAttention
from eeglight.models.fronts.window_norm import WindowNorm
from eeglight.models.traits import traits_of
from eeglight.signals.input_spec import InputSpec

HEADS, WIDTH = 2, 8
SIGNAL = InputSpec(("C3", "C4", "O1"), sfreq=16, samples=40, classes=("a", "b"))


def attention(x, p):
    """Equations 3.5-3.9 on a (features, tokens) matrix, as printed. Returns the output and each head's A."""
    weights = p["attention.in_proj_weight"].reshape(3, HEADS, -1, WIDTH)
    biases = p["attention.in_proj_bias"].reshape(3, HEADS, -1, 1)
    rows, maps = [], []
    for n in range(HEADS):
        q, k, v = (weights[i, n] @ x + biases[i, n] for i in range(3))
        maps.append(softmax(q.T @ k / np.sqrt(WIDTH / HEADS), axis=1))
        rows.append(v @ maps[-1].T)
    return p["attention.out_proj.weight"] @ np.vstack(rows) + p["attention.out_proj.bias"][:, None], maps


def feed_forward(x, p):
    """Equations 3.12-3.13."""
    hidden = np.maximum(p["feed_forward.0.weight"] @ x + p["feed_forward.0.bias"][:, None], 0)
    return p["feed_forward.2.weight"] @ hidden + p["feed_forward.2.bias"][:, None]


def layer_norm(matrices, p, name, norm):
    x = np.array(matrices)
    axis = 1 if norm == "slice" else None
    standard = (x - x.mean(axis, keepdims=True)) / np.sqrt(x.var(axis, keepdims=True) + 1e-5)
    return standard * p[f"{name}.weight"][:, None] + p[f"{name}.bias"][:, None]


def half(matrices, block, norm):
    """Equations 3.1-3.2, which 3.3-3.4 repeat."""
    p = parameters(block)
    attended = layer_norm([x + attention(x, p)[0] for x in matrices], p, "attention_norm", norm)
    return layer_norm([x + feed_forward(x, p) for x in attended], p, "feed_forward_norm", norm)


def parameters(block):
    return {name: value.numpy() for name, value in block.state_dict().items()}


def by_slice(window):
    return [window[:, start : start + WIDTH].T for start in range(0, window.shape[1], WIDTH)]


def random_encoder(**settings):
    torch.manual_seed(0)
    encoder = HybridAttention(SIGNAL, slice_s=0.5, heads=HEADS, **settings).double()
    for parameter in encoder.parameters():
        torch.nn.init.normal_(parameter, std=0.5)
    return encoder, torch.randn(2, 3, 40, dtype=torch.float64)


@pytest.mark.parametrize("norm", ["window", "slice"])
@pytest.mark.parametrize(("spatial", "temporal"), [(True, True), (True, False), (False, True)])
def test_matches_the_equations(spatial, temporal, norm):
    encoder, windows = random_encoder(spatial=spatial, temporal=temporal, norm=norm)
    for expected, output in zip(windows.numpy(), encoder(windows).detach().numpy(), strict=True):
        if spatial:
            expected = np.hstack([x.T for x in half(by_slice(expected), encoder.across_channels, norm)])
        if temporal:
            by_channel = [channel.reshape(-1, WIDTH).T for channel in expected]
            expected = np.array([x.T.ravel() for x in half(by_channel, encoder.across_time, norm)])
        np.testing.assert_allclose(output, expected, atol=1e-10)


def test_views_are_the_attention_maps():
    encoder, windows = random_encoder()
    views = encoder.views(windows)
    maps = [attention(x, parameters(encoder.across_channels))[1] for x in by_slice(windows[1].numpy())]
    np.testing.assert_allclose(views["attention across channels"].values[1].detach(), np.mean(maps, axis=(0, 1)))
    np.testing.assert_allclose(views["attention across time"].values.detach().sum(dim=1), 1)
    assert views["attention across time"].values.shape == (2, 5)


@pytest.mark.parametrize(("channels", "sfreq", "samples"), [(6, 200, 6000), (20, 256, 7680), (1, 173.61, 87)])
def test_keeps_the_shape(channels, sfreq, samples):
    encoder = HybridAttention(InputSpec(("x",) * channels, sfreq, samples, ("a", "b")))
    output = encoder(torch.zeros(2, channels, samples))
    assert output.shape == (2, channels, samples)
    assert output.isfinite().all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"spatial": False, "temporal": False}, "front=none"),
        ({"slice_s": 0.05}, "too few samples"),
        ({"heads": 0}, "front.heads=0"),
    ],
)
def test_refuses_settings_that_cannot_work(settings, message):
    with pytest.raises(InputError, match=message):
        HybridAttention(SIGNAL, **settings)


def test_the_control_is_an_untrained_encoder_and_both_erase_the_amplitude():
    signal, windows = InputSpec(("C3", "C4"), 16, 48, ("a", "b")), 20 * torch.randn(3, 2, 48) + 5
    for front in (HybridAttention(signal), WindowNorm(signal)):
        expected = (windows - windows.mean((1, 2), keepdim=True)) / windows.std((1, 2), keepdim=True, correction=0)
        torch.testing.assert_close(front(5 * windows), expected, atol=1e-4, rtol=1e-4)


@pytest.mark.parametrize(
    ("channels", "samples", "idle"), [("A", 40, ["channel"]), ("AB", 16, ["slice"]), ("AB", 17, [])]
)
def test_attention_over_one_token_is_pointed_out(channels, samples, idle):
    front = HybridAttention(InputSpec(tuple(channels), 16, samples, ("a", "b")))
    caution = traits_of(Fronted(front, torch.nn.Flatten())).caution or ""
    assert [token for token in ("channel", "slice") if f"one {token}" in caution] == idle
