"""What every registered model must do."""

import re

import numpy as np
import pytest
import torch
from toys import TEN_TWENTY, recording

from eeglight.core.errors import InputError
from eeglight.data.dataset import assemble
from eeglight.data.settings import SplitSettings, WindowSettings
from eeglight.data.splitting.units import find_units
from eeglight.data.store.mapped import Store
from eeglight.data.store.preprocess import Pipeline
from eeglight.data.windows.cutting import cut
from eeglight.models.base import FRONTS, MODELS
from eeglight.models.traits import traits_of
from eeglight.predictors.blueprint import Blueprint
from eeglight.predictors.building import build_predictor, load_predictor
from eeglight.predictors.network import NetworkPredictor
from eeglight.predictors.training_fold import TrainingFold
from eeglight.signals.input_spec import InputSpec
from eeglight.training.settings import TrainSettings

BIPOLAR = ("Fp1-F7", "F7-T7", "T7-P7", "P7-O1", "Fp2-F8", "F8-T8", "T8-P8", "P8-O2", "Fz-Cz", "FT9-FT10")
SIGNALS = {
    "usual": InputSpec(TEN_TWENTY, 128, 256, ("a", "b")),
    "bipolar": InputSpec(BIPOLAR, 256, 256, tuple("abcde")),
    "one odd channel": InputSpec(("wire",), 173.61, 86, ("a", "b", "c")),
}


def shipped(registry):
    return [name for name in registry.names() if name not in registry.users_own()]


def check_gradients(fitted, windows):
    batch, network = torch.from_numpy(fitted.inputs(windows)), fitted.network
    if length := fitted.takes.sequence:
        batch = batch[torch.arange(2 * length).view(2, length) % len(windows)]
    logits = network(batch)
    assert logits.shape == (*batch.shape[: 2 if length else 1], fitted.signal.n_classes)
    (logits.logsumexp(-1).mean() + (traits_of(network).extra_loss or float)()).backward()
    gradients = [p.grad for p in network.parameters() if p.grad is not None]
    assert gradients and all(gradient.isfinite().all() for gradient in gradients)


def fit_on_arrays(predictor, windows, labels, people, folder):
    signal, made = predictor.signal, []
    for person in np.unique(people):
        own = labels[people == person]
        spans = [(n * signal.seconds, (n + 1) * signal.seconds, signal.classes[c]) for n, c in enumerate(own)]
        values = np.hstack(windows[people == person])
        made.append(recording(f"r{person}", f"p{person}", values, spans, signal.channels, signal.sfreq))
    store, window = Store(Pipeline(signal.channels, signal.sfreq)), WindowSettings(seconds=signal.seconds)
    dataset = assemble(made, [store.prepare(one) for one in made], store, signal.classes, None)
    train, settings = cut(dataset, window, find_units(dataset, "subject")), TrainSettings(max_epochs=1)
    parts = (predictor.blueprint.model, None, (), settings, dataset, window, SplitSettings())
    return TrainingFold(*parts, train, train[:0], 0, folder, folder).learn(train).fitted


@pytest.mark.parametrize("shape", SIGNALS)
@pytest.mark.parametrize(
    ("name", "front"), [(n, None) for n in shipped(MODELS)] + [("eegnet", f) for f in shipped(FRONTS)]
)
def test_a_model_trains_scores_and_is_stored_or_says_why_not(name, front, shape, tmp_path):
    signal = SIGNALS[shape]
    torch.manual_seed(0)
    try:
        fitted = build_predictor(Blueprint(MODELS.choose(name), signal, front and FRONTS.choose(front)))
    except InputError as refusal:
        assert shape != "usual"
        assert re.search(r"\b(model|window|preprocess)[.=]\w+|another model", str(refusal)), "It must give a cure."
        return
    count = 4 if isinstance(fitted, NetworkPredictor) else 40
    windows = np.random.default_rng(0).standard_normal((count, signal.n_channels, signal.samples)).astype(np.float32)
    windows[0] = 0
    assert np.isfinite(fitted.inputs(windows)).all()
    if isinstance(fitted, NetworkPredictor):
        check_gradients(fitted, windows)
    else:
        fitted = fit_on_arrays(fitted, windows, np.arange(count) % signal.n_classes, np.arange(count) // 5, tmp_path)

    logits = fitted.logits(windows)
    assert logits.shape == (count, signal.n_classes) and np.isfinite(logits).all()
    if not fitted.takes.sequence:
        np.testing.assert_allclose(fitted.logits(windows[1:2]), logits[1:2], atol=1e-4, rtol=1e-4)
    if shape == "usual":
        fitted.save(tmp_path)
        np.testing.assert_array_equal(load_predictor(tmp_path).logits(windows), logits)


@pytest.mark.parametrize("sfreq", [100, 173.61, 1000])
@pytest.mark.parametrize("name", ["amcnn_dgcn", "lggnet", "ts_senet", "tsception"])
def test_a_short_window_is_refused_with_a_length_that_works(name, sfreq):
    def build(samples):
        return MODELS.build(MODELS.choose(name), InputSpec(("C3", "C4"), sfreq, samples, ("a", "b")))

    with pytest.raises(InputError) as refusal:
        build(10)
    samples = round(float(re.search(r"window\.seconds to (\S+) or more", str(refusal.value))[1]) * sfreq)
    assert build(samples)(torch.randn(2, 2, samples)).shape == (2, 2)
