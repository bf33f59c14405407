import numpy as np
import pytest
import scipy.io

from eeglight.core.errors import InputError
from eeglight.corpora.public.tu_berlin import block_spans, read
from eeglight.corpora.recording import Span
from eeglight.simulation.simulate import simulate


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return simulate("tu_berlin", tmp_path_factory.mktemp("tu_berlin"), subjects=1, runs=2)


def test_spans_are_half_of_each_block_and_the_rest_after_it():
    events = [(5, 48), (7, 16), (45, 32), (70, 48), (72, 32), (110, 32)]
    assert block_spans(events, duration_s=130) == (
        Span(5, 25, "attention", "block1"),
        Span(50, 70, "rest", "block1"),
        Span(70, 90, "attention", "block2"),
        Span(112, 130, "rest", "block2"),
    )


def test_joined_runs_come_apart_and_nirs_folders_are_passed_over(folder):
    (folder / "VP001-NIRS").mkdir()
    scipy.io.savemat(folder / "VP001-NIRS" / "cnt_dsr.mat", {"cnt_dsr": {"oxy": 1}})
    first, second = read(folder).recordings
    assert (first.name, second.name, second.subject) == ("VP001_run1", "VP001_run2", "VP001")
    assert first.extent == (4, 381) and second.extent == (386, 763)
    assert [span.stop_s - span.start_s for span in first.spans] == [20] * 12
    assert len({span.trial for span in first.spans + second.spans}) == 12
    assert sum(channel.is_eeg for channel in first.source.header().channels) == 28
    assert [recording.name for recording in read(folder, runs=(2,)).recordings] == ["VP001_run2"]


@pytest.mark.slow
def test_ica_removes_blinks_and_keeps_the_rest(folder):
    def signals(ica):
        (recording,) = read(folder, runs=(2,), ica=ica).recordings
        rows = [recording.source.header().names.index(name) for name in ("Fp1", "Pz", "VEOG")]
        return recording.source.read(rows, *recording.extent)

    (blinking, pz, eye), (clean, pz_after, _) = signals(False), signals(True)
    assert np.corrcoef(blinking, eye)[0, 1] > 0.9 and abs(np.corrcoef(clean, eye)[0, 1]) < 0.1
    assert (pz_after - pz).std() < 0.1 * pz.std()


def test_the_brainvision_release(tmp_path):
    (home := tmp_path / "VP003").mkdir()
    (home / "gonogo2.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=gonogo2.eeg\n"
        "MarkerFile=gonogo2.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=2\n"
        "SamplingInterval=1000\n[Binary Infos]\nBinaryFormat=INT_16\n"
        "[Channel Infos]\nCh1=FP1,,0.1,uV\nCh2=VEOG,,0.1,uV\n"
    )
    (home / "gonogo2.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nDataFile=gonogo2.eeg\n[Marker Infos]\n"
        "Mk1=Stimulus,S 48,1001,1,0\nMk2=Stimulus,S 32,41001,1,0\nMk3=Response,R 16,45001,1,0\n"
    )
    np.zeros((70_000, 2), "<i2").tofile(home / "gonogo2.eeg")
    (recording,) = read(tmp_path, ica=False).recordings
    assert recording.name == "VP003_run2"
    assert [span[:3] for span in recording.spans] == [(1, 21, "attention"), (43, 63, "rest")]


def test_missing_and_wrong_files_are_named(tmp_path):
    scipy.io.savemat(tmp_path / "cnt_dsr.mat", {"cnt_dsr": {"oxy": 1}})
    with pytest.raises(InputError, match=r"mrk_dsr\.mat is missing"):
        read(tmp_path)
    scipy.io.savemat(tmp_path / "mrk_dsr.mat", {"mrk_dsr": {"time": 1}})
    with pytest.raises(InputError, match="need the fields"):
        read(tmp_path)
