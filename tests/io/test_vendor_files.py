"""Real files from vendors. The expected values are what MNE, pyxdf, SciPy and pandas read."""

import json
import shutil
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import eeglight
from eeglight.cli.main import main
from eeglight.core.errors import InputError
from eeglight.corpora.own.manifest import read_manifest
from eeglight.data.dataset import assemble
from eeglight.data.settings import WindowSettings
from eeglight.data.store.mapped import Store
from eeglight.data.store.preprocess import Pipeline
from eeglight.data.windows.cutting import cut
from eeglight.io.events.files import read_events
from eeglight.io.opening import open_source

CLOCK_RESETS = {"XXX": 33, "Test": 22, "Blah": 25, "Test-1-2-3": 39, "Marker": 27, "Testtest": 29}
# channels, of them EEG, rate, duration, the first channel's standard deviation, events
FILES = {
    "ant/*.vhdr": (128, 128, 500, 4.59, 369.1, {"Marker/Impedance": 2}),
    "ant/*.cnt": (128, 128, 500, 4.59, 369.1, {}),
    "curry/*.dat": (3, 3, 500, 10, 102.5, {"1": 7, "2": 1, "4": 1, "50000": 9}),
    "eeglab_epochs/*.set": (2, 2, 50, 0.64, 10.4, {"S255/S  9": 2, "S255/S  8": 1, "S  8": 1}),
    "egi/*.raw": (262, 256, 250, 0.308, 190.3, {"TRSP": 1, "XXX1": 1}),
    "emotiv/*.gz": (14, 14, 128, 20, 175.4, {}),
    "matlab/*.mat": (19, 19, 128, 111.75, 223.9, {}),
    "mne_events/*_raw.fif": (8, 8, 256, 222.75, 5199.3, {}),
    "muse/*.csv": (5, 4, 256, 30, 65.7, {"1": 44, "2": 7}),
    "neuroscan/*.cnt": (2, 2, 1000, 90, 64.0, {"5": 8, "99": 1, "KeyPad Response 1": 1, "BAD_0": 2}),
    "nihon_kohden/*.EEG": (25, 19, 200, 29, 158.5, {"REC START ALLE EEG": 1, "A1+A2 OFF": 1}),
    "persyst/*.lay": (83, 23, 200, 4.235, 74.6, {"seizure": 2, "seizure1,2": 1, "Clip1": 1, "CLip2": 1}),
    "xdf/minimal.xdf": (3, 3, 10, 0.9, 56.1, 9),
    "xdf/clock_resets.xdf": (8, 8, 92.9, 573.2, 0.3, CLOCK_RESETS),
}
NO_RATE = ("emotiv/*.gz", "matlab/*.mat")


@pytest.fixture
def vendor(real_data):
    return lambda pattern: next(real_data("vendors").glob(pattern))


def inspected(capsys, *words):
    code = main(["inspect", *map(str, words), "--json"])
    printed = capsys.readouterr()
    return code, json.loads(printed.out) if code == 0 else printed.err


@pytest.mark.parametrize("pattern", FILES)
def test_each_file_gives_its_values(vendor, capsys, pattern):
    count, eeg, sfreq, duration_s, std, events = FILES[pattern]
    _, found = inspected(capsys, vendor(pattern), *["corpus.sfreq=128"] * (pattern in NO_RATE))
    channels = found["channels"]
    assert (len(channels), sum(channel["is_eeg"] for channel in channels)) == (count, eeg)
    assert (channels[0]["sfreq"], found["duration_s"]) == pytest.approx((sfreq, duration_s), rel=5e-4)
    assert channels[0]["std_uv"] == pytest.approx(std, abs=0.051)
    assert events == found["annotations" if isinstance(events, int) else "annotation_texts"]
    assert any("unit right" in warning for warning in found["warnings"]) == pattern.startswith("mne_events")


@pytest.mark.parametrize("pattern", NO_RATE)
def test_a_rate_that_is_not_stated_is_asked_for(vendor, pattern):
    with pytest.raises(InputError, match=r"corpus\.sfreq"):
        open_source(vendor(pattern))


def test_events_keep_their_times(vendor):
    def times(pattern):
        return [mark.onset_s for mark in open_source(vendor(pattern)).annotations()]

    assert times("egi/*.raw") == pytest.approx([0.076, 0.228]) and times("nihon*/*.EEG") == pytest.approx([0, 1.14])
    assert times("muse/*.csv") == (np.flatnonzero(pd.read_csv(vendor("muse/*.csv")).Marker) / 256).tolist()
    marks, *_ = read_events(vendor("mne_events/*-eve.fif"), open_source(vendor("mne_events/*_raw.fif")))
    assert Counter(mark.text for mark in marks) == dict.fromkeys("1234", 8) and marks[0].onset_s == 3965 / 256


def test_markers_stay_with_their_samples_across_a_clock_reset(vendor):
    import pyxdf

    markers, eeg = pyxdf.load_xdf(vendor("xdf/clock_resets.xdf"), dejitter_timestamps=False)[0]
    source = open_source(vendor("xdf/clock_resets.xdf"))
    (row,) = source.read([0], 0, 1e9)
    recorded = np.flatnonzero(np.isfinite(row))
    assert np.array_equal(row[recorded], eeg["time_series"][:, 0]) and np.diff(recorded).argmax() + 1 == 12_876
    expected = np.interp(markers["time_stamps"], eeg["time_stamps"], recorded)
    found = np.array([mark.onset_s for mark in source.annotations()]) * source.header().channels[0].sfreq
    assert abs(found - expected).max() < 2


def test_two_formats_of_one_recording_agree(vendor, real_data):
    for one, other in [("ant/*.cnt", vendor("ant/*.vhdr")), ("nihon*/*.EEG", real_data("formats") / "MB0400FU.EDF")]:
        ours, theirs = (open_source(path).read(range(19), 0, 4) for path in (vendor(one), other))
        np.testing.assert_allclose(ours, theirs, atol=0.1)


def test_a_folder_lists_each_recording_once_and_names_the_rest(real_data, capsys):
    main(["inspect", str(real_data("vendors")), "--table"])
    assert len(capsys.readouterr().out.splitlines()) == 1 + len(FILES)
    _, found = inspected(capsys, real_data("vendors"), "--quick", "corpus.sfreq=128")
    assert found["recordings"] == len(FILES)
    assert [w for w in found["warnings"] if "are skipped" in w and w.endswith("-eve.fif.") and "," not in w[30:]]


@pytest.mark.parametrize("case", [str.upper, str.lower])
@pytest.mark.parametrize("pattern", [p for p in FILES if p not in NO_RATE and "clock" not in p])
def test_the_case_of_endings_does_not_count(vendor, tmp_path, pattern, case):
    file = vendor(pattern)
    for part in file.parent.iterdir():
        (tmp_path / (part.stem + case(part.suffix))).symlink_to(part)
    copy, source = open_source(tmp_path / (file.stem + case(file.suffix))), open_source(file)
    assert copy.header().channels == source.header().channels and copy.annotations() == source.annotations()
    np.testing.assert_array_equal(copy.read([1], 0, 1), source.read([1], 0, 1))
    assert all(part.parent == tmp_path for part in copy.files)


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.001, 0.1, 0.5, 0.85])
@pytest.mark.parametrize("pattern", [*FILES, "mne_events/*-eve.fif"])
def test_a_cut_off_copy_gets_one_message_or_a_warning(vendor, tmp_path, capsys, pattern, share):
    file, settings = vendor(pattern), ["corpus.sfreq=128"] * (pattern in NO_RATE)
    for part in file.parent.iterdir():
        shutil.copyfile(part, tmp_path / part.name)
    data = file.with_suffix({".vhdr": ".eeg", ".lay": ".dat"}.get(file.suffix, file.suffix))
    (tmp_path / data.name).write_bytes(data.read_bytes()[: int(share * data.stat().st_size)])
    before = inspected(capsys, file, "--quick", *settings)[1]["warnings"]
    code, found = inspected(capsys, tmp_path / file.name, "--quick", *settings)
    if code:
        assert code == 2 and file.stem in found and found.count("\n") == 1
    else:
        assert set(found["warnings"]) - set(before)


@pytest.fixture(scope="module")
def model_of(tmp_path_factory):
    """A model of one channel and windows of 0.1 s, which the shortest files can fill."""
    made, folder = {}, tmp_path_factory.mktemp("models")

    def make(channel):
        if channel not in made:
            signals = np.random.default_rng(0).normal(0, 20, (8, 1, 200))
            data = eeglight.Recording.from_arrays(
                signals, [0, 1] * 4, subjects=np.arange(8) // 2, sfreq=100, unit="uV", channels=[channel]
            )
            settings = ("window.seconds=0.1", "preprocess.sfreq=100", "split.folds=2")
            run = eeglight.run("custom", *settings, data=data, model="bandpower", workers=0, out=folder / channel)
            made[channel] = run.export(folder / f"{channel}.eeglight", data=data)
        return made[channel]

    return make


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pattern", "channel", "event", "labelled", "scored"),
    [
        ("ant/*.vhdr", "C3", "Impedance", 1, 45),
        ("curry/*.dat", "C3", "1", 7, 100),
        ("eeglab_epochs/*.set", "Fz", "S255/S  9", 2, 4),
        ("egi/*.raw", "E1", "TRSP", 1, 3),
        ("mne_events/*_raw.fif", "Oz", "3", 8, 2227),
        ("muse/*.csv", "TP9", "2", 7, 300),
        ("neuroscan/*.cnt", "F8", "5", 8, 900),
        ("nihon_kohden/*.EEG", "C3", "A1+A2 OFF", 1, 290),
        ("persyst/*.lay", "C3", "seizure", 2, 42),
        ("xdf/minimal.xdf", "Ch1", "Hello", 2, 9),
        ("xdf/clock_resets.xdf", "Ch1", "Blah", 25, 2993),
    ],
)
def test_from_a_manifest_to_labelled_windows_and_through_predict(
    vendor, model_of, tmp_path, pattern, channel, event, labelled, scored
):
    file = vendor(pattern)
    events = vendor("mne_events/*-eve.fif") if file.suffix == ".fif" else ""
    (tmp_path / "t.csv").write_text(f"path,subject,annotations\n{file},1,{events}\n")
    window = (-0.04, 0.06) if file.suffix == ".set" else (0, 0.1)
    (recording,) = read_manifest(tmp_path / "t.csv", events={event: "event"}, event_window=window).recordings
    store = Store(Pipeline((channel,), 100))
    dataset = assemble([recording], [store.prepare(recording)], store, ("event",), None)
    assert len(cut(dataset, WindowSettings(seconds=0.1), dataset.spans.trial).scored()) == labelled

    (result,) = eeglight.predict(model_of(channel), file, out=tmp_path)
    windows = pd.read_csv(result.files[0])
    assert len(windows) == pytest.approx(scored, rel=1e-3) and np.allclose(windows.p_0 + windows.p_1, 1)
