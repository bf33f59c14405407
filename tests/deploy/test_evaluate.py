"""An export is scored on other people, and knows the recordings that it was trained on."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import resample_poly
from sklearn.metrics import balanced_accuracy_score, mean_absolute_error
from toys import ROOT

import eeglight
from eeglight.cli.main import main
from eeglight.core.errors import InputError
from eeglight.data.copies.trained_on import TrainedOn
from eeglight.deploy.exported import ExportedModel
from eeglight.simulation.manifest import CHANNELS, SFREQ, STATES, eyes
from eeglight.simulation.waves import write_edf

LINEAR = {"model": "bandpower", "model.classifier": "logistic", "split.folds": 2}


def signal(person, state):
    return eyes(np.random.default_rng([person, STATES.index(state)]), state, 20)


def site(people, labels=STATES, prefix="p"):
    return [
        in_memory(signal(person, state), f"{prefix}{person}", label)
        for person in people
        for state, label in zip(STATES, labels, strict=False)
    ]


def in_memory(values, subject, label="open", sfreq=SFREQ, unit="uV", channels=CHANNELS):
    return eeglight.Recording.from_array(
        values, sfreq=sfreq, channels=channels, unit=unit, subject=subject, label=label
    )


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder, data = tmp_path_factory.mktemp("model"), site(range(4))
    return eeglight.run("custom", LINEAR, data=data, out=folder, workers=0).export(folder / "m.eeglight", data=data)


def test_another_site_gets_the_scores_of_what_predict_says(model, tmp_path, capsys):
    """That site has another rate, another order and spelling of channels, and capitals in its labels."""
    rows, names = ["path,subject,label"], [f"EEG {name}-REF" for name in CHANNELS[::-1]]
    for person, state in ((person, state) for person in range(4, 8) for state in STATES):
        write_edf(tmp_path / f"{person}{state}.edf", resample_poly(signal(person, state), 2, 1, 1)[::-1], names, 256)
        rows.append(f"{person}{state}.edf,x{person},{state.title()}")
    (tmp_path / "labels.csv").write_text("\n".join(rows))
    assert main(["evaluate", str(model), "--data", str(tmp_path / "labels.csv"), "--out", str(tmp_path / "out")]) == 0
    assert "holding out people" in capsys.readouterr().out
    result = eeglight.load_run(tmp_path / "out")
    table, score = result.predictions, result.summary["test"]["balanced_accuracy"]
    assert score["mean"] == balanced_accuracy_score(table.label == "open", table.p_open > 0.5) > 0.9 and score["ci95"]
    (predicted,) = eeglight.predict(model, tmp_path / "5open.edf", out=tmp_path / "out")
    np.testing.assert_allclose(table.query("recording == '5open'").p_open, pd.read_csv(predicted.files[0]).p_open, 1e-5)
    assert "trained on none of it" in result.report.read_text() and set(result.splits.role) == {"test"}
    with pytest.raises(InputError, match="holds the scores of an exported model"):
        result.export(tmp_path / "again.eeglight")


COPIES = {
    "renamed": lambda values: (values, SFREQ),
    "cropped": lambda values: (values[:, 777:1777], SFREQ),
    "resampled and rescaled": lambda values: (-3 * resample_poly(values, 25, 16, 1)[:, 301:], 200),
    "inside a longer file": lambda values: (np.hstack([signal(30, "open"), values, signal(31, "open")]), SFREQ),
}


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("change", COPIES)
def test_a_copy_of_a_training_recording_is_refused(model, tmp_path, change, state):
    values, sfreq = COPIES[change](signal(2, state))
    copy = replace(in_memory(values, "stranger", state, sfreq), name="the copy")
    with pytest.raises(InputError, match="trained on 1 of these 3 recordings: the copy"):
        eeglight.evaluate(model, data=[*site([9]), copy], out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_other_people_with_the_same_rhythm_are_not_taken_for_copies(model):
    assert ExportedModel.load(model).trained_on.find(site(range(100, 130))) == []


def test_stored_fingerprints_keep_their_meaning():
    """Exports hold these for ever. If this fails, `fingerprints.FORMAT` needs a successor, not these numbers."""
    noise = in_memory(np.random.default_rng(0).standard_normal((1, 800)), "a", sfreq=200, channels=["Cz"])
    stored = {
        "channel": "Cz",
        "signal": "",
        "person": "",
        "corpus": None,
        "marks": [[62050384736, 45311443204, 3312812135], [362, 246, 284]],
    }
    assert TrainedOn.from_plain({"format": 1, "complete": True, "recordings": [stored]}).find([noise]) == [0]


def test_labels_and_channels_that_the_model_lacks_are_named(model, tmp_path):
    with pytest.raises(InputError, match="labels asleep, and the model knows only closed, open"):
        eeglight.evaluate(model, data=site([9], ("open", "asleep")), out=tmp_path)
    with pytest.raises(InputError, match="lacks F3"):
        eeglight.evaluate(model, data=[in_memory(signal(9, "open")[1:], "x", channels=CHANNELS[1:])], out=tmp_path)
    with pytest.raises(InputError, match=r"window\.seconds cannot be set"):
        eeglight.evaluate(model, "window.seconds=4", data=site([9]), out=tmp_path)
    with pytest.raises(InputError, match="holds a training run"):
        eeglight.evaluate(model, data=site([9]), out=model.parent)


@pytest.mark.slow
def test_one_class_is_scored_and_a_shared_subject_id_is_not_called_held_out(model, tmp_path):
    data = [in_memory(signal(person, "open"), subject) for person, subject in ((8, "p1"), (9, "p9"))]
    summary = eeglight.evaluate(model, data=data, out=tmp_path).summary
    assert summary["test"]["accuracy"]["mean"] > 0.9 and summary["test"]["balanced_accuracy"]["mean"] is None
    assert summary["held_out"] == "recordings" and any("subject ids p1." in note for note in summary["notes"])


@pytest.mark.slow
def test_a_number_is_scored_beside_the_models_training_mean(tmp_path):
    data = site(range(4), (10, 30))
    run = eeglight.run("custom", LINEAR, "objective=regression", data=data, out=tmp_path / "run", workers=0)
    result = eeglight.evaluate(run.export(tmp_path / "m", data=data), data=site((7, 8), (10, 40)), out=tmp_path / "out")
    rows = result.predictions
    assert result.summary["test"]["mae"]["mean"] == pytest.approx(mean_absolute_error(rows.label, rows.prediction))
    assert result.summary["chance"]["mae"] == pytest.approx(15) and result.summary["test"]["pearson"]["mean"] > 0.9


@pytest.mark.slow
def test_an_older_export_says_that_it_cannot_tell(tmp_path):
    stored = ROOT / "tests" / "stored" / "format-1"
    label = ExportedModel.load(stored / "classical.eeglight").fitted.signal.classes[0]
    recording = eeglight.Recording.from_file(shutil.copy(stored / "recording.edf", tmp_path), subject="a", label=label)
    result = eeglight.evaluate(stored / "classical.eeglight", data=[recording], out=tmp_path / "out")
    assert any("cannot tell whether it was trained" in note for note in result.summary["notes"])
    assert "not possible" in result.report.read_text()


@pytest.mark.slow
def test_a_detector_is_scored_by_its_events(tmp_path):
    def night(person):
        values = np.hstack([signal(person, "open"), signal(person, "closed"), signal(person + 50, "open")])
        spans = [(0, 20, "calm"), (20, 40, "event"), (40, 60, "calm")]
        return eeglight.Recording.from_array(
            values, sfreq=SFREQ, channels=CHANNELS, unit="uV", subject=person, spans=spans
        )

    data = [night(person) for person in range(4)]
    run = eeglight.run("custom", LINEAR, "events.enabled=true", data=data, out=tmp_path / "run", workers=0)
    result = eeglight.evaluate(run.export(tmp_path / "m", data=data), data=[night(8), night(9)], out=tmp_path / "out")
    assert result.summary["events"]["mean"]["sensitivity"] == 1


@pytest.mark.slow
def test_half_of_the_arithmetic_people_are_scored_and_the_other_half_refused(real_data, tmp_path):
    folder = real_data("tasks/arithmetic")
    table = pd.read_csv(folder / "labels.csv", dtype=str).assign(path=lambda rows: [folder / p for p in rows.path])
    first = table.subject.isin(sorted(set(table.subject))[:12])
    for name, rows in {"own.csv": table[first], "others.csv": table[~first]}.items():
        rows.to_csv(tmp_path / name, index=False)
    model = eeglight.run("custom", LINEAR, data=tmp_path / "own.csv", out=tmp_path / "run", workers=0).export(
        tmp_path / "m"
    )
    eeglight.evaluate(model, data=tmp_path / "others.csv", out=tmp_path / "out")
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["held_out"] == "people" and len(summary["per_subject"]) == 12
    with pytest.raises(InputError, match="trained on 24 of these 24 recordings"):
        eeglight.evaluate(model, data=tmp_path / "own.csv", out=tmp_path / "refused")
