"""Vary a shipped network, and sweep the variant against the original. Only the variant has the new setting."""

import torch

import eeglight
from eeglight.networks import MGCNA


@eeglight.register_model("compressed_mgcna")
class CompressedMGCNA(MGCNA):
    """MGCNA on signal whose large values are compressed. `**settings` inherits all the settings of MGCNA."""

    def __init__(self, signal, *, knee=1.0, **settings):
        super().__init__(signal, **settings)
        # Candidates that differ only in a buffer can be trained together, as one stack.
        self.register_buffer("knee", torch.tensor(float(knee)))

    def forward(self, windows):
        return super().forward(torch.asinh(windows / self.knee))


variants = {
    "original": {"model.width": 8},
    "compressed": {"model": "compressed_mgcna", "model.width": 8, "space": {"model.knee": [0.5, 2.0]}},
}
# For the real corpus, replace demo=True with data="chbmit".
space = {"sweep.space": {"variant": variants}, "sweep.method": "grid"}
run = eeglight.sweep("mgcna_chbmit", space, "train.max_epochs=5", demo=True, out="runs/variant")

score = run.summary["test"]["auroc"]["mean"]
print(run.trials[["variant", "model.knee", "val_balanced_accuracy"]])
print(f"AUROC: {score:.2f}. The report tests each variant against the original: {run.report}.")
