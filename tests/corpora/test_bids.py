import shutil

import mne_bids
import numpy as np
import pytest

from eeglight.core.errors import InputError
from eeglight.corpora.own.bids import read_bids
from eeglight.simulation.simulate import simulate

STEM = "sub-01/eeg/sub-01_task-eyes"


@pytest.fixture
def root(tmp_path):
    return simulate("bids", tmp_path / "bids", people=2, blocks=2)


def spans(corpus):
    return {r.name: [span[:3] for span in r.spans] for r in corpus.recordings}


def test_labels_from_events_leave_derivatives_out(root):
    shutil.copytree(root / "sub-01", root / "derivatives" / "clean" / "sub-01")
    assert spans(read_bids(root)) == {
        "sub-01_task-eyes": [(0, 10, "open"), (10, 20, "closed")],
        "sub-02_task-eyes": [(0, 10, "closed"), (10, 20, "open")],
    }
    chosen = read_bids(root, events={"open": "awake"}, event_window=(1, 3))
    assert list(spans(chosen).values()) == [[(1, 3, "awake")], [(11, 13, "awake")]]


def test_labels_from_participants_or_the_task(root):
    assert list(spans(read_bids(root, label="group")).values()) == [[(0, 20, "a")], [(0, 20, "b")]]
    assert read_bids(root, label="task").classes == ("eyes",)
    (root / "participants.tsv").write_text("participant_id\tgroup\nsub-01\ta, b\nsub-02\tn/a\n")
    corpus = read_bids(root, label="group")
    assert corpus.classes == ("a, b",) and "no label are left out: sub-02_task-eyes" in corpus.notes[0]


def test_events_are_inherited_from_above_and_never_from_another_run(root):
    (root / f"{STEM}_events.tsv").rename(root / f"{STEM}_run-2_events.tsv")
    assert spans(read_bids(root))["sub-01_task-eyes"] == []
    (root / "task-eyes_events.tsv").write_text("onset\tduration\ttrial_type\n1.250\t2\tblink\n")
    found = spans(read_bids(root))
    assert found["sub-01_task-eyes"] == [(1.25, 3.25, "blink")] and len(found["sub-02_task-eyes"]) == 2


def test_channels_tsv_can_rule_a_channel_out(root):
    table = root / f"{STEM}_channels.tsv"
    table.write_text(table.read_text().replace("F3\tEEG", "F3\tEOG"))
    source = read_bids(root).recordings[0].source
    assert [channel.name for channel in source.header().channels if not channel.is_eeg] == ["F3", "ECG"]
    assert len(source.read([1], 0, 1)[0]) == 128


def test_errors_name_the_choices_and_the_row(root):
    with pytest.raises(InputError, match="Did you mean 'group'"):
        read_bids(root, label="Group")
    with pytest.raises(InputError, match="Did you mean 'eyes'"):
        read_bids(root, tasks=("eye",))
    with pytest.raises(InputError, match="not the top of a BIDS folder"):
        read_bids(root / "sub-01")
    (root / f"{STEM}_events.tsv").write_text("onset\tduration\ttrial_type\nsoon\t2\topen\n")
    with pytest.raises(InputError, match=r"events\.tsv, row 2"):
        read_bids(root)


@pytest.mark.filterwarnings("ignore")
def test_a_real_folder_matches_mne_bids(real_data):
    root = real_data("formats") / "bids_tiny"
    (recording,) = read_bids(root, event_window=(0, 0.5)).recordings
    path = mne_bids.BIDSPath("01", "eeg", "rest", root=root, datatype="eeg")
    raw = mne_bids.read_raw_bids(path, verbose="error").pick("eeg")
    eeg = [index for index, channel in enumerate(recording.source.header().channels) if channel.is_eeg]
    np.testing.assert_allclose(recording.source.read(eeg, 0, 2), raw.get_data() * 1e6)
    assert [(s.start_s, s.label) for s in recording.spans] == [(a["onset"], a["description"]) for a in raw.annotations]
    assert (recording.subject, recording.session) == ("sub-01", "eeg")


def test_what_the_tables_mark_as_bad_is_heeded(root):
    (root / f"{STEM}_events.tsv").write_text("onset\tduration\ttrial_type\n0\t10\topen\n4\t2\tBAD_blink\n")
    (root / f"{STEM}_channels.tsv").write_text("name\ttype\tstatus\nF3\tEEG\tbad\n")
    corpus = read_bids(root)
    assert corpus.classes == ("closed", "open") and "used all the same: F3." in corpus.notes[0]
    assert spans(corpus)["sub-01_task-eyes"] == [(0, 4, "open"), (6, 10, "open")]
    assert spans(read_bids(root, label="group"))["sub-01_task-eyes"] == [(0, 4, "a"), (6, 20, "a")]
    assert spans(read_bids(root, events={"BAD_blink": "blink"}))["sub-01_task-eyes"] == [(4, 6, "blink")]


@pytest.mark.parametrize(
    "name",
    [
        "eeg/sub-01_task-eyes-open_eeg.edf",
        "eeg/sub-01_task-eyes_open_eeg.edf",
        "eeg/sub-01_run-1_task-eyes_eeg.edf",
        "eeg/sub-02_task-rest_eeg.edf",
        "old/sub-01_task-eyes_eeg.edf",
    ],
)
def test_misnamed_and_absent_recordings_are_reported(root, name):
    (root / "sub-01" / name).parent.mkdir(exist_ok=True)
    shutil.copy(root / f"{STEM}_eeg.edf", root / "sub-01" / name)
    (root / f"{STEM}_run-2_eeg.edf").symlink_to("../../.git/annex/objects/x")
    corpus = read_bids(root)
    assert len(corpus.recordings) == 2 and name in corpus.notes[0] and "run-2" in corpus.notes[1]
