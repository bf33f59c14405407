import numpy as np
import pytest

from eeglight.core.errors import InputError
from eeglight.corpora.public.eegmat import ACCESS, read_eegmat
from eeglight.signals.channels import derive
from eeglight.signals.spectra import band_powers
from eeglight.simulation.simulate import simulate
from eeglight.simulation.waves import write_edf


def power(recording, channel, band):
    ((index, _),) = derive(channel, recording.source.header().names)
    return band_powers(recording.source.read([index], *recording.extent)[0], 500, [band])[0]


@pytest.mark.parametrize(("first_s", "stops"), [(60, [60, 60]), (None, [180, 60]), (100, [100, 60]), (10, [10, 10])])
def test_the_flat_end_of_the_originals_is_never_used(tmp_path, first_s, stops):
    for task, seconds in ((1, 182), (2, 62)):
        write_edf(tmp_path / f"Subject00_{task}.edf", np.zeros((1, seconds * 4)), ["EEG Fz"], 4)
    recordings = read_eegmat(tmp_path, first_s=first_s).recordings
    assert [r.spans[0][:3] for r in recordings] == [(0, stops[0], "rest"), (0, stops[1], "arithmetic")]
    assert [r.extent for r in recordings] == [(0, stop) for stop in stops]


def test_only_all_72_files_are_complete(tmp_path):
    with pytest.raises(InputError, match="holds no eegmat recording"):
        read_eegmat(tmp_path)
    for number in range(72):
        write_edf(tmp_path / f"Subject{number // 2:02d}_{number % 2 + 1}.edf", np.zeros((1, 62)), ["EEG Fz"], 1)
    assert read_eegmat(tmp_path).complete
    (tmp_path / "Subject07_2.edf").unlink()
    corpus = read_eegmat(tmp_path)
    assert (corpus.complete, corpus.shortfall) == (False, ("1 of 72 files are missing: Subject07_2.edf.",))


def test_the_planted_effect_is_in_everyone(tmp_path):
    recordings = read_eegmat(simulate("eegmat", tmp_path, people=3, seconds=4)).recordings
    assert len(recordings) == 6
    for rest, task in zip(recordings[::2], recordings[1::2], strict=True):
        assert power(task, "Fz", (4, 8)) > 2 * power(rest, "Fz", (4, 8))
        assert power(rest, "O1", (8, 13)) > 2 * power(task, "O1", (8, 13))


def test_a_download_can_be_cut_to_some_subjects(tmp_path):
    paths = ["Subject00_1.edf", "Subject01_1.edf", "subject-info.csv"]
    assert ACCESS.remote.choose(paths, tmp_path, False, None) == paths
    assert ACCESS.remote.choose(paths, tmp_path, False, ["Subject01"]) == paths[1:]


def test_the_real_files(real_data):
    corpus = read_eegmat(real_data("eegmat"))
    first = corpus.recordings[0]
    assert (first.name, first.subject, first.spans[0][:3]) == ("Subject00_1", "Subject00", (0, 60, "rest"))
    assert [derive(name, first.source.header().names) for name in corpus.channels] == [((i, 1),) for i in range(19)]
    # Alpha is strongest at rest: the labels are the right way round.
    alpha = np.array([power(r, "O1", (8, 13)) for r in corpus.recordings]).reshape(-1, 2)
    assert np.mean(alpha[:, 0] > alpha[:, 1]) > 0.6
