import numpy as np
import pytest
import scipy.io

from eeglight.core.errors import InputError
from eeglight.corpora.public.deap import read
from eeglight.simulation.simulate import simulate


@pytest.fixture
def folder(tmp_path):
    """Three trials whose every sample spells its own position."""
    trial, channel, sample = np.ogrid[:3, :40, :512]
    labels = [[7.1, 1, 9, 2], [5, 2, 9, 8], [2.5, 3, 9, np.nan]]
    scipy.io.savemat(tmp_path / "s07.mat", {"data": 1e5 * trial + 1e3 * channel + sample, "labels": labels})
    return tmp_path


def labels(corpus):
    return [recording.spans[0].label for recording in corpus.recordings]


def test_a_span_is_the_eeg_of_one_video_without_its_baseline(folder):
    recording = read(folder).recordings[2]
    names = recording.source.header().names
    (t7,) = recording.source.read([names.index("T7")], *recording.spans[0][:2])
    assert (recording.name, recording.subject, len(names)) == ("s07_video03", "s07", 32)
    np.testing.assert_array_equal(t7, 207_000 + np.arange(384, 512))


def test_threshold_and_ties(folder):
    assert labels(read(folder)) == ["high", "low", "low"]
    assert labels(read(folder, ties="high")) == ["high", "high", "low"]
    assert labels(read(folder, ties="drop")) == ["high", "low"]
    assert labels(read(folder, rating="arousal", threshold=1.5)) == ["low", "high", "high"]
    with pytest.raises(InputError, match="leaves one class empty"):
        read(folder, threshold=9)


def test_a_joint_rating_keeps_the_videos_that_are_high_in_both_or_low_in_both(folder):
    corpus = read(folder, rating="valence_and_arousal")
    assert labels(corpus) == ["low", "low"] and "ratings that disagree" in corpus.notes[0]
    assert labels(read(folder, rating="valence_and_arousal", threshold=1.5)) == ["high", "high"]


def test_missing_ratings_and_one_sided_subjects_are_noted(folder):
    assert read(folder, rating="liking").notes == ("Trials left out for a tied or missing rating: 1.",)
    assert "one class: s07" in read(folder, rating="dominance").notes[0]


def test_the_copy_with_altered_ratings_is_refused_or_mended_from_its_table(folder):
    altered = [[1.9, 0.5, 9, 2], [5, 2, 3, 8], [2.5, 3, 4, 1]]  # the first was 7.1 and 8.5
    scipy.io.savemat(folder / "s07.mat", {"data": np.zeros((3, 40, 512)), "labels": altered})
    assert labels(read(folder, rating="liking")) == ["low", "high", "low"]
    with pytest.raises(InputError, match=r"altered.*participant_ratings\.csv"):
        read(folder)
    header = "Participant_id,Trial,Experiment_id,Start_time,Valence,Arousal,Dominance,Liking,Familiarity\n"
    rows = "7,1,3,0,2.5,3,4,1,\n7,2,1,0,7.1,8.5,9,2,4\n7,3,2,0,5,2,3,8,1\n"
    (folder / "participant_ratings.csv").write_text(header + rows)
    assert labels(read(folder)) == ["high", "low", "low"]
    assert "participant_ratings" in read(folder).notes[0]
    for wrong in (rows.replace("7,", "8,"), rows.replace(",9,2,", ",9,7,"), rows.replace("7.1", "x")):
        (folder / "participant_ratings.csv").write_text(header + wrong)
        with pytest.raises(InputError, match=r"participant_ratings\.csv"):
            read(folder)


def test_both_formats_give_the_same_corpus(tmp_path):
    mat, dat = (read(simulate("deap", tmp_path / kind, format=kind, trials=4, seconds=1)) for kind in ("mat", "dat"))
    assert labels(mat) == labels(dat)
    np.testing.assert_array_equal(*(corpus.recordings[-1].source.read(range(32), 0, 4) for corpus in (mat, dat)))
    assert {recording.source.files[0].suffix for recording in read(tmp_path).recordings} == {".mat"}


def test_wrong_files_are_named(folder):
    scipy.io.savemat(folder / "s08.mat", {"data": np.zeros((3, 512, 40)), "labels": np.ones((3, 4))})
    with pytest.raises(InputError, match=r"s08\.mat is not a preprocessed DEAP file"):
        read(folder)
    (folder / "s08.mat").write_bytes((folder / "s07.mat").read_bytes()[:9999])
    with pytest.raises(InputError, match=r"s08\.mat"):
        read(folder)
