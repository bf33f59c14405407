"""Signal in tables, arrays, XDF and files of epochs."""

import gzip
import pickle
import re

import mne
import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from small_files import write_xdf

from eeglight.core.errors import InputError
from eeglight.corpora.own.manifest import read_manifest
from eeglight.io.hints import Hints
from eeglight.io.opening import is_recording, open_source
from eeglight.io.tables.timing import timing_of

NAMES = ["TP9", "AF7", "AF8", "TP10"]
SIGNAL = np.random.default_rng(0).normal(0, 30, (4, 1024)).round(2)
ROWS = np.arange(1024)
MARKS = np.where(ROWS == 256, 2, 0)
TIMES = 1.7e9 + ROWS / 256
DATES = pd.Timestamp("2024-03-01 23:59:58") + pd.to_timedelta((ROWS // 8 * 8) / 256, "s")


def table(before, after=None, names=NAMES):
    return pd.DataFrame({**before, **dict(zip(names, SIGNAL, strict=True)), **(after or {})})


def csv(*parts, **options):
    return table(*parts).to_csv(**{"index": False, **options})


def mind_monitor():
    frame = table({"TimeStamp": DATES, "Delta_TP9": ROWS // 25 / 7}, {"HSI_TP9": 1}, [f"RAW_{n}" for n in NAMES])
    lines = frame.to_csv(index=False).splitlines()
    lines[0] += ",Elements"
    lines.insert(257, f"{DATES[256]},,,,,,,2")
    lines.insert(1, f"{DATES[0]},,,,,,,")
    return "\n".join(lines) + "\n"


EXG = [f"EXG Channel {n}" for n in range(4)]
OPENBCI = "%OpenBCI Raw EEG Data\n%Number of channels = 4\n%Sample Rate = 256 Hz\n"
OLD_OPENBCI = f"{OPENBCI}%First Column = SampleIndex\n%Last Column = Timestamp\n"
CLOCK = DATES.strftime("%H:%M:%S.%f")
TABLES = {
    "muse": csv({"timestamps": TIMES.round(3)}, {"Right AUX": 0, "Marker0": MARKS}),
    "mind monitor": mind_monitor(),
    "emotiv pro": "title:x, start timestamp:1700000000, sampling rate:eeg_256;mot_64, samples:1024\n"
    + csv(
        {"Timestamp": TIMES, "EEG.Counter": ROWS % 128, "EEG.Interpolated": 0},
        {"MarkerIndex": MARKS * 3, "MarkerValueInt": np.where(MARKS, 2, np.nan), "CQ.AF7": 4, "POW.AF7.Theta": np.nan},
        [f"EEG.{name}" for name in NAMES],
    ),
    "testbench": f"title:x, sampling:256, labels:COUNTER {' '.join(NAMES)} GYROX MARKER, chan:7, units:emotiv\n"
    + csv({"n": ROWS % 129}, {"g": SIGNAL[0] + 1, "m": MARKS}, header=False),
    "openbci": OPENBCI
    + csv(
        {"Sample Index": ROWS % 256},
        {"Accel Channel 0": SIGNAL[1] / 99, "Other": 192, "Timestamp": TIMES // 0.5 * 0.5, "Marker Channel": MARKS},
        EXG,
    ).replace(",", ", "),
    "brainflow": csv({"n": ROWS % 256}, {"t": TIMES, "m": MARKS}, header=False, sep="\t"),
    "spreadsheet": "\ufeffMy study;;\n\n"
    + csv({"Time (ms)": ROWS * 1000 / 256}, {"Event": MARKS}, [f"{n} [µV]" for n in NAMES], sep=";", decimal=","),
    "units and totals": csv({"time": ROWS / 256}, {"Marker": MARKS}).replace("\n", "\ns,-,-,-,-,-\n", 1)
    + "Total,1,2,3,4,2\n",
    "pandas": csv({"time": ROWS * 1000 / 256}, {"Trigger": MARKS}, index=True),
    "spaces": csv({"t": ROWS / 256}, {"stim": MARKS}, sep=" "),
    "openvibe": csv({"Time:256Hz": ROWS / 256, "Epoch": ROWS // 32}, {"Event Id": np.where(MARKS, "2", "")}),
}


def opened(path, text, **hints):
    path.write_text(text, encoding="utf-8")
    return open_source(path, Hints(**hints))


def assert_is_the_signal(source, names=NAMES):
    eeg = [at for at, channel in enumerate(source.header().channels) if channel.is_eeg]
    assert [source.header().channels[at][:2] for at in eeg] == [(name, 256) for name in names]
    np.testing.assert_allclose(source.read(eeg, 0, 99), SIGNAL, atol=1e-3)


@pytest.mark.parametrize("maker", TABLES)
def test_each_makers_table(tmp_path, maker):
    hints = {"channels": NAMES} if maker in ("openbci", "brainflow") else {}
    source = pickle.loads(pickle.dumps(opened(tmp_path / "x.csv", TABLES[maker], **hints)))
    assert_is_the_signal(source)
    assert source.annotations() == [(1, 0, "2")] and is_recording(tmp_path / "x.csv")


@pytest.mark.parametrize("decimal", ".,")
def test_openbci_without_headings(tmp_path, decimal):
    rows = csv(
        {"n": ROWS % 256}, {"x": SIGNAL[0] / 99, "y": 0, "z": 0, "t": CLOCK}, header=False, sep=";", decimal=decimal
    )
    assert_is_the_signal(opened(tmp_path / "x.txt", OLD_OPENBCI + rows.replace(";", ", ")), EXG)


def test_compressed_and_utf16_and_a_channel_in_each_row(tmp_path):
    (tmp_path / "x.csv.gz").write_bytes(gzip.compress(TABLES["muse"].encode("utf-16")))
    assert_is_the_signal(open_source(tmp_path / "x.csv.gz"))
    wide = pd.DataFrame(np.hstack([SIGNAL, SIGNAL]), NAMES).to_csv(header=False)
    source = opened(tmp_path / "x.csv", wide, sfreq=256)
    assert source.header().names == NAMES and np.array_equal(source.read(range(4), 4, 8), SIGNAL)


def test_a_column_of_labels_is_never_a_channel(tmp_path):
    text = csv({}, {"label": ROWS // 512, "eyes": ROWS // 768}, "abcd")
    source = opened(tmp_path / "x.csv", text, sfreq=256)
    assert source.header().names == list("abcd")
    assert set(source.annotations()) == {(0, 2, "0"), (2, 2, "1"), (0, 3, "eyes:0"), (3, 1, "eyes:1")}


def test_lost_rows_are_a_gap_and_later_markers_keep_their_time(tmp_path):
    frame = table({"timestamps": TIMES}, {"Marker": np.roll(MARKS, 512)}).drop(range(300, 428))
    source = opened(tmp_path / "x.csv", frame.to_csv(index=False))
    np.testing.assert_array_equal(source.read([0], 0, 4)[0], np.where((ROWS >= 300) & (ROWS < 428), np.nan, SIGNAL[0]))
    assert source.annotations() == [(3, 0, "2")] and "1 gap(s) of 0.5 s" in source.header().warnings[0]


@given(st.sampled_from([125, 250, 256, 500]), st.sampled_from([1, 12, 60]), st.floats(0, 0.02), st.floats(1, 100))
def test_packets_and_jitter_are_no_gap_and_a_pause_is(sfreq, packet, jitter_s, pause_s):
    rows = np.arange(40 * sfreq) // packet * packet
    late = np.random.default_rng(0).uniform(0, jitter_s, len(rows))[rows]
    first = rows[len(rows) // 2]
    timing = timing_of(1.7e9 + rows / sfreq + late + pause_s * (rows >= first), None)
    assert timing.sfreq == sfreq and [piece.row for piece in timing.pieces] == [0, first]
    assert timing.duration_s == pytest.approx(40 + pause_s, abs=0.1)


def test_lost_packets_leave_the_rate_and_the_times_as_they_were(tmp_path):
    arrived = ROWS // 12 % 10 != 7
    frame = table({"timestamps": TIMES.round(3)}, {"Marker": MARKS})[arrived]
    source = opened(tmp_path / "x.csv", frame.to_csv(index=False))
    np.testing.assert_allclose(source.read([0], 0, 4)[0], np.interp(ROWS, ROWS[arrived], SIGNAL[0, arrived]))
    assert source.annotations() == [(1, 0, "2")] and "8 lost packet(s)" in source.header().warnings[0]


def test_trials_with_long_pauses_between_them_are_not_packets():
    timing = timing_of(ROWS / 256 + 5 * (ROWS // 128), None)
    assert timing.sfreq == 256 and [piece.sample for piece in timing.pieces] == list(range(0, 11_264, 1408))


def test_a_clock_that_is_set_back_is_a_join(tmp_path):
    source = opened(tmp_path / "x.csv", csv({"time": ROWS % 512 / 256}))
    assert_is_the_signal(source)
    assert source.breaks() == [(2, 2)]


@pytest.mark.parametrize(
    ("text", "hints", "words"),
    [
        (csv({}), {}, "corpus.sfreq"),
        (csv({"time": ROWS}), {}, "corpus.sfreq"),
        (csv({"TimeStamp": pd.date_range("2024", periods=1024, freq="s")}), {}, "too few for EEG"),
        (csv({}, header=False), {"sfreq": 256, "channels": ["Cz"]}, "gives 1 names.*4 channels"),
        (csv({}) + "1,2,3,4,5,6,7\n", {"sfreq": 256}, "line 1026 has too many cells"),
        (re.sub(r"-([\d.]+)", r"(\1)", csv({})), {"sfreq": 256}, "not plain numbers"),
        (csv({}), {"unit": "furlong"}, "must be V, mV or uV"),
    ],
    ids=range(7),
)
def test_what_is_in_doubt_is_asked_for(tmp_path, text, hints, words):
    with pytest.raises(InputError, match=words):
        opened(tmp_path / "x.csv", text, **hints)


def test_a_manifests_columns_say_the_rate_unit_and_names(tmp_path):
    np.save(tmp_path / "a.npy", SIGNAL / 1000)
    np.savetxt(tmp_path / "b.txt", SIGNAL.T)
    rows = f"a.npy,1,x,256 Hz,mV,{';'.join(NAMES)}\nb.txt,2,y,,uV,{' '.join(NAMES)}"
    (tmp_path / "t.csv").write_text(f"path,subject,label,Sampling rate,unit,channels\n{rows}")
    corpus = read_manifest(tmp_path, sfreq=256, unit="V")
    assert not corpus.notes
    for recording in corpus.recordings:
        assert_is_the_signal(recording.source)


@pytest.mark.parametrize(
    "variables",
    [
        {"data": SIGNAL, "fs": 256, "channels": np.array(NAMES), "trigger": MARKS},
        {"X": SIGNAL.T / 1e6, "time": ROWS / 256, "ch_names": np.array(NAMES), "markers": MARKS},
        {**dict(zip(NAMES, SIGNAL / 1000, strict=True)), "sampling_rate": 256, "unit": "mV", "events": MARKS},
    ],
)
@pytest.mark.parametrize("suffix", [".mat", ".npz"])
def test_variables_are_recognised(tmp_path, variables, suffix):
    path = tmp_path / f"x{suffix}"
    np.savez(path, **variables) if suffix == ".npz" else scipy.io.savemat(path, {"recording": variables})
    assert_is_the_signal(source := open_source(path))
    assert source.annotations() == [(1, 0, "2")]


def test_the_markers_of_a_bci_competition_file(tmp_path):
    about = {"nfo": {"fs": 256, "clab": np.array(NAMES, object)}, "mrk": {"pos": [257, 513], "y": [-1.0, 1.0]}}
    scipy.io.savemat(tmp_path / "x.mat", {"cnt": SIGNAL.T, **about})
    assert_is_the_signal(source := open_source(tmp_path / "x.mat"))
    assert source.annotations() == [(1, 0, "-1"), (2, 0, "1")]


def test_several_arrays_and_python_objects(tmp_path):
    np.savez(tmp_path / "x.npz", before=SIGNAL[::-1], after=SIGNAL, fs=256)
    with pytest.raises(InputError, match=r"before \(4, 1024\), after.*corpus.stream"):
        open_source(tmp_path / "x.npz")
    assert_is_the_signal(open_source(tmp_path / "x.npz", Hints(stream="after", channels=NAMES)))
    np.save(tmp_path / "x.npy", {"data": SIGNAL})
    with pytest.raises(InputError, match="Python objects"):
        open_source(tmp_path / "x.npy")


def labelled(path, **settings):
    path.with_name("t.csv").write_text(f"path,subject\n{path.name},1")
    return read_manifest(path.with_name("t.csv"), **settings).recordings[0]


@pytest.mark.parametrize("suffix", [".mat", ".npz"])
def test_trials_in_an_array(tmp_path, suffix):
    trials, path = np.stack(np.split(SIGNAL, 8, axis=1)), tmp_path / f"x{suffix}"
    about = {"y": [1, 2] * 4, "fs": 256}
    np.savez(path, X=trials, **about) if suffix == ".npz" else scipy.io.savemat(
        path, {"X": trials.transpose(1, 2, 0), **about}
    )
    recording = labelled(path, channels=NAMES)
    assert_is_the_signal(recording.source)
    assert [span[:3] for span in recording.spans] == [(n / 2, n / 2 + 0.5, "12"[n % 2]) for n in range(8)]


def test_epochs_are_labelled_by_their_events_and_overlapping_ones_are_one_trial(tmp_path):
    raw = mne.io.RawArray(SIGNAL * 1e-6, mne.create_info(NAMES, 256, "eeg"), verbose="error")
    events = np.array([[64, 0, 1], [164, 0, 2], [700, 0, 1]])
    epochs = mne.Epochs(raw, events, {"tone/left": 1, "tone/right": 2}, -0.25, 0.75 - 1 / 256, verbose="error")
    epochs.save(path := tmp_path / "x-epo.fif", verbose="error")
    first, second, third = labelled(path).spans
    assert (first[:3], second[:3]) == ((0, 1, "tone/left"), (1, 2, "tone/right"))
    assert first.trial == second.trial != third.trial
    recording = labelled(path, events={"left": "l"}, event_window=(0, 5))
    assert [span[:3] for span in recording.spans] == [(0.25, 1, "l"), (2.25, 3, "l")]
    np.testing.assert_allclose(recording.source.read([1], 2, 3)[0], epochs.get_data()[2, 1] * 1e6, atol=1e-3)


def test_an_eeglab_epoch_is_labelled_by_its_own_event_and_not_its_neighbours(tmp_path):
    trials = np.stack([SIGNAL[:, at : at + 256] - at for at in (0, 100, 600)], axis=2)
    kinds, epoch = np.array(["left", "right", "right", "left"], object), [1, 1, 2, 3]
    event = np.rec.fromarrays([kinds, [65.0, 165.0, 321.0, 577.0], epoch], names=["type", "latency", "epoch"])
    of_epoch = np.empty(3, [("eventtype", object)])
    of_epoch["eventtype"] = [kinds[:2], "right", "left"]
    fields = {"data": trials, "nbchan": 4, "pnts": 256, "trials": 3, "srate": 256.0, "xmin": -0.25, "xmax": 191 / 256}
    fields |= {"chanlocs": np.rec.fromarrays([NAMES], names=["labels"]), "event": event, "epoch": of_epoch}
    scipy.io.savemat(tmp_path / "x.set", {"EEG": fields}, appendmat=False)
    spans = labelled(tmp_path / "x.set", events={"left": "l", "right": "r"}).spans
    assert [span.label for span in spans] == ["l", "r", "l"] and spans[0].trial == spans[1].trial != spans[2].trial


def test_xdf_streams_on_different_clocks(tmp_path):
    cap = ("cap", "EEG", 256, 500 + ROWS / 256, SIGNAL / 1000, NAMES, -400)
    task, gaze = ("task", "Markers", 0, [11, 12.5], [[2, 7]], [], 90), ("eyes", "Gaze", 256, TIMES, SIGNAL[:2], [], 0)
    path = write_xdf(tmp_path / "x.xdf", task, gaze, cap)
    assert_is_the_signal(source := open_source(path))
    assert source.annotations() == [(1, 0, "2"), (2.5, 0, "7")]
    assert source.header().warnings == ("Only the stream cap is read, and not: eyes.",)
    write_xdf(path, ("other", *cap[1:4], SIGNAL[::-1], *cap[5:]), cap)
    with pytest.raises(InputError, match=r"other, cap.*corpus\.stream"):
        open_source(path)
    assert_is_the_signal(open_source(path, Hints(stream="cap")))
