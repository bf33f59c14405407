import numpy as np
import torch

from eeglight.models.networks.mtgnn import MTGNN, LearnedGraph, MixHop
from eeglight.signals.input_spec import InputSpec


def plain(tensor):
    return tensor.detach().numpy()


def test_the_graph_is_that_of_the_papers_equations_and_runs_one_way():
    torch.manual_seed(0)
    graph = LearnedGraph(nodes=9, width=2, neighbours=3).double()
    first, second = (
        np.tanh(3 * (plain(embedding) @ plain(layer.weight).T + plain(layer.bias)))
        for embedding, layer in zip(graph.embeddings, (graph.sending, graph.receiving), strict=True)
    )
    expected = np.maximum(np.tanh(3 * (first @ second.T - second @ first.T)), 0)
    for row in expected:
        row[np.argsort(row)[:-3]] = 0
    np.testing.assert_allclose(plain(graph()), expected, atol=1e-12)
    assert expected.any() and not (graph() * graph().T).any()


def test_mix_hop_propagation_node_by_node():
    torch.manual_seed(0)
    layer, x, adjacency = MixHop(width=3, hops=2), torch.randn(1, 3, 4, 1), torch.rand(4, 4).triu(1)
    given, edges = plain(x)[0, :, :, 0].T, plain(adjacency) + np.eye(4)
    state, expected = given, plain(layer.select.bias)
    for weights in np.split(plain(layer.select.weight)[:, :, 0, 0], 3, axis=1):
        expected = expected + state @ weights.T
        state = np.array([0.05 * given[i] + 0.95 * np.average(state, axis=0, weights=edges[i]) for i in range(4)])
    np.testing.assert_allclose(plain(layer(x, adjacency))[0, :, :, 0].T, expected, atol=1e-5)


def test_it_learns_which_of_two_channels_rises_first():
    torch.manual_seed(0)
    labels, entropies = torch.arange(160) % 2, 0.5 * torch.randn(160, 3, 8, 5)
    entropies[torch.arange(160), labels, :4, 2] += 1
    entropies[torch.arange(160), 1 - labels, 4:, 2] += 1
    network = MTGNN(InputSpec(tuple("abc"), 128, 256, ("x", "y")), depth=1, width=4, node_width=2, dropout=0)
    optimizer = torch.optim.Adam(network.parameters(), 0.02)
    for _ in range(30):
        optimizer.zero_grad()
        torch.nn.functional.cross_entropy(network(entropies[:120]), labels[:120]).backward()
        optimizer.step()
    assert (network(entropies[120:]).argmax(1) == labels[120:]).float().mean() > 0.9
    assert all(parameter.grad.any() for parameter in network.parameters())
