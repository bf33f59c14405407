from dataclasses import replace

import mne
import numpy as np
import pytest
import torch
from scipy.signal import periodogram
from torch import nn

from eeglight.core.errors import NotApplicable
from eeglight.signals.disturbances import DISTURBANCES, Scene, augment
from eeglight.signals.flat_channels import interpolate
from eeglight.training.attacks import attack

NAMES = ("Fp1", "Fp2", "F7", "F8", "Fz", "T7", "C3", "Cz", "Pz", "O1")
SCENE = Scene(NAMES, 200.0)
SILENCE = np.zeros((40, 10, 400), "float32")


def disturb(name, severity, windows=SILENCE, scene=SCENE):
    return DISTURBANCES[name](windows, severity, scene, np.random.default_rng(0))


@pytest.mark.parametrize("name", DISTURBANCES)
def test_no_severity_changes_nothing_and_one_seed_repeats(name):
    runs = np.random.default_rng(1).standard_normal((3, 2, 10, 100)).astype("float32")
    np.testing.assert_array_equal(disturb(name, 0, runs), runs)
    np.testing.assert_array_equal(disturb(name, 0.5, runs), disturb(name, 0.5, runs))
    assert not np.array_equal(disturb(name, 0.5, runs), runs)


def test_severities_are_in_the_units_that_they_state():
    assert disturb("noise", 10).std() == pytest.approx(10, rel=0.02)
    hum = disturb("mains_60", 20)
    frequencies, power = periodogram(hum, 200)
    assert frequencies[power.mean(axis=(0, 1)).argmax()] == 60
    assert hum.std(axis=2).mean() * 2**0.5 == pytest.approx(20, rel=0.05)
    peaks = disturb("blinks", 100).max(axis=2).mean(axis=0)
    assert peaks[0] == pytest.approx(100, rel=0.05)
    assert peaks[-1] < 3
    gains = 20 * np.log10(disturb("gain_drift", 6, SILENCE + 1))
    assert 5.8 < np.abs(gains).max() <= 6


def test_muscle_is_fast_and_at_the_temples():
    frequencies, power = periodogram(disturb("muscle", 20), 200)
    assert power[..., frequencies < 17].sum() < 0.01 * power.sum()
    assert power[:, NAMES.index("F7")].sum() > 20 * power[:, NAMES.index("Pz")].sum()


def test_a_lost_channel_stays_lost_through_a_run_and_one_always_remains():
    runs = np.ones((20, 3, 10, 8), "float32")
    left = disturb("lost_channels", 0.3, runs).mean(axis=(1, 3))
    assert set(left.ravel()) == {0, 1}
    assert (left.sum(axis=1) == 7).all()
    assert (disturb("lost_channels", 1, runs).mean(axis=(1, 3)).sum(axis=1) == 1).all()


def test_artefacts_meet_the_filters_of_the_run():
    scene = replace(SCENE, passband=lambda hz: 1.0 * (hz < 25))
    assert disturb("noise", 10, scene=scene).std() == pytest.approx(5, rel=0.03)
    with pytest.raises(NotApplicable, match="filters remove"):
        disturb("mains_50", 10, scene=scene)
    with pytest.raises(NotApplicable, match="cannot hold"):
        disturb("mains_50", 10, scene=replace(SCENE, sfreq=100))


def test_augmentation_leaves_its_input_and_about_half_of_the_windows_alone():
    rms = augment(SILENCE, {"noise": 10}, SCENE, np.random.default_rng(0)).std(axis=(1, 2))
    assert not SILENCE.any()
    assert 12 <= (rms == 0).sum() <= 28
    assert 7 < rms.max() < 10.5


@pytest.mark.parametrize("steps", [1, 10])
def test_an_attack_on_a_linear_model_is_the_known_optimum_however_confident_it_is(steps):
    torch.manual_seed(0)
    model, windows = nn.Linear(12, 2), 1e3 * torch.randn(5, 12)
    labels = model(windows).argmax(dim=1)
    best = 2 * (model.weight[1 - labels] - model.weight[labels]).sign()
    torch.testing.assert_close(attack(model, windows, labels, 2, steps), windows + best)
    assert model.weight.grad is None


def test_interpolation_matches_mne_and_leaves_whole_windows_alone():
    windows = np.random.default_rng(0).standard_normal((2, 10, 50))
    windows[0, [4, 6]] = 0
    raw = mne.io.RawArray(windows[0].copy(), mne.create_info(list(NAMES), 100, "eeg"), verbose=False)
    raw.set_montage("spherical_1005").info["bads"] = ["Fz", "C3"]
    expected = raw.interpolate_bads(origin=(0, 0, 0), verbose=False).get_data()
    rebuilt = interpolate(windows, NAMES)
    np.testing.assert_allclose(rebuilt[0], expected, atol=1e-3)
    np.testing.assert_array_equal(rebuilt[1], windows[1])


def test_a_lost_bipolar_channel_is_rebuilt_from_the_rest_of_its_loop():
    fp1, f7, o1, c3 = np.random.default_rng(0).standard_normal((4, 1, 50))
    windows = np.stack([fp1 - f7, 0 * f7, fp1 - c3, c3 - o1], axis=1)
    rebuilt = interpolate(windows, ("Fp1-F7", "F7-O1", "Fp1-C3", "C3-O1"))
    np.testing.assert_allclose(rebuilt[:, 1], f7 - o1, atol=0.15)
