import datetime

import mne
import numpy as np
import pytest

from eeglight.core.errors import InputError
from eeglight.io.events.files import read_events
from eeglight.io.mne_raw import RawSource

START = datetime.datetime(2020, 5, 1, 23, 59, tzinfo=datetime.UTC)
STAGES = [(0, 60, "W"), (60, 60, "N2")]


@pytest.fixture(scope="module")
def raw():
    """Two minutes that start at 23:59:10, ten seconds into the acquisition."""
    info = mne.create_info(["Cz"], 10, "eeg")
    return mne.io.RawArray(np.zeros((1, 1200)), info, first_samp=100, verbose="error").set_meas_date(START)


def events(path, raw, text=None, **settings):
    if text:
        path.write_text(text)
    return read_events(path, RawSource(raw), **settings)[0]


@pytest.mark.parametrize(
    "text",
    [
        "Scored on Monday\n\nStart (min);End (min);Stage\n0;1;W\n1,0;2,0;N2\n",
        "onset\tduration\tsample\tvalue\ttrial_type\n0\t60\t0\t1\tW\n30\tn/a\t300\t9\tn/a\n60\t60\t600\t2\tN2\n",
        "sample,duration (ms),label\n0,60000,W\n600,60000,N2\n",
        "onset,end,event\n0:00:00,0:01:00,W\n0:01:00,0:02:00,N2\n",
        "Time [hh:mm:ss],End,Sleep Stage\n23:59:10,00:00:10,W\n00:00:10,00:01:10,N2\n",
        "onset,duration,description\n2020-05-01 23:59:10,60,W\n2020-05-02 00:00:10,60,N2\n",
        "epoch,stage\n1,W\n2,W\n4,N2\n3,N2\n",
        "[Hypnogram]\nW\nW\nN2\nN2\n\n",
        "stage\r\nW\r\nW\r\nN2\r\nN2",
    ],
)
def test_tables(tmp_path, raw, text):
    assert events(tmp_path / "x.txt", raw, text) == STAGES


def test_profusion_xml(tmp_path, raw):
    stages = "".join(f"<SleepStage>{stage}</SleepStage>" for stage in "000222")
    text = f"<CMPStudyConfig><EpochLength>20</EpochLength><SleepStages>{stages}</SleepStages></CMPStudyConfig>"
    assert events(tmp_path / "x.xml", raw, text) == [(0, 60, "0"), (60, 60, "2")]


@pytest.mark.parametrize("name", ["x-annot.fif", "x.csv", "x.txt"])
def test_annotations_that_mne_saved(tmp_path, raw, name):
    raw.copy().set_annotations(mne.Annotations(*zip(*STAGES, strict=True))).annotations.save(tmp_path / name)
    assert events(tmp_path / name, raw) == STAGES


@pytest.mark.parametrize("name", ["x-eve.fif", "x.eve"])
def test_events_that_mne_saved_count_from_the_start_of_the_acquisition(tmp_path, raw, name):
    mne.write_events(tmp_path / name, np.array([[150, 0, 4], [700, 0, 2]]))
    assert events(tmp_path / name, raw) == [(5, 0, "4"), (60, 0, "2")]


def test_lines_of_another_length(tmp_path, raw):
    with pytest.raises(InputError, match=r"corpus\.stage_seconds.*20 s would fit"):
        events(tmp_path / "x.txt", raw, "W\nW\nW\nN2\nN2\nN2\n")
    assert events(tmp_path / "x.txt", raw, stage_seconds=20) == STAGES


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("x.txt", "0\t60\tW\n60\t60\tN2\n", "no column of onsets"),
        ("x.txt", "W\nW\n\nN2\n", "blank lines"),
        ("x.csv", "onset,duration\n1,2\n", "no column of event names"),
        ("x.csv", "onset,label\n1,W\nlate,N2\n", "row 3: the onset 'late'"),
        ("x.csv", "onset,end,label\n9,2,W\n", "row 2: it ends before"),
        ("x.xml", "<PSGAnnotation><ScoredEvents>", "cannot be read as XML"),
    ],
)
def test_what_has_no_one_reading_is_refused(tmp_path, raw, name, text, words):
    with pytest.raises(InputError, match=words):
        events(tmp_path / name, raw, text)
