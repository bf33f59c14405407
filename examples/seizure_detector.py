"""Train a seizure detector, score it by events, export it, and apply it to a new file. For research, not diagnosis."""

import mne
import numpy as np

import eeglight

rng = np.random.default_rng(0)
info = mne.create_info(["F7", "T7", "F8", "T8"], sfreq=128, ch_types="eeg")


def write_recording(path, onset_s):
    """Write five minutes with one seizure of 30 s, which an annotation marks."""
    signal = rng.normal(0, 15e-6, (4, 300 * 128))
    signal[:2, onset_s * 128 : (onset_s + 30) * 128] += 60e-6 * np.sin(2 * np.pi * 4 * np.arange(30 * 128) / 128)
    raw = mne.io.RawArray(signal, info, verbose="error").set_annotations(mne.Annotations(onset_s, 30, "seizure"))
    raw.save(path, overwrite=True, verbose="error")
    return path


labels = {"events": {"seizure": "ictal"}, "background": "interictal"}
files = [write_recording(f"patient{person}_raw.fif", rng.integers(30, 240)) for person in range(6)]
recordings = [eeglight.Recording.from_file(file, subject=person, **labels) for person, file in enumerate(files)]

settings = {"positive": "ictal", "events.enabled": True, "model.classifier": "logistic", "split.folds": 3}
run = eeglight.run("custom", settings, model="bandpower", data=recordings, out="runs/seizures")
score = run.summary["events"]["mean"]["f1"]
print(f"F1 of the events in new patients: {score:.2f}. The report is {run.report}.")

detector = run.export("detector.eeglight", data=recordings)
(result,) = eeglight.predict(detector, write_recording("new_raw.fif", onset_s=120), out="predictions")
print("Found:", result.events)
