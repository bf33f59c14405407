import numpy as np
import pytest

from eeglight.core.errors import NotApplicable
from eeglight.explain.faithfulness import Faithfulness, deletion_counts, deletion_curves, random_orders
from eeglight.explain.perturbation import band_parts, channel_parts, perturb
from eeglight.signals.spectra import band_powers

CHANNELS = channel_parts(tuple("abcdefgh"))


def logits(margin):
    return np.stack([np.zeros_like(margin), margin], axis=1)


@pytest.mark.parametrize("method", ["occlusion", "lime", "shap"])
def test_an_additive_model_is_recovered(method):
    weights = np.array([0, 3, 0, -1, 0, 0, 2, 0], "float32")
    windows, donors = np.full((4, 8, 16), 3, "float32"), np.ones((4, 8, 16), "float32")
    values = perturb(method, lambda x: logits(x.mean(axis=2) @ weights), windows, donors, 1, CHANNELS)
    np.testing.assert_allclose(values, 2 * weights, atol=0.02)


def test_shap_shares_out_what_occlusion_misses_in_redundant_channels():
    def either(x):
        return logits(x[:, :2].max(axis=(1, 2)))

    windows, donors = np.ones((1, 8, 4), "float32"), np.zeros((1, 8, 4), "float32")
    assert not perturb("occlusion", either, windows, donors, 1, CHANNELS).any()
    np.testing.assert_allclose(perturb("shap", either, windows, donors, 1, CHANNELS), [0.5, 0.5] + [0] * 6, atol=0.15)


def test_shap_is_exact_for_the_power_behind_a_spatial_filter():
    weights = np.random.default_rng(0).standard_normal(19).astype("float32")
    windows, parts = np.ones((1, 19, 1), "float32"), channel_parts(tuple(map(str, range(19))))
    values = perturb("shap", lambda x: logits((x[..., 0] @ weights) ** 2), windows, 0 * windows, 1, parts)
    np.testing.assert_allclose(values, weights * weights.sum(), atol=0.02)


def test_bands_cover_the_signal_and_the_planted_one_is_found():
    windows, donors = np.random.default_rng(0).standard_normal((2, 6, 2, 256)).astype("float32")
    windows += 3 * np.sin(2 * np.pi * 20 * np.arange(256) / 128)
    bands = band_parts(128, 256)
    np.testing.assert_allclose(bands.select(windows, np.ones(5)), windows, atol=1e-5)
    values = perturb("occlusion", lambda x: logits(band_powers(x, 128).sum(axis=(1, 2))), windows, donors, 1, bands)
    assert bands.names[values.argmax()] == "beta 13-30 Hz"
    assert np.sort(np.abs(values))[-2] < 0.05 * values.max()
    assert band_parts(20, 40).names[-1] == "alpha 8-10 Hz"


def test_one_channel_is_not_ranked():
    with pytest.raises(NotApplicable, match="only one is Cz"):
        perturb("shap", logits, np.ones((1, 1, 4)), np.ones((1, 1, 4)), 1, channel_parts(("Cz",)))


def test_the_faithfulness_check_passes_a_true_ranking_and_fails_its_reverse():
    windows, labels = np.ones((3, 8, 4), "float32"), np.ones(3, int)
    true = np.array([5, 2, 0, 1, 3, 4, 6, 7])
    orders = np.vstack([true, true[::-1], random_orders(8, np.random.default_rng(0))])
    curves = deletion_curves(lambda x: logits(2 * x[:, 5, 0] + x[:, 2, 0]), windows, -windows, labels, CHANNELS, orders)
    right, wrong, *random = curves.mean(axis=2)
    np.testing.assert_allclose(right, 1 / (1 + np.exp([-3, 1, 1, 3, 3])))
    assert Faithfulness(8, deletion_counts(8), right, np.array(random)).verdict == "faithful"
    assert Faithfulness(2, deletion_counts(2), right, np.array(random)).verdict == "inconclusive"
    assert Faithfulness(8, deletion_counts(8), wrong, np.array(random)).verdict == "no better than random"
