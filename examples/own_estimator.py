"""Register features and a scikit-learn estimator of your own."""

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import eeglight


def log_variance(windows, sfreq):
    """Map microvolts `(n, channels, samples)` to `(n, channels)`. Each window is taken alone, without its label."""
    return np.log(windows.var(axis=-1) + 1e-12)


@eeglight.register_model("variance_lda")
def variance_lda(signal, *, shrinkage=0.1):
    return eeglight.Classical(eeglight.Features(log_variance), LinearDiscriminantAnalysis("lsqr", shrinkage))


# For your own recordings, replace demo=True with data="labels.csv".
run = eeglight.run("custom", "model.shrinkage=0.3", model="variance_lda", demo=True, out="runs/estimator")

score = run.summary["test"]["auroc"]["mean"]
print(f"AUROC: {score:.2f}. The report is {run.report}.")
