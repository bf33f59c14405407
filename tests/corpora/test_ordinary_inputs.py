"""Small inputs of kinds that are easy to mislabel, each with the one right reading."""

import datetime
import json
import struct
from pathlib import Path

import edfio
import mne
import numpy as np
import pandas as pd
import pytest

import eeglight
from eeglight.cli.main import main
from eeglight.core.errors import InputError
from eeglight.corpora.own.bids import read_bids
from eeglight.corpora.own.manifest import read_manifest
from eeglight.data.selection import select
from eeglight.data.settings import PreprocessSettings
from eeglight.data.store.preprocess import Pipeline, preprocess
from eeglight.deploy.exported import ExportedModel
from eeglight.io.deferred import DeferredSource
from eeglight.io.eye_artefacts import WithoutEyeArtefacts
from eeglight.io.opening import open_source
from eeglight.signals.channels import derive
from eeglight.signals.positions import positions

RATE = 128
NAMES = ("C3", "C4", "O1", "O2")
STAGES = {"W": "wake", "N2": "sleep"}
SEIZURES = {"events": {"Seizure start": "seizure"}, "background": "other"}
TRIALS = 1 + 5 * np.arange(12)
random = np.random.default_rng(0)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def eeg(seconds, alpha=0.0, channels=4):
    times = np.arange(seconds * RATE) / RATE
    return random.normal(0, 10, (channels, len(times))) + alpha * np.sin(2 * np.pi * 10 * times)


def write(name, text=""):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")
    return Path(name).absolute()


def edf(name, rows=(), marks=(), names=NAMES, others=(), **header):
    signals = [edfio.EdfSignal(r, RATE, label=n, physical_dimension="uV") for n, r in zip(names, rows, strict=False)]
    annotations = [edfio.EdfAnnotation(*mark) for mark in marks] or None
    edfio.Edf([*signals, *others], annotations=annotations, **header).write(path := write(name))
    return path


def read(file, annotations="", **settings):
    return read_manifest(write("t.csv", f"path,subject,annotations\n{file},1,{annotations}\n"), **settings)


def spans(corpus):
    return [span[:3] for span in corpus.recordings[0].spans]


def alternating(first=1, second=2):
    codes = np.zeros(60 * RATE)
    codes[TRIALS * RATE] = [first, second] * 6
    return codes


def assert_twelve_trials(corpus):
    assert spans(corpus) == [(onset, onset + 4, "ab"[n % 2]) for n, onset in enumerate(TRIALS.tolist())]


def fif(codes):
    info = mne.create_info([*NAMES, "STI 014"], RATE, ["eeg"] * 4 + ["stim"])
    raw = mne.io.RawArray([*eeg(60) * 1e-6, codes], info, first_samp=640, verbose="error")
    raw.save("x_raw.fif", verbose="error")
    return "x_raw.fif"


def run(table, *settings):
    return eeglight.run("custom", *settings, data=table, model="bandpower", workers=0, out=f"run{len(settings)}")


@pytest.mark.parametrize(
    ("signal", "stages", "shift", "words"),
    [
        ("2020-05-01 22:00", "2020-05-01 22:01", 60, "shifted by 60 s"),
        ("2020-05-01 23:59:30", "2020-05-02 00:00:30", 60, "shifted by 60 s"),
        ("1985-01-01 22:00", "2020-05-01 22:01", 60, "shifted by 60 s"),
        ("2020-05-01 22:00", "2020-05-01 21:59:50", -10, "shifted by -10 s"),
        ("2020-05-01 22:00", "1985-01-01 00:00", 0, "cannot be matched"),
        ("2020-05-01 22:00", "2020-05-03 09:30", 0, "cannot be matched"),
    ],
)
def test_a_hypnogram_with_a_start_time_of_its_own(signal, stages, shift, words):
    def starting(text):
        start = datetime.datetime.fromisoformat(text)
        return {"starttime": start.time(), "recording": edfio.Recording(startdate=start.date())}

    edf("x.edf", eeg(180), **starting(signal))
    edf("stages.edf", marks=[(0, 60, "W"), (60, 60, "N2")], **starting(stages))
    corpus = read("x.edf", "stages.edf", events=STAGES)
    assert spans(corpus) == [(max(shift, 0), shift + 60, "wake"), (shift + 60, shift + 120, "sleep")]
    assert words in corpus.notes[0]


def test_lines_that_settle():
    codes = np.convolve(alternating(1, 3), np.ones(8))[: 60 * RATE]
    codes[TRIALS * RATE] = 1
    assert_twelve_trials(read(fif(codes), events={1: "a", 3: "b"}, event_window=(0, 4)))


def test_a_button_during_a_trigger():
    codes = np.convolve(alternating(), np.ones(RATE))[: 60 * RATE]
    codes[(TRIALS * RATE)[:, None] + np.arange(40, 60)] += 256
    assert_twelve_trials(corpus := read(fif(codes), events={1: "a", 2: "b"}, event_window=(0, 4)))
    assert "'257' (6), '258' (6)" in corpus.notes[0]


@pytest.mark.parametrize(
    ("name", "unit", "physical"),
    [("Trigger", "", (-32768, 32767)), ("STI 014", "", (0, 9)), ("Marker", "mV", (0, 255))],
)
def test_a_trigger_in_plain_edf(name, unit, physical):
    trigger = edfio.EdfSignal(alternating(8, 9), RATE, label=name, physical_range=physical, physical_dimension=unit)
    edf("x.edf", eeg(60), others=[trigger, edfio.EdfSignal(eeg(60)[0], RATE, label="Event marker")])
    assert_twelve_trials(corpus := read("x.edf", events={8: "a", 9: "b"}, event_window=(0, 4)))
    assert not corpus.notes


def test_annotations_of_a_channel():
    edf("x.edf", eeg(60), [(10, 10, "seizure"), (40, 10, "seizure@@C3"), (40, 10, "seizure@@O1")])
    found = spans(read("x.edf", events={"seizure": "seizure"}, background="other"))
    assert [span[:2] for span in found if span[2] == "seizure"] == [(10, 20), (40, 50)] and len(found) == 5
    assert spans(read("x.edf", events={"seizure@@C3": "left"})) == [(40, 50, "left")]


def test_biosemi_rests_high_and_pauses():
    status = np.convolve(np.roll(alternating(), -RATE // 2), np.ones(4))[: 60 * RATE] + 0x10FF00
    status[:RATE] += 1 << 16
    status[31 * RATE : 32 * RATE] += 1 << 16
    rows = eeg(60) + 5000 * (np.arange(60 * RATE) >= 31 * RATE)
    signals = [edfio.BdfSignal(row, RATE, label=n, physical_dimension="uV") for n, row in zip(NAMES, rows, strict=True)]
    codes = edfio.BdfSignal(status, RATE, label="Status", physical_range=(-(2**23), 2**23 - 1))
    edfio.Bdf([*signals, codes]).write(path := write("x.bdf"))
    source = open_source(path)
    assert [mark.text for mark in source.annotations()] == ["1", "2"] * 6
    found = spans(read("x.bdf", events={1: "a", 2: "b"}, event_window=(0, 4)))
    assert found == spans(read("x.bdf", events={65281: "a", 65282: "b"}, event_window=(0, 4)))
    assert found[6:8] == [(30.5, 31, "a"), (31, 34.5, "a")] and len(found) == 13
    for each in (source, DeferredSource(path, source.header())):
        assert abs(np.hstack(list(preprocess(each, Pipeline(NAMES, RATE, highpass=1))))).max() < 100
    assert WithoutEyeArtefacts(source, ["C3"], (0, 60)).breaks() == [(31, 31)]


def bids(rows):
    for subject in "12":
        for task in ("rest", "move"):
            stem = f"sub-{subject}/eeg/sub-{subject}_task-{task}"
            path = edf(f"{stem}_eeg.edf", eeg(4, channels=6), names=[f"Ch{n}" for n in range(1, 7)])
            write(f"{stem}_channels.tsv", "name\ttype\n" + "".join(f"{name}\t{kind}\n" for name, kind in rows))
    return read_bids(path.parents[2], label="task")


def test_bids_gives_channels_their_names_and_types():
    corpus = bids([*((name, "EEG") for name in ("Fz", "C3", "Cz", "C4")), ("VEOG", "EOG"), ("Neck", "EMG")])
    assert select(corpus, PreprocessSettings(), None).pipeline.channels == ("Fz", "C3", "Cz", "C4")
    assert select(corpus, PreprocessSettings(channels=("C3", "C4")), None).recordings
    assert "names in channels.tsv differ" in corpus.notes[0]


def test_bids_rows_in_another_order_are_matched_by_name():
    corpus = bids([("Ch6", "EMG"), *((f"Ch{n}", "EEG") for n in range(1, 6))])
    assert select(corpus, PreprocessSettings(), None).pipeline.channels == ("CH1", "CH2", "CH3", "CH4", "CH5")


def test_bids_sessions_and_scans_label_their_recordings():
    for subject, drugs in {"1": ("on", "off"), "2": ("off", "on")}.items():
        write(f"sub-{subject}/sub-{subject}_sessions.tsv", "session_id\tdrug\nses-1\t{}\nses-2\t{}\n".format(*drugs))
        for visit in "12":
            name = f"eeg/sub-{subject}_ses-{visit}_task-rest_eeg.edf"
            path = edf(f"sub-{subject}/ses-{visit}/{name}", eeg(2))
            write(f"sub-{subject}/ses-{visit}/sub-{subject}_ses-{visit}_scans.tsv", f"filename\troom\n{name}\tr{visit}")
    recordings = read_bids(path.parents[3], label="drug").recordings
    assert [r.spans[0].label for r in recordings] == ["on", "off", "off", "on"]
    assert [r.columns for r in recordings] == [{"room": "r1"}, {"room": "r2"}] * 2


def test_a_transfer_in_text_mode_is_named_and_surplus_bytes_are_not():
    whole = (path := edf("x.edf", eeg(60), [(10, 5, "task")])).read_bytes()
    path.write_bytes(whole.replace(b"\n", b"\r\n"))
    with pytest.raises(InputError, match="transfer in text mode"):
        open_source(path)
    path.write_bytes(whole + bytes(whole.count(b"\n")))
    assert open_source(path).header().duration_s == 60


def test_channels_that_share_a_label_stay_apart():
    labels = ["EEG-Fz", *["EEG"] * 17, "EEG-C3", "EEG-Cz", "EEG-C4", "EEG-Pz", "EOG-left", "EOG-central", "EOG-right"]
    fixed = b"GDF 1.25".ljust(168) + b"2020010100000000" + struct.pack("<q44xq2II", 256 * 26, 1, 1, 1, 25)
    table = b"".join(label.encode().ljust(16) for label in labels) + bytes(80 * 25) + b"uV      " * 25
    table += struct.pack("<50d50q2000x50i800x", *([-99] * 25 + [99] * 25) * 2, *[250] * 25, *[3] * 25)
    (path := write("x.gdf")).write_bytes(fixed + table + np.repeat(np.arange(25, dtype="<i2"), 250).tobytes())
    corpus = read_manifest(write("t.csv", "path,subject,label\nx.gdf,1,a"))
    pipeline = select(corpus, PreprocessSettings(highpass=None, lowpass=None), None).pipeline
    assert next(preprocess(open_source(path), pipeline))[:, 0].tolist() == list(range(22))
    assert derive("C3#2", ["C3", "C4", "EEG C3"]) == ((2, 1),) and derive("C3#3", ["C3", "C3"]) is None


def test_stages_in_three_kinds_of_file():
    edf("x.edf", eeg(120), names=("EEG", "EEG(sec)", "EOG(L)", "EMG"))
    event = "<ScoredEvent><EventConcept>{}</EventConcept><Start>{}</Start><Duration>60</Duration></ScoredEvent>"
    events = event.format("Wake|0", 0) + event.format("Stage 2 sleep|2", 60)
    write("x.xml", f"<?xml version='1.0'?><PSGAnnotation><ScoredEvents>{events}</ScoredEvents></PSGAnnotation>")
    write("x.tsv", "onset\tduration\tdescription\n0\t60\tW\n60\t60\tN2\n")
    write("x.txt", "W\nW\nN2\nN2\n")
    for file, classes in {
        "x.xml": {"Wake|0": "wake", "Stage 2 sleep": "sleep"},
        "x.tsv": STAGES,
        "x.txt": STAGES,
    }.items():
        assert spans(corpus := read("x.edf", file, events=classes)) == [(0, 60, "wake"), (60, 120, "sleep")]
    assert "each line is taken as 30 s" in corpus.notes[0]


def test_marks_that_come_as_a_start_and_an_end():
    edf("x.edf", eeg(60), [(20, None, "Seizure start"), (35, None, "Seizure end"), (35, None, "Seizure end@@C3")])
    with pytest.raises(InputError, match=r"event_ends=\{Seizure start: Seizure end\}"):
        read("x.edf", **SEIZURES)
    corpus = read("x.edf", **SEIZURES, event_ends={"Seizure start": "Seizure end"})
    assert spans(corpus) == [(0, 20, "other"), (20, 35, "seizure"), (35, 60, "other")] and not corpus.notes


def test_a_missing_mark_leaves_its_stretch_without_a_class():
    marks = {5: "end", 10: "start", 20: "start", 25: "end", 50: "start"}
    edf("x.edf", eeg(60), [(onset, None, f"Seizure {mark}") for onset, mark in marks.items()])
    corpus = read("x.edf", **SEIZURES, event_ends={"Seizure start": "Seizure end"})
    assert spans(corpus) == [(5, 10, "other"), (20, 25, "seizure"), (25, 50, "other")]
    assert "x (0 to 5 s), x (10 to 20 s), x (50 to 60 s)" in corpus.notes[0]


def test_marks_that_end_each_other():
    edf("x.edf", eeg(60), [(0, None, "open"), (20, None, "closed"), (30, None, "open"), (50, None, "closed")])
    corpus = read("x.edf", events={"open": "a", "closed": "b"}, event_ends={"open": "closed", "closed": "open"})
    assert spans(corpus) == [(0, 20, "a"), (20, 30, "b"), (30, 50, "a")]


@pytest.mark.parametrize("endings", [".vhdr .vmrk .eeg", ".VHDR .VMRK .EEG"])
def test_renamed_brainvision_files(endings):
    header, markers, data = (f"p01{ending}" for ending in endings.split())
    (rows := eeg(60).astype("<f4")).T.tofile(data)
    layout = f"DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=4\nSamplingInterval={1e6 / RATE}"
    path = write(
        header,
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=old.eeg\nMarkerFile=old.vmrk\n"
        f"{layout}\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n"
        + "".join(f"Ch{n}={name},,1\n" for n, name in enumerate(NAMES, 1)),
    )
    lines = "".join(f"Mk{n + 1}=Stimulus,S  {1 + n % 2},{onset * RATE + 1},1,0\n" for n, onset in enumerate(TRIALS))
    write(markers, f"Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n{lines}")
    assert_twelve_trials(corpus := read(header, events={"S 1": "a", "S 2": "b"}, event_window=(0, 4)))
    np.testing.assert_allclose(corpus.recordings[0].source.read(range(4), 0, 60), rows, atol=1e-4)
    assert f"old.eeg, which is not there, so {data} is read" in corpus.notes[0]
    write(data).write_bytes(rows.T.tobytes().replace(b"\n", b"\r\n"))
    with pytest.raises(InputError, match="text mode"):
        open_source(path)


@pytest.mark.parametrize(
    "rows", ["1,rest\ny.edf,2,rest.", "1,rest\ny.edf,2,ｒｅｓｔ", "1,休息\ny.edf,2,休息。", "P1,a\ny.edf,P1.,b"]
)
def test_names_that_look_alike_get_a_question(rows):
    edf("x.edf", eeg(1)), edf("y.edf", eeg(1))
    with pytest.raises(InputError, match=r"Are '.+' and '.+' the same"):
        read_manifest(write("t.csv", f"path,subject,label\nx.edf,{rows}"))


def test_names_that_do_differ_stay_apart_and_a_stray_stop_still_matches():
    edf("x.edf", eeg(8), [(0, 2, "seizure."), (4, 2, "ｓｅｉｚｕｒｅ"), (6, 2, "seizure?")])
    assert spans(read("x.edf", events={"seizure": "s"})) == [(0, 2, "s"), (4, 6, "s")]
    rows = "".join(f"x.edf,1,{label},{at},{at + 1}\n" for at, label in enumerate(["1.5", "15", ".5", "5", "A+", "A-"]))
    assert len(read_manifest(write("t.csv", f"path,subject,label,start,stop\n{rows}")).classes) == 6


@pytest.mark.slow
def test_a_run_says_what_inspect_knows(capsys):
    rows = ["path,subject,label,partition"]
    for subject in range(1, 6):
        for label in ("open", "closed"):
            signal = eeg(20, 15 * (label == "closed")) * (1e5 if subject == 3 else 1)
            if (subject, label) == (1, "open"):
                signal[0, : RATE * 5], signal[1] = 0, signal[1].clip(-12, 12)
            edf(f"{subject}_{label}.edf", signal)
            rows.append(f"{subject}_{label}.edf,{subject},{label},{'test' if subject == 5 else 'train'}")
    edf("forgotten.edf", eeg(1))
    result = run(write("t.csv", "\n".join(rows)))
    printed = "".join(capsys.readouterr())
    for text in (printed, json.dumps(result.summary["notes"]), result.report.read_text()):
        assert "3_open, 3_closed: The typical channel has a standard deviation of" in text
        assert "1_open: Flat channels: C3" in text and "1_open: Clipped channels: C4" in text
        assert "split.official=true" in text and "not used: forgotten.edf" in text
    official = run("t.csv", "split.official=true", "preprocess.zscore=subject")
    assert set(official.predictions.subject.astype(str)) == {"5"} and official.summary["test"]["accuracy"]["mean"] == 1
    assert "split.official" not in json.dumps(official.summary["notes"])


@pytest.mark.slow
def test_tables_without_a_rate_go_from_a_manifest_to_predict(capsys):
    rows = ["path,subject,label"]
    for subject in range(3):
        for label in ("open", "closed"):
            np.save(f"{subject}_{label}.npy", eeg(20, 15 * (label == "closed")) / 1000)
            rows.append(f"{subject}_{label}.npy,{subject},{label}")
    settings = (f"corpus.sfreq={RATE}", "corpus.unit=mV", "corpus.channels=[C3,C4,O1,O2]")
    result = run(write("t.csv", "\n".join(rows)), *settings)
    assert result.summary["test"]["accuracy"]["mean"] == 1
    assert main(["export", str(result.folder), "--out", "model"]) == 0
    np.save("new.npy", (signal := eeg(10, 15)) / 1000)
    np.savetxt("slow.csv", signal.T[::2], delimiter=",")
    assert main(["predict", "model", "new.npy", "--out", "."]) == 0
    assert main(["predict", "model", "slow.csv", "corpus.sfreq=64", "corpus.unit=uV", "--out", "."]) == 0
    for name in ("new", "slow"):
        windows = pd.read_csv(f"{name}_windows.csv")
        assert windows.stop_s.max() == 10 and windows.p_closed.mean() > 0.5
    assert "corpus.sfreq=128" in capsys.readouterr().err


def cap(turn=0.0):
    """Twelve electrodes with names of their own, in millimetres, on a head whose centre is not the origin."""
    up, around = np.repeat([0.3, 0.8, 1.3], 4), np.arange(12) * 1.7 + turn
    directions = np.column_stack([np.sin(up) * np.cos(around), np.sin(up) * np.sin(around), np.cos(up)])
    return [f"L{n}" for n in range(1, 13)], directions, 90 * directions + [0, 10, 40]


def test_bids_electrodes_give_positions():
    names, directions, points = cap()
    path = edf("sub-1/eeg/sub-1_task-a_eeg.edf", eeg(2, channels=12), names=names)
    rows = "".join(f"{name}\t{y}\t{-x}\t{z}\n" for name, (x, y, z) in zip(names, points, strict=True))
    write("sub-1/eeg/sub-1_space-EEGLAB_electrodes.tsv", f"name\tx\ty\tz\n{rows}GND\tn/a\tn/a\tn/a\n")
    write("sub-1/eeg/sub-1_space-EEGLAB_coordsystem.json", '{"EEGCoordinateSystem": "EEGLAB"}')
    chosen = select(read_bids(path.parents[2], label="task"), PreprocessSettings(channels=("L9", "L2")), None)
    np.testing.assert_allclose(positions(["L9", "L2"], chosen.places), directions[[8, 1]], atol=1e-3)


@pytest.mark.slow
def test_a_network_takes_positions_from_the_files_and_only_its_fits_depend_on_them():
    signals = eeg(8, channels=12 * 6).reshape(6, 12, -1) * 1e-6

    def fitted(turn):
        names, directions, points = cap(turn)
        montage = mne.channels.make_dig_montage(dict(zip(names, points / 1000, strict=True)), coord_frame="head")
        for n, signal in enumerate(signals):
            raw = mne.io.RawArray(signal, mne.create_info(names, RATE, "eeg"), verbose="error")
            raw.set_montage(montage, verbose="error").save(f"{n}_raw.fif", overwrite=True, verbose="error")
        table = write("t.csv", "path,subject,label\n" + "".join(f"{n}_raw.fif,{n // 2},{n % 2}\n" for n in range(6)))
        settings = ("train.max_epochs=1", "split.folds=2")
        runs = [eeglight.run("custom", *settings, data=table, model=m, workers=0, out=m) for m in ("rgnn", "bandpower")]
        return runs, directions

    fitted(0.0)
    (network, baseline), directions = fitted(0.5)
    assert (network.summary["fits"]["trained"], baseline.summary["fits"]["trained"]) == (2, 0)
    signal = ExportedModel.load(network.export("model")).fitted.signal
    np.testing.assert_allclose(positions(signal.channels, signal.places), directions, atol=1e-3)


def test_a_sweep_cannot_compare_with_no_validation(capsys):
    assert main(["sweep", "custom", "sweep.space.split.val_fraction=[0,0.2]", "--data", "."]) == 2
    assert "val_fraction=0 leaves a candidate with no validation score" in capsys.readouterr().err
