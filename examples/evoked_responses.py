"""Find the response to a rare target in MNE epochs, in people that the model has not seen."""

import mne
import numpy as np

import eeglight

rng = np.random.default_rng(0)
info = mne.create_info(["Fz", "Cz", "Pz", "Oz"], sfreq=128, ch_types="eeg")
p300 = 8e-6 * np.exp(-(((np.arange(128) / 128 - 0.35) / 0.08) ** 2))  # MNE holds volts

recordings = []
for person in range(6):
    codes = rng.permutation([1] * 30 + [2] * 10)
    signal = rng.normal(0, 10e-6, (4, 41 * 256))
    onsets = 256 * np.arange(1, 41)
    for onset in onsets[codes == 2]:
        signal[1:3, onset : onset + 128] += p300
    raw = mne.io.RawArray(signal, info, verbose="error")

    # Filter the continuous signal, and then cut it: a filter distorts the edges of a short epoch.
    raw.filter(0.5, 20, verbose="error")
    events = np.column_stack([onsets, np.zeros_like(onsets), codes])
    epochs = mne.Epochs(raw, events, {"standard": 1, "target": 2}, tmin=0, tmax=0.8, baseline=None, verbose="error")
    recordings += eeglight.Recording.from_epochs(epochs, subject=person)

settings = {"window.seconds": 0.8, "preprocess.highpass": None, "preprocess.lowpass": None, "split.folds": 3}
run = eeglight.run("custom", settings, model="xdawn", data=recordings, out="runs/evoked")

score = run.summary["test"]["auroc"]["mean"]
print(f"AUROC for single trials of new people: {score:.2f}. The report is {run.report}.")
