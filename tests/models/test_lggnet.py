import pytest
import torch
from reference.lggnet import ReferenceLGGNet
from torch.nn import functional as F

from eeglight.core.errors import InputError
from eeglight.corpora.public.deap import CHANNELS
from eeglight.models.kernels.power import PooledFilters
from eeglight.models.networks.lggnet import LGGNet
from eeglight.signals.input_spec import InputSpec

SMALL = InputSpec(CHANNELS, 64, 103, ("a", "b", "c"))
VARIANTS = [
    {},
    {"graph": "none"},
    {"fusion": False},
    {"local_filter": False},
    {"global_filter": False},
    {"fusion": False, "local_filter": False, "global_filter": False},
    {"activation": "selu"},
    {"regions": {"left": ["T7", "C3"], "right": ["T8"]}},
]


@pytest.fixture(autouse=True)
def _seeded():
    torch.manual_seed(0)


@pytest.mark.parametrize(("graph", "pool", "piece"), [("general", 16, 2), ("frontal", 4, 5), ("hemisphere", 64, 1)])
def test_outputs_gradients_and_statistics_match_the_equations(graph, pool, piece):
    settings = {"graph": graph, "pool": pool, "filters": 6, "width": 5, "dropout": 0}
    plain, fast = ReferenceLGGNet(SMALL, **settings).double(), LGGNet(SMALL, **settings).double()
    fast.windows_per_piece = piece
    pairs = plain.state_like(fast)
    assert len(pairs) == len(fast.state_dict())
    with torch.no_grad():
        for parameter in plain.parameters():
            parameter += 0.1 * torch.randn_like(parameter)  # no zero biases and unit gains to hide behind
        for theirs, ours in pairs:
            ours.copy_(theirs.view_as(ours))
    windows, labels = torch.randn(5, 32, 103).double() * 100, torch.arange(5) % 3

    for training in (True, False):
        results = []
        for network in (plain, fast):
            network.train(training).zero_grad()
            inputs = windows.clone().requires_grad_()
            logits = network(inputs)
            F.cross_entropy(logits, labels).backward()
            results.append((logits, inputs.grad))
        torch.testing.assert_close(*results, rtol=1e-6, atol=1e-9)
        for theirs, ours in pairs:
            torch.testing.assert_close(ours, theirs.view_as(ours))
            if theirs.requires_grad:
                torch.testing.assert_close(ours.grad, theirs.grad.view_as(ours), rtol=1e-5, atol=1e-7)
    with torch.no_grad():
        torch.testing.assert_close(fast(windows), plain(windows))


def test_parameters_on_deap():
    network = LGGNet(InputSpec(CHANNELS, 128, 512, ("low", "high")))
    assert sum(parameter.numel() for parameter in network.parameters()) == 721_319


def test_the_power_layer_has_second_derivatives():
    layer, windows = PooledFilters(2, 3, 4).double(), torch.randn(1, 2, 9).double().requires_grad_()
    assert torch.autograd.gradgradcheck(layer, windows)


def test_another_activation_replaces_both_square_and_logarithm():
    layer, windows = PooledFilters(3, 9, 8, "elu"), torch.randn(2, 4, 50)
    filtered = F.conv2d(windows[:, None], layer.weight[:, None, None], layer.bias)
    torch.testing.assert_close(layer(windows), F.avg_pool2d(F.elu(filtered), (1, 8), (1, 2)))


@pytest.mark.parametrize("settings", VARIANTS)
def test_flat_channels_give_finite_gradients_to_every_parameter(settings):
    network = LGGNet(SMALL, filters=4, **settings)
    for scale in network.scales:
        scale.bias.data.zero_()
    windows = torch.randn(3, 32, 103)
    windows[:, :8] = windows[0] = 0
    F.cross_entropy(network(windows), torch.arange(3)).backward()
    assert all(parameter.grad.isfinite().all() and parameter.grad.any() for parameter in network.parameters())


@pytest.mark.parametrize("settings", VARIANTS)
def test_no_tensor_is_tied_to_the_cpu(settings, monkeypatch):
    autocast = torch.autocast  # the meta device has none
    monkeypatch.setattr(torch, "autocast", lambda _, enabled: autocast("cpu", enabled=enabled))
    windows = torch.empty(3, 32, 103, device="meta", requires_grad=True)
    LGGNet(SMALL, filters=4, **settings).to("meta")(windows).sum().backward()
    assert windows.grad.shape == windows.shape


@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float16])
def test_autocast_survives_powers_beyond_half_precision(dtype):
    network, windows = LGGNet(SMALL, filters=4, dropout=0), 3000 * torch.randn(8, 32, 103)

    def step(enabled):
        with torch.autocast("cpu", dtype, enabled):
            logits = network(windows)
            loss = F.cross_entropy(logits, torch.arange(8) % 3)
        return logits.float(), torch.cat([g.flatten() for g in torch.autograd.grad(loss, [*network.parameters()])])

    for half, full in zip(step(True), step(False), strict=True):
        assert F.cosine_similarity(half.flatten(), full.flatten(), dim=0) > 0.9


def test_a_step_keeps_under_half_of_what_stock_layers_keep():
    def bytes_kept(network):
        sizes = {}

        def note(tensor):
            sizes[tensor.untyped_storage().data_ptr()] = tensor.untyped_storage().nbytes()
            return tensor

        with torch.autograd.graph.saved_tensors_hooks(note, lambda tensor: tensor):
            network(torch.randn(4, 32, 512))
        return sum(sizes.values())

    deap = InputSpec(CHANNELS, 128, 512, ("low", "high"))
    assert bytes_kept(LGGNet(deap, filters=16)) < 0.5 * bytes_kept(ReferenceLGGNet(deap, filters=16))


def test_views_name_the_regions():
    views = LGGNet(SMALL, filters=4).eval().views(torch.randn(2, 32, 103))
    for graph in (views["adjacency"], views["mask"]):
        assert graph.nodes == ("Fp", "AF", "F", "FC", "C", "CP", "P", "PO", "O", "T-l", "T-r")
        assert graph.values.shape == (2, 11, 11) and graph.values.min() >= 0
        torch.testing.assert_close(graph.values, graph.values.mT)
    assert not torch.equal(*views["adjacency"].values)


def test_numbered_channels_are_refused_with_the_graph_that_takes_them():
    numbered = InputSpec(("E1", "E12"), 128, 128, ("a", "b"))
    with pytest.raises(InputError, match=r"E1, E12.*model\.graph=none"):
        LGGNet(numbered)
    assert LGGNet(numbered, graph="none").nodes == numbered.channels


def test_the_shortest_window_runs_and_a_shorter_one_is_refused():
    assert LGGNet(InputSpec(("Cz",), 128, 79, ("a", "b")))(torch.randn(1, 1, 79)).shape == (1, 2)
    with pytest.raises(InputError, match="needs 79 samples"):
        LGGNet(InputSpec(("Cz",), 128, 78, ("a", "b")))
