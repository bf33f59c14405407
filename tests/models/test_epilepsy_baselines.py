import numpy as np
import pytest
import torch

from eeglight.core.errors import InputError
from eeglight.models.base import MODELS
from eeglight.models.networks.ts_senet import WaveletBands
from eeglight.signals.input_spec import InputSpec
from eeglight.simulation.waves import background, spike_and_wave

SIGNAL = InputSpec(("EEG",), 173.61, 87, ("interictal", "ictal"))
SMALL = {
    "transformer": {"width": 8, "depth": 1, "heads": 1, "dropout": 0.0},
    "cnn_lstm": {"filters": 8, "width": 16, "hidden": 16},
    "dense_cnn": {"length": 64, "filters": 4, "depth": 2},
    "ts_senet": {"width": 4},
}


def examples(rng, count):
    labels = np.arange(count) % 2
    seizures = np.array([spike_and_wave(rng, 87, SIGNAL.sfreq, 5) for _ in labels])
    windows = background(rng, count, 87, SIGNAL.sfreq, std=0.3) + 3 * labels[:, None] * seizures
    return torch.tensor(windows[:, None], dtype=torch.float32), torch.tensor(labels)


@pytest.mark.parametrize("name", SMALL)
def test_a_network_learns_planted_seizures(name):
    torch.manual_seed(0)
    rng, network = np.random.default_rng(0), MODELS.build(MODELS.choose(name, SMALL[name]), SIGNAL)
    optimizer = torch.optim.Adam(network.parameters(), 1e-2)
    for _ in range(40):
        windows, labels = examples(rng, 16)
        optimizer.zero_grad()
        torch.nn.functional.cross_entropy(network(windows), labels).backward()
        optimizer.step()
    windows, labels = examples(rng, 100)
    assert (network.eval()(windows).argmax(1) == labels).float().mean() >= 0.9


@pytest.mark.parametrize(("name", "training"), [("transformer", True), ("transformer", False), ("dense_cnn", True)])
def test_memory_does_not_grow_with_the_square_of_a_window(name, training):
    samples, settings = 2048, SMALL[name] | {"dropout": 0.1, "heads": 2} if name == "transformer" else SMALL[name]
    with torch.profiler.profile(profile_memory=True, acc_events=True) as profile, torch.set_grad_enabled(training):
        network = MODELS.build(MODELS.choose(name, settings), InputSpec(("EEG",), 128, samples, ("a", "b")))
        network.train(training)(torch.randn(2, 1, samples))
    assert max(event.self_cpu_memory_usage for event in profile.events()) < 4 * samples**2


@pytest.mark.parametrize("name", ["glepnet", "transformer"])
def test_a_batch_that_cannot_fit_in_memory_is_refused(name):
    network = MODELS.build(MODELS.choose(name, {"width": 64}), SIGNAL)
    with pytest.raises(InputError, match=r"GB.*train\.batch_size"):
        network(torch.zeros(1, 1, 87).expand(10**10, -1, -1))


def test_the_svm_learns_planted_seizures():
    model = MODELS.build(MODELS.choose("emd_svm"), SIGNAL)
    windows, labels = examples(np.random.default_rng(0), 200)
    features = model.features(windows.numpy(), SIGNAL.sfreq).reshape(200, -1)
    features = (features - features[:100].mean(0)) / (features[:100].std(0) + 1e-6)
    assert model.estimator.fit(features[:100], labels[:100]).score(features[100:], labels[100:]) >= 0.9


def test_wavelet_bands_keep_energy_and_sort_rhythms():
    tones = torch.sin(2 * torch.pi * torch.tensor([48, 24, 12, 6, 2])[:, None] * torch.arange(128) / 128)
    energy = torch.stack([band.square().sum((1, 2)) for band in WaveletBands(4)(tones[:, None])], dim=1)
    torch.testing.assert_close(energy.sum(1), tones.square().sum(1))
    assert energy.argmax(1).tolist() == [0, 1, 2, 3, 4]


def test_ts_senet_says_how_long_a_window_it_needs():
    with pytest.raises(InputError, match=r"needs 64 samples.*window\.seconds"):
        MODELS.build(MODELS.choose("ts_senet"), InputSpec(("EEG",), 256, 40, ("a", "b")))
