"""The experiment `seizures`, from files of one class each to events in a long recording."""

import numpy as np
import pytest
import torch
from scipy.signal import welch

import eeglight
from eeglight.models.networks.channel_pool import ChannelPool, LogSpectrum
from eeglight.runs.stored import StoredRun
from eeglight.simulation.waves import background, rhythm

NAMES = ["F7", "T3", "T5", "F8", "T4", "T6"]
DEVICE = {"sfreq": 200, "channels": NAMES, "unit": "uV"}
SHORT = ("train.max_steps=40", "train.batch_size=16", "split.folds=2")


def signal(seed, seconds, seizure=None, under=0):
    rng = np.random.default_rng(seed)
    values = background(rng, len(NAMES), seconds * 200, 200, std=15)
    if seizure:
        values[under, seizure[0] * 200 : seizure[1] * 200] += 90 * rhythm(rng, (seizure[1] - seizure[0]) * 200, 200, 4)
    return values


def clips(ictal="Seizure", calm="background2", people=4):
    """Every seizure is on the left."""
    return [
        eeglight.Recording.from_array(signal((n, i), 24, part), subject=n, label=label, **DEVICE)
        for n in range(people)
        for i, (label, part) in enumerate([(calm, None), (ictal, (0, 24))])
    ]


def test_a_detector_from_clips_finds_a_seizure_on_the_other_side_and_runs_live(tmp_path):
    run = eeglight.run("seizures", *SHORT, data=clips(), out=tmp_path / "run", workers=0)
    assert run.summary["test"]["auroc"]["mean"] > 0.95 and not run.summary.get("events")
    for fit in StoredRun(run.folder).chosen():
        validated, tested = np.load(fit.folder / "val.npz")["subject"], fit.predictions().subject
        assert sorted({*validated, *tested}) == list("0123") and not {*validated} & {*tested}

    model = eeglight.load_model(run.export(tmp_path / "model", data=clips()))
    assert model.channels == ("F7-T7", "T7-P7", "F8-T8", "T8-P8")
    night = signal(9, 180, (100, 130), under=5)
    ((start_s, stop_s, label, _),) = model.events(night, **DEVICE).to_numpy()
    assert label == "Seizure" and 103 < start_s < 115 and 130 < stop_s < 140
    stream = model.stream(**DEVICE)
    stream.push(night)
    assert stream.alarms == [(start_s, label)]


def test_it_asks_which_class_is_the_seizure(tmp_path):
    with pytest.raises(eeglight.InputError, match="positive=NAME"):
        eeglight.run("seizures", data=clips("x", "y"), out=tmp_path, workers=0)


def test_the_network_does_not_know_one_channel_from_another():
    network = ChannelPool(eeglight.InputSpec(tuple(NAMES), 128, 384, ("a", "b"))).eval()
    windows = torch.randn(3, 6, 384, generator=torch.Generator().manual_seed(0)) * torch.arange(1, 7)[:, None]
    torch.testing.assert_close(network(windows), network(windows[:, [3, 0, 5, 1, 4, 2]]))
    assert not torch.allclose(network(windows), network(windows[:, :3]))


def test_its_spectrum_is_that_of_welch():
    windows = np.random.default_rng(0).normal(size=(2, 3, 384)).astype(np.float32)
    ours = LogSpectrum(eeglight.InputSpec(("a", "b", "c"), 128, 384, ("a", "b")))(torch.from_numpy(windows))
    power = welch(windows, 128, nperseg=128, detrend=False, scaling="spectrum")[1][..., 1:46]
    np.testing.assert_allclose(ours, np.log(power * 64**2 / 2), atol=1e-3)


def test_crops_and_inner_folds_make_no_score_out_of_noise(tmp_path):
    """Each trial has a level of its own, which a crop that left its side of the fold would give away."""
    rng = np.random.default_rng(0)
    spans = [(6 * n, 6 * n + 6, label) for n, label in enumerate(rng.permutation(["ictal", "calm"] * 40))]
    values = rng.normal(0, 20, (6, 80, 1200)) * rng.lognormal(0, 0.5, (6, 80, 1))
    made = [eeglight.Recording.from_array(values.reshape(6, -1), subject=0, spans=spans, **DEVICE)]
    settings = ("model=bandpower", "split.unit=trial", "split.folds=3", "window.seconds=2")
    run = eeglight.run("seizures", *settings, data=made, out=tmp_path, workers=0)
    assert run.summary["test"]["balanced_accuracy"]["mean"] < 0.62 and run.trials.val_balanced_accuracy[0] < 0.62
