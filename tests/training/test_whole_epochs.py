import numpy as np
import pytest
from toys import experiment, people

import eeglight
from eeglight.runs.stored import StoredRun
from eeglight.training import networks

BUSY = ("train.clip_norm=0.01", "train.balance=resample", "train.adversarial=1", "train.warmup_steps=3")


@pytest.mark.parametrize("settings", [(), (*BUSY, "train.schedule=cosine"), ("train.schedule=OneCycleLR",)])
def test_the_numbers_are_those_of_lightnings_own_steps(tmp_path, monkeypatch, settings):
    def fit(name):
        config = experiment(split={"folds": 2})  # EEGNet has dropout, batch norm and limits on its weights
        eeglight.run(
            config, "train.max_epochs=3", *settings, data=people(), model="eegnet", out=tmp_path / name, workers=0
        )
        return StoredRun(tmp_path / name).chosen()[0]

    whole = fit("whole")
    monkeypatch.setattr(networks, "may_take_whole_epochs", lambda _: False)
    stepwise = fit("stepwise")
    assert whole.result.history == stepwise.result.history
    np.testing.assert_array_equal(whole.predictions().logits, stepwise.predictions().logits)
