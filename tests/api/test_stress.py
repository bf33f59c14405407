import shutil

import numpy as np
import pytest
from planted_channels import CHANNELS, recordings, train
from torch import nn

from eeglight.api.stress import stress

# One channel is enough for a model that is never deprived of it; the others carry the rhythm more faintly.
DATA = recordings(dict.fromkeys(CHANNELS, 9) | {"C3": 30})


class Power(nn.Module):
    def __init__(self, signal):
        super().__init__()
        self.filters = nn.Conv1d(signal.n_channels, 2 * signal.n_channels, 7, groups=signal.n_channels)
        self.head = nn.Linear(2 * signal.n_channels, 2)

    def forward(self, windows):
        return self.head(self.filters(windows.flatten(0, -3)).abs().mean(dim=-1)).unflatten(0, windows.shape[:-2])


class PowerOfRuns(Power):
    sequence = 5


def curves_of(folder, model, *overrides, only, **options):
    run = train(DATA, folder, model, "train.lr=0.03", *overrides)
    _, curves = stress(folder, disturbances=only, data=DATA, **options)
    return run, {curve.name: curve for curve in curves}


@pytest.mark.parametrize("model", [Power, pytest.param(PowerOfRuns, marks=pytest.mark.slow)])
def test_curves_start_at_the_headline_and_fall(tmp_path, model):
    overrides = ("preprocess.zscore=subject", "train.batch_size=4")
    run, curves = curves_of(tmp_path, model, *overrides, only=["noise", "mains_50", "fgsm", "pgd"])
    headline = run.summary["test"]["balanced_accuracy"]["mean"]
    noise, fgsm, pgd = (curves[name].means() for name in ("noise", "fgsm", "pgd"))
    assert noise[0] == headline > 0.9
    assert noise[1] > 0.9 > 0.7 > noise[-1]
    assert (np.diff(pgd) <= 0).all()
    assert pgd[-1] <= fgsm[-1] < noise[2]  # 5 uV, well aimed and at random
    assert "cannot hold a hum" in curves["mains_50"].skipped
    assert "cannot hold a hum" in (tmp_path / "stress/index.html").read_text()


def test_training_with_channel_dropout_flattens_the_lost_channel_curve(tmp_path):
    plain, hardened = (
        curves_of(
            tmp_path / str(share),
            Power,
            "train.max_epochs=15",
            f"train.augment.lost_channels={share}",
            only=["lost_channels"],
        )[1]["lost_channels"].means()
        for share in (0, 0.8)
    )
    assert min(plain[0], hardened[0]) > 0.95
    assert plain[0] - plain[-1] > 0.2
    assert np.mean(hardened[0] - hardened) < 0.6 * np.mean(plain[0] - plain)


@pytest.mark.slow
def test_a_run_with_a_fold_missing_is_stamped(tmp_path):
    train(DATA, tmp_path, "bandpower", "model.classifier=logistic")
    shutil.rmtree(next((tmp_path / "fits").iterdir()))
    page, _ = stress(tmp_path, disturbances=["blinks"], data=DATA)
    assert "INCOMPLETE" in page.read_text()
    assert "INCOMPLETE" in (page.parent / "tables/curves.csv").read_text()


@pytest.mark.slow
def test_interpolation_rescues_a_feature_model_from_lost_channels(tmp_path):
    plain, repaired = (
        curves_of(
            tmp_path / flag,
            "bandpower",
            "model.classifier=logistic",
            f"train.interpolate={flag}",
            only=["lost_channels", "pgd"],
            windows=100,
        )[1]
        for flag in ("false", "true")
    )
    assert repaired["lost_channels"].means()[3] > plain["lost_channels"].means()[3] + 0.1
    assert "not a network" in plain["pgd"].skipped
