"""A classical model that also sees the windows around the one that it scores, as a sleep scorer does."""

from dataclasses import dataclass

import numpy as np

from eeglight.models.base import Classical

_RUN_PER_CONTEXT = 8


@dataclass
class InContext(Classical):
    """A classical model with features of the neighbouring windows.

    Attributes:
    context: How many windows on each side are averaged into further features.
    """

    context: int

    @property
    def run(self) -> int:
        """Return the length of a run.

        Like every sequence model, it sees nothing beyond the ends of a run of windows.
        """
        return _RUN_PER_CONTEXT * self.context


def with_neighbours(runs: np.ndarray, context: int) -> np.ndarray:
    """Double the features of `(runs, windows, features)`: each window keeps its own, and gets a triangular mean."""
    steps = np.arange(runs.shape[1])
    weights = np.maximum(context + 1 - np.abs(steps[:, None] - steps), 0)
    around = (weights / weights.sum(axis=1, keepdims=True)).astype(runs.dtype) @ runs
    return np.concatenate([runs, around], axis=-1)
