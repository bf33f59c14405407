import json
import subprocess
import sys

import numpy as np
import onnxruntime
import pytest
import torch
from torch import nn
from toys import CHANNELS, ROOT, SFREQ, experiment, people, signal_of

import eeglight
from eeglight.cli.main import main
from eeglight.deploy.exported import ExportedModel
from eeglight.deploy.onnx_file import to_onnx
from eeglight.models.base import MODELS
from eeglight.predictors.blueprint import Blueprint
from eeglight.predictors.building import build_predictor
from eeglight.signals.input_spec import NumericSpec
from eeglight.transforms.base import choose_transforms

SIGNAL = eeglight.InputSpec(("F3", "F4", "C3", "C4"), 128, 128, ("a", "b"))
WITHOUT_TORCH = """
import json, sys
import numpy as np, onnxruntime
session = onnxruntime.InferenceSession("model.onnx")
np.save("logits.npy", session.run(["logits"], {"windows": np.load("windows.npy")})[0])
assert "torch" not in sys.modules and "eeglight" not in sys.modules
print(session.get_modelmeta().custom_metadata_map["eeglight"])
"""


class Clip(eeglight.Transform):
    def transform(self, windows):
        return windows.clip(-1, 1)


class LoopsOverItsBatch(nn.Linear):
    def __init__(self, signal):
        super().__init__(signal.n_channels * signal.samples, signal.n_classes)

    def forward(self, windows):
        return torch.stack([nn.Linear.forward(self, window.flatten()) for window in windows])


class DiffersWhenConverted(LoopsOverItsBatch):
    def forward(self, windows):
        return nn.Linear.forward(self, windows.flatten(1)) + 0.1 * torch.compiler.is_compiling()


@pytest.mark.slow
def test_onnxruntime_without_torch_gives_our_logits(tmp_path):
    made, transforms = people(), ["whiten_channels", "whiten_spectrum"]
    config = experiment(model="eegnet", transforms=transforms, preprocess={"highpass": 1}, split={"folds": 2})
    run = eeglight.run(config, data=made, out=tmp_path / "run", workers=0)
    ours = ExportedModel.load(run.export(tmp_path / "model.eeglight", data=made)).fitted
    (tmp_path / "model.onnx").write_bytes(b"another tool's file")
    with pytest.raises(eeglight.InputError, match="Name another file"):
        run.export(tmp_path / "model.onnx", data=made)
    (tmp_path / "model.onnx").unlink()
    path = run.export(tmp_path / "model.onnx", data=made)

    windows = np.stack(np.split(signal_of(people(seed=1)[0]), 16, axis=1))
    np.save(tmp_path / "windows.npy", windows)
    done = subprocess.run([sys.executable, "-c", WITHOUT_TORCH], cwd=tmp_path, stdout=subprocess.PIPE, check=True)
    expected = ours.logits(windows)
    assert np.ptp(expected[:, 1] - expected[:, 0]) > 0.1
    np.testing.assert_allclose(np.load(tmp_path / "logits.npy"), expected, atol=1e-4, rtol=0)
    metadata = json.loads(done.stdout)
    assert metadata["signal"]["channels"] == list(CHANNELS) and metadata["signal"]["classes"] == ["a", "b"]
    assert (metadata["pipeline"]["highpass"], metadata["pipeline"]["sfreq"], metadata["unit"]) == (1, SFREQ, "uV")
    assert str(ROOT).encode() not in path.read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "settings", "axes"), [("mgcna", {}, 3), ("tiny_sleep_net", {"width": 4, "hidden": 4, "sequence": 3}, 4)]
)
def test_fast_kernels_and_sequences_convert_for_any_number_of_windows(name, settings, axes):
    graph = to_onnx(build_predictor(Blueprint(MODELS.choose(name, settings), SIGNAL)))  # it compares the outputs
    shape = graph.graph.input[0].type.tensor_type.shape.dim
    assert len(shape) == axes and shape[0].dim_param == "batch"


@pytest.mark.slow
def test_a_file_is_checked_on_the_cpu_even_where_there_is_a_gpu(monkeypatch):
    fitted = build_predictor(Blueprint(MODELS.choose("eegnet"), SIGNAL))
    monkeypatch.setattr("eeglight.deploy.onnx_file._convert", lambda network, _: network)
    monkeypatch.setattr("eeglight.deploy.onnx_file._add_decision", lambda *_: None)
    monkeypatch.setattr("eeglight.deploy.onnx_file._run", lambda net, x: net(torch.from_numpy(x)).detach().numpy())
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    to_onnx(fitted)
    assert {weight.device.type for weight in fitted.network.parameters()} == {"cpu"}


def test_a_regression_gives_numbers_in_the_unit_of_its_labels():
    ages = NumericSpec(SIGNAL.channels, 128, 128, ("prediction",), target_mean=500, target_std=2)
    graph = to_onnx(build_predictor(Blueprint(MODELS.choose("interpretable_cnn"), ages)))
    session = onnxruntime.InferenceSession(graph.SerializeToString())
    assert 490 < session.run(["logits"], {"windows": np.zeros((1, 4, 128), np.float32)})[0].item() < 510


@pytest.mark.slow
@pytest.mark.parametrize(
    ("network", "reason"),
    [(LoopsOverItsBatch, "loops over the batch"), (DiffersWhenConverted, "would differ .* by 0.1")],
)
def test_a_network_that_converts_wrongly_is_refused(network, reason):
    eeglight.register_model("unconvertible")(network)
    with pytest.raises(eeglight.InputError, match=reason):
        to_onnx(build_predictor(Blueprint(MODELS.choose("unconvertible"), SIGNAL)))


@pytest.mark.parametrize(
    ("name", "further", "reason"),
    [
        ("dgcnn", {}, "takes features"),
        ("eegnet", {"interpolates": True}, "train.interpolate"),
        ("eegnet", {"transforms": ("numpy_clip",)}, "Clip has no `transform_tensor`"),
    ],
)
def test_a_model_with_a_step_in_python_says_why_not(name, further, reason):
    eeglight.register_transform("numpy_clip")(Clip)
    further = further | {"transforms": choose_transforms(further.get("transforms"))}
    with pytest.raises(eeglight.InputError, match=reason):
        to_onnx(build_predictor(Blueprint(MODELS.choose(name), SIGNAL, **further)))


def test_an_estimator_is_refused_before_it_is_trained_again(tmp_path, capsys):
    run = eeglight.run(experiment(), data=people(), out=tmp_path / "run", workers=0)
    assert main(["export", str(run.folder), "--out", str(tmp_path / "model"), "--format", "onnx"]) == 2
    said = capsys.readouterr().err
    assert "not a single network" in said and "Training" not in said and not (tmp_path / "model").exists()
