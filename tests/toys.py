"""Tiny recordings with planted effects, and a tiny network, for tests of the spine."""

import subprocess
import sys
from pathlib import Path

import numpy as np

from eeglight.corpora.recording import Recording, Span
from eeglight.data.dataset import assemble
from eeglight.data.store.mapped import Store
from eeglight.data.store.preprocess import Pipeline
from eeglight.io.source import Header, MemorySource

CHANNELS = ("C3", "Cz", "C4")
SFREQ = 64
TEN_TWENTY = tuple("Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split())  # noqa: SIM905
ROOT = Path(__file__).parents[1]


def recording(name, subject, values, spans, channels=CHANNELS, sfreq=SFREQ, **fields):
    source = MemorySource(np.asarray(values, np.float32), Header.uniform(channels, sfreq, values.shape[1]))
    return Recording(name, subject, source, tuple(Span(*span) for span in spans), **fields)


def people(count=6, seconds=8, effect=3.0, seed=0):
    """One recording each: `a`, then `b`, in which C3 carries a 10 Hz rhythm."""
    rng, half = np.random.default_rng(seed), seconds * SFREQ
    made = []
    for person in range(count):
        values = rng.standard_normal((len(CHANNELS), 2 * half))
        values[0, half:] += effect * np.sin(2 * np.pi * 10 * np.arange(half) / SFREQ)
        made.append(recording(f"r{person}", f"p{person}", values, [(0, seconds, "a"), (seconds, 2 * seconds, "b")]))
    return made


def signal_of(made):
    header = made.source.header()
    return np.array(made.source.read(range(len(header.channels)), 0, header.duration_s))


def dataset_of(recordings, classes=("a", "b"), zscore=None):
    store = Store(Pipeline(CHANNELS, SFREQ))
    return assemble(recordings, [store.prepare(r) for r in recordings], store, classes, classes[-1], zscore)


def tiny_network(signal, *, width=4, dropout=0.2, fail=False):
    from torch import nn

    if fail:
        raise RuntimeError("planted failure")
    return nn.Sequential(
        nn.Conv1d(signal.n_channels, width, 7),
        nn.BatchNorm1d(width),
        nn.ReLU(),
        nn.AdaptiveAvgPool1d(1),
        nn.Flatten(),
        nn.Dropout(dropout),
        nn.Linear(width, signal.n_classes),
    )


def experiment(**sections):
    """An experiment for recordings in memory."""
    base = {
        "corpus": "eegmat",
        "model": {"name": "bandpower", "classifier": "logistic"},
        "window": {"seconds": 1},
        "split": {"folds": 3},
        "train": {"max_epochs": 4, "batch_size": 16, "lr": 0.02},
    }
    return base | sections


def start(*words, **options):
    """The real command, in a process of its own."""
    command = [sys.executable, "-m", "eeglight", *map(str, words)]
    return subprocess.Popen(command, cwd=ROOT, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options)


def finish(*words, status=0, **options):
    process = start(*words, **options)
    output = process.communicate(timeout=900)[0]
    assert process.returncode == status, output
    return output


def results_in(folder):
    """When each finished fit was written."""
    return {path.parent.name: path.stat().st_mtime_ns for path in folder.glob("fits/*/result.json")}


def wait_for(condition, seconds=600):
    import time

    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return found
