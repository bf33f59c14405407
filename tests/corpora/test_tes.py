import numpy as np
import pytest
import scipy.io

from eeglight.core.errors import InputError
from eeglight.corpora.public.tes import read
from eeglight.simulation.simulate import simulate


@pytest.fixture
def folder(tmp_path):
    return simulate("tes", tmp_path / "mat", ids=4, trials=1)


def test_ids_of_one_person_are_merged(folder):
    subjects = {recording.name: recording.subject for recording in read(folder).recordings}
    assert subjects["1201"] == subjects["1902"] != subjects["1101"]


def test_spans_hold_the_stimulation_that_they_name(folder):
    blocks = read(folder).recordings[0]
    assert [span.label for span in blocks.spans] == ["motor"] * 4 + ["frontal"] * 4
    names = blocks.source.header().names
    for span in blocks.spans:
        frontal, motor = np.std(blocks.source.read([names.index("F3"), names.index("C3")], *span[:2]), axis=1)
        assert span.stop_s - span.start_s == 30
        assert (frontal > 1.5 * motor, motor > 1.5 * frontal) == (span.label == "frontal", span.label == "motor")


def test_disputed_and_cut_off_trials_are_left_out_with_a_note(folder):
    (folder / "EEG_DS_Struct_1101.mat").rename(folder / "EEG_DS_Struct_2501.mat")
    assert "Left out 2501" in read(folder).notes[0]
    assert "2501" not in [recording.name for recording in read(folder).recordings]
    assert read(folder, period="before").notes[0] == "Trials left out because they run past their file: 7."


def test_an_export_that_gives_every_block_the_first_condition_keeps_only_that_block(folder):
    file = folder / "EEG_DS_Struct_0101.mat"
    struct = scipy.io.loadmat(file)["DSamp"]
    for trigger in struct[0, 0]["triggers"].ravel():
        if trigger["StimType"].size:
            trigger["StimType"] = np.array(["M30"])
    scipy.io.savemat(file, {"DSamp": struct})
    corpus = read(folder)
    assert [span.label for span in corpus.recordings[0].spans] == ["motor"] * 4
    assert "0101" in corpus.notes[0]


def test_a_replaced_file_is_read_again(folder):
    read(folder)
    scipy.io.savemat(folder / "EEG_DS_Struct_1101.mat", {"DSamp": {"fs": 1000}})
    with pytest.raises(InputError, match=r"1101\.mat lacks the struct DSamp"):
        read(folder)


def test_the_bids_release_gives_the_same_corpus(folder, tmp_path):
    bids = simulate("tes", tmp_path / "bids", ids=4, trials=1, format="bids")
    for ours, theirs in zip(read(folder).recordings, read(bids).recordings, strict=True):
        assert (ours.subject, ours.spans) == (theirs.subject, theirs.spans)
        np.testing.assert_allclose(ours.source.read([4, 20], 6, 8), theirs.source.read([4, 20], 6, 8), atol=1e-3)
    next(bids.rglob("*_events.tsv")).unlink()
    with pytest.raises(InputError, match=r"events\.tsv cannot be read"):
        read(bids)


def test_the_surplus_trial_of_the_session_with_shifted_triggers_is_left_out(folder, monkeypatch):
    monkeypatch.setattr("eeglight.corpora.public.tes._TRIALS_PER_SESSION", 0)
    corpus = read(folder)
    assert "1101 has one trial too many" in corpus.notes[0]
    assert [recording.name for recording in corpus.recordings if recording.name.startswith("11")] == ["1102"]
