import numpy as np
import pytest
import scipy.io

from eeglight.core.errors import InputError
from eeglight.corpora.public.dreamer import read
from eeglight.simulation.simulate import simulate


@pytest.fixture
def folder(tmp_path):
    return simulate("dreamer", tmp_path / "dreamer", subjects=2, trials=6, seconds=2)


def test_clips_keep_their_lengths_channels_and_ratings(folder):
    person = scipy.io.loadmat(folder / "DREAMER.mat", simplify_cells=True)["DREAMER"]["Data"][1]
    recordings = read(folder, rating="arousal", last_s=3).recordings[6:]
    assert [r.spans[0][:2] for r in recordings[:4]] == [(0, 2), (0, 3), (1, 4), (2, 5)]
    assert [r.spans[0].label == "high" for r in recordings] == list(person["ScoreArousal"] > 3)
    source = recordings[3].source
    (o1,) = source.read([source.header().names.index("O1")], 2, 5)
    np.testing.assert_array_equal(o1, person["EEG"]["stimuli"][3][256:, 6])
    assert (recordings[3].name, recordings[3].subject) == ("s02_clip04", "s02")


def test_the_file_itself_can_be_named_and_whole_clips_used(folder):
    assert read(folder / "DREAMER.mat", last_s=None).recordings[3].spans[0][:2] == (0, 5)


def test_wrong_files_are_named(folder):
    file = folder / "DREAMER.mat"
    file.write_bytes(file.read_bytes()[:9999])
    with pytest.raises(InputError, match="cannot be read as a MATLAB file"):
        read(folder)
    scipy.io.savemat(file, {"DREAMER": np.ones((2, 2))})
    with pytest.raises(InputError, match="lacks the struct DREAMER"):
        read(folder)
