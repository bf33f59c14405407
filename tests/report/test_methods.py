"""The methods paragraph goes into papers, so it must tell what the run did."""

import lightning
import pytest
import torch
from toys import people, tiny_network

import eeglight
from eeglight.report.sections import methods
from eeglight.runs.stored import StoredRun


class Own(lightning.LightningModule):
    def __init__(self, signal):
        super().__init__()
        self.network = tiny_network(signal)

    def forward(self, windows):
        return self.network(windows)

    def training_step(self, batch, batch_idx):
        return torch.nn.functional.cross_entropy(self(batch[0]), batch[1])


def paragraph(out, *overrides, **options):
    quick = "split.folds=2", "train.max_epochs=1"
    run = eeglight.run("custom", *quick, *overrides, data=people(), out=out, workers=0, **options)
    return methods.section(StoredRun(out), run.summary).blocks[0]


def test_it_names_causal_filters_augmentation_and_a_limit_on_steps_under_any_schedule(tmp_path):
    filters = "preprocess.highpass=1", "preprocess.causal=true"
    training = "train.augment.polarity=0.5", "train.max_steps=7", "train.schedule=OneCycleLR"
    text = paragraph(tmp_path, *filters, *training, model=tiny_network)
    assert "causal Butterworth" in text and "zero-phase" not in text
    assert "augmented (polarity 0.5)" in text and "reached 7 steps" in text and "OneCycleLR" in text


@pytest.mark.parametrize(("balance", "is_balanced"), [("weights", False), ("resample", True)])
def test_a_module_with_its_own_loss_is_balanced_only_by_resampling(tmp_path, balance, is_balanced):
    # The experiment `custom` weights the classes. The same setting, if typed, is refused for such a module.
    typed = [] if balance == "weights" else [f"train.balance={balance}"]
    text = paragraph(tmp_path, *typed, model=Own, callbacks=lightning.pytorch.callbacks.Timer())
    assert StoredRun(tmp_path).tree["train"]["balance"] == balance
    assert ("Classes were balanced" in text) == is_balanced
    assert "Its callbacks were Timer." in text
