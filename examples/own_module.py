"""Train a LightningModule of your own, by its own hooks, and choose its epoch by a score that it logs."""

import lightning
import torch
from torch import nn
from torch.nn import functional

import eeglight


@eeglight.register_model("mixup")
class Mixup(lightning.LightningModule):
    """A small network that trains on blends of two windows (Zhang et al. 2018)."""

    def __init__(self, signal, *, alpha=0.2, lr=0.02):
        super().__init__()
        self.filters = nn.Conv1d(signal.n_channels, 8, kernel_size=17)
        self.head = nn.Linear(8, signal.n_classes)
        self.shares, self.lr = torch.distributions.Beta(alpha, alpha), lr

    def forward(self, windows):
        """Map `(batch, channels, samples)` to logits `(batch, classes)`."""
        return self.head(self.filters(windows).var(dim=-1).add(1e-6).log())

    def training_step(self, batch, batch_idx):
        (windows, labels), share = batch, self.shares.sample().item()
        logits = self(share * windows + (1 - share) * windows.roll(1, 0))
        own, other = (functional.cross_entropy(logits, some) for some in (labels, labels.roll(1)))
        return share * own + (1 - share) * other

    def validation_step(self, batch, batch_idx):
        windows, labels = batch
        self.log("val_hinge_loss", functional.multi_margin_loss(self(windows), labels))

    def configure_optimizers(self):
        optimizer = torch.optim.AdamW(self.parameters(), self.lr)
        steps = self.trainer.estimated_stepping_batches
        scheduler = torch.optim.lr_scheduler.OneCycleLR(optimizer, self.lr, total_steps=steps)
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": scheduler, "interval": "step"}}


# For your own recordings, replace demo=True with data="labels.csv".
watch = lightning.pytorch.callbacks.LearningRateMonitor()
run = eeglight.run(
    "custom", "train.monitor=val_hinge_loss", model="mixup", callbacks=watch, demo=True, out="runs/module"
)

score = run.summary["test"]["auroc"]["mean"]
print(f"AUROC: {score:.2f}. The report draws what the module logged: {run.report}.")
