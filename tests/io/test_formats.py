import datetime
import pickle
import shutil
import struct
import sys

import edfio
import mne
import numpy as np
import pytest
import scipy.io

from eeglight.core.errors import InputError
from eeglight.io.hints import Hints
from eeglight.io.opening import is_recording, open_source

NAMES = ["Cz", "Pz", "ECG"]
SIGNAL = np.random.default_rng(0).integers(-99, 99, (3, 400)).astype("<f4")


def whole(source):
    return source.read(range(len(source.header().channels)), 0, source.header().duration_s)


def brainvision(folder):
    SIGNAL.T.tofile(folder / "x.eeg")
    (folder / "x.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nDataFile=x.eeg\n"
        "[Marker Infos]\nMk1=Stimulus,S  1,101,1,0\n"
    )
    (folder / "x.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=x.eeg\nMarkerFile=x.vmrk\n"
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=3\nSamplingInterval=10000\n"
        "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\nCh1=Cz,,1,uV\nCh2=Pz,,0.001,mV\nCh3=ECG,,1\n"
    )
    return folder / "x.vhdr"


def eeglab(folder):
    chanlocs = np.rec.fromarrays([NAMES], names=["labels"])
    event = np.rec.fromarrays([["go"], [101.0]], names=["type", "latency"])
    fields = {"data": SIGNAL, "nbchan": 3, "pnts": 400, "trials": 1, "srate": 100.0, "xmin": 0.0}
    scipy.io.savemat(folder / "x.set", {"EEG": fields | {"chanlocs": chanlocs, "event": event}}, appendmat=False)
    return folder / "x.set"


def fif(folder):
    trigger = np.zeros((1, 400))
    trigger[0, 100:110] = 5
    info = mne.create_info([*NAMES, "STI 014"], 100, ["eeg", "eeg", "ecg", "stim"])
    raw = mne.io.RawArray(np.vstack([SIGNAL * 1e-6, trigger]), info, first_samp=700, verbose="error")
    raw.save(folder / "x_raw.fif", verbose="error")
    return folder / "x_raw.fif"


@pytest.mark.parametrize(("write", "text"), [(brainvision, "Stimulus/S  1"), (eeglab, "go"), (fif, "5")])
def test_every_format_gives_microvolts_and_annotations(tmp_path, write, text):
    source = pickle.loads(pickle.dumps(open_source(write(tmp_path))))
    assert source.header().channels[:3] == (("Cz", 100, True), ("Pz", 100, True), ("ECG", 100, False))
    assert source.header().duration_s == 4
    np.testing.assert_allclose(source.read([2, 1, 0, 1], 1, 9), SIGNAL[[2, 1, 0, 1], 100:], atol=1e-3)
    assert [(mark.onset_s, mark.text) for mark in source.annotations()] == [(1, text)]


def test_brainvision_is_opened_by_its_data_file_too_and_keyed_by_it(tmp_path):
    brainvision(tmp_path)
    before = open_source(tmp_path / "x.eeg").signature()
    SIGNAL.T[:200].tofile(tmp_path / "x.eeg")
    source = open_source(tmp_path / "x.vhdr")
    assert source.signature() != before and source.header().duration_s == 2


def test_gdf_channels_keep_their_own_rate_and_unit(tmp_path):
    fixed = b"GDF 1.25".ljust(168) + b"2020010100000000" + struct.pack("<q44xq2II", 1024, 4, 1, 1, 3)
    table = b"".join(name.encode().ljust(16) for name in NAMES) + bytes(240) + b"\xb5V      uV      mV      "
    table += struct.pack("<6d6q240x6i96x", *[-99] * 3, *[99] * 3, *[-99] * 3, *[99] * 3, 100, 50, 100, 3, 3, 3)
    rows = [SIGNAL[0], SIGNAL[1, :200], SIGNAL[2]]
    records = np.hstack([row.reshape(4, -1) for row in rows]).astype("<i2")
    (tmp_path / "x.gdf").write_bytes(fixed + table + records.tobytes() + b"\1" + bytes(7))
    source = open_source(tmp_path / "x.gdf")
    assert source.header().channels == (("Cz", 100, True), ("Pz", 50, True), ("ECG", 100, False))
    for found, row, factor in zip(whole(source), rows, (1, 1, 1000), strict=True):
        np.testing.assert_allclose(found, row * factor, atol=1e-6)
    np.testing.assert_allclose(source.read([1], 1.5, 3)[0], rows[1][75:150], atol=1e-6)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("x.edf", b"", "is empty"),
        ("x.edf", b"<!DOCTYPE html>", "web page"),
        ("x.edf", b"version https://git-lfs.github.com/spec/v1", "pointer"),
        ("x.mat", b"MATLAB 5.0", "cannot be read"),
        ("x.xml", b"<?xml version='1.0'?><PSGAnnotation>", "an XML file"),
        ("x.doc", b"nonsense", "known format"),
        ("x.gdf", b"GDF 2.10", "cannot be read"),
        ("x.set", b"nonsense", "cannot be read"),
        ("x.vhdr", b"nonsense", "cannot be read"),
        ("x.fif", b"nonsense", "cannot be read"),
    ],
)
def test_other_files_are_refused_by_name(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name} .*{words}"):
        open_source(tmp_path / name)


def test_real_edf_and_bdf_files_match_edfio(real_data):
    files = sorted(real_data("formats").glob("*.[eEb][dD][fF]"))
    assert len(files) == 9
    for file in files:
        reference = (edfio.read_bdf if file.suffix == ".bdf" else edfio.read_edf)(file)
        source = open_source(file)
        assert [channel[:2] for channel in source.header().channels] == [
            (signal.label, signal.sampling_frequency) for signal in reference.signals
        ]
        for row, signal in zip(whole(source), reference.signals, strict=True):
            factor = {"V": 1e6, "mV": 1e3}.get(signal.physical_dimension, 1)
            np.testing.assert_allclose(row, signal.data * factor, rtol=1e-9, atol=1e-6)


@pytest.mark.parametrize("name", ["S001R04.edf", "SC4001EC-Hypnogram.edf"])
def test_real_annotations_match_mne(real_data, name):
    marks = mne.read_annotations(real_data("formats") / name)
    expected = list(zip(marks.onset, marks.duration, marks.description, strict=True))
    assert open_source(real_data("formats") / name).annotations() == expected


def test_real_brainvision_fif_and_gdf_match_their_bytes(real_data):
    folder = real_data("formats")
    stored = np.fromfile(folder / "test.eeg", "<i2").reshape(-1, 32).T[:26] * 0.5
    np.testing.assert_allclose(whole(open_source(folder / "test.vhdr"))[:26], stored, atol=1e-6)
    # The FIF file is a conversion of the same recording.
    np.testing.assert_allclose(whole(open_source(folder / "test_bin_raw.fif"))[:26], stored, atol=1e-3)
    millivolts = np.fromfile(folder / "test_1ch.gdf", "<f4", 4500, offset=512)
    np.testing.assert_allclose(whole(open_source(folder / "test_1ch.gdf"))[0], 1000 * millivolts, atol=1e-3)


def test_a_real_matlab_73_header_is_read_once_its_data_file_is_there(real_data, tmp_path):
    header = shutil.copy(real_data("formats") / "test_raw_h5.set", tmp_path / "test_raw.set")
    with pytest.raises(InputError, match=r"test_raw\.fdt.*beside it"):
        open_source(header)
    signal = np.random.default_rng(0).normal(0, 20, (30504, 32)).astype("<f4")
    signal.tofile(tmp_path / "test_raw.fdt")
    source = open_source(header)
    np.testing.assert_allclose(whole(source), signal.T, atol=1e-3)
    assert source.header().channels[0].sfreq == 128 and len(source.annotations()) == 154


def test_brainvision_bad_intervals_and_joins(tmp_path):
    header = brainvision(tmp_path)
    with (tmp_path / "x.vmrk").open("a") as file:
        file.write("Mk2=Bad Interval,Userdefined,101,50,0\nMk3=Comment,BAD_blink,201,25,0\nMk4=New Segment,,301,1,0\n")
    assert open_source(header).breaks() == [(1, 1.5), (2, 2.25), (3, 3)]


def test_brainvision_channels_without_a_position_are_microvolts_too(tmp_path):
    with (header := brainvision(tmp_path)).open("a") as file:
        file.write("[Coordinates]\nCh1=0,0,0\nCh2=0,0,0\nCh3=0,0,0\n")
    np.testing.assert_allclose(whole(open_source(header)), SIGNAL, atol=1e-3)


def test_a_missing_marker_file_is_reported(tmp_path):
    header = brainvision(tmp_path)
    (tmp_path / "x.vmrk").unlink()
    assert "'x.vmrk' not found" in open_source(header).header().warnings[0]


def neuroscan(folder, bits, stated_samples):
    header = bytearray(900 + 75 * 3)
    data = (SIGNAL.T * 100).astype(f"<i{bits // 8}").tobytes()
    for at, kind, value in [(370, "H", 3), (376, "H", 100), (864, "i", stated_samples), (886, "i", len(header + data))]:
        struct.pack_into(f"<{kind}", header, at, value)
    for n, name in enumerate(NAMES):
        struct.pack_into("<10s9x2f32xf8xf", header, 900 + 75 * n, name.encode(), n, n * n, 2.048, 1)
    (folder / "x.cnt").write_bytes(header + data + struct.pack("<Bll", 1, 0, 0))
    return folder / "x.cnt"


@pytest.mark.parametrize("stated_samples", [400, 0])
@pytest.mark.parametrize("bits", [16, 32])
def test_neuroscans_sample_size_is_settled_from_the_file(tmp_path, bits, stated_samples):
    np.testing.assert_allclose(whole(open_source(neuroscan(tmp_path, bits, stated_samples))), SIGNAL, atol=1e-3)


def test_neuroscans_sample_size_is_asked_for_where_the_signs_disagree(tmp_path):
    with pytest.raises(InputError, match=r"corpus\.sample_bits"):
        open_source(path := neuroscan(tmp_path, 16, 200))
    np.testing.assert_allclose(whole(open_source(path, Hints(sample_bits=16))), SIGNAL[:, :200], atol=1e-3)


def nicolet(folder):
    SIGNAL.T.astype("<i2").tofile(folder / "x.data")
    (folder / "x.head").write_text(
        "start_ts=2020-01-01 10:00:00.000\nnum_samples=400\nsample_freq=100\nconversion_factor=1\nnum_channels=3\n"
        "elec_names=[Cz,Pz,ECG]\n"
    )
    return folder / "x.data"


def bci2000(folder):
    header = "HeaderLen= 200 SourceCh= 3 StatevectorLen= 2\n[ State Vector Definition ]\nStimulusCode 16 0 0 0\n"
    header += "[ Parameter Definition ]\nSource int SamplingRate= 100Hz\n"
    rows = np.vstack([SIGNAL, np.arange(400) // 100 == 1]).T.astype("<i2")
    (folder / "x.dat").write_bytes(header.encode().ljust(200, b"\n") + rows.tobytes())
    return folder / "x.dat"


def egi_in_amplifier_units(folder):
    header = struct.pack(">i6hi5hih4s", 2, 2020, 1, 1, 0, 0, 0, 0, 100, 3, 1, 12, 2048, 400, 1, b"tone")
    (folder / "x.raw").write_bytes(
        header + np.vstack([2 * SIGNAL, np.arange(400) // 4 == 25]).T.astype(">i2").tobytes()
    )
    return folder / "x.raw"


def nedf(folder):
    montage = "".join(f"<Channel>{name}</Channel>" for name in NAMES)
    header = (
        "<nedf><NEDFversion>1.4</NEDFversion><NumberOfChannelsOfAccelerometer>3</NumberOfChannelsOfAccelerometer>"
        "<EEGSettings><TotalNumberOfChannels>3</TotalNumberOfChannels><EEGSamplingRate>100</EEGSamplingRate>"
        f"<NumberOfRecordsOfEEG>400</NumberOfRecordsOfEEG><EEGMontage>{montage}</EEGMontage></EEGSettings></nedf>"
    )
    counts = (SIGNAL.T.astype(float) * 6 * (2**23 - 1) / 2.4e6).round().astype(">i4", order="C")
    codes = (7 * (np.arange(400) == 100)).astype(">i4")
    rows = np.hstack([counts.view("u1").reshape(400, 3, 4)[..., 1:].reshape(400, 9), codes.view("u1").reshape(400, 4)])
    (folder / "x.nedf").write_bytes(
        header.encode().ljust(10240, b"\0") + np.pad(rows.reshape(80, -1), [(0, 0), (6, 0)]).tobytes()
    )
    return folder / "x.nedf"


@pytest.mark.parametrize(
    ("write", "texts"), [(nedf, ["7"]), (nicolet, []), (bci2000, ["1"]), (egi_in_amplifier_units, ["tone"])]
)
def test_further_formats_give_microvolts(tmp_path, write, texts):
    source = open_source(write(tmp_path))
    np.testing.assert_allclose(whole(source)[:3], SIGNAL, atol=0.03)
    assert source.annotations() == [(1, 0, text) for text in texts]


def test_a_missing_package_is_named_with_its_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyxdf", None)
    (tmp_path / "x.xdf").write_bytes(b"XDF:")
    with pytest.raises(InputError, match=r"'pyxdf'.*'formats' extra"):
        open_source(tmp_path / "x.xdf")


def test_an_egi_folder_is_one_recording(tmp_path):
    from mffpy.bin_writer import BinWriter
    from mffpy.writer import Writer

    signal = np.random.default_rng(0).normal(0, 20, (33, 500)).astype("f4")
    writer, samples = Writer(str(tmp_path / "x.mff")), BinWriter(sampling_rate=250)
    samples.add_block(signal)
    writer.addxml("fileInfo", recordTime=datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addbin(samples)
    writer.write()
    source = open_source(tmp_path / "x.mff")
    assert sum(channel.is_eeg for channel in source.header().channels) == 32 and "E7" in source.places()
    np.testing.assert_allclose(whole(source)[:33], signal, atol=1e-3)
    assert tmp_path / "x.mff" / "signal1.bin" in source.files and is_recording(tmp_path / "x.mff")
