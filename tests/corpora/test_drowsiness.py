import shutil

import numpy as np
import pytest
import scipy.io

from eeglight.core.errors import InputError
from eeglight.corpora.public.drowsiness import read
from eeglight.simulation.simulate import simulate


@pytest.fixture
def folder(tmp_path):
    return simulate("drowsiness", tmp_path / "extracts", subjects=2, samples=5)


@pytest.mark.parametrize(("extract", "name"), [("balanced", "dataset.mat"), ("unbalanced", "unbalanced_dataset.mat")])
def test_each_extract_is_found_by_content_and_read_row_for_row(folder, extract, name):
    arrays = scipy.io.loadmat(folder / name)
    (folder / name).rename(folder / "download (1).MAT")
    scipy.io.savemat(folder / "other.mat", {"x": [1]})
    (folder / "._dataset.mat").write_bytes(b"\0\5\x16\7")
    corpus = read(folder, extract=extract)
    assert [r.subject for r in corpus.recordings] == [f"s0{index:.0f}" for index in arrays["subindex"][:, 0]]
    assert [r.spans[0].label == "drowsy" for r in corpus.recordings] == list(arrays["substate"][:, 0] == 1)
    assert corpus.recordings[0].source.header().names[28] == "Oz"
    signal = [r.source.read(range(30), 0, 3) for r in corpus.recordings]
    np.testing.assert_allclose(signal, arrays["EEGsample"], rtol=1e-6)
    assert not corpus.complete


def test_the_other_extract_is_never_used_silently(folder):
    with pytest.raises(InputError, match=r"Add corpus\.extract=balanced"):
        read(folder / "dataset.mat")


def test_two_copies_are_refused(folder):
    shutil.copy(folder / "unbalanced_dataset.mat", folder / "copy.mat")
    with pytest.raises(InputError, match="Several files"):
        read(folder)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"EEGsample": np.zeros((10, 384, 30))}, "shape"),
        ({"subindex": np.ones(9)}, "shape"),
        ({"substate": np.full(10, 2)}, "substate must be"),
        ({"subindex": np.full(10, np.nan)}, "whole number"),
    ],
)
def test_wrong_content_is_refused(folder, change, message):
    file = folder / "unbalanced_dataset.mat"
    scipy.io.savemat(file, {key: value for key, value in scipy.io.loadmat(file).items() if key[0] != "_"} | change)
    with pytest.raises(InputError, match=message):
        read(file)


@pytest.mark.parametrize("size", [0, 100, 5000])
def test_a_cut_off_download_is_refused(folder, size):
    file = folder / "unbalanced_dataset.mat"
    file.write_bytes(file.read_bytes()[:size])
    with pytest.raises(InputError, match="Download it again"):
        read(file)
