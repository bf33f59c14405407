import pytest
import torch

from eeglight.models.base import MODELS
from eeglight.signals.input_spec import InputSpec

STAGES = ("W", "N1", "N2", "N3", "REM")


def build(name, channels=1, sfreq=100, seconds=30, **settings):
    torch.manual_seed(0)
    signal = InputSpec(("C3",) * channels, sfreq, round(seconds * sfreq), STAGES)
    return MODELS.build(MODELS.choose(name, settings), signal).eval(), signal


@pytest.mark.parametrize(("channels", "sfreq", "seconds"), [(6, 200, 30), (20, 256, 30), (1, 173.61, 0.5), (2, 7, 3)])
@pytest.mark.parametrize("name", ["tiny_sleep_net", "deep_sleep_net", "mcnn", "u_time"])
def test_any_montage_and_rate(name, channels, sfreq, seconds):
    network, signal = build(name, channels, sfreq, seconds, width=2)
    leading = (2, 3) if hasattr(network, "sequence") else (2,)
    assert network(torch.randn(*leading, channels, signal.samples)).shape == (*leading, 5)


@pytest.mark.parametrize(
    ("name", "reached"),
    [("tiny_sleep_net", [False, True, True]), ("deep_sleep_net", [True] * 3), ("u_time", [True] * 3)],
)
def test_an_epoch_is_context_for_its_own_run_only(name, reached):
    network, _ = build(name, width=8)
    runs = torch.randn(2, 3, 1, 3000, requires_grad=True)
    logits = network(runs)
    gradients = [torch.autograd.grad(logits[0, i, 0], runs, retain_graph=True)[0] for i in range(3)]
    assert [bool(gradient[0, 1].any()) for gradient in gradients] == reached
    assert not any(gradient[1].any() for gradient in gradients)


def test_u_time_scores_each_epoch_from_its_own_samples():
    network, _ = build("u_time", channels=2, width=8, pools=(4,))
    runs = torch.randn(1, 5, 2, 3000, requires_grad=True)
    (gradient,) = torch.autograd.grad(network(runs)[0, 3, 0], runs)
    assert gradient[0, 3].abs().sum() > 0.98 * gradient.abs().sum()


def test_deep_sleep_net_has_the_published_feature_count():
    network, _ = build("deep_sleep_net", hidden=4)
    assert (network.fine.n_features, network.coarse.n_features) == (16 * 128, 8 * 128)
