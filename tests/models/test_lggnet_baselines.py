import numpy as np
import pytest
import torch
from torch.nn import functional as F

from eeglight.corpora.public.deap import CHANNELS
from eeglight.models.base import MODELS
from eeglight.models.layers.chebyshev import DynamicalGraphConv
from eeglight.models.networks.rgnn import RGNN
from eeglight.models.networks.tsception import TSception
from eeglight.signals.differential_entropy import differential_entropy
from eeglight.signals.input_spec import InputSpec

DEAP = InputSpec(CHANNELS, 128, 512, ("low", "high"))
SMALL = {
    "tsception": {"filters": 4},
    "dgcnn": {},
    "rgnn": {},
    "r2g_stnn": {"width": 4, "slices": 2},
    "amcnn_dgcn": {"filters": 4},
}


@pytest.mark.parametrize("name", SMALL)
def test_a_baseline_learns_a_rhythm_on_one_side(name):
    torch.manual_seed(0)
    signal = InputSpec(("F3", "F4", "Cz", "O1", "O2"), 64, 128, ("a", "b"))
    network = MODELS.build(MODELS.choose(name, SMALL[name] | {"dropout": 0.0}), signal)
    labels, inputs = torch.arange(96) % 2, torch.randn(96, 5, 128)
    inputs[:, 3] += 2 * labels[:, None] * torch.sin(torch.arange(128) + 6 * torch.rand(96, 1))
    if features := getattr(network, "features", None):
        inputs = torch.from_numpy(features(inputs.numpy(), signal.sfreq))
        inputs = (inputs - inputs.mean(0)) / (inputs.std(0) + 1e-6)
    optimiser = torch.optim.Adam(network.parameters(), lr=0.02)
    for _ in range(30):
        optimiser.zero_grad()
        F.cross_entropy(network(inputs[:64]), labels[:64]).backward()
        optimiser.step()
    assert all(parameter.grad is not None for parameter in network.parameters())
    assert (network.eval()(inputs[64:]).argmax(1) == labels[64:]).float().mean() > 0.85
    assert all(len(view.values) == 3 for view in network.views(inputs[:3]).values())


def test_tsception_puts_the_left_side_before_its_mirror_image():
    order = TSception(InputSpec(("C4", "Cz", "T3", "F7", "C3", "T8", "F3-Cz", "F4-Cz"), 128, 256, ("a", "b"))).order
    assert order.tolist() == [2, 4, 6, 5, 0, 7]
    assert len(TSception(DEAP).order) == 28


def test_chebyshev_terms_match_their_definition_on_the_spectrum():
    layer, nodes = DynamicalGraphConv(6, 3, 2, order=4).double(), torch.randn(2, 6, 3).double()
    edges = layer.adjacency()
    root = torch.diag(edges.sum(1) ** -0.5)
    values, vectors = torch.linalg.eigh(torch.eye(6) - root @ edges @ root)
    terms = [vectors * torch.cos(k * (values - 1).clamp(-1, 1).acos()) @ vectors.T @ nodes for k in range(4)]
    torch.testing.assert_close(layer(nodes), layer.project(torch.cat(terms, dim=2)))


def test_rgnn_starts_from_distance_with_negative_links_across_the_head():
    edges = RGNN(DEAP).adjacency().detach()
    of = lambda one, other: edges[CHANNELS.index(one), CHANNELS.index(other)]  # noqa: E731
    assert of("Cz", "Cz") == 1 > of("Cz", "FC1") > of("Cz", "Fz") > of("Cz", "Fp1") > 0 > of("O2", "O1")
    assert (edges < 0).sum() == 2 * len(["Fp1", "AF3", "FC5", "CP5", "O1"])


def test_differential_entropy_of_white_noise():
    noise = 3 * np.random.default_rng(0).standard_normal(128 * 400)
    beta_variance = 9 * (30 - 13) / 64
    assert differential_entropy(noise, 128)[3] == pytest.approx(np.log(2 * np.pi * np.e * beta_variance) / 2, abs=0.02)
