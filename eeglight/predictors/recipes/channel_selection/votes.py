"""How much each channel adds to a teacher's confident, correct decisions on its training windows."""

from typing import Any, TypeGuard

import numpy as np

from eeglight.core.hashing import seed_from
from eeglight.data.windows.cutting import Windows
from eeglight.data.windows.readers import SignalReader
from eeglight.data.windows.sources import ChangedWindows
from eeglight.models.traits import traits_of
from eeglight.predictors.base import Predictor
from eeglight.predictors.network import NetworkPredictor
from eeglight.predictors.training_fold import TrainingFold
from eeglight.scoring.metrics import probabilities

FEWEST_VOTERS = 20
_MOST_TRACED = 8192
_MOST_OCCLUDED = 512
_WINDOWS_PER_BATCH = 64
_STEPS = 48


def confident_rows(logits: np.ndarray, labels: np.ndarray, confidence: float) -> tuple[np.ndarray, bool]:
    """Return the rows that are classified correctly with at least this probability, and whether they were too few.

    If they were too few, return the quarter of each class that has the highest probability of the correct class.
    """
    sure = probabilities(logits)[np.arange(len(labels)), labels]
    rows = np.flatnonzero((sure >= confidence) & (logits.argmax(axis=1) == labels))
    if len(rows) >= min(FEWEST_VOTERS, len(labels) / 4):
        return rows, False
    order = np.argsort(-sure, kind="stable")
    by_class = [order[labels[order] == label] for label in np.unique(labels)]
    return np.sort(np.concatenate([members[: -(-len(members) // 4)] for members in by_class])), True


def channel_votes(fold: TrainingFold, teacher: Predictor, voters: Windows) -> np.ndarray:
    """Return each channel's mean heat `(channels,)` in the voters, which are among the fold's training windows."""
    rng = np.random.default_rng(seed_from(fold.seed, "votes"))
    order = rng.permutation(len(voters))
    if not _is_traceable(teacher):
        return _occluded(fold, teacher, voters[np.sort(order[:_MOST_OCCLUDED])], rng)
    voters = voters[order[:_MOST_TRACED]]
    batches = (voters[first : first + _WINDOWS_PER_BATCH] for first in range(0, len(voters), _WINDOWS_PER_BATCH))
    return np.mean(np.concatenate([_traced(fold, teacher, batch).sum(axis=2) for batch in batches]), 0, float)


def example_heat(fold: TrainingFold, teacher: Predictor, voters: Windows, logits: np.ndarray) -> list[Any] | None:
    """Return the heat `(channels, steps)` of the voter that the teacher is surest of.

    It runs from -1 to 1. Occlusion gives none.
    """
    if not _is_traceable(teacher):
        return None
    surest = probabilities(logits)[np.arange(len(voters)), voters.label].argmax()
    (heat,) = _traced(fold, teacher, voters[surest : surest + 1]).astype(float)
    steps = np.stack([part.mean(axis=1) for part in np.array_split(heat, min(_STEPS, heat.shape[1]), axis=1)], axis=1)
    return (steps / (np.abs(steps).max() or 1)).round(2).tolist()


def _is_traceable(teacher: Predictor) -> TypeGuard[NetworkPredictor]:
    """Transforms may mix the channels before the network's own filters see them."""
    return (
        isinstance(teacher, NetworkPredictor)
        and teacher.path.divisor is not None
        and bool(traits_of(teacher.network).spatial_layer)
    )


def _traced(fold: TrainingFold, teacher: NetworkPredictor, batch: Windows) -> np.ndarray:
    """Return the traced heat, `(windows, channels, samples)`."""
    import torch

    from eeglight.predictors.recipes.channel_selection.heat_maps import traced_activation

    network, read = teacher.network.eval(), teacher.path.reader(fold.source)
    layer, device = network.get_submodule(str(traits_of(network).spatial_layer)), next(network.parameters()).device
    inputs, labels = (torch.from_numpy(values).to(device) for values in (read(batch), batch.label))
    return traced_activation(network, inputs, labels, layer).cpu().numpy()


def _occluded(fold: TrainingFold, teacher: Predictor, voters: Windows, rng: np.random.Generator) -> np.ndarray:
    """Return the margin that is lost when one channel comes from a training window of another class."""
    train, signal = fold.train, SignalReader(fold.dataset)
    donors = np.arange(len(train))
    for label in np.unique(train.label):
        others = np.flatnonzero((train.label != label) & (train.label >= 0))
        if len(others):
            donors[train.label == label] = rng.choice(others, np.sum(train.label == label))
    shown = train if teacher.takes.sequence else voters

    def margin(swapped: list[int]) -> float:
        def read(windows: Windows) -> np.ndarray:
            batch = signal(windows)
            batch[:, swapped] = signal(train[donors[np.searchsorted(train.index, windows.index)]])[:, swapped]
            return batch

        logits = teacher.predict(ChangedWindows(fold.source, read, teacher.signal), shown)[
            np.searchsorted(shown.index, voters.index)
        ]
        return float(np.mean(logits[np.arange(len(voters)), voters.label] - logits.mean(axis=1)))

    return margin([]) - np.array([margin([channel]) for channel in range(teacher.signal.n_channels)])
