"""What every registered model must do."""

import re

import numpy as np
import pytest
import torch
from toys import TEN_TWENTY

from eeglight.core.errors import InputError
from eeglight.data.scaler import Scaler
from eeglight.data.windows import Windows
from eeglight.models.base import FRONTS, MODELS, Classical
from eeglight.models.build import build_model
from eeglight.predictors.estimators import fit_estimator
from eeglight.predictors.fitted import FittedModel
from eeglight.signals.input_spec import InputSpec, features_of, sequence_of

BIPOLAR = ("Fp1-F7", "F7-T7", "T7-P7", "P7-O1", "Fp2-F8", "F8-T8", "T8-P8", "P8-O2", "Fz-Cz", "FT9-FT10")
SIGNALS = {
    "usual": InputSpec(TEN_TWENTY, 128, 256, ("a", "b")),
    "bipolar": InputSpec(BIPOLAR, 256, 256, tuple("abcde")),
    "one odd channel": InputSpec(("wire",), 173.61, 86, ("a", "b", "c")),
}


def shipped(registry):
    return [name for name in registry.names() if name not in registry.users_own()]


@pytest.mark.parametrize("shape", SIGNALS)
@pytest.mark.parametrize(
    ("name", "front"), [(n, None) for n in shipped(MODELS)] + [("eegnet", f) for f in shipped(FRONTS)]
)
def test_a_model_trains_scores_and_is_stored_or_says_why_not(name, front, shape, tmp_path):
    signal, choices = SIGNALS[shape], (MODELS.choose(name), front and FRONTS.choose(front))
    torch.manual_seed(0)
    try:
        core = build_model(*choices, signal)
    except InputError as refusal:
        assert shape != "usual" and len(str(refusal)) > 30
        return
    count = 40 if isinstance(core, Classical) else 4
    windows = np.random.default_rng(0).standard_normal((count, signal.n_channels, signal.samples)).astype(np.float32)
    windows[0] = 0
    labels = np.arange(count) % signal.n_classes
    features = features_of(core)
    inputs = features(windows, signal.sfreq) if features else windows
    assert np.isfinite(inputs).all()
    if isinstance(core, Classical):
        rows = np.arange(count)
        fit_estimator(core.estimator, inputs, Windows(0, rows, rows, rows, rows, labels, rows // 5), None, seed=0)
    else:
        batch = torch.from_numpy(inputs)
        if length := sequence_of(core):
            batch = batch[torch.arange(2 * length).view(2, length) % count]
        logits = core(batch)
        assert logits.shape == (*batch.shape[: 2 if length else 1], signal.n_classes)
        (logits.logsumexp(-1).mean() + getattr(core, "extra_loss", float)()).backward()
        gradients = [p.grad for p in core.parameters() if p.grad is not None]
        assert gradients and all(gradient.isfinite().all() for gradient in gradients)

    fitted = FittedModel(*choices, signal, Scaler(np.zeros((), np.float32), np.ones((), np.float32)), core)
    logits = fitted.logits(windows)
    assert logits.shape == (count, signal.n_classes) and np.isfinite(logits).all()
    if not sequence_of(core):
        np.testing.assert_allclose(fitted.logits(windows[1:2]), logits[1:2], atol=1e-4, rtol=1e-4)
    if shape == "usual":
        fitted.save(tmp_path)
        np.testing.assert_array_equal(FittedModel.load(tmp_path).logits(windows), logits)


@pytest.mark.parametrize("sfreq", [100, 173.61, 1000])
@pytest.mark.parametrize("name", ["amcnn_dgcn", "lggnet", "ts_senet", "tsception"])
def test_a_short_window_is_refused_with_a_length_that_works(name, sfreq):
    def build(samples):
        return MODELS.build(MODELS.choose(name), InputSpec(("C3", "C4"), sfreq, samples, ("a", "b")))

    with pytest.raises(InputError) as refusal:
        build(10)
    samples = round(float(re.search(r"window\.seconds to (\S+) or more", str(refusal.value))[1]) * sfreq)
    assert build(samples)(torch.randn(2, 2, samples)).shape == (2, 2)
