import numpy as np
import pytest
from planted_channels import recordings, train
from torch import nn

from eeglight.core.errors import InputError
from eeglight.runs.stored import StoredRun
from eeglight.signals.disturbances import DISTURBANCES
from eeglight.study.reopening import reopen
from eeglight.transforms.augment_settings import LARGEST, VARIATIONS

DATA = recordings({"C3": 15})
SEEN = {True: [], False: []}


class Spy(nn.Module):
    """Notes its input in training and in evaluation."""

    def __init__(self, signal):
        super().__init__()
        self.head = nn.Linear(signal.n_channels * signal.samples, 2)

    def forward(self, windows):
        SEEN[self.training].append(windows.detach().numpy().copy())
        return self.head(windows.flatten(1))


def seen_by_spy(folder, *overrides):
    """The windows of the first fold's two epochs of training, and all that were evaluated."""
    SEEN[True], SEEN[False] = [], []
    train(DATA, folder, Spy, "train.max_epochs=2", *overrides)
    return np.concatenate(SEEN[True]).reshape(2, 2, -1, 8, 64)[0], np.concatenate(SEEN[False])


def test_every_disturbance_is_a_setting():
    assert (*DISTURBANCES, *VARIATIONS) == tuple(LARGEST)


@pytest.mark.parametrize("zscore", ["null", "subject"])
def test_augmentation_is_in_microvolts_fresh_each_epoch_and_on_the_training_side_only(tmp_path, zscore):
    clean, evaluated = seen_by_spy(tmp_path / "a", f"preprocess.zscore={zscore}")
    noisy, also_evaluated = seen_by_spy(tmp_path / "b", f"preprocess.zscore={zscore}", "train.augment.noise=5")
    np.testing.assert_array_equal(evaluated, also_evaluated)
    added = (noisy - clean)[:, :, 0].std(axis=-1)
    assert 0.4 < added.max() < 0.65  # 5 uV on a channel of 10 uV
    assert not np.array_equal(added[0] > 1e-4, added[1] > 1e-4)


def test_one_seed_gives_one_augmentation(tmp_path):
    first, second = (seen_by_spy(tmp_path / name, "train.augment.blinks=99")[0] for name in "ab")
    np.testing.assert_array_equal(first, second)


def test_adversarial_training_moves_half_of_each_batch_by_the_limit(tmp_path):
    clean, _ = seen_by_spy(tmp_path / "a", "train.scaler=null")
    attacked, _ = seen_by_spy(tmp_path / "b", "train.scaler=null", "train.adversarial=2")
    moved = np.abs(attacked - clean)[0, :16]
    np.testing.assert_allclose(moved[:8], 2, atol=1e-4)
    assert not moved[8:].any()


@pytest.mark.parametrize("model", [Spy, "bandpower"])
def test_a_stored_model_interpolates_if_it_was_trained_to(tmp_path, model):
    train(DATA, tmp_path, model, "train.interpolate=true", "train.augment.lost_channels=0.5", "train.max_epochs=1")
    fold = next(reopen(StoredRun(tmp_path), DATA))
    windows = fold.read(fold.sides.test)
    np.testing.assert_allclose(fold.fitted.logits(windows), fold.fit.predictions().logits, atol=1e-4)
    windows[:, 2] = 0
    assert fold.fitted.inputs(windows)[:, 2, :4].std(axis=0).min() > 0


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("train.augment.blink=50", "Did you mean 'train.augment.blinks'"),
        ("train.augment.lost_channels=3", "from 0 to 1"),
        ("train.augment.mains_50=20", "cannot hold a hum"),
        ("train.adversarial=1", "is not a network"),
    ],
)
def test_a_defence_that_cannot_work_is_refused(tmp_path, override, message):
    with pytest.raises(InputError, match=message):
        train(DATA, tmp_path, "bandpower", override)
