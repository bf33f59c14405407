"""Register a network of your own, and search one of its settings."""

from torch import nn

import eeglight


@eeglight.register_model("filter_power")
class FilterPower(nn.Module):
    """Learned filters, and the logarithm of their power."""

    def __init__(self, signal, *, width=8):
        super().__init__()
        self.filters = nn.Conv1d(signal.n_channels, width, kernel_size=17)
        self.head = nn.Linear(width, signal.n_classes)

    def forward(self, windows):
        """Map `(batch, channels, samples)` to logits `(batch, classes)`."""
        return self.head(self.filters(windows).var(dim=-1).add(1e-6).log())


# For your own recordings, replace demo=True with data="labels.csv".
space = {"sweep.space": {"model.width": [2, 8]}}
run = eeglight.sweep("custom", space, "train.lr=0.02", model="filter_power", demo=True, out="runs/network")

score = run.summary["test"]["auroc"]["mean"]
print(f"AUROC: {score:.2f}. The best setting on validation data is {run.summary['best_params']}.")
