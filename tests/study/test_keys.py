"""A fit's key follows what decides its numbers, and nothing else."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from toys import ROOT, experiment, people, tiny_network

import eeglight
from eeglight.models.base import MODELS
from eeglight.models.ensemble_plan import Design
from eeglight.simulation.simulate import simulate


def started_from(signal, *, start="", width=2):
    import torch

    network = torch.nn.Sequential(torch.nn.Flatten(), torch.nn.Linear(signal.n_channels * signal.samples, width))
    network[1].bias.data = torch.from_numpy(np.load(start))
    return network


@pytest.fixture
def with_weights(tmp_path):
    eeglight.register_model("started_from")(started_from)

    def run(file):
        config = experiment(model={"name": "started_from", "start": str(file)}, split={"folds": 2})
        return eeglight.run(config, "train.max_epochs=1", data=people(), out=tmp_path / "run", workers=0)

    np.save(tmp_path / "start.npy", np.zeros(2, np.float32))
    return run


def test_the_content_of_a_weights_file_counts_and_its_path_does_not(with_weights, tmp_path):
    before = with_weights(tmp_path / "start.npy").predictions
    moved = shutil.move(tmp_path / "start.npy", tmp_path / "moved.npy")
    assert with_weights(moved).summary["fits"] == {"trained": 0, "reused": 2, "failed": 0}
    np.save(moved, np.array([9, -9], np.float32))
    after = with_weights(moved)
    assert after.summary["fits"] == {"trained": 2, "reused": 0, "failed": 0}
    assert after.predictions.p_a.mean() > before.p_a.mean() + 0.2


def test_an_export_predicts_after_the_weights_file_is_gone(with_weights, tmp_path):
    from eeglight.deploy.exported import ExportedModel

    path = with_weights(tmp_path / "start.npy").export(tmp_path / "model.eeglight", data=people())
    windows = np.random.default_rng(0).standard_normal((4, 3, 64)).astype(np.float32)
    before = ExportedModel.load(path).fitted.logits(windows)
    (tmp_path / "start.npy").unlink()
    np.testing.assert_array_equal(ExportedModel.load(path).fitted.logits(windows), before)


def test_the_keys_of_the_first_release_still_hold(tmp_path):
    """The keys were written by commit 47c046d. The signal is whole numbers, so no processor rounds it differently."""
    values = np.random.default_rng(0).integers(-50, 50, (4, 3, 512))
    spans = [(0, 4, "a"), (4, 8, "b")]
    made = [
        eeglight.Recording.from_array(v, sfreq=64, unit="uV", channels=["C3", "Cz", "C4"], subject=n, spans=spans)
        for n, v in enumerate(values)
    ]
    config = experiment(split={"folds": 2}, sweep={"space": {"model": ["bandpower", "eegnet"]}})
    run = eeglight.sweep(config, "train.max_epochs=1", data=made, out=tmp_path, workers=0)
    keys = [candidate["fits"][0] for candidate in json.loads((run.folder / "run.json").read_text())["candidates"]]
    assert keys == ["8ef626a7f56b829fbcdeb2b8", "6de65961b60d48de8b28b830"]


@pytest.mark.slow
def test_a_tree_with_a_comment_added_and_a_module_moved_reuses_every_fit(tmp_path):
    data, tree = simulate("eegmat", tmp_path / "data"), tmp_path / "tree"
    for folder in ("eeglight", "experiments", "sweeps"):
        shutil.copytree(ROOT / folder, tree / folder, ignore=shutil.ignore_patterns("__pycache__"))

    def sweep():
        words = ["sweep", "bandpower_eegmat", "--data", data, "--out", tmp_path / "run", "--workers", "1"]
        words += ["sweep.space={model: [bandpower, eegnet]}", "split.folds=2", "train.max_epochs=1"]
        done = subprocess.run(
            [sys.executable, "-m", "eeglight", *words], cwd=tree, env=os.environ | {"PYTHONPATH": str(tree)}
        )
        assert done.returncode == 0
        return eeglight.load_run(tmp_path / "run")

    first = sweep()
    predictions = first.predictions
    assert first.summary["fits"]["trained"] == 4
    (tree / "eeglight/models/networks/eegnet.py").rename(tree / "eeglight/models/networks/moved.py")
    for file in tree.glob("eeglight/**/*.py"):
        file.write_text(file.read_text().replace("models.networks.eegnet", "models.networks.moved") + "# A comment.\n")
    again = sweep()
    assert again.summary["fits"] == {"trained": 0, "reused": 4, "failed": 0}
    pd.testing.assert_frame_equal(again.predictions, predictions)


def test_a_users_model_keeps_a_name_that_eeglight_now_ships(monkeypatch, tmp_path):
    shipped = MODELS.load("tangent_space")
    monkeypatch.setitem(MODELS._loaded, "tangent_space", shipped)  # so that it is put back
    monkeypatch.setattr(MODELS, "_schemas", {})
    eeglight.register_model("tangent_space")(tiny_network)
    MODELS.register("tangent_space")(shipped)  # as if its module were imported later
    config = experiment(model={"name": "tangent_space", "width": 2}, split={"folds": 2})
    run = eeglight.run(config, "train.max_epochs=1", data=people(), out=tmp_path, workers=0)
    assert run.summary["complete"] and not list(tmp_path.glob("fits/*/estimator.skops"))
    blend = MODELS.build(MODELS.choose("auto"), eeglight.InputSpec(("C3", "C4"), 128, 256, ("a", "b")))
    assert "of your own" in blend.families(Design(100, False, True, False))[0].left_out
