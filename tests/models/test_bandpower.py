import numpy as np
import pytest

from eeglight.models.base import MODELS
from eeglight.signals.input_spec import InputSpec


@pytest.mark.parametrize("classifier", ["trees", "logistic"])
def test_a_planted_rhythm_is_learned_from_thirty_windows(classifier):
    signal = InputSpec(("C3", "C4"), 128, 256, ("plain", "alpha"))
    labels = np.arange(130) % 2
    windows = np.random.default_rng(0).normal(size=(130, 2, 256))
    windows[labels == 1, 0] += np.sin(2 * np.pi * 10 * np.arange(256) / 128)
    model = MODELS.build(MODELS.choose("bandpower", {"classifier": classifier}), signal)
    features = model.features(windows, signal.sfreq)
    assert features.shape == (130, 2, 5)
    table = features.reshape(130, -1)
    assert model.estimator.fit(table[:30], labels[:30]).score(table[30:], labels[30:]) > 0.9
