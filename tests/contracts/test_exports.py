"""Under every setting, a fold's model predicts in `predict`, `evaluate` and ONNX as it did in its run."""

from dataclasses import fields

import edfio
import numpy as np
import onnxruntime
import pandas as pd
import pytest
from toys import tiny_network

import eeglight
from eeglight.config.schema import SECTIONS
from eeglight.deploy import refitting
from eeglight.predictors.building import load_predictor
from eeglight.runs.stored import StoredRun
from eeglight.study.reopening import reopen

CHANNELS, SFREQ, TRIALS = ("Fp1", "F3", "C3", "P3", "Cz"), 128, 8
CASES = {
    "filters": {
        "preprocess": {"highpass": 1, "lowpass": 30, "notch": 20, "order": 2, "sfreq": 100, "reference": "average"},
        "calibrate": {"probabilities": True, "threshold": "balanced_accuracy"},
    },
    "live": {"preprocess": {"causal": True, "highpass": 1, "montage": "double_banana"}, "transforms": ["compress"]},
    "each person's z-score": {"preprocess": {"zscore": "subject", "reject_uv": 900}, "calibrate": {"threshold": "f1"}},
    "each file's z-score": {
        "preprocess": {"zscore": "recording", "channels": ["C3", "F3"], "reference": "Cz"},
        "transforms": ["whiten_channels"],
    },
    "unlabelled": {"adapt": {"mode": "unlabelled", "mean": "euclid"}, "preprocess": {"zscore": "subject"}},
    "calibration": {"adapt": {"mode": "calibration", "seconds": 16, "labels": True}, "preprocess": {"reject_uv": 900}},
    "each session": {"adapt": {"mode": "calibration", "seconds": 8, "per": "session"}},
    "numbers": {"objective": "regression", "corpus": {"events": {"a": "1700000000", "b": "1700000020"}}},
}
CHANGES_NO_PREDICTION = {"preprocess": {"missing"}}


def test_every_setting_that_changes_a_prediction_has_a_case():
    for section in ("preprocess", "adapt", "calibrate"):
        tried = {key for case in CASES.values() for key in case.get(section, ())}
        assert {item.name for item in fields(SECTIONS[section])} == tried | CHANGES_NO_PREDICTION.get(section, set())


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    """Each file has gains of its own, one artefact, and trials of 4 s. In the rarer class `b`, C3 is larger."""
    folder, rng, rows = tmp_path_factory.mktemp("files"), np.random.default_rng(0), []
    labels = list("abaa" * (TRIALS // 4))
    for person, session in np.ndindex(6, 2):
        values = rng.normal(0, 10, (len(CHANNELS), 4 * TRIALS * SFREQ)) * np.exp(rng.normal(0, 0.2, (len(CHANNELS), 1)))
        values[2] *= np.repeat([1.3 if label == "b" else 1 for label in labels], 4 * SFREQ)
        values[0, (11 + 14 * session) * SFREQ] = 1500
        signals = [
            edfio.EdfSignal(row, SFREQ, label=name, physical_dimension="uV")
            for row, name in zip(values, CHANNELS, strict=True)
        ]
        marks = [edfio.EdfAnnotation(4 * number, 4, label) for number, label in enumerate(labels)]
        edfio.Edf(signals, annotations=marks).write(path := folder / f"p{person}_{session}.edf")
        rows.append({"path": path, "subject": f"p{person}"})
    return pd.DataFrame(rows)


@pytest.fixture(autouse=True)
def _no_pictures(monkeypatch):
    monkeypatch.setattr("eeglight.report.report.write_report", lambda *_: None)


def first_fold_as_export(case, model, table, folder, monkeypatch):
    """Run the case. From then on, an export holds the first fold's model in place of one that is trained anew."""
    table.to_csv(folder / "all.csv", index=False)
    base = {
        "corpus": {"events": {"a": "a", "b": "b"}},
        "split": {"folds": 2},
        "train": {"max_epochs": 2, "balance": None},
    }
    settings = base | CASES[case]
    settings["corpus"] = {"name": "manifest"} | settings["corpus"]
    name = {"name": "bandpower", "classifier": "logistic"} if model == "bandpower" else "eegnet"
    own = {} if model == "bandpower" else {"model": model}
    run = eeglight.run(settings | {"model": name}, data=folder / "all.csv", out=folder / "run", workers=0, **own)
    outcome = eeglight.Outcome(load_predictor(StoredRun(run.folder).chosen()[0].folder))
    monkeypatch.setattr(refitting, "final_fit", lambda *_, **__: outcome)
    monkeypatch.setattr(refitting, "_all_windows", lambda _, splits, __: splits.folds[0].train)
    return run, settings["corpus"]


def assert_same(found, expected):
    found, expected = (rows.set_index(["recording", "start_s"]).sort_index() for rows in (found, expected))
    assert list(found.index) == list(expected.index)
    for column in expected.filter(regex="^p_|^prediction$"):
        assert expected[column].std() > 0.005
        np.testing.assert_allclose(found[column], expected[column], atol=1e-3, rtol=0)


@pytest.mark.parametrize("case", CASES)
def test_predict_and_evaluate_give_the_predictions_of_the_run(case, table, tmp_path, monkeypatch):
    run, corpus = first_fold_as_export(case, "bandpower", table, tmp_path, monkeypatch)
    model, expected = run.export(tmp_path / "m.eeglight"), run.predictions.query("fold == 0")
    tested = table[table.subject.isin(expected.subject)]
    tested.to_csv(tmp_path / "tested.csv", index=False)
    evaluated = eeglight.evaluate(
        model, {"corpus.events": corpus["events"]}, data=tmp_path / "tested.csv", out=tmp_path / "e"
    )
    assert_same(evaluated.predictions, expected)
    assert "predicted" not in expected or list(evaluated.predictions.predicted) == list(expected.predicted)

    person = tested[tested.subject == tested.subject.iloc[0]]
    results = eeglight.predict(model, list(person.path), out=tmp_path / "p", together=case != "each session")
    rows = pd.concat(pd.read_csv(result.files[0]).assign(recording=result.recording.stem) for result in results)
    expected = expected[expected.subject.isin(person.subject)]
    assert_same(rows, expected)
    if "predicted" in expected:
        events = {result.recording.stem: result.events for result in results}
        for row in expected.itertuples():
            assert [name for start, stop, name in events[row.recording] if start < row.start_s + 1 < stop] == [
                row.predicted
            ]


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_an_onnx_file_gives_the_predictions_of_the_run_or_is_refused(case, table, tmp_path, monkeypatch):
    run, _ = first_fold_as_export(case, tiny_network, table, tmp_path, monkeypatch)
    if "adapt" in CASES[case]:
        with pytest.raises(eeglight.InputError, match="adapted model cannot be written as ONNX"):
            run.export(tmp_path / "m.onnx")
        return
    session, fold = onnxruntime.InferenceSession(run.export(tmp_path / "m.onnx")), next(reopen(StoredRun(run.folder)))
    logits, *predicted = session.run(None, {"windows": fold.read(fold.sides.test)})
    np.testing.assert_allclose(logits, fold.predictions.logits, atol=1e-3, rtol=0)
    assert [list(own) for own in predicted] == [list(fold.predictions.decided)] * (case != "numbers")
    if CASES[case].get("calibrate") == {"threshold": "f1"}:
        assert (predicted[0] != logits.argmax(axis=1)).any()  # so the threshold matters here
