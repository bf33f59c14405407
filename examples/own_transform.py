"""Go from arrays to a run with a transform of your own. It learns from the training side of each fold only."""

import numpy as np

import eeglight


@eeglight.register_transform("clip")
class Clip(eeglight.Transform):
    """Cut off spikes, at a multiple of the typical size of the signal."""

    def __init__(self, signal, *, times=5.0):
        super().__init__(signal)
        self.times = times

    def fit(self, windows, labels):
        # An attribute whose name ends in an underscore is stored with the model.
        self.limit_ = self.times * np.median(np.abs(windows))

    def transform(self, windows):
        return windows.clip(-self.limit_, self.limit_)


rng = np.random.default_rng(0)
X = rng.normal(0, 10, (120, 3, 256))  # (trials, channels, samples), in microvolts
y, people = np.tile(["rest", "move"], 60), np.repeat(np.arange(6), 20)
X[y == "move", 0] += 8 * np.sin(2 * np.pi * 20 * np.arange(256) / 128)
X[np.arange(120), 0, rng.integers(256, size=120)] += rng.normal(0, 1000, 120)  # a spike in each trial
recordings = eeglight.Recording.from_arrays(X, y, subjects=people, sfreq=128, unit="uV", channels=["C3", "Cz", "C4"])

# The filters come before the transforms, and would smear the spikes.
settings = {"transforms": [{"name": "clip", "times": 4}], "preprocess.highpass": None, "preprocess.lowpass": None}
run = eeglight.run("custom", settings, "split.folds=3", model="tangent_space", data=recordings, out="runs/transform")

score = run.summary["test"]["auroc"]["mean"]
print(f"AUROC: {score:.2f}. The report is {run.report}.")
