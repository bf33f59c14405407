"""How much each channel adds to a teacher's confident, correct decisions on its training windows."""

import numpy as np

from eeglight.core.hashing import seed_from
from eeglight.data.readers import SignalReader
from eeglight.data.windows import Windows
from eeglight.predictors.fitted import FittedModel
from eeglight.predictors.training_fold import TrainingFold
from eeglight.scoring.metrics import probabilities
from eeglight.signals.input_spec import sequence_of

FEWEST_VOTERS = 20
_MOST_TRACED = 8192
_MOST_OCCLUDED = 512
_WINDOWS_PER_BATCH = 64


def confident_rows(logits: np.ndarray, labels: np.ndarray, confidence: float) -> tuple[np.ndarray, bool]:
    """The rows that are classified correctly with at least this probability, and whether they were too few.

    If so, the fallback is the quarter of each class with the highest probability of being right.
    """
    sure = probabilities(logits)[np.arange(len(labels)), labels]
    rows = np.flatnonzero((sure >= confidence) & (logits.argmax(axis=1) == labels))
    if len(rows) >= min(FEWEST_VOTERS, len(labels) / 4):
        return rows, False
    order = np.argsort(-sure, kind="stable")
    by_class = [order[labels[order] == label] for label in np.unique(labels)]
    return np.sort(np.concatenate([members[: -(-len(members) // 4)] for members in by_class])), True


def channel_votes(task: TrainingFold, teacher: FittedModel, voters: Windows) -> np.ndarray:
    """`(channels,)`: each channel's mean heat in the voters, which are among the task's training windows."""
    rng = np.random.default_rng(seed_from(task.seed, "votes"))
    order = rng.permutation(len(voters))
    # A front may mix the channels before the network's own filters see them.
    if teacher.front is None and hasattr(teacher.core, "spatial_layer"):
        return _traced(task, teacher, voters[order[:_MOST_TRACED]])
    return _occluded(task, teacher, voters[np.sort(order[:_MOST_OCCLUDED])], rng)


def _traced(task: TrainingFold, teacher: FittedModel, voters: Windows) -> np.ndarray:
    import torch

    from eeglight.explain.heat_maps import traced_activation

    network, read = teacher.core.eval(), task.reader(teacher)
    layer, device = network.get_submodule(network.spatial_layer), next(network.parameters()).device
    votes = np.zeros(teacher.signal.n_channels)
    for first in range(0, len(voters), _WINDOWS_PER_BATCH):
        batch = voters[first : first + _WINDOWS_PER_BATCH]
        inputs, labels = (torch.from_numpy(values).to(device) for values in (teacher.scaler(read(batch)), batch.label))
        votes += traced_activation(network, inputs, labels, layer).sum((0, 2)).cpu().numpy()
    return votes / len(voters)


def _occluded(task: TrainingFold, teacher: FittedModel, voters: Windows, rng: np.random.Generator) -> np.ndarray:
    """The margin that is lost when one channel comes from a training window of another class."""
    train, signal = task.train, SignalReader(task.dataset)
    donors = np.arange(len(train))
    for label in np.unique(train.label):
        others = np.flatnonzero((train.label != label) & (train.label >= 0))
        if len(others):
            donors[train.label == label] = rng.choice(others, np.sum(train.label == label))
    shown = train if sequence_of(teacher.core) else voters

    def margin(swapped: list[int]) -> float:
        def read(windows: Windows) -> np.ndarray:
            batch = signal(windows)
            batch[:, swapped] = signal(train[donors[np.searchsorted(train.index, windows.index)]])[:, swapped]
            return teacher.features(batch, teacher.signal.sfreq) if teacher.features else batch

        logits = teacher.predict(read, shown)[np.searchsorted(shown.index, voters.index)]
        return float(np.mean(logits[np.arange(len(voters)), voters.label] - logits.mean(axis=1)))

    return margin([]) - np.array([margin([channel]) for channel in range(teacher.signal.n_channels)])
