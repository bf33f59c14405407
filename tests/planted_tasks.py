"""Simulated studies of the kinds that `auto` is meant for. Each has an effect that only some families can see."""

import numpy as np
from scipy.signal import butter, lfilter, sosfilt
from toys import recording

from eeglight.config.loading import load_config
from eeglight.runs.fit_files import read_predictions, read_result
from eeglight.study.launchers.base import InProcess
from eeglight.study.planning import Planner, fit_jobs

CHANNELS = ("F3", "F4", "C3", "Cz", "C4", "Pz", "O1", "O2")
SFREQ = 128


def rhythm(rng, samples, band=(9, 13)):
    wave = sosfilt(butter(2, band, "bandpass", fs=SFREQ, output="sos"), rng.standard_normal(samples + SFREQ))[SFREQ:]
    return wave / wave.std()


def study(effect, labels, people=6, trials=32, seconds=1.0, channels=CHANNELS):
    """`effect(rng, label, time)` gives a trial's sources, which spread to their neighbours with a strong background."""
    rng, time, made = np.random.default_rng(0), np.arange(round(seconds * SFREQ)) / SFREQ, []
    count = len(channels)
    spread = 0.6 ** np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
    for person in range(people):
        own = [labels(person, trial) for trial in range(trials)] if callable(labels) else None
        own = own or rng.permutation(np.resize(labels, trials)).tolist()
        sources = np.hstack([effect(rng, label, time) for label in own])
        sources += lfilter([1], [1, -0.9], rng.standard_normal(sources.shape))
        values = rng.uniform(3, 6) * (spread + 0.05 * rng.standard_normal(spread.shape)) @ sources
        spans = [(n * seconds, (n + 1) * seconds, label) for n, label in enumerate(own)]
        made.append(recording(f"r{person}", f"p{person}", values, spans, channels, SFREQ))
    return made


def at(**waves):
    sources = np.zeros((len(CHANNELS), len(next(iter(waves.values())))))
    for name, wave in waves.items():
        sources[CHANNELS.index(name)] = wave
    return sources


def imagery(rng, label, time):
    """The mu rhythm weakens over the hemisphere opposite the imagined hand."""
    left, right = (1.0, 2.5) if label == "right" else (2.5, 1.0)
    return at(C3=left * rhythm(rng, len(time)), C4=right * rhythm(rng, len(time)))


def oddball(rng, label, time):
    """Both classes have the same power, and differ in sign alone."""
    return at(Pz=(4 if label == "target" else -4) * np.exp(-(((time - 0.35) / 0.06) ** 2)))


def flicker(rng, label, time):
    hz = {"up": 8.6, "down": 12.0, "left": 15.0}.get(label) or (float(label[:-2]) if label.endswith("Hz") else 0)
    return at(O1=1.6 * bool(hz) * np.sin(2 * np.pi * (hz * time + rng.random())))


def phase_coded(rng, label, time):
    return at(O1=np.sin(2 * np.pi * (12 * time + int(label) / 3)))


def first_fit(recordings, folder, *overrides, seconds=1.0):
    """Run the first fold alone. Returns its job, its result, and its test and validation predictions."""
    settings = {"window.seconds": seconds, "split.folds": 3, "preprocess.highpass": None, "preprocess.lowpass": None}
    settings |= {"calibrate.probabilities": False, "calibrate.threshold": None}  # it has tests of its own
    for more in overrides:
        settings |= more
    config = load_config("auto", settings)
    job = fit_jobs(config, Planner(recordings, InProcess()).plan(config), folder)[0]
    job()
    return job, read_result(job.folder), *(read_predictions(job.folder, role, 0) for role in ("test", "val"))


def accuracy(predictions):
    return np.mean(predictions.logits.argmax(axis=1) == predictions.label)
