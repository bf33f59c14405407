import math

import numpy as np
import pytest
import torch
from reference.rpgcn import PlainRPGCN
from torch.distributions import Normal, kl_divergence
from torch.nn import functional as F

from eeglight.models.kernels import pair_readout
from eeglight.models.layers.relational_graph import RelationalGraph, gaussian_kl, summary_kl
from eeglight.models.networks.rpgcn import RPGCN
from eeglight.signals.input_spec import InputSpec
from eeglight.simulation.waves import background

SIGNAL = InputSpec(tuple("abcdefgh"), 128, 64, ("no", "yes"))
SMALL = {"node_width": 16, "edge_width": 16, "graph_width": 16, "classifier_width": 16}
SUBSTITUTES = [f"{kind}_{axes}" for kind in ("cnn", "transformer") for axes in ("spatial", "temporal", "joint")]


@pytest.fixture(autouse=True)
def _seed():
    torch.manual_seed(0)


def test_outputs_loss_and_gradients_match_the_equations_edge_by_edge(monkeypatch):
    monkeypatch.setattr(pair_readout, "_CPU_CHUNK", 5 * 8 * 8 * 16)  # several chunks, the last one short
    fast, plain = RPGCN(SIGNAL, **SMALL).double(), PlainRPGCN(8, 64, 2, width=16).double()
    plain.load_state_dict(fast.state_dict())
    windows = torch.randn(3, 8, 64, dtype=torch.float64)
    results = []
    for model in (fast, plain):
        torch.manual_seed(1)
        logits = model(windows)
        (logits.square().sum() + 100 * model.extra_loss()).backward()
        results.append((logits, model.extra_loss(), {name: p.grad for name, p in model.named_parameters()}))
    torch.testing.assert_close(*results)


def test_gaussian_kl_matches_torch():
    mu, prior_mu = torch.randn(2, 100)
    sigma, prior_sigma = torch.rand(2, 100) + 0.01
    expected = kl_divergence(Normal(mu, sigma), Normal(prior_mu, prior_sigma))
    torch.testing.assert_close(gaussian_kl(mu, sigma, prior_mu, prior_sigma), expected)


@pytest.mark.parametrize(("m", "rate"), [(0.1, 0.4), (0.45, 0.02), (0, 0.3), (0.2, 0.2)])
def test_summary_kl_is_equation_6_25(m, rate):
    e = 1e-6
    expected = m * math.log((m + e) / (rate + e))
    expected += (1 - m) * math.log((1 - m + m**2 / 2 + e) / (1 - rate + rate**2 / 2 + e))
    assert summary_kl(*torch.tensor([m, rate], dtype=torch.float64)).item() == pytest.approx(expected)


@torch.no_grad()
def test_evaluation_uses_the_mean_of_the_graphs_that_training_samples():
    infer, nodes = RelationalGraph(4, 4), torch.randn(1, 2, 3, 4)
    infer.posterior.bias[0] = 2
    sampled = infer(nodes.expand(40_000, -1, -1, -1)).graphs.mean(0, keepdim=True)
    torch.testing.assert_close(infer.eval()(nodes).graphs, sampled, rtol=0.05, atol=0.005)


@pytest.mark.parametrize("graph", ["rpg", "learned", *SUBSTITUTES])
@pytest.mark.parametrize("scale", [0, 1e9])
def test_flat_and_huge_signal_keep_loss_and_gradients_finite(graph, scale):
    model = RPGCN(SIGNAL, graph=graph, **SMALL)
    loss = F.cross_entropy(model(scale * torch.randn(2, 8, 64)), torch.tensor([0, 1])) + model.extra_loss()
    loss.backward()
    assert loss.isfinite() and all(parameter.grad.isfinite().all() for parameter in model.parameters())


@pytest.mark.parametrize("graph", SUBSTITUTES)
def test_a_substitute_looks_along_the_axes_that_it_names(graph):
    infer, nodes = RPGCN(SIGNAL, graph=graph, **SMALL).infer, torch.randn(1, 4, 8, 16, requires_grad=True)
    infer(nodes).graphs[0, 1, 2, 6].backward()
    reached = nodes.grad[0].abs().sum(-1) > 0
    assert (reached[1, 3], reached[0, 2]) == ("temporal" not in graph, "spatial" not in graph)


def learn_a_coupling(seed, steps=600, **settings):
    """Accuracy, and the coupled edge's rank of 28 by its strength in that class and by its change between classes."""
    torch.manual_seed(seed)
    rng, labels = np.random.default_rng(seed), torch.arange(4400) % 2
    a, b = sorted(rng.choice(8, 2, replace=False))
    independent = background(rng, 2 * 4400 * 8, 64, 128, std=1)[::2]
    windows = torch.tensor(independent).float().view(4400, 8, 64)
    windows[1::2, b] = 0.9 * windows[1::2, a] + math.sqrt(1 - 0.9**2) * windows[1::2, b]  # the spectrum stays
    model = RPGCN(SIGNAL, **SMALL | {"edge_width": 32, "classifier_width": 128, "dropout": 0.1} | settings)
    optimizer = torch.optim.Adam(model.parameters(), 3e-3, fused=True)
    for batch in torch.randint(4000, (steps, 32)):
        optimizer.zero_grad()
        (F.cross_entropy(model(windows[batch]), labels[batch]) + model.extra_loss()).backward()
        optimizer.step()

    accuracy = (model.eval()(windows[4000:]).argmax(1) == labels[4000:]).float().mean().item()
    apart, coupled = model.views(windows[4000:])["relations"].values.view(-1, 2, 8, 8).mean(0)
    return accuracy, *(1 + (graph.triu(1) > graph[a, b]).sum().item() for graph in (coupled, (coupled - apart).abs()))


@pytest.mark.slow
def test_learns_a_class_that_differs_only_in_one_coupling_and_ranks_its_edge():
    # Strength within one class often misses the edge, as docs/systems/rpgcn.md warns.
    accuracy, _, by_change = learn_a_coupling(seed=0)
    assert accuracy > 0.8
    assert by_change == 1
