"""Training and applying a model on separate trials that are in memory, with no run folder."""

import random
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from eeglight.config.schema import Config
from eeglight.core.errors import require
from eeglight.core.hashing import seed_from
from eeglight.corpora.corpus import Corpus
from eeglight.corpora.recording import Recording
from eeglight.data.dataset import Dataset, assemble
from eeglight.data.selection import select
from eeglight.data.settings import SplitSettings
from eeglight.data.splitting.audit import audit
from eeglight.data.splitting.folds import classes_held, set_aside
from eeglight.data.splitting.units import find_units
from eeglight.data.store.in_memory import MemoryStore
from eeglight.data.store.preprocess import preprocess
from eeglight.data.windows.cutting import Windows, cut, thin
from eeglight.data.windows.sources import ArrayWindows
from eeglight.deploy.exported import ExportedModel
from eeglight.deploy.final_fit import final_fit
from eeglight.objectives.choose import objective_named

_TRIALS_PER_BLOCK = 512


def fit_trials(config: Config, corpus: Corpus) -> tuple[ExportedModel, list[str]]:
    """Train on all of a corpus of trials, with whole units set aside to validate. Also return the notes on it."""
    objective = objective_named(config.objective)
    positive = objective.positive_class(corpus, config.positive)
    selection = select(corpus, config.preprocess, positive)
    with tempfile.TemporaryDirectory() as scratch, _callers_state_kept():
        store = MemoryStore(selection.pipeline, selection.recordings, Path(scratch))
        dataset = assemble(selection.recordings, store.entries, store, corpus.classes, positive)
        dataset = objective.with_targets(dataset, False)
        windows = cut(dataset, config.window, find_units(dataset, config.split.unit))
        require(len(windows), f"window.seconds={config.window.seconds:g} is longer than the trials. Lower it.")
        rng = np.random.default_rng(seed_from(config.seed, "val"))
        windows = thin(windows, dataset.positive, config.window.negative_ratio, rng)
        train, val = _sides(dataset, windows, config.split, rng)
        outcome = final_fit(config, dataset, train, val, seed_from(config.seed, "trials"))
    model = ExportedModel(outcome.fitted, selection.pipeline, None, config.window.overlap, positive, None, {})
    return model, [*corpus.notes, *selection.notes, *outcome.notes]


def trial_logits(model: ExportedModel, trials: Sequence[Recording]) -> np.ndarray:
    """Return `(trials, outputs)`, the mean over each trial's windows. No trial is context for another."""
    size = len(trials) if model.fitted.takes.whole_subjects else _TRIALS_PER_BLOCK
    return np.concatenate([_logits(model, trials[first : first + size]) for first in range(0, len(trials), size)])


def _logits(model: ExportedModel, trials: Sequence[Recording]) -> np.ndarray:
    signal, step = model.fitted.signal, model.fitted.sliding_step(model.overlap)
    picks = [model.pipeline.channels.index(name) for name in signal.channels]
    values = np.stack([np.hstack(list(preprocess(trial.source, model.pipeline)))[picks] for trial in trials])
    crops = np.lib.stride_tricks.sliding_window_view(values, signal.samples, axis=2)[:, :, ::step].swapaxes(1, 2)
    source = ArrayWindows(crops.reshape(-1, *crops.shape[2:]), signal)
    windows = replace(source.windows, recording=source.windows.index // crops.shape[1])
    return model.fitted.predict(source, windows).reshape(*crops.shape[:2], -1).mean(axis=1)


def _sides(
    dataset: Dataset, windows: Windows, split: SplitSettings, rng: np.random.Generator
) -> tuple[Windows, Windows]:
    holds = classes_held(windows.unit, windows.label, len(dataset.classes))
    aside = set_aside(np.unique(windows.unit), holds, split.val_fraction, None if split.contiguous else rng)
    validates = np.isin(windows.unit, aside)
    if len(np.unique(windows.label[validates])) < 2:  # one class would choose the epoch that predicts it most often
        return windows, windows[:0]
    train, val = windows[~validates], windows[validates]
    audit(dataset, {"train": train, "val": val}, split.unit)
    return train, val


@contextmanager
def _callers_state_kept() -> Iterator[None]:
    """Restore the global random generators and torch's threads after a fit, because they belong to the caller."""
    states, torch = (random.getstate(), np.random.get_state()), sys.modules.get("torch")
    of_torch = (torch.get_rng_state(), torch.get_num_threads()) if torch else ()
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])
        if torch and of_torch:
            torch.set_rng_state(of_torch[0])
            torch.set_num_threads(of_torch[1])
