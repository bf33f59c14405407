"""Tables, arrays and streams are read by the settings, then the file, then a known layout, and then their content."""

from collections import Counter

import mne
import numpy as np
import pandas as pd
import pytest
import scipy.io
from small_files import EIGHT, eeg_of, noise, write, write_xdf

from eeglight.api.inspect import inspect
from eeglight.core.errors import InputError
from eeglight.corpora.own.manifest import read_manifest
from eeglight.io.hints import Hints
from eeglight.io.opening import open_source

SIGNAL = noise(8, 1000)
ROWS = np.arange(1000)
NUMBERED = [f"Ch{n}" for n in range(1, 9)]


def saved(path, *columns, delimiter=","):
    np.savetxt(path, np.vstack(columns).T, "%.6f", delimiter)
    return path


def texts(source):
    return Counter(mark.text for mark in source.annotations())


def study(folder, paths, **settings):
    rows = [f"{path.name},{n},{'ab'[n % 2]}" for n, path in enumerate(paths)]
    return read_manifest(write(folder / "labels.csv", ["path,subject,label", *rows]), **settings)


def assert_reads(source, names, signal, sfreq):
    assert eeg_of(source)[0] == names and source.header().channels[0].sfreq == sfreq
    np.testing.assert_allclose(eeg_of(source)[1], signal, atol=1e-4)


@pytest.mark.parametrize(("width", "count"), [(24, 8), (15, 4), (32, 16), (12, 4)])
@pytest.mark.parametrize("names", [False, True])
def test_brainflows_other_sensors_are_not_eeg(tmp_path, width, count, names):
    rows, signal = np.zeros((width, 1000)), noise(count, 1000) + 2e4
    rows[0], rows[1 : 1 + count], rows[1 + count : 4 + count] = ROWS % 256, signal, noise(3, 100).repeat(10, 1) / 250
    rows[-2], rows[-1, 500] = 1.6e9 + ROWS // 4 * 0.016 + ROWS % 4 * 2e-5, 7
    channels = [f"{'E' if names else 'Ch'}{n + 1}" for n in range(count)]
    source = open_source(saved(tmp_path / "x.csv", rows, delimiter="\t"), Hints(channels=channels if names else None))
    assert_reads(source, channels, signal, 250)
    assert len(source.header().channels) == count and source.annotations() == [(2, 0, "7")]


def test_a_table_that_only_has_a_known_width_keeps_its_channels(tmp_path):
    path = saved(tmp_path / "x.csv", ROWS % 256, noise(12, 1000), 1.6e9 + ROWS / 250, ROWS == 500)
    assert len(eeg_of(open_source(path))[0]) == 12


def test_unnamed_columns_of_two_kinds_are_asked_about(tmp_path):
    path = saved(tmp_path / "x.csv", ROWS / 250, SIGNAL, noise(3, 1000) / 300)
    with pytest.raises(InputError, match=r"corpus.roles=\{eeg: 2-9\}"):
        open_source(path)
    assert_reads(open_source(path, Hints(roles={"eeg": "2-9"})), NUMBERED, SIGNAL, 250)
    with pytest.raises(InputError, match="has the columns 1-12"):
        open_source(path, Hints(roles={"eeg": "2-19"}))


@pytest.mark.parametrize("names", [None, EIGHT])
def test_openbci_with_two_separators_and_a_row_of_zeros(tmp_path, names):
    lines = ["%OpenBCI Raw EEG Data", "%Number of channels = 8", "%Sample Rate = 250 Hz", ",".join(["0.0"] * 24)]
    for n, (row, tilt) in enumerate(zip(SIGNAL.T, noise(3, 1000).T / 100 + 0.3, strict=True)):
        front = ", ".join([str(n % 256), *map(str, row), *(f"{value:.3f}" for value in tilt)])
        lines.append(f"{front}{',0.0' * 10}, {1583323200000 + 4 * n}, 12:00:{n / 250:06.3f}")
    source = open_source(write(tmp_path / "x.txt", lines), Hints(channels=names))
    assert_reads(source, names or NUMBERED, SIGNAL, 250)
    assert not source.annotations()


@pytest.mark.parametrize(
    "clock",
    [
        lambda t: f"{t // 60 % 60:02.0f}:{t % 60:04.1f}",
        lambda t: f"{t // 60 % 60:02.0f}:{int(t % 60):02d}",
        lambda t: f"3/4/2020 {t // 3600:.0f}:{t // 60 % 60:02.0f}",
        lambda t: f"{43894 + t / 86400:.8f}",
    ],
)
@pytest.mark.parametrize("sfreq", [None, 256])
def test_a_row_each_second_is_refused_however_a_spreadsheet_shows_the_clock(tmp_path, clock, sfreq):
    lines = [f"{clock(3010.3 + 1.01 * n)},{a},{b}" for n, (a, b) in enumerate(SIGNAL[:2].T)]
    with pytest.raises(InputError, match="too few for EEG"):
        open_source(write(tmp_path / "x.csv", ["TimeStamp,RAW_TP9,RAW_AF7", *lines]), Hints(sfreq=sfreq))


def test_openvibes_joined_events_and_their_durations(tmp_path):
    cells = {128: "786:769,1.0:1.0,0.0:1.5", 384: "770,3.0,0.0", 640: "769,5.0,2.0"}
    lines = [f"{n / 128},{n // 32},{a},{b},{cells.get(n, ',,')}" for n, (a, b) in enumerate(SIGNAL[:2].T)]
    source = open_source(
        write(tmp_path / "x.csv", ["Time:128Hz,Epoch,C3,C4,Event Id,Event Date,Event Duration", *lines])
    )
    assert source.annotations() == [(1, 0, "786"), (1, 1.5, "769"), (3, 0, "770"), (5, 2, "769")]
    assert not source.breaks()


@pytest.mark.parametrize("declared", [0, 2, 10_000])
def test_xdf_markers_count_whatever_rate_their_stream_declares(tmp_path, declared):
    codes = [1, 1, 2, 1, 2, 2, 2, 1, 1, 2, 1, 2]
    cap = ("cap", "EEG", 128, 500 + ROWS / 128, SIGNAL / 1000, EIGHT, 0)
    cues = ("cues", "Markers", declared, 501 + np.arange(12) / 2, [codes], [], 0)
    keys = ("keys", "", 0, [502, 504], [[1, 2]], [], 0)
    source = open_source(write_xdf(tmp_path / "x.xdf", cap, cues, keys))
    assert texts(source) == {"1": 6, "2": 6, "keys:1": 1, "keys:2": 1}


@pytest.mark.parametrize(("seconds", "time_format"), [(0.8, None), (0.8, "ms"), (2, None), (0.2, None)])
def test_mnes_table_of_epochs(tmp_path, seconds, time_format):
    count, info = round(4 / seconds), mne.create_info(EIGHT, 250, "eeg")
    events = np.c_[np.arange(count) * 1000, np.zeros(count, int), 1 + np.arange(count) % 2]
    trials = np.stack(np.split(SIGNAL * 1e-6, count, axis=1))
    epochs = mne.EpochsArray(trials, info, events, -0.1, {"left": 1, "right": 2}, verbose="error")
    epochs.to_data_frame(time_format=time_format).to_csv(tmp_path / "x.csv", index=False)
    assert_reads(source := open_source(tmp_path / "x.csv"), EIGHT, SIGNAL, 250)
    assert [start for start, _ in source.breaks()] == pytest.approx(seconds * np.arange(1, count))
    assert [mark.text for mark in source.annotations()] == [["left", "right"][n % 2] for n in range(count)]
    epochs.to_data_frame(long_format=True).to_csv(tmp_path / "x.csv", index=False)
    with pytest.raises(InputError, match="a row for each channel"):
        open_source(tmp_path / "x.csv")


@pytest.mark.parametrize("blank", ["", '""', "NaN"])
@pytest.mark.parametrize("missing", [range(300, 600), range(300)])
def test_empty_cells_of_a_single_channel_are_a_gap(tmp_path, blank, missing):
    path = write(tmp_path / "x.csv", ["Fz", *(blank if n in missing else str(x) for n, x in enumerate(SIGNAL[0]))])
    assert_reads(
        open_source(path, Hints(sfreq=100)), ["Fz"], [np.where(np.isin(ROWS, missing), np.nan, SIGNAL[0])], 100
    )


@pytest.mark.parametrize("heading", ["valence", "Stimmung"])
@pytest.mark.parametrize("held", [1, 100])
def test_a_target_beside_the_channels_is_not_eeg(tmp_path, heading, held):
    frame = pd.DataFrame({"ch1": SIGNAL[0], "ch2": SIGNAL[1], heading: SIGNAL[2, ROWS // held]})
    frame.to_csv(tmp_path / "x.csv", index=False)
    assert eeg_of(open_source(tmp_path / "x.csv", Hints(sfreq=100)))[0] == ["ch1", "ch2"]


DEAD = {"nan": np.nan, "zero": 0, "rail": np.where(ROWS < 400, 187_500, -187_500), "step": np.where(ROWS < 9, 0, 53.2)}


@pytest.mark.parametrize("dead", DEAD)
@pytest.mark.parametrize("at", [0, 3, 7])
@pytest.mark.parametrize("names", [None, EIGHT])
def test_a_dead_channel_moves_no_other(tmp_path, dead, at, names):
    signal = SIGNAL.copy()
    signal[at] = DEAD[dead]
    np.save(tmp_path / "x.npy", signal)
    source = open_source(tmp_path / "x.npy", Hints(sfreq=100, channels=names))
    live = [n for n in range(8) if n != at]
    places = [source.header().names.index((names or NUMBERED)[n]) for n in live]
    np.testing.assert_array_equal(source.read(places, 0, 10), SIGNAL[live])


def test_files_that_disagree_on_a_column_are_asked_about(tmp_path):
    paths = [saved(tmp_path / "a.csv", SIGNAL), saved(tmp_path / "b.csv", ROWS // 500, SIGNAL[1:])]
    with pytest.raises(InputError, match=r"Ch1 is column 1 of a, but column 2 of b.*corpus.roles=\{eeg: 1-8\}"):
        study(tmp_path, paths, sfreq=100)
    for recording in study(tmp_path, paths, sfreq=100, roles={"eeg": "1-8"}).recordings:
        np.testing.assert_allclose(recording.source.read([2], 0, 10), SIGNAL[2:3])


@pytest.mark.parametrize(
    ("name", "shape", "order"),
    [
        ("x.mat", (40, 8, 501), (2, 1, 0)),
        ("x.mat", (48, 64, 256), (0, 1, 2)),
        ("x.mat", (30, 8, 100), (1, 2, 0)),
        ("x.npz", (40, 128, 100), (0, 1, 2)),
        ("x.npz", (40, 22, 250), (0, 2, 1)),
        ("x.npz", (40, 1, 200), (0, 1, 2)),
    ],
)
def test_the_labels_show_the_axis_of_trials(tmp_path, name, shape, order):
    trials = noise(shape[0] * shape[1], shape[2]).reshape(shape)
    content, path = {"x": trials.transpose(order), "y": 1 + np.arange(shape[0]) % 2, "fs": 125}, tmp_path / name
    scipy.io.savemat(path, {"study": content}) if name == "x.mat" else np.savez(path, **content)
    source = open_source(path)
    np.testing.assert_array_equal(eeg_of(source)[1], np.hstack(trials))
    assert texts(source) == {"1": shape[0] // 2, "2": shape[0] // 2}


def test_axes_that_nothing_shows_are_asked_for(tmp_path):
    scipy.io.savemat(path := tmp_path / "x.mat", {"x": noise(501, 320).reshape(501, 8, 40), "fs": 125})
    with pytest.raises(InputError, match=r"corpus.axes=\[samples,channels,trials\] for 501 samples, 8 channels"):
        open_source(path)
    assert texts(open_source(path, Hints(axes=["samples", "channels", "trials"]))) == {"epoch": 40}
    np.savez(path := tmp_path / "x.npz", X=noise(80, 100).reshape(10, 8, 100), y=np.arange(9) % 2, fs=100)
    with pytest.raises(InputError, match=r"9 labels.*corpus.roles=\{ignore: y\}"):
        open_source(path)
    assert texts(open_source(path, Hints(roles={"ignore": "y"}))) == {"epoch": 10}


def test_labels_under_an_unknown_name_are_pointed_out(tmp_path):
    np.savez(path := tmp_path / "x.npz", X=noise(80, 100).reshape(10, 8, 100), hand=np.arange(10) % 2, fs=100)
    assert "hand (10,). If one holds the labels" in open_source(path).header().warnings[0]
    assert texts(open_source(path, Hints(roles={"label": "hand"}))) == {"0": 5, "1": 5}


@pytest.mark.parametrize("frame", [{"header": False, "index": False}, {"header": False}, {}])
def test_a_channel_in_each_row(tmp_path, frame, monkeypatch):
    monkeypatch.setattr("eeglight.io.formats.text._CHARACTERS_AT_ONCE", 2000)
    pd.DataFrame(SIGNAL, EIGHT).to_csv(tmp_path / "x.csv", **frame)
    names = EIGHT if frame.get("index", True) else NUMBERED
    assert_reads(open_source(tmp_path / "x.csv", Hints(sfreq=100)), names, SIGNAL, 100)


def test_a_setting_corrects_a_file_unless_it_is_meant_for_other_files(tmp_path):
    np.savez(stating := tmp_path / "a.npz", data=SIGNAL, fs=500, unit="mV")
    np.savez(silent := tmp_path / "b.npz", data=SIGNAL[::-1])
    alone = study(tmp_path, [stating], sfreq=250, unit="uV")
    assert_reads(alone.recordings[0].source, NUMBERED, SIGNAL, 250)
    assert "states 500 Hz, but corpus.sfreq=250 is used" in str(alone.notes) and "corpus.unit=uV is used" in str(
        alone.notes
    )
    for corpus in (study(tmp_path, [stating, silent], sfreq=250), study(tmp_path, [stating], fallback={"sfreq": 250})):
        assert_reads(corpus.recordings[0].source, NUMBERED, 1000 * SIGNAL, 500)
        assert "states 500 Hz, so corpus.sfreq is not used" in str(corpus.notes)


def test_a_rate_that_the_clock_contradicts_is_asked_about(tmp_path):
    pd.DataFrame({"timestamp": 1.7e9 + ROWS / 250, "Cz": SIGNAL[0]}).to_csv(path := tmp_path / "x.csv", index=False)
    with pytest.raises(InputError, match=r"250 rows a second.*corpus.sfreq is 500.*\{ignore: timestamp\}"):
        open_source(path, Hints(sfreq=500))
    assert_reads(open_source(path, Hints(sfreq=500, roles={"ignore": "timestamp"})), ["Cz"], SIGNAL[:1], 500)


@pytest.mark.parametrize(("name", "count"), [("test_reduced.edf", 136), ("Andy_101-raw.vhdr", 127)])
def test_every_electrode_of_a_real_cap_is_eeg(real_data, name, count):
    found = inspect(real_data("caps") / name, signal=False)
    assert sum(channel["is_eeg"] for channel in found["channels"]) == count
    assert ("not the 10-20 positions: C1, C2, C3" in str(found["warnings"])) == (count == 136)


@pytest.mark.parametrize(
    ("column", "words"),
    [({"y": noise(1, 1000)[0] > 0}, "each row seems to be a trial"), ({"time": -ROWS / 100}, "run backwards")],
)
def test_rows_that_cannot_be_samples_are_refused(tmp_path, column, words):
    pd.DataFrame({"Cz": SIGNAL[0], **column}).to_csv(tmp_path / "x.csv", index=False)
    with pytest.raises(InputError, match=words):
        open_source(tmp_path / "x.csv", Hints(sfreq=100))


@pytest.mark.parametrize(
    ("column", "words"),
    [({"Counter": (ROWS + ROWS // 400 * 5) % 128}, "skips 2 time(s)"), ({"subject": ROWS // 500}, "Split the file")],
)
def test_a_column_that_shows_a_splice_is_pointed_out(tmp_path, column, words):
    pd.DataFrame({"Cz": SIGNAL[0], **column}).to_csv(tmp_path / "x.csv", index=False)
    assert words in open_source(tmp_path / "x.csv", Hints(sfreq=100)).header().warnings[-1]


def test_one_spoiled_row_moves_and_splits_nothing(tmp_path):
    lines = [f"{n / 100},{value},{'rest' if n < 500 else 'move'}" for n, value in enumerate(SIGNAL[0])]
    lines[0], lines[300] = f"#DIV/0!,{SIGNAL[0, 0]},rest", lines[300].replace("rest", "Rest.")
    assert_reads(source := open_source(write(tmp_path / "x.csv", ["time,Cz,label", *lines])), ["Cz"], SIGNAL[:1], 100)
    assert source.annotations() == [(0, 5, "rest"), (5, 5, "move")]


def test_a_comment_is_headings_only_if_it_looks_like_them(tmp_path):
    for comment, names in (("Subject Anna", NUMBERED[:2]), ("C3 C4", ["C3", "C4"])):
        np.savetxt(tmp_path / "x.txt", SIGNAL[:2].T, header=comment)
        assert_reads(open_source(tmp_path / "x.txt", Hints(sfreq=100)), names, SIGNAL[:2], 100)


def test_unlabelled_trials_that_are_alike_as_channels_are_asked_about(tmp_path):
    trials = noise(20 * 8, 100).reshape(20, 8, 100) + 2 * noise(20, 100, 1)[:, None]
    np.save(tmp_path / "x.npy", trials)
    assert texts(open_source(tmp_path / "x.npy", Hints(sfreq=100))) == {"epoch": 20}
    np.save(tmp_path / "x.npy", trials.swapaxes(0, 1))
    with pytest.raises(InputError, match=r"corpus.axes=\[channels,trials,samples\] for 8 channels"):
        open_source(tmp_path / "x.npy", Hints(sfreq=100))


@pytest.mark.parametrize(
    ("comment", "sfreq"),
    [("Sampling rate: 1.024 kHz", 1024), ("Sample Rate = 1,000 Hz", 1000), ("Samples: 1000, fs=250", 250)],
)
def test_a_rate_in_a_comment(tmp_path, comment, sfreq):
    path = write(tmp_path / "x.csv", [f"# {comment}", "Cz", *map(str, SIGNAL[0])])
    assert_reads(open_source(path), ["Cz"], SIGNAL[:1], sfreq)


@pytest.mark.parametrize(
    "columns",
    [{"time": ROWS % 200 / 250 - ROWS // 200 % 3 / 10}, {"trial": ROWS // 200, "sample": ROWS % 200}],
)
def test_whatever_starts_again_with_each_epoch_shows_the_joins(tmp_path, columns):
    pd.DataFrame({**columns, "Cz": SIGNAL[0]}).to_csv(tmp_path / "x.csv", index=False)
    assert_reads(source := open_source(tmp_path / "x.csv", Hints(sfreq=250)), ["Cz"], SIGNAL[:1], 250)
    assert [start for start, _ in source.breaks()] == pytest.approx([0.8, 1.6, 2.4, 3.2])


def test_unknown_headings_and_joined_codes(tmp_path):
    frame = pd.DataFrame({"left": SIGNAL[0], "right": SIGNAL[1], "Event": pd.Series({100: "1;2", 300: "2"})}, ROWS)
    frame.to_csv(path := tmp_path / "x.csv", index=False)
    source = open_source(path, Hints(sfreq=100))
    assert texts(source) == {"1": 1, "2": 2} and "are EEG: left, right" in source.header().warnings[0]
    frame.assign(ax=SIGNAL[2] / 500, ay=SIGNAL[3] / 500).to_csv(path, index=False)
    with pytest.raises(InputError, match=r"corpus.roles=\{eeg: 1-2\}"):
        open_source(path, Hints(sfreq=100))


def test_a_clock_under_an_unusual_heading_beside_sensors_of_any_size(tmp_path):
    sensors = {"belt": SIGNAL[1], "mat": SIGNAL[2], "ax": SIGNAL[3] / 500, "ay": SIGNAL[4] / 500}
    pd.DataFrame({"Run time (min)": ROWS / 250 / 60, "Cz": SIGNAL[0], **sensors}).to_csv(
        tmp_path / "x.csv", index=False
    )
    assert_reads(open_source(tmp_path / "x.csv"), ["Cz"], SIGNAL[:1], 250)
