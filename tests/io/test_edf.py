import pickle
import subprocess
import sys

import numpy as np
import pyedflib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eeglight.core.errors import InputError
from eeglight.io.opening import open_source
from eeglight.io.source import Annotation
from eeglight.signals.channels import derive

NOTE_BYTES = 60


def signal(label, samples=8, unit="uV", physical=(-32768, 32767), digital=(-32768, 32767)):
    return [label, "", unit, *physical, *digital, "", samples, ""]


def edf_bytes(signals, records=3, *, declared=None, kind="", notes=None, date="01.01.20", record_s=1, bdf=False):
    """A file written from the specification, in which signal i stores 100 i - 50, 100 i - 49, ..."""

    def field(value, width):
        return (value if isinstance(value, bytes) else str(value).encode()).ljust(width)

    width = 3 if bdf else 2
    every = [*signals, signal("EDF Annotations", NOTE_BYTES // width, "")] if notes else signals
    count = records if declared is None else declared
    fixed = [b"\xffBIOSEMI" if bdf else 0, b"Ren\xe9e", "", date, "00.00.00", 256 * (len(every) + 1), kind, count]
    out = b"".join(map(field, [*fixed, record_s, len(every)], (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)))
    for column, size in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        out += b"".join(field(row[column], size) for row in every)
    for record in range(records):
        for index, row in enumerate(signals):
            values = range(100 * index - 50 + record * row[8], 100 * index - 50 + (record + 1) * row[8])
            out += b"".join(value.to_bytes(width, "little", signed=True) for value in values)
        out += notes[record].ljust(NOTE_BYTES, b"\0") if notes else b""
    return out


def stamps(*seconds):
    return [f"+{second}\x14\x14\0".encode() for second in seconds]


@pytest.fixture
def opened(tmp_path):
    def write(content, name="x.edf"):
        (tmp_path / name).write_bytes(content)
        return open_source(tmp_path / name)

    return write


def whole(source, channel=0):
    return source.read([channel], 0, source.header().duration_s)[0]


def warned(source, words):
    return any(words in warning for warning in source.header().warnings)


@pytest.mark.parametrize("bdf", [False, True])
def test_values_match_pyedflib(opened, bdf):
    rows = [signal("Cz", 8, physical=(-300, 100), digital=(-2048, 2047)), signal("Pz", 5, physical=(7, -7))]
    source = opened(edf_bytes(rows, bdf=bdf).replace(b"Ren\xe9e", b"Renee"))
    with pyedflib.EdfReader(str(source.files[0])) as reference:
        for channel in range(2):
            np.testing.assert_allclose(whole(source, channel), reference.readSignal(channel), atol=1e-9)
    assert source.header().warnings == ()


@pytest.mark.parametrize(
    ("unit", "factor"),
    [("uV", 1), ("µV", 1), ("μV", 1), (b"\xb5V", 1), (b"\x83\xcaV", 1), ("mV", 1e3), ("V", 1e6), ("nV", 1e-3)],
)
def test_each_channel_is_scaled_by_its_own_unit(opened, unit, factor):
    source = opened(edf_bytes([signal("Cz", unit=unit), signal("Pz")]))
    assert (whole(source)[0], whole(source, 1)[0]) == pytest.approx((-50 * factor, 50))
    assert source.header().warnings == ()


def test_a_missing_unit_is_reported_and_another_unit_is_not_eeg(opened):
    source = opened(edf_bytes([signal("Ch1", unit=""), signal("Ch2", unit="degC")]))
    assert [channel.is_eeg for channel in source.header().channels] == [True, False]
    assert warned(source, "taken as microvolts: Ch1.")


@pytest.mark.parametrize("fault", [{"digital": (0, 0)}, {"physical": (1, 1)}, {"physical": ("", "nan")}])
def test_uncalibrated_channels_spoil_only_themselves(opened, fault):
    source = opened(edf_bytes([signal("-", **fault), signal("Cz"), signal("Pz", **fault)]))
    assert [channel.is_eeg for channel in source.header().channels] == [False, True, False]
    assert whole(source, 1)[0] == 50 and np.isnan(whole(source, 2)).all()
    assert warned(source, "read as missing: Pz.")


@pytest.mark.parametrize(
    ("declared", "extra", "words"),
    [
        (3, 5, "last 5 bytes"),
        (-1, 0, "no record count"),
        ("", 0, "no record count"),
        (9, 3, "cut-off"),
        (2, 0, "the 3"),
    ],
)
def test_the_file_size_decides_the_length(opened, declared, extra, words):
    source = opened(edf_bytes([signal("Cz")], declared=declared) + bytes(extra))
    assert whole(source).tolist() == list(range(-50, -26))
    assert warned(source, words)


def test_a_repeated_label_selects_its_first_copy(opened):
    source = opened(edf_bytes([signal("Cz"), signal("T8-P8"), signal("T8-P8")]))
    assert derive("T8-P8", source.header().names) == ((1, 1),)
    assert warned(source, "more than once")


def test_text_that_is_not_utf8_is_read_as_latin1(opened, capsys):
    notes = [b"+0\x14\x14\0+0.5\x14\xc8ve\x14\0", "+1\x14\x14\0+1\x152\x14Ève\x14two\x14\0".encode()]
    source = opened(edf_bytes([signal(b"Temp\xe9rature")], 2, notes=notes, kind="EDF+C"))
    assert source.header().names == ["Température"] and warned(source, "Latin-1")
    assert source.annotations() == [(0.5, 0, "Ève"), (1, 2, "Ève"), (1, 2, "two")]
    assert "Latin-1" in capsys.readouterr().err


def test_each_channel_keeps_its_own_rate(opened):
    source = opened(edf_bytes([signal("Cz", 8), signal("ECG", 64), signal("Temp", 1)], record_s="0,5"))
    assert [channel.sfreq for channel in source.header().channels] == [16, 128, 2]
    assert [row.tolist() for row in source.read([2, 0], 0.5, 1)] == [[151], list(range(-42, -34))]


@pytest.mark.parametrize("date", ["00.00.00", "31.02.99", "", "xx"])
def test_dates_and_extensions_do_not_matter(opened, date):
    assert whole(opened(edf_bytes([signal("Cz")], date=date), "1.rec"))[0] == -50


def test_gaps_are_nan_on_the_true_timeline(opened):
    notes = stamps(0.25, 1.25, 4.75)
    notes[2] += b"+5.25\x14late\x14\0"
    source = pickle.loads(pickle.dumps(opened(edf_bytes([signal("Cz", 2)], kind="EDF+D", notes=notes))))
    np.testing.assert_array_equal(whole(source), [-50, -49, -48, -47, *[np.nan] * 5, -46, -45])
    assert source.annotations() == [Annotation(5, 0, "late")]
    assert source.read([0], 5, 5.5)[0].tolist() == [-45]
    assert warned(source, "gaps of 2.5 s")


def test_discontinuous_files_without_gaps_or_times_are_continuous(opened):
    assert opened(edf_bytes([signal("Cz")], kind="EDF+D", notes=stamps(0, 1, 2.001))).header().warnings == ()
    source = opened(edf_bytes([signal("Cz")], kind="EDF+D", notes=stamps(0, 0, 0)))
    assert len(whole(source)) == 24 and warned(source, "read as continuous")


@pytest.mark.parametrize(("times", "words"), [((0, 9, 5), "out of order"), ((0, 1, 10**9), "limit is 60")])
def test_impossible_record_times_are_refused(opened, times, words):
    with pytest.raises(InputError, match=words):
        whole(opened(edf_bytes([signal("Cz")], kind="EDF+D", notes=stamps(*times))))


def test_a_hypnogram_has_annotations_and_no_channels(opened):
    source = opened(edf_bytes([], 1, record_s=0, kind="EDF+C", notes=[b"+0\x14\x14\0+30\x1560\x14Sleep stage W\x14\0"]))
    assert source.header().channels == ()
    assert source.annotations() == [(30, 60, "Sleep stage W")]


def test_biosemi_status_codes_are_annotations(opened):
    codes = b"".join((0x100000 + code).to_bytes(3, "little") for code in (0, 7, 7, 0, 0, 9, 7, 0))
    source = opened(edf_bytes([signal("Status", unit="Boolean")], 1, bdf=True)[:512] + codes)
    assert source.annotations() == [(1 / 8, 0, "7"), (5 / 8, 0, "9"), (6 / 8, 0, "7")]


@given(st.floats(0, 9), st.floats(0, 9), st.booleans(), st.booleans())
def test_any_stretch_is_a_slice_of_the_whole(tmp_path_factory, start, stop, bdf, gaps):
    path = tmp_path_factory.getbasetemp() / "stretch.edf"
    notes = stamps(0, 1, 2, 5, 6) if gaps else None
    path.write_bytes(edf_bytes([signal("Cz", 7), signal("Pz", 1)], 5, bdf=bdf, kind="EDF+D" * gaps, notes=notes))
    source = open_source(path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("eeglight.io.formats.edf._MAPPED_BYTES", 40)
        parts = source.read([0, 1], start, stop)
    for channel, rate in enumerate((7, 1)):
        np.testing.assert_array_equal(parts[channel], whole(source, channel)[round(start * rate) : round(stop * rate)])


@given(
    st.integers(184, 1200), st.sampled_from([b"", b"-1", b"0   ", b"9999", b"\xff\0", b"1e99", b"nan ", b"1e-9    "])
)
def test_damage_gives_signal_or_a_clear_error(tmp_path_factory, at, junk):
    content = edf_bytes([signal("Cz"), signal("Pz")], kind="EDF+D", notes=stamps(0, 1, 4))
    path = tmp_path_factory.getbasetemp() / "damaged.edf"
    at -= at % 4
    path.write_bytes(content[:at] + junk + content[at + len(junk) :] if junk else content[:at])
    try:
        source = open_source(path)
        source.annotations()
        assert len(source.read([0], 0, 1)[0]) <= round(source.header().channels[0].sfreq)
    except InputError as error:
        assert str(path) in str(error)


@pytest.mark.skipif(sys.platform != "linux", reason="needs sparse files and /proc")
def test_a_day_is_read_in_little_resident_memory(tmp_path):
    path = tmp_path / "day.edf"
    with path.open("wb") as file:
        file.write(edf_bytes([signal(f"E{i}", 256) for i in range(8)], 0, declared=86_400))
        file.truncate(file.tell() + 86_400 * 8 * 512)
    script = """if True:
        import pathlib, sys
        from eeglight.io.formats.edf import EdfSource
        peak = lambda: int(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
        source, before = EdfSource(pathlib.Path(sys.argv[1])), peak()
        print(sum(len(source.read([0, 7], s, s + 3600)[0]) for s in range(0, 86400, 3600)), peak() - before)
    """
    samples, grown_kb = map(int, subprocess.check_output([sys.executable, "-c", script, path]).split())
    assert samples == 86_400 * 256 and grown_kb < 60_000  # the file takes 354 MB


def test_a_record_time_needs_no_terminator(opened):
    source = opened(edf_bytes([signal("Cz")], 1, kind="EDF+D", notes=[b"+0.0\x14\x14+0.5\x14Start\x14\0"]))
    assert source.annotations() == [(0.5, 0, "Start")]
