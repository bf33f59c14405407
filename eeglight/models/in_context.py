"""A classical model that also sees the windows around the one that it scores, as a sleep scorer does."""

from dataclasses import dataclass

import numpy as np

from eeglight.models.base import Classical

_RUN_PER_CONTEXT = 8


@dataclass
class InContext(Classical):
    """Attributes:
    context: How many windows on each side are averaged into further features.
    """

    context: int

    @property
    def run(self) -> int:
        """Like every sequence model it scores runs of windows, and sees nothing beyond the ends of a run."""
        return _RUN_PER_CONTEXT * self.context


def with_neighbours(runs: np.ndarray, context: int) -> np.ndarray:
    """`(runs, windows, features)` to twice the features: each window's own, and a triangular mean around it."""
    steps = np.arange(runs.shape[1])
    weights = np.maximum(context + 1 - np.abs(steps[:, None] - steps), 0)
    around = (weights / weights.sum(axis=1, keepdims=True)).astype(runs.dtype) @ runs
    return np.concatenate([runs, around], axis=-1)
