"""Every reader accounts for all that its file holds. The contents are counted here with other libraries."""

import json
from collections import Counter

import mne
import numpy as np
import pandas as pd
import pytest
import pyxdf
import scipy.io
from small_files import EIGHT, noise, write, write_edf, write_xdf

import eeglight
from eeglight.api.inspect import inspect
from eeglight.cli.main import main
from eeglight.io.opening import is_recording

SIGNAL, ROWS = noise(8, 1024), np.arange(1024)


def table(folder):
    frame = pd.DataFrame({"time": ROWS / 128, "n": ROWS, **dict(zip(EIGHT, SIGNAL, strict=True)), "ECG": SIGNAL[0]})
    lines = frame.assign(Battery=90, empty=np.nan, Marker=ROWS % 300 == 7).to_csv(index=False).splitlines()
    lines[500:500] = ["", "# a remark", "," * 13]
    path = write(folder / "x.csv", ["# My study", *lines, "Total,1,2"])
    return path, {"column": lines[0].split(","), "rows": len(path.read_text().splitlines())}


def bare_table(folder):
    np.savetxt(path := folder / "x.txt", np.c_[ROWS / 128, SIGNAL.T, ROWS * np.nan, ROWS // 500])
    return path, {"column": [str(n) for n in range(1, 12)], "rows": 1024}


def numpy_file(folder):
    np.savez(
        path := folder / "x.npz", data=SIGNAL, fs=128, trigger=ROWS == 9, age=31, about={"site": 1}, other=ROWS[:5]
    )
    return path, {"variable": np.load(path).files}


def matlab_trials(folder):
    content = {"X": SIGNAL.reshape(8, 128, 8), "y": ROWS[:8] % 2, "fs": 128, "z": 1j, "note": "x"}
    scipy.io.savemat(path := folder / "x.mat", content)
    return path, {"variable": [name for name, _, _ in scipy.io.whosmat(path)]}


def xdf(folder):
    cap, gaze = ("cap", "EEG", 128, ROWS / 128, SIGNAL, EIGHT, 0), ("eyes", "Gaze", 128, ROWS / 128, SIGNAL[:2], [], 0)
    path = write_xdf(folder / "x.xdf", cap, gaze, ("task", "Markers", 0, [1, 2], [[5, 6]], [], 0))
    return path, {"stream": [stream["name"] for stream in pyxdf.resolve_streams(path)], "column": EIGHT}


def edf(folder):
    path = write_edf(folder / "x.edf", SIGNAL, [*EIGHT[:6], "ECG", "X1"])
    return path, {"channel": mne.io.read_raw_edf(path, verbose="error").ch_names}


def account(path, **settings):
    found = json.loads(json.dumps(inspect(path, settings=settings, signal=False)))
    assert all(item["reason"] for item in found["account"])
    assert names(found["account"], "channel") == Counter(channel["name"] for channel in found["channels"])
    assert sum(item["number"] for item in found["account"] if item["kind"] == "events") == found["annotations"]
    return found["account"]


def names(items, kind):
    return Counter(item["name"] for item in items if item["kind"] == kind)


@pytest.mark.parametrize("make", [table, bare_table, numpy_file, matlab_trials, xdf, edf])
def test_each_part_of_a_file_is_in_its_account_once(tmp_path, make):
    path, held = make(tmp_path)
    items = account(path)
    for kind, expected in held.items():
        if kind == "rows":
            assert sum(item["number"] for item in items if item["kind"] == kind) == expected
        else:
            assert names(items, kind) == Counter(expected)


def test_each_vendors_file_has_an_account(real_data):
    files = [file for file in sorted(real_data("vendors").glob("*/*")) if is_recording(file)]
    assert len(files) > 10
    for file in files:
        assert account(file, **{"sfreq": 128} if file.parent.name in ("emotiv", "matlab") else {})


def test_inspect_shows_the_account_and_a_run_stores_it(tmp_path, capsys):
    for person in range(3):
        frame = pd.DataFrame({"time": ROWS / 128, **dict(zip(EIGHT, noise(8, 1024, person), strict=True)), "GyroX": 1})
        frame.to_csv(tmp_path / f"{person}.csv", index=False)
    write(tmp_path / "events.csv", ["onset,duration,label,scorer", "0,4,a,me", "4,4,b,me", "5,1,blink,me", "99,1,a,me"])
    write(
        labels := tmp_path / "labels.csv", ["path,subject,annotations", *(f"{n}.csv,{n},events.csv" for n in range(3))]
    )
    main(["inspect", str(tmp_path / "0.csv")])
    assert "GyroX: LEFT OUT (its heading names" in capsys.readouterr().out
    settings = {"corpus.events": {"a": "a", "b": "b"}, "preprocess.channels": EIGHT[:7], "model": "bandpower"}
    run = eeglight.run("custom", settings, data=labels, out=tmp_path / "run", workers=0)
    stored = json.loads((tmp_path / "run" / "account.json").read_text())
    left_out = {(item["kind"], item["name"]) for item in stored["items"] if item["role"] is None}
    parts = {("column", "GyroX"), ("column", "scorer (of the events)"), ("channel", "O2")}
    assert stored["format"] == 1 and left_out >= parts | {("events", "blink"), ("events", "a")}
    assert "Left out: the column GyroX" in str(run.summary["notes"])
