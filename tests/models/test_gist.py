import numpy as np
import pytest
import torch
from torch.nn import functional as F

from eeglight.core.errors import InputError
from eeglight.models.layers.graph_attention import GraphAttention
from eeglight.models.networks.gist import GIST
from eeglight.signals.input_spec import InputSpec
from eeglight.simulation.waves import background, rhythm

SIGNAL = InputSpec(tuple("abcdefgh"), 128, 512, ("no", "yes"))


def random_graphs():
    torch.manual_seed(0)
    return torch.cat([torch.randn(5, 4, 8, 13), torch.rand(5, 4, 8, 8)], dim=-1).double()


def test_outputs_gradients_and_attention_match_pyg():
    from reference.gist import PlainGIST

    graphs, fast, plain = random_graphs(), GIST(SIGNAL).double().eval(), PlainGIST(8, 2).double().eval()
    for parameter in fast.parameters():
        torch.nn.init.normal_(parameter, std=0.4)
    plain.load_state_dict(fast.state_dict())
    results = []
    for model in (fast, plain):
        logits = model(graphs)
        logits.square().sum().backward()
        results.append((logits, {name: p.grad for name, p in model.named_parameters()}))
    torch.testing.assert_close(*results)

    nodes, coherences = graphs[0, 0].split([13, 8], dim=-1)
    edges = (coherences > 0.6).nonzero().T.flip(0)
    _, ((source, target), expected) = plain.layers[0](nodes, edges, return_attention_weights=True)
    torch.testing.assert_close(fast.attend_to_edges(graphs)[1][0][source, :, target, 0], expected)


def test_attention_dropout_drops_its_share_and_keeps_the_mean():
    torch.manual_seed(0)
    layer = GraphAttention(1, 1, heads=1, slope=0.1, dropout=0.1)
    lone_nodes = torch.ones(1, 1, 100_001), torch.zeros(1, 1, 100_001)
    outputs = layer(*lone_nodes)[0] / layer.eval()(*lone_nodes)[0]
    assert (outputs == 0).float().mean().item() == pytest.approx(0.1, abs=0.004)
    assert outputs.mean().item() == pytest.approx(1, abs=0.004)


def test_the_threshold_changes_the_graph_and_not_the_cached_features():
    sparse, dense = GIST(SIGNAL, threshold=1).double(), GIST(SIGNAL, threshold=0).double()
    assert sparse.features == dense.features
    torch.testing.assert_close(sparse.views(random_graphs())["edge_attention"].values[0], torch.eye(8).double())
    assert (dense.views(random_graphs())["edge_attention"].values > 0).all()


@pytest.mark.parametrize("scale", [0, 1e9])
def test_flat_and_huge_signal_keep_loss_and_gradients_finite(scale):
    model = GIST(SIGNAL)
    graphs = model.features(scale * np.random.default_rng(0).standard_normal((2, 8, 512)), 128)
    loss = F.cross_entropy(model(torch.tensor(graphs)), torch.tensor([0, 1]))
    loss.backward()
    assert loss.isfinite() and all(parameter.grad.isfinite().all() for parameter in model.parameters())


def test_slices_too_short_for_the_features_are_refused():
    with pytest.raises(InputError, match=r"model\.slices=64 needs 1280 samples"):
        GIST(SIGNAL, slices=64)


@pytest.mark.slow
@pytest.mark.parametrize("planted", [1, 2])
def test_attention_finds_a_planted_slice_and_its_channels(planted):
    torch.manual_seed(planted)
    rng, labels = np.random.default_rng(planted), torch.arange(400) % 2
    windows = background(rng, 400 * 8, 512, 128).reshape(400, 8, 4, 128)
    for window in windows[1::2]:
        window[planted : planted + 2, planted] += 40 * rhythm(rng, 128, 128, 20)
    model = GIST(SIGNAL)
    graphs = torch.tensor(model.features(windows.reshape(400, 8, 512), 128))
    graphs[..., :13] = (graphs[..., :13] - graphs[:300, ..., :13].mean(0)) / graphs[:300, ..., :13].std(0)
    optimizer = torch.optim.Adam(model.parameters(), 1e-3)
    for batch in torch.randint(300, (150, 32)):
        optimizer.zero_grad()
        F.cross_entropy(model(graphs[batch]), labels[batch]).backward()
        optimizer.step()

    views = model.eval().views(graphs[300:])
    assert (model(graphs[300:]).argmax(1) == labels[300:]).float().mean() > 0.9
    assert views["temporal_attention"].values.mean(0)[planted] > 0.4
    by_slice = torch.stack([views[f"edge_attention_by_slice/{number}"].values for number in range(1, 5)], dim=1)
    whole = torch.einsum("bs,bsij->bij", views["temporal_attention"].values, by_slice)
    torch.testing.assert_close(whole, views["edge_attention"].values)
    assert views["node_attention_above_lowest"].values.mean(0).argmax() in (planted, planted + 1)


def test_no_step_is_an_outer_product_which_needs_a_compiler_on_a_gpu():
    from torch.utils._python_dispatch import TorchDispatchMode

    class InnerSizes(TorchDispatchMode):
        def __torch_dispatch__(self, operator, types, args=(), kwargs=None):
            if operator is torch.ops.aten.bmm.default:
                sizes.append(args[0].shape[-1])
            return operator(*args, **kwargs or {})

    sizes, layer = [], GraphAttention(6, 5, heads=4, slope=0.2, dropout=0)
    with InnerSizes():
        layer(torch.randn(3, 6, 7, requires_grad=True), torch.zeros(3, 3, 7))[0].sum().backward()
    assert sizes and 1 not in sizes
