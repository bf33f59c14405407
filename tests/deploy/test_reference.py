"""A model keeps its reference, and new signal is brought to it."""

import json

import mne
import numpy as np
import pandas as pd
import pytest
from small_files import EIGHT, noise, write, write_edf

import eeglight
from eeglight.cli.main import main
from eeglight.io.opening import open_source
from eeglight.io.reference import reference_of

TIME = np.arange(24 * 128) / 128
LIVE_REFERENCE = 25 * np.sin(2 * np.pi * 5 * TIME) + noise(1, len(TIME), 98)
SPANS = [(0, 12, "rest"), (12, 24, "seizure")]
SETTINGS = {"model": "bandpower", "model.classifier": "logistic", "split.folds": 2, "preprocess.causal": True}


def potentials(person):
    signal = noise(10, len(TIME), person)  # the last two are the ears
    signal[:4] += 60 * np.sin(2 * np.pi * 4 * TIME) * (TIME >= 12)
    return signal


def recorded(person, reference, count=8):
    signal, names = potentials(person), [*EIGHT, "A1", "A2"]
    against = {"AVG": signal[:8].mean(axis=0), "LE": signal[8:].mean(axis=0), "REF": LIVE_REFERENCE}[reference]
    return (signal - against)[:count], [f"EEG {name}-{reference}" for name in names[:count]]


def recording(person, reference, count=8):
    signal, names = recorded(person, reference, count)
    return eeglight.Recording.from_array(signal, sfreq=128, unit="uV", channels=names, subject=person, spans=SPANS)


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    for reference in ("AVG", "LE"):
        data = [recording(person, reference) for person in range(4)]
        run = eeglight.run("custom", SETTINGS, data=data, out=folder / reference, workers=0)
        run.export(folder / f"{reference}.eeglight", data=data)
    return folder


def test_predict_gives_the_same_whatever_the_files_reference(models, tmp_path, capsys):
    files = [write_edf(tmp_path / f"{reference}.edf", *recorded(9, reference)) for reference in ("AVG", "REF")]
    main(["predict", str(models / "AVG.eeglight"), *map(str, files), "--out", str(tmp_path)])
    own, other = (pd.read_csv(tmp_path / f"{file.stem}_windows.csv") for file in files)
    np.testing.assert_allclose(other, own, atol=0.005)
    assert own["p_seizure"].round().tolist() == [0] * 6 + [1] * 6
    said = "".join(capsys.readouterr())
    assert said.count("converted") == 1 and "REF.edf: Its channels are measured against a common electrode" in said


@pytest.mark.parametrize("trained", ["AVG", "LE"])
def test_python_and_a_stream_convert_too(models, trained):
    model, (signal, names) = eeglight.load_model(models / f"{trained}.eeglight"), recorded(9, "REF", 10)
    expected = model.predict(recording(9, trained))
    np.testing.assert_allclose(model.predict(signal, sfreq=128, channels=names, unit="uV"), expected, atol=1e-4)
    np.testing.assert_allclose(model.stream(sfreq=128, channels=names, unit="uV").push(signal), expected, atol=1e-4)


def test_a_reference_that_cannot_be_converted_is_named(models, capsys):
    eeglight.load_model(models / "LE.eeglight").predict(recording(9, "AVG"))
    said = "".join(capsys.readouterr())
    assert "against their average, and the model's were measured against linked ears" in said and "A1, A2" in said


def test_evaluate_converts_and_a_mixed_study_says_so(models, tmp_path):
    result = eeglight.evaluate(
        models / "AVG.eeglight", data=[recording(9, "REF"), recording(8, "LE")], out=tmp_path / "e"
    )
    assert result.summary["test"]["accuracy"]["mean"] == 1 and "mix references" not in str(result.summary["notes"])
    assert str(result.summary["notes"]).count("They are converted") == 2
    mixed = [recording(person, ["AVG", "REF"][person % 2]) for person in range(4)]
    for reference in (None, "average"):
        run = eeglight.run(
            "custom",
            SETTINGS,
            {"preprocess.reference": reference},
            data=mixed,
            out=tmp_path / str(reference),
            workers=0,
        )
        assert ("mix references" in str(run.summary["notes"])) == (reference is None)


def test_an_average_is_found_under_any_names(tmp_path):
    signal, names = recorded(0, "REF")
    raw = mne.io.RawArray(signal * 1e-6, mne.create_info(names, 128, "eeg"), verbose="error")
    assert reference_of(open_source(write_edf(tmp_path / "x.edf", signal, names))) == "REF"
    averaged = raw.set_eeg_reference("average", verbose="error").get_data() * 1e6
    assert reference_of(open_source(write_edf(tmp_path / "y.edf", averaged, names))) == "average"


def test_an_evaluated_file_keeps_the_rate_that_it_states(tmp_path):
    for person in range(5):
        for label, half in zip(("rest", "seizure"), np.split(potentials(person), 2, axis=1), strict=True):
            stated = {"data": half.repeat(2, axis=1), "fs": 256} if person == 4 else {"data": half}
            np.savez(tmp_path / f"{person}{label}.npz", **stated)
    old, new = (
        write(
            tmp_path / f"{len(people)}.csv",
            ["path,subject,label", *(f"{p}{c}.npz,{p},{c}" for p in people for c in ("rest", "seizure"))],
        )
        for people in (range(4), [4])
    )
    run = eeglight.run("custom", SETTINGS, "corpus.sfreq=128", data=old, out=tmp_path / "run", workers=0)
    model = run.export(tmp_path / "m.eeglight")
    eeglight.evaluate(model, data=new, out=tmp_path / "e")
    assert json.loads((tmp_path / "e" / "run.json").read_text())["data"]["hours"] == pytest.approx(24 / 3600)
    assert eeglight.load_model(model).predict(tmp_path / "4rest.npz")["stop_s"].max() == 12
