"""Tell patients from controls by their resting EEG. Each person has one recording and one label."""

import numpy as np

import eeglight

rng = np.random.default_rng(0)
channels, sfreq = ["F3", "F4", "O1", "O2"], 128
time = np.arange(20 * sfreq) / sfreq

recordings = []
for person in range(12):
    label = "patient" if person % 2 else "control"
    signal = rng.normal(0, 10, (len(channels), len(time)))
    signal[2:] += 8 * np.sin(2 * np.pi * (7 if label == "patient" else 10) * time)  # patients have a slower rhythm
    # For a file, use eeglight.Recording.from_file(path, subject=person, label=label).
    recordings.append(
        eeglight.Recording.from_array(signal, sfreq=sfreq, unit="uV", channels=channels, subject=person, label=label)
    )

run = eeglight.run("auto", "model.effort=quick", "split.folds=3", "positive=patient", data=recordings, out="runs/rest")

# A diagnosis is made once for each recording, so that is the score to report.
score = run.summary["per_recording"]["balanced_accuracy"]["mean"]
print(f"Balanced accuracy on new people: {score:.2f}. The report is {run.report}.")
