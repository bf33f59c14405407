"""Predict a number, here each person's age, and compare the error with that of guessing the mean."""

import numpy as np

import eeglight

rng = np.random.default_rng(0)
sfreq = 128
time = np.arange(10 * sfreq) / sfreq

recordings = []
for person, age in enumerate(rng.integers(20, 80, 18)):
    alpha = 30 * np.exp(-age / 40) * np.sin(2 * np.pi * 10 * time)  # it weakens with age
    signal = rng.normal(0, 10, (2, len(time))) + alpha
    recordings.append(
        eeglight.Recording.from_array(signal, sfreq=sfreq, unit="uV", channels=["O1", "O2"], subject=person, label=age)
    )

run = eeglight.run("custom", "objective=regression", model="tangent_space", data=recordings, out="runs/age")

score, error = (run.summary["test"][metric]["mean"] for metric in ("r2", "mae"))
print(f"R squared on new people: {score:.2f}.")
print(f"The mean error is {error:.1f} years. Guessing the mean gives {run.summary['chance']['mae']:.1f}.")
