"""Small files that stand for more data than any memory holds."""

import bz2
import gzip
import io
import lzma
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io

from eeglight.config.loading import load_config
from eeglight.core.errors import InputError
from eeglight.io.hints import Hints
from eeglight.io.opening import open_source
from eeglight.io.tables.cells import read_table

ROWS = b"1.5,2.5,3.5\n-1.5,0.5,7.5\n" * 40_000


@pytest.mark.parametrize(
    ("name", "pack"), [("x.csv.gz", gzip), ("x.csv.bz2", bz2), ("x.txt.xz", lzma), ("x.xdfz", gzip)]
)
def test_gigabytes_in_a_small_packed_file(tmp_path, monkeypatch, name, pack):
    monkeypatch.setattr("eeglight.io.limits.ALWAYS_ALLOWED", 10**6)
    (tmp_path / name).write_bytes(pack.compress(ROWS) * 2000)
    with pytest.raises(InputError, match="does not pack"):
        open_source(tmp_path / name, Hints(sfreq=128))


def test_arrays_of_zeros(tmp_path, monkeypatch):
    monkeypatch.setattr("eeglight.io.limits.ALWAYS_ALLOWED", 10**5)
    np.savez_compressed(tmp_path / "x.npz", data=np.zeros((8, 10**5)))
    scipy.io.savemat(tmp_path / "x.mat", {"eeg": {"data": np.zeros((8, 10**5))}}, do_compression=True)
    with h5py.File(tmp_path / "new.mat", "w", userblock_size=512) as file:
        file.create_dataset("data", (100, 10**8), "f8", chunks=True)
    with (tmp_path / "new.mat").open("rb+") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    for name in ("x.npz", "x.mat", "new.mat"):
        with pytest.raises(InputError, match="does not pack"):
            open_source(tmp_path / name, Hints(sfreq=128))


def test_a_header_that_claims_more_than_the_file_has(tmp_path):
    content = io.BytesIO()
    np.lib.format.write_array_header_1_0(content, {"descr": "<f8", "fortran_order": False, "shape": (100, 10**8)})
    (tmp_path / "x.npy").write_bytes(content.getvalue() + bytes(4096))
    with zipfile.ZipFile(tmp_path / "x.npz", "w") as archive:
        archive.write(tmp_path / "x.npy", "data.npy")
    for name in ("x.npy", "x.npz"):
        with pytest.raises(InputError, match=r"describes an array \(100, 100000000\) of 80 GB"):
            open_source(tmp_path / name, Hints(sfreq=128))


@pytest.mark.parametrize(
    "level",
    [
        lambda n: f"${{corpus.events.a{n}}}" * 9,
        lambda n: f"${{.a{n}}}" * 9,
        lambda n: [f"${{corpus.events[a{n}]}}"] * 9,
        lambda n: f"${{oc.select:corpus.events.a{n}}}" * 9,
        lambda n: f"${{corpus.${{name}}.a{n}}}" * 9,
    ],
)
def test_references_that_multiply(level):
    events = {"a0": "x" * 10} | {f"a{n + 1}": level(n) for n in range(11)}
    with pytest.raises(InputError, match="name each other so often"):
        load_config({"extends": "custom", "name": "events", "corpus": {"events": events}})


def test_a_workbook_of_gigabytes_and_a_clock_that_spans_years(tmp_path, monkeypatch):
    monkeypatch.setattr("eeglight.io.limits.ALWAYS_ALLOWED", 10**5)
    with zipfile.ZipFile(tmp_path / "x.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b"<row><c><v>1</v></c></row>" * 10**5)
    with pytest.raises(InputError, match="does not pack"):
        read_table(tmp_path / "x.xlsx", bool)
    rows = np.arange(20_000)
    np.savetxt(tmp_path / "x.csv", np.c_[1.7e9 + rows / 250 + 80_000 * (rows // 200), np.sin(rows)], "%.3f")
    with pytest.raises(InputError, match="gaps of 92 days"):
        open_source(tmp_path / "x.csv")
