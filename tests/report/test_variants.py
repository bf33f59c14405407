"""A sweep compares its candidates, and other commands can take any one of them."""

import csv
import shutil

import numpy as np
import pytest
from scipy import stats

import eeglight
from eeglight.api.compare import compare
from eeglight.cli.main import main
from eeglight.config.naming import brief_names, name_of, values_named
from eeglight.deploy.exported import ExportedModel
from eeglight.runs.pages import remove_stale_pages
from eeglight.runs.stored import StoredRun

COMMON = ("model.classifier=logistic", "split.folds=2")
SPACE = "sweep.space={montage: {front: {preprocess.channels: [Fp1]}, back: {preprocess.channels: [O1, O2]}}, model.classifier: null, window.seconds: [2, 4]}"  # noqa: E501


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    out = tmp_path_factory.mktemp("variants")
    return eeglight.sweep("bandpower_eegmat", *COMMON, SPACE, "sweep.reference=front", demo=True, out=out, workers=0)


def test_a_variant_has_the_scores_and_the_test_of_runs_made_apart(swept, tmp_path):
    recalls = {}
    for name, channels in (("front", "[Fp1]"), ("back", "[O1,O2]")):
        settings = (*COMMON, f"preprocess.channels={channels}", "window.seconds=4")
        alone = eeglight.run("bandpower_eegmat", *settings, demo=True, out=tmp_path / name, workers=0)
        rows = alone.predictions
        right = (rows.p_arithmetic > 0.5) == (rows.label == "arithmetic")
        recalls[name] = right.groupby([rows.subject, rows.label]).mean().groupby("subject").mean()
    variants = swept.summary["variants"]["candidates"]
    assert [variant["reference"] for variant in variants] == [0, 1, 0, 1]
    last = variants[3]
    assert last["name"] == "back,window.seconds=4" and last["test"] == alone.summary["test"]
    assert last["per_subject"] == pytest.approx(recalls["back"].to_dict())
    expected = stats.ttest_rel(recalls["back"], recalls["front"])
    reach = np.ptp(expected.confidence_interval()) / 2 * 2**0.5  # the folds share training data
    assert last["paired"]["ci95"] == pytest.approx(
        (recalls["back"] - recalls["front"]).mean() + np.array([-reach, reach])
    )
    assert np.round(last["paired"]["p_t"] / expected.pvalue, 6) >= 1 and variants[1]["paired"] is None
    with (swept.folder / "tables" / "variants_by_subject.csv").open() as file:
        assert [float(row[last["name"]]) for row in csv.DictReader(file)] == pytest.approx(list(recalls["back"]))


@pytest.mark.parametrize(
    "point",
    [
        {"model": {"name": "mcnn", "width": 8}, "front": "none"},
        {"train.lr": 0.0003, "model.attention": False, "train.patience": None},
        {"model.branches": ["distance", "learned"], "recipe.top": 5},
    ],
)
def test_a_name_is_read_back(point):
    assert values_named(name_of(point), [point]).keys() == point.keys()


def test_a_brief_name_says_what_differs():
    centre = {"model.distance_threshold": 0.4, "train.lr": 0.01, "seed": 0}
    points = [centre, centre | {"model.distance_threshold": 0.2}, centre | {"train.lr": 0.1}]
    assert brief_names(points, True) == ["default", "distance_threshold=0.2", "train.lr=0.1"]
    assert brief_names(points, False)[2] == "distance_threshold=0.4,train.lr=0.1"
    assert brief_names([{"model": {"name": "mcnn", "width": n}} for n in (4, 8)], False) == ["mcnn #0", "mcnn #1"]


@pytest.mark.parametrize("name", ["2", "back,window.seconds=2", "seconds=2.0, montage = back"])
def test_a_candidate_is_named_by_number_or_by_values(swept, name):
    assert {fit.candidate.number for fit in StoredRun(swept.folder).only(name).chosen()} == {2}


@pytest.mark.parametrize(("name", "message"), [("back", "fits 2 candidates"), ("9", "no candidate"), ("", "no cand")])
def test_a_name_that_fits_none_or_several_lists_the_choices(swept, name, message, capsys):
    assert main(["stress", str(swept.folder), "--candidate", name]) == 2
    error = capsys.readouterr().err
    assert message in error and "3 (back,window.seconds=4)" in error


def test_a_mistyped_reference_is_refused_before_any_fit(capsys):
    assert main(["sweep", "mgcna_chbmit_ablation", "sweep.reference=ful", "--dry-run"]) == 2
    assert "full" in capsys.readouterr().err


def test_compare_takes_the_candidates_of_one_sweep(swept):
    (pair,) = compare([swept.folder], candidates=["3", "1"]).pairs.rows
    assert pair[3] == pytest.approx(swept.summary["variants"]["candidates"][3]["paired"]["difference"])
    assert len(compare([swept.folder]).pairs.rows) == 6


def test_export_and_stress_take_a_candidate_that_validation_did_not_choose(swept, tmp_path):
    folder = shutil.copytree(swept.folder, tmp_path / "run")
    assert swept.summary["best_params"]["montage"] == "back"
    model = ExportedModel.load(eeglight.load_run(folder).export(tmp_path / "model", candidate=1))
    assert model.pipeline.channels == ("Fp1",) and model.provenance["params"]["window.seconds"] == 4
    assert model.provenance["scores"] == swept.summary["variants"]["candidates"][1]["test"]
    assert main(["stress", str(folder), "--candidate", "1", "--disturbances", "noise"]) == 0
    page, run = folder / "candidates" / "1" / "stress" / "index.html", StoredRun(folder)
    remove_stale_pages(run)
    assert "front,window.seconds=4" in page.read_text() and not (folder / "stress").exists()
    run.record.candidates[1].fits = run.record.candidates[2].fits
    remove_stale_pages(run)
    assert not page.exists()
