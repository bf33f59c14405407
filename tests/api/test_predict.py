import json
import pickle
import shutil
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from toys import experiment

import eeglight
from eeglight.cli.main import main
from eeglight.data.windows.cutting import cut
from eeglight.data.windows.readers import SignalReader
from eeglight.deploy.exported import ExportedModel
from eeglight.io.opening import open_source
from eeglight.runs.stored import StoredRun
from eeglight.scoring.events import Stretch, score_events
from eeglight.scoring.metrics import probabilities
from eeglight.simulation.simulate import demo_folder, simulate
from eeglight.simulation.waves import background, write_edf
from eeglight.study.reopening import planner_for


@pytest.fixture(scope="module")
def detector(tmp_path_factory):
    folder = tmp_path_factory.mktemp("detector")
    settings = ("model=bandpower", "model.classifier=logistic", "events.threshold=[0.5]", "events.smoothing_s=[5]")
    run = eeglight.run("mgcna_chbmit_events", *settings, demo=True, out=folder / "run", workers=0)
    return run.export(folder / "model.eeglight")


def seizure_file():
    return demo_folder("chbmit") / "chb01" / "chb01_02.edf"


@pytest.mark.parametrize(
    "settings",
    [
        {"model": "eegnet", "recipe": {"name": "ics", "top": 2, "selector": "pearson"}},
        {"model": {"name": "bandpower", "classifier": "logistic"}, "recipe": "two_stage"},
        {"model": {"name": "tiny_sleep_net", "width": 4, "hidden": 4, "sequence": 3}},
    ],
    ids=["channel subset", "features", "sequence"],
)
def test_predict_gives_the_training_paths_probabilities_across_chunk_borders(tmp_path, monkeypatch, settings):
    rng, made = np.random.default_rng(0), []
    for person in range(4):
        write_edf(tmp_path / f"{person}.edf", background(rng, 4, 200 * 40, 200), ["F3", "C3", "P3", "O1"], 200)
        spans = [(0, 20, "a"), (20, 40, "b")]
        made.append(eeglight.Recording.from_file(tmp_path / f"{person}.edf", subject=person, spans=spans))
    steps = {"channels": ["F3-C3", "C3-P3", "P3-O1"], "highpass": 1, "lowpass": 30, "sfreq": 128, "zscore": "recording"}
    config = experiment(preprocess=steps, window={"seconds": 2}, split={"folds": 2}, **settings)
    run = eeglight.run(config, "train.max_epochs=1", data=made, out=tmp_path / "run", workers=0)
    path = run.export(tmp_path / "model.eeglight", data=made)

    stored = StoredRun(run.folder)
    dataset, fitted = planner_for(stored, made).plan(stored.config()).splits.dataset, ExportedModel.load(path).fitted
    windows = cut(dataset, stored.config().window)[:20]
    expected = probabilities(fitted.logits(SignalReader(dataset, fitted.signal.channels)(windows)))
    monkeypatch.setattr("eeglight.data.store.preprocess._CHUNK_SAMPLES", 700)
    monkeypatch.setattr("eeglight.predictors.base._VALUES_PER_BLOCK", 5000)
    (result,) = eeglight.predict(path, tmp_path / "0.edf", out=tmp_path / "out")
    table = pd.read_csv(result.files[0])
    assert list(table) == ["start_s", "stop_s", "p_a", "p_b"] and list(table.start_s) == list(range(0, 40, 2))
    assert np.ptp(expected[:, 1]) > 1e-4
    np.testing.assert_allclose(table[["p_a", "p_b"]], expected, atol=1e-5)
    assert sum(stop - start for start, stop, _ in result.events) == 40


def test_a_batch_goes_on_past_bad_files_and_names_a_missing_channel(detector, tmp_path, capsys):
    (tmp_path / "broken.edf").write_text("<html>")
    write_edf(tmp_path / "few.edf", background(np.random.default_rng(0), 2, 2560, 256), ["Fp1", "F7"], 256)
    for twin in ("monday", "tuesday"):
        (tmp_path / twin).mkdir()
        shutil.copy(seizure_file(), tmp_path / twin / "night.edf")
    files = [tmp_path / name for name in ("broken.edf", "few.edf", "monday/night.edf", "tuesday/night.edf")]
    assert main(["predict", str(detector), *map(str, files), "--out", str(tmp_path / "out")]) == 2
    said = "".join(capsys.readouterr())
    assert "few.edf lacks the channels F7-T7" in said and "SIMULATED For research, not diagnosis" in said
    assert sorted(path.name for path in (tmp_path / "out").glob("*.png")) == [
        "monday_night_timeline.png",
        "tuesday_night_timeline.png",
    ]


def test_mne_reads_the_events_as_annotations(detector, tmp_path):
    import mne
    import mne_bids

    (result,) = eeglight.predict(detector, seizure_file(), out=tmp_path)
    columns = mne_bids.events_file_to_annotation_kwargs(result.files[1])
    annotations = mne.Annotations(columns["onset"], columns["duration"], columns["description"])
    assert [(a["onset"], a["onset"] + a["duration"], a["description"]) for a in annotations] == list(result.events)
    assert len(annotations) >= 1


def test_event_scores_match_szcore_on_the_same_files(detector, tmp_path):
    evaluate = pytest.importorskip("szcore_evaluation.evaluate")
    from epilepsy2bids.annotations import Annotations

    rng, stretches = np.random.default_rng(0), []
    files = sorted(simulate("chbmit", tmp_path / "new", people=2, seconds=240).glob("chb*/*.edf"))
    for result in eeglight.predict(detector, files, out=tmp_path / "out"):
        # Arbitrary references, so that there are hits, misses and false alarms.
        duration_s, onset = open_source(result.recording).header().duration_s, round(rng.uniform(0, 220), 2)
        subject, reference = result.recording.parent.name, [(onset, onset + 15)]
        found = [event[:2] for event in result.events]
        stretches.append(Stretch(subject, result.recording.stem, 0, duration_s, reference, found))
        ours, theirs = (tmp_path / side / f"sub-{subject}" / result.files[1].name for side in ("hyp", "ref"))
        for path in (ours, theirs):
            path.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(result.files[1], ours)
        Annotations.loadEvents(reference, duration_s).saveTsv(theirs)
    expected = evaluate.evaluate_dataset(tmp_path / "ref", tmp_path / "hyp", tmp_path / "scores.json")
    mean, events = score_events(stretches)["mean"], expected["event_results"]
    assert 0 < mean["sensitivity"] < 1 and mean["false_alarms_per_day"] > 0
    assert [mean[name] for name in ("sensitivity", "precision", "f1", "false_alarms_per_day")] == pytest.approx(
        [events[name] for name in ("sensitivity", "precision", "f1", "fpRate")]
    )
    assert mean["sample_f1"] == pytest.approx(expected["sample_results"]["f1"])


def rewritten(model, path, **members):
    with zipfile.ZipFile(model) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            target.writestr(name, members.get(name.partition(".")[0], source.read(name)))
    return path


def test_a_model_file_runs_no_code_and_a_newer_one_is_refused(detector, tmp_path):
    import skops.io
    from sklearn.preprocessing import FunctionTransformer

    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    np.savez(tmp_path / "trap.npz", **{"scaler/mean": np.array([Trap()])})
    (tmp_path / "pickled").write_bytes(pickle.dumps(Trap()))
    for path, message in [
        (tmp_path / "pickled", "not an eeglight model"),
        (rewritten(detector, tmp_path / "a", weights=(tmp_path / "trap.npz").read_bytes()), "damaged"),
        (rewritten(detector, tmp_path / "b", estimator=skops.io.dumps(FunctionTransformer(replace))), "does not load"),
        (rewritten(detector, tmp_path / "c", eeglight=json.dumps({"format": 99})), "Upgrade eeglight"),
    ]:
        with pytest.raises(ValueError, match=message):
            eeglight.predict(path, seizure_file(), out=tmp_path)
    assert not (tmp_path / "sprung").exists()


def test_export_for_one_subject_and_never_over_another_file(detector, tmp_path):
    run = eeglight.load_run(detector.parent / "run")
    everyone, one = ExportedModel.load(detector), ExportedModel.load(run.export(tmp_path / "one", subject="chb12"))
    assert (everyone.provenance["trained_on"]["subjects"], one.provenance["trained_on"]["subjects"]) == (3, 1)
    assert everyone.provenance["scores"] == run.summary["test"] and "not scored" in one.provenance["notes"][0]
    (tmp_path / "thesis.tex").write_text("mine")
    with pytest.raises(ValueError, match="not an exported model"):
        run.export(tmp_path / "thesis.tex")
    with pytest.raises(ValueError, match="not a folder that you can write to"):
        run.export(tmp_path / "thesis.tex" / "model")
    with pytest.raises(ValueError, match="is a folder"):
        run.export(f"{tmp_path}/models/")
