"""What a release stored, every later one opens. Never regenerate a folder in `stored/`: add one for a new format."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from toys import TEN_TWENTY

import eeglight
from eeglight.cli.main import main
from eeglight.core.hashing import digest
from eeglight.core.settings import flatten
from eeglight.models.base import MODELS
from eeglight.models.stored_names import weights_to_store
from eeglight.predictors.building import load_predictor
from eeglight.runs.stored import StoredRun
from eeglight.signals.input_spec import InputSpec

RELEASES = sorted(Path(__file__).with_name("stored").glob("format-*"))
RUNS = [folder for folder in RELEASES if (folder / "run").exists()]  # format 3 changed only exported models
MODEL_FILES = [path for folder in RELEASES for path in sorted(folder.glob("*.eeglight"))]


@pytest.fixture(params=RUNS, ids=lambda folder: folder.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def test_a_stored_run_opens_whole_and_gives_its_results_again(stored):
    run = eeglight.load_run(stored / "run")
    summary, predictions, trials = run.summary, run.predictions, run.trials
    assert summary["simulated"] and len(run.splits) and run.config["model"]["name"] == "mgcna"
    assert main(["report", str(run.folder)]) == 0
    for fit in StoredRun(run.folder).chosen():
        assert load_predictor(fit.folder).blueprint.model == StoredRun(run.folder).config(fit.candidate).model

    for name in ("summary.json", "predictions.csv", "trials.csv"):
        (run.folder / name).unlink()
    again = eeglight.load_run(run.folder)
    for part in ("test", "events", "best_params"):
        for key, value in flatten(summary[part]).items():
            if key.endswith("ci95"):  # the first release's intervals were too narrow, and are corrected
                continue
            assert flatten(again.summary[part])[key] == pytest.approx(value), key
    pd.testing.assert_frame_equal(again.predictions[predictions.columns], predictions)
    pd.testing.assert_frame_equal(again.trials[trials.columns], trials)


@pytest.mark.parametrize("model", MODEL_FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_stored_model_gives_the_predictions_that_it_gave(model, tmp_path):
    (result,) = eeglight.predict(model, model.with_name("recording.edf"), out=tmp_path)
    np.testing.assert_allclose(pd.read_csv(result.files[0]), pd.read_csv(model.with_suffix(".csv")), atol=1e-4)


@pytest.mark.parametrize("name", ["run.json", "fits/*/result.json"])
def test_a_run_from_a_newer_format_is_refused_and_left_alone(stored, name, capsys):
    path = next((stored / "run").glob(name))
    path.write_text(newer := json.dumps(json.loads(path.read_text()) | {"format": 99}))
    assert main(["report", str(stored / "run")]) == 2
    assert "Upgrade eeglight" in capsys.readouterr().err and path.read_text() == newer


def weight_layout(name):
    """A key for the names and shapes of a model's weights at its default settings."""
    core = MODELS.build(MODELS.choose(name), InputSpec(TEN_TWENTY, 128, 256, ("a", "b")))
    weights = weights_to_store(core) if hasattr(core, "state_dict") else {}
    return digest({key: value.shape for key, value in weights.items()})


@pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
def test_every_network_still_takes_the_weights_that_it_stored(folder):
    layouts = json.loads((folder / "layouts.json").read_text())
    assert {name: weight_layout(name) for name in layouts} == layouts
