"""Stage sleep in epochs of 30 s. A hypnogram becomes labelled spans, and neighbouring epochs give context."""

import numpy as np

import eeglight

rng = np.random.default_rng(0)
sfreq, rhythm_hz = 100, {"W": 10, "N2": 13, "N3": 1.5, "REM": 6}
time = np.arange(30 * sfreq) / sfreq

nights = []
for person in range(6):
    hypnogram = np.repeat(rng.permutation(["W", "N2", "N3", "N2", "REM"]), rng.integers(3, 7, 5))
    epochs = [rng.normal(0, 15, len(time)) + 10 * np.sin(2 * np.pi * rhythm_hz[stage] * time) for stage in hypnogram]
    # A span whose label is None, such as a movement, is context only.
    spans = [(30 * number, 30 * (number + 1), stage) for number, stage in enumerate(hypnogram)]
    signal = np.concatenate(epochs)[None]
    nights.append(
        eeglight.Recording.from_array(signal, sfreq=sfreq, unit="uV", channels=["Fpz-Cz"], subject=person, spans=spans)
    )

settings = {"window.seconds": 30, "preprocess.sfreq": sfreq, "model.context": 2, "split.folds": 3}
run = eeglight.run("custom", settings, model="feature_linear", data=nights, out="runs/sleep")

score = run.summary["test"]["kappa"]["mean"]
print(f"Cohen's kappa on new people: {score:.2f}. The report is {run.report}.")
