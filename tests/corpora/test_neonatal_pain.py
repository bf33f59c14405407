from collections import Counter

import numpy as np
import pytest
import scipy.io

from eeglight.core.errors import InputError
from eeglight.corpora.public.neonatal_pain import read
from eeglight.simulation.simulate import simulate

SIGNAL = np.arange(600.0).reshape(3, 200)
NAMES = np.array(["Cz", "C3", "ECG"], dtype=object)


def test_stimuli_become_classes(tmp_path):
    folder = simulate("neonatal_pain", tmp_path, subjects=3)
    for control, count in {"sham": 3, "auditory": 2, "both": 5}.items():
        corpus = read(folder, control=control)
        assert Counter(r.spans[0].label for r in corpus.recordings) == {"lance": 3, "control": count}
    assert {recording.subject for recording in corpus.recordings} == {"260101", "260201", "260301"}
    assert "unverified" in corpus.notes[0]


@pytest.mark.parametrize(
    "content",
    [
        {"x": {"data": SIGNAL, "icaact": -SIGNAL, "srate": 50, "chanlocs": {"labels": NAMES}}},
        {"epoch": SIGNAL.T, "Fs": 50.0, "channels": NAMES.astype(str)},
    ],
)
def test_the_layout_is_discovered(tmp_path, content):
    scipy.io.savemat(tmp_path / "7L01.mat", content)
    source = read(tmp_path).recordings[0].source
    assert source.header().channels == (("Cz", 50, True), ("C3", 50, True), ("ECG", 50, False))
    np.testing.assert_array_equal(source.read([0, 1, 2], 0, 4), SIGNAL)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"data": SIGNAL, "fs": 50}, "no electrode names.*It has: data, fs"),
        ({"a": SIGNAL, "b": SIGNAL, "fs": 50, "labels": NAMES}, "one array of 3 channels by samples, and has 2"),
        ({"data": SIGNAL, "fs": 50, "srate": 100, "labels": NAMES}, "one rate"),
    ],
)
def test_nothing_is_guessed(tmp_path, content, message):
    scipy.io.savemat(tmp_path / "7L01.mat", content)
    with pytest.raises(InputError, match=message):
        read(tmp_path)


def test_a_missing_rate_can_be_given(tmp_path):
    scipy.io.savemat(tmp_path / "7L01.mat", {"data": SIGNAL, "labels": NAMES})
    with pytest.raises(InputError, match=r"corpus\.sfreq"):
        read(tmp_path)
    assert read(tmp_path, sfreq=100).recordings[0].spans[0].stop_s == 2
