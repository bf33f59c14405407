import csv

import numpy as np
import pytest

import eeglight
from eeglight.config.loading import load_config
from eeglight.config.space import listed_points, parse_space
from eeglight.report.sections.features import section
from eeglight.runs.stored import StoredRun
from eeglight.simulation.simulate import simulate

SMALL = {"split.holdout": 0.25, "split.folds": 2}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return simulate("tuar", tmp_path_factory.mktemp("tuar"), plain=True)


def table(run, name):
    with (run.folder / "tables" / f"{name}.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("corpus", ["tuab", "tuar", "tusz"])
def test_the_default_sweeps_are_the_grids_of_the_thesis(corpus):
    for model, size in {"cnn": 72, "cnn_att": 288, "lstm": 96, "lstm_att": 96}.items():
        config = load_config(f"{model}_{corpus}", kind="sweeps")
        assert len(listed_points(config, parse_space(config.sweep.space))) == size
        assert config.sweep.prune
        assert config.model.settings["attention"] == model.endswith("att")
        assert config.paper.scores == config.paper.others[config.paper.system]


@pytest.mark.slow
def test_the_report_finds_the_planted_artefacts_on_the_training_side(plain, tmp_path):
    variants = {
        "selecting": {"model.select": True, "model.max_features": 3},
        "forest": {"model": "frame_forest", "model.trees": 20},
    }
    run = eeglight.sweep("svm_tuar", SMALL, {"sweep.space": {"variant": variants}}, data=plain, out=tmp_path, workers=0)
    touched = {"Fp1", "Fp2", "F7", "F8", "T7", "T8", "P7", "P8", "T1", "T2"}
    tests = table(run, "feature_tests")
    assert len(tests) == 231
    larger = {
        row["channel"]
        for row in tests
        if row["feature"] == "peak_to_peak" and float(row["t"]) < 0 and float(row["p"]) < 0.05
    }
    assert larger == touched
    for name in ("features_selected", "feature_importances"):
        assert table(run, name)[0]["channel"] in touched
    for name in ("feature_boxes", "feature_subjects", "feature_correlation", "accuracy_by_features"):
        assert "SIMULATED" in (tmp_path / "figures" / f"{name}.svg").read_text()

    stored, files = StoredRun(tmp_path), list(tmp_path.glob("common/features-*.npz"))
    assert sorted(np.load(file)["rows"].sum() for file in files) == sorted(f["train"] for f in stored.record.folds)
    for file in files:
        file.write_bytes(b"PK\x03\x04")
    assert "damaged" in section(stored, run.summary).blocks[0]


@pytest.mark.slow
def test_a_model_on_other_features_runs_without_the_section(plain, tmp_path):
    run = eeglight.run(
        "svm_tuar", SMALL, "model=bandpower", "model.classifier=logistic", data=plain, out=tmp_path, workers=0
    )
    assert run.summary["test"]["accuracy"]["mean"] > 0.9
    assert section(StoredRun(tmp_path), run.summary) is None
