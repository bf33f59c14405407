import torch
from torch.testing import assert_close

from eeglight.models.networks.interpretable_cnn import InterpretableCNN
from eeglight.predictors.recipes.channel_selection.heat_maps import traced_activation
from eeglight.signals.input_spec import InputSpec


def test_the_trace_equals_a_loop_over_the_strongest_points_of_the_class_activation_map():
    torch.manual_seed(0)
    network = InterpretableCNN(InputSpec(("C3", "Cz", "C4"), 16, 107, ("a", "b")), filters=2).double().eval()
    window = torch.randn(3, 107, dtype=torch.float64)
    heat = traced_activation(network, window[None], torch.tensor([1]), network.filters)[0]

    maps = network.filters(window[None])[0]
    weights = (network.classifier.weight[1] - network.classifier.weight[0]) / (1 + 1e-5) ** 0.5 / 100
    activation = weights[:, None] * (maps > 0) * (maps - maps.mean(1, keepdim=True))
    expected = torch.zeros_like(window)
    for point in activation.flatten().topk(4).indices:
        index, step = divmod(int(point), 100)
        kernel = network.filters.spatial.weight[index // 2] * network.filters.temporal.weight[index]
        patch = (window - window.mean(1, keepdim=True))[:, step : step + 8]
        expected[:, step : step + 8] += weights[index] * kernel * patch
    assert_close(heat, expected)
    assert heat.abs().sum() > 0
