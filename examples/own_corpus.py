"""Register a reader for the way that your lab stores its recordings."""

from pathlib import Path

import numpy as np

import eeglight


@eeglight.register_corpus("my_lab")
def my_lab(path, *, sfreq=128):
    """Read files such as `p3_closed.npy`, which hold two channels in microvolts."""
    recordings = []
    for file in sorted(path.glob("*.npy")):
        person, label = file.stem.split("_")
        about = {"sfreq": sfreq, "unit": "uV", "channels": ["O1", "O2"], "name": file.stem}
        recordings.append(eeglight.Recording.from_array(np.load(file), subject=person, label=label, **about))
    return eeglight.Corpus(recordings, classes=("open", "closed"), positive="closed")


rng = np.random.default_rng(0)
alpha = np.sin(2 * np.pi * 10 * np.arange(2560) / 128)
Path("my_lab").mkdir(exist_ok=True)
for person in range(6):
    np.save(f"my_lab/p{person}_open.npy", rng.normal(0, 10, (2, 2560)))
    np.save(f"my_lab/p{person}_closed.npy", rng.normal(0, 10, (2, 2560)) + 8 * alpha)

run = eeglight.run("custom", "corpus=my_lab", "split.folds=3", model="tangent_space", data="my_lab", out="runs/corpus")

score = run.summary["test"]["auroc"]["mean"]
print(f"AUROC: {score:.2f}. The report is {run.report}.")
