import numpy as np
import pytest
import torch
from reference.mgcna import PlainMGCNA, fast_weights
from torch.nn import functional as F

from eeglight.core.errors import InputError
from eeglight.corpora.public.chbmit import FULL
from eeglight.models.networks.mgcna import MGCNA
from eeglight.signals.input_spec import InputSpec
from eeglight.signals.positions import positions

SIGNAL = InputSpec(FULL, 64, 67, ("interictal", "ictal"))
EYE = torch.eye(22)


def windows(count=3):
    """Mixtures of a few sources, so that correlations fall on both sides of the threshold."""
    torch.manual_seed(0)
    return torch.randn(count, 22, 6) @ torch.randn(count, 6, 67)


def normalise(x, norm):
    shape = (-1,) + (1,) * (x.ndim - 1)
    mean, variance, scale, shift = (p.view(shape) for p in (norm.running_mean, norm.running_var, *norm.parameters()))
    return (x - mean) / (variance + 1e-5).sqrt() * scale + shift


def transcription(model, x, r1, r2):
    """One window through the paper's equations, one at a time."""
    for weight, bias in zip(model.halve.weight, model.halve.bias, strict=True):
        x = F.conv1d(x, weight[:, None], bias[:, 0], stride=2, groups=22)  # (1)

    distance = torch.cdist(*[torch.tensor(positions(FULL))] * 2).float()  # (2)
    distance = distance / distance.max()
    delta = distance[EYE == 0].std(correction=0)
    a1 = torch.where(distance <= r1, torch.exp(-(distance**2) / delta**2), 0)  # (3)
    rho = torch.tensor(np.corrcoef(x.numpy())).float().abs()  # (4)
    a2 = torch.where(rho >= r2, rho, 0)  # (5)

    outputs = []
    for name, branch in model.branches.items():
        h = x
        for layer, (convolution, norm) in enumerate(zip(branch.convolutions, branch.norms, strict=True)):
            a = a1 if name == "distance" else a2
            if name == "learned":
                raw, bn = branch.graph.matrices[layer], branch.graph.norms[layer]
                a = ((raw - raw.mean(0)) / (raw.var(0, correction=0) + 1e-5).sqrt() * bn.weight + bn.bias).relu()  # (6)
            a = a * (1 - EYE) + EYE
            d = torch.diag(a.sum(1) ** -0.5)
            h = normalise((d @ a @ d @ h @ convolution.lin.weight.T).relu(), norm)  # (7), (8)
        outputs.append(h)
    z = torch.stack(outputs)  # (9)

    if hasattr(model.attention, "project"):
        attention, heads = model.attention, []
        for maps in attention.project(z).chunk(attention.heads):  # (11)
            q, (k, v) = maps[0], maps[1:].chunk(2)
            heads.append(v.relu() * (k * q.softmax(-1)).sum(-1, keepdim=True))  # (12), with the keys pooled
        ma = normalise(attention.mix[0](torch.cat(heads)), attention.mix[1]).relu()  # (13), (14)
        z = normalise(z + ma, attention.norm)  # (15)
    features = model.head[2](model.head[0](z).relu()).relu()  # (16)
    return model.classify[1](features.mean((1, 2)))  # (17)


variants = pytest.mark.parametrize(
    "settings",
    [
        {},
        {"heads": 1, "depth": 3, "halvings": 3, "distance_threshold": 0.2, "correlation_threshold": 0.5},
        {"branches": ("learned",), "halvings": 0},
        {"branches": ("correlation", "distance"), "attention": False},
    ],
)


@variants
@torch.no_grad()
def test_it_computes_the_papers_equations(settings):
    x, model, fast = windows(), PlainMGCNA(SIGNAL, width=8, **settings), MGCNA(SIGNAL, width=8, **settings)
    for parameter in model.parameters():
        parameter += 0.3 * torch.randn_like(parameter)
    for _ in range(20):
        model(x)  # gives the normalisations statistics of their own
    thresholds = settings.get("distance_threshold", 0.4), settings.get("correlation_threshold", 0.25)
    expected = torch.stack([transcription(model.eval(), window, *thresholds) for window in x])
    assert (expected[0] - expected[1]).abs().max() > 1e-2
    fast.load_state_dict(fast_weights(model))
    torch.testing.assert_close(fast.eval()(x), expected, rtol=1e-3, atol=1e-3)


@variants
def test_training_matches_stock_layers_in_outputs_gradients_and_statistics(settings):
    x = windows().double().requires_grad_()
    plain, fast = PlainMGCNA(SIGNAL, dropout=0, **settings).double(), MGCNA(SIGNAL, dropout=0, **settings).double()
    for parameter in plain.parameters():
        parameter.data += 0.3 * torch.randn_like(parameter)
    weights = fast_weights(plain)
    fast.load_state_dict(weights)
    tied = {name: weights[name] for name, _ in fast.named_parameters()}
    results = [
        (logits, torch.autograd.grad(logits.square().sum(), [x, *plain.parameters()], materialize_grads=True))
        for logits in (torch.func.functional_call(fast, tied, x), plain(x))
    ]
    torch.testing.assert_close(*results)
    torch.testing.assert_close(fast.state_dict(), fast_weights(plain))


def test_it_trains_in_mixed_precision_and_on_other_devices():
    with torch.autocast("cpu"):
        logits = MGCNA(SIGNAL, width=8)(windows())
    logits.sum().backward()
    assert logits.isfinite().all()
    assert MGCNA(SIGNAL, width=8).to("meta")(windows().to("meta")).shape == (3, 2)


def test_every_parameter_is_trained():
    model = MGCNA(SIGNAL, width=8)
    model(windows()).square().sum().backward()
    assert [name for name, p in model.named_parameters() if p.grad is None or not p.grad.any()] == []


@torch.no_grad()
def test_the_views_show_each_graph():
    x, model = windows(), MGCNA(SIGNAL, width=8).eval()
    x[:, 0], x[:, 1], x[:, 2] = 0.1, 0.7, -x[:, 3]
    views = {name: view.values for name, view in model.views(x).items()}
    torch.testing.assert_close(model.classify(views.pop("embedding")), model(x))
    assert {name: v.shape for name, v in views.items()} == {f"{name}_graph": (3, 22, 22) for name in model.graphs}
    assert not views["correlation_graph"][:, :2].any()
    torch.testing.assert_close(views["correlation_graph"][:, 2, 3], torch.ones(3))
    from_left_temple = dict(zip(FULL, views["distance_graph"][0, FULL.index("T7-P7")].tolist(), strict=True))
    assert from_left_temple["P7-T7"] == 1 > from_left_temple["C3-P3"] > from_left_temple["T8-P8"] == 0


def test_only_the_distance_graph_needs_electrode_names():
    unnamed = InputSpec(("a", "b"), 64, 67, SIGNAL.classes)
    with pytest.raises(InputError, match=r"positions.*model\.branches=\[correlation,learned\]"):
        MGCNA(unnamed)
    assert MGCNA(unnamed, branches=("correlation", "learned"))(torch.zeros(2, 2, 67)).isfinite().all()


@pytest.mark.parametrize(
    "setting",
    [{"branches": ()}, {"branches": ("learnt",)}, {"halvings": 6}, {"halvings": -1}, {"distance_threshold": 2}],
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(InputError, match=f"model.{next(iter(setting))}"):
        MGCNA(SIGNAL, **setting)
