"""Pretrain an encoder to fill in masked signal, on labelled and unlabelled recordings. Then fine-tune it on the labels.

This shows the mechanics on simulated signal. It is no evidence that pretraining helps: on your data, compare it with
`recipe=plain` in one sweep.
"""

import lightning
import numpy as np
import torch
from torch import nn

import eeglight

WIDTH, PATCH = 16, 8


@eeglight.register_model("encoder")
class Classifier(nn.Module):
    def __init__(self, signal):
        super().__init__()
        self.encoder = nn.Sequential(nn.Conv1d(signal.n_channels, WIDTH, 33, padding="same"), nn.GELU())
        self.head = nn.Linear(WIDTH, signal.n_classes)

    def forward(self, windows):
        return self.head(self.encoder(windows).var(dim=-1).add(1e-6).log())


class FillIn(lightning.LightningModule):
    """Hides a share of the patches of each window, and predicts them from the rest."""

    def __init__(self, encoder, n_channels, hidden_share):
        super().__init__()
        self.encoder, self.decoder, self.hidden_share = encoder, nn.Conv1d(WIDTH, n_channels, 1), hidden_share

    def training_step(self, batch, batch_idx):
        windows, _ = batch
        patches = torch.rand_like(windows[:, :1, ::PATCH]) < self.hidden_share
        hidden = patches.repeat_interleave(PATCH, dim=-1)[..., : windows.shape[-1]].expand_as(windows)
        return (self.decoder(self.encoder(windows * ~hidden)) - windows)[hidden].square().mean()

    def configure_optimizers(self):
        return torch.optim.AdamW(self.parameters(), 3e-3)


@eeglight.register_recipe("masked", unlabelled=True)
def masked(fold, *, epochs=5, hidden_share=0.4):
    """The data holds the training side, and the unlabelled recordings of everyone whom this fold does not hold out."""
    network, data = fold.build(), fold.datamodule(unlabelled=True)
    fold.fit(FillIn(network.encoder, data.signal.n_channels, hidden_share), data, epochs=epochs, stage="pretraining")
    return fold.learn(fold.train, fold.val, start_from=network)


def simulated(person, **labels):
    """One minute at 128 Hz. The eyes close after 30 s, and an alpha rhythm appears."""
    rng, seconds = np.random.default_rng(person), np.arange(60 * 128) / 128
    signal = rng.normal(0, 10, (4, len(seconds))) + 8 * (seconds >= 30) * np.sin(2 * np.pi * 10 * seconds)
    channels = ["P3", "P4", "O1", "O2"]
    return eeglight.Recording.from_array(signal, sfreq=128, unit="uV", channels=channels, subject=person, **labels)


# In a table of your own, a row with an empty label is an unlabelled recording.
data = [simulated(person, spans=[(0, 30, "open"), (30, 60, "closed")]) for person in range(6)]
data += [simulated(person) for person in range(6, 12)]
settings = "recipe=masked", "split.folds=3", "train.lr=0.01", "train.max_epochs=10"
run = eeglight.run("custom", *settings, model="encoder", data=data, out="runs/pretraining")

score = run.summary["test"]["auroc"]["mean"]
print(f"AUROC: {score:.2f}. The report has the curves of both stages: {run.report}.")
