import pytest
import torch
from captum.attr import LRP
from torch import nn

from eeglight.core.errors import NotApplicable
from eeglight.explain.gradients import deeplift, grad_cam, integrated_gradients, lrp, saliency


@pytest.fixture
def batch():
    torch.manual_seed(0)
    return torch.randn(6, 4, 32), torch.tensor([0, 1] * 3), torch.randn(6, 4, 32)


def convnet(*middle):
    torch.manual_seed(1)
    layers = [nn.Conv1d(4, 6, 5, padding=2), nn.BatchNorm1d(6), *middle, nn.AvgPool1d(4), nn.Flatten()]
    return nn.Sequential(*layers, nn.Linear(48, 2)).eval()


class Apply(nn.Module):
    def __init__(self, function):
        super().__init__()
        self.function = function

    def forward(self, x):
        return self.function(x)


def test_on_a_linear_network_every_method_has_its_closed_form(batch):
    inputs, targets, baselines = batch
    network = nn.Sequential(nn.Flatten(), nn.Linear(128, 2))
    weight = network[1].weight.detach().reshape(2, 4, 32)
    slope = weight[targets] - weight[1 - targets]
    torch.testing.assert_close(saliency(network, inputs, targets), slope.abs())
    torch.testing.assert_close(lrp(network, inputs, targets), slope * inputs)
    for method in (integrated_gradients, deeplift):
        torch.testing.assert_close(method(network, inputs, targets, baselines), slope * (inputs - baselines))


def test_lrp_matches_the_layer_by_layer_rule(batch):
    inputs, targets = batch[0].flatten(1), torch.ones(6, dtype=torch.long)
    network = nn.Sequential(nn.Linear(128, 9), nn.Tanh(), nn.Linear(9, 5), nn.ReLU(), nn.Linear(5, 2)).eval()
    network[-1].weight.data[0] = network[-1].bias.data[0] = 0
    expected = LRP(network).attribute(inputs.clone().requires_grad_(), target=1).detach()
    torch.testing.assert_close(lrp(network, inputs, targets), expected, atol=1e-5, rtol=1e-3)


def test_lrp_leaves_the_network_as_it_was_and_allows_activations_in_place(batch):
    inputs, targets, _ = batch
    network = convnet(nn.ELU(inplace=True))
    before = saliency(network, inputs, targets)
    torch.testing.assert_close(lrp(network, inputs, targets), lrp(convnet(nn.ELU()), inputs, targets))
    torch.testing.assert_close(saliency(network, inputs, targets), before)


@pytest.mark.parametrize(
    "step", [Apply(torch.square), Apply(nn.functional.elu), Apply(lambda x: x * x.softmax(1)), nn.LayerNorm(32)]
)
def test_rule_based_methods_refuse_steps_that_they_have_no_rule_for(batch, step):
    inputs, targets, baselines = batch
    deeplift(convnet(nn.ELU()), inputs, targets, baselines)
    with pytest.raises(NotApplicable, match="no rule"):
        deeplift(convnet(step), inputs, targets, baselines)
    with pytest.raises(NotApplicable, match="other steps"):
        lrp(convnet(step), inputs, targets)


def test_integrated_gradients_refuse_a_network_that_jumps(batch):
    with pytest.raises(NotApplicable, match="jumps"):
        integrated_gradients(convnet(Apply(torch.sign)), *batch)


class SpikeCounter(nn.Module):
    cam_layer = "spikes"

    def __init__(self, sequence=None):
        super().__init__()
        self.sequence = sequence
        self.spikes = nn.Sequential(nn.Threshold(4, 0), nn.AvgPool1d(4))

    def forward(self, windows):
        count = self.spikes(windows.reshape(-1, 2, 64)).sum(dim=(1, 2)).reshape(windows.shape[:-2])
        return torch.stack([-count, count], dim=-1)


@pytest.mark.parametrize("sequence", [None, 3])
def test_grad_cam_peaks_on_a_spike_of_the_explained_window(sequence):
    windows = torch.zeros(3, 3, 2, 64)
    windows[:, 0, 0, 30] = 20
    windows[[0, 1, 2], 1, 1, [5, 41, 58]] = 9
    inputs = windows if sequence else windows[:, 1]
    heat = grad_cam(SpikeCounter(sequence), inputs, torch.ones(3, dtype=torch.long))
    assert heat.shape == (3, 64)
    assert (heat.argmax(dim=1) - torch.tensor([5, 41, 58])).abs().max() <= 2
    assert not grad_cam(SpikeCounter(sequence), inputs, torch.zeros(3, dtype=torch.long)).any()


def test_grad_cam_needs_a_layer(batch):
    with pytest.raises(NotApplicable, match="cam_layer"):
        grad_cam(convnet(), *batch[:2])
