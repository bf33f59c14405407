import pickle
import struct

import numpy as np
import pytest

from eeglight.core.errors import InputError
from eeglight.io.formats.array_pickle import read_arrays


@pytest.mark.parametrize("protocol", range(6))
def test_arrays_come_back_unchanged(tmp_path, protocol):
    grid = np.arange(24.0).reshape(2, 3, 4)
    arrays = {"c": grid, "fortran": np.asfortranarray(grid), "big": grid.astype(">f4"), "small": grid.astype("u1")}
    (tmp_path / "a.dat").write_bytes(pickle.dumps(arrays, protocol))
    found = read_arrays(tmp_path / "a.dat")
    assert list(found) == list(arrays)
    for array in found.values():
        np.testing.assert_array_equal(array, grid)


def test_python_2_kept_array_bytes_in_strings(tmp_path):
    (tmp_path / "a.dat").write_bytes(
        b"\x80\x02}U\x04datacnumpy.core.multiarray\n_reconstruct\ncnumpy\nndarray\nK\x00\x85U\x01b\x87R"
        b"(K\x01K\x02\x85cnumpy\ndtype\nU\x02f8K\x00K\x01\x87R(K\x03U\x01<NNNJ\xff\xff\xff\xffJ\xff\xff\xff\xffK\x00tb"
        b"\x89U\x10" + struct.pack("<2d", -1.5, 0.1) + b"tbs."
    )
    assert read_arrays(tmp_path / "a.dat")["data"].tolist() == [-1.5, 0.1]


def test_a_call_in_the_file_is_refused_and_not_made(tmp_path):
    class Toucher:
        def __reduce__(self):
            return open, (str(tmp_path / "touched"), "w")

    (tmp_path / "a.dat").write_bytes(pickle.dumps({"data": Toucher()}))
    with pytest.raises(InputError, match="open, which was not run"):
        read_arrays(tmp_path / "a.dat")
    assert not (tmp_path / "touched").exists()


@pytest.mark.parametrize(
    "content", [b"", pickle.dumps([1]), pickle.dumps({"a": np.array([None])}), pickle.dumps({"a": np.ones(99)})[:-50]]
)
def test_anything_else_is_an_input_error(tmp_path, content):
    (tmp_path / "a.dat").write_bytes(content)
    with pytest.raises(InputError, match="not a pickled dict of numeric arrays"):
        read_arrays(tmp_path / "a.dat")
