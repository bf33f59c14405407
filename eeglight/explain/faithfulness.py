"""Does deleting the channels that a map ranks first hurt more than deleting random ones?"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from eeglight.explain.perturbation import Parts, Predict, logits_without

_SHARES_DELETED = (0.05, 0.15, 0.3, 0.5)
_RANDOM_ORDERS = 20
_SMALLEST_GAP = 0.002
"""The smallest difference in probability that counts. A model that ignores its input would otherwise pass or fail on
rounding.
"""


def deletion_counts(channels: int) -> list[int]:
    return [0, *(max(round(share * channels), 1) for share in _SHARES_DELETED)]


def random_orders(channels: int, rng: np.random.Generator) -> np.ndarray:
    """Return orders `(orders, channels)`.

    They are rotated shuffles, so every channel comes early about equally often.
    """
    turns = min(channels, _RANDOM_ORDERS)
    shuffles = [rng.permutation(channels) for _ in range(-(-_RANDOM_ORDERS // turns))]
    orders = [np.roll(order, turn * channels // turns) for order in shuffles for turn in range(turns)]
    return np.array(orders[:_RANDOM_ORDERS])


def deletion_curves(
    predict: Predict, windows: np.ndarray, donors: np.ndarray, labels: np.ndarray, parts: Parts, orders: np.ndarray
) -> np.ndarray:
    """Return the probability of the true class after deleting the first channels of each order.

    The result is `(orders, counts, windows)`.
    """
    counts = np.array(deletion_counts(len(parts.names)))
    deleted = orders.argsort(axis=1)[:, None, :] < counts[:, None]
    distinct, which = np.unique(deleted.reshape(-1, len(parts.names)), axis=0, return_inverse=True)
    logits = logits_without(predict, windows, donors, parts, distinct)
    if logits.ndim == 4:
        logits = logits[:, :, logits.shape[2] // 2]
    right = softmax(logits.astype(float), axis=-1)[:, np.arange(len(labels)), labels]
    return right[which].reshape(len(orders), len(counts), len(labels))


@dataclass(frozen=True)
class Faithfulness:
    """The mean probability of the true class after deleting `counts` channels, in a map's order and in random ones."""

    channels: int
    counts: np.ndarray
    ranked: np.ndarray
    """The probabilities for the map's order, `(counts,)`."""
    random: np.ndarray
    """The probabilities for the random orders, `(orders, counts)`."""

    @property
    def ranked_drop(self) -> float:
        return float(self.ranked[0] - self.ranked[1:].mean())

    @property
    def random_drop(self) -> float:
        return float(self.ranked[0] - self.random[:, 1:].mean())

    @property
    def beaten(self) -> float:
        """Return the share of the random orders that hurt less, of those that differ from the map's."""
        gaps = (self.random - self.ranked).mean(axis=1)
        return float((gaps > 0).sum() / max(np.count_nonzero(gaps), 1))

    @property
    def verdict(self) -> str:
        if self.ranked_drop - self.random_drop < _SMALLEST_GAP:
            return "no better than random"
        # Among three channels or fewer, a guess is the best order too often.
        return "faithful" if self.beaten >= 0.9 and self.channels > 3 else "inconclusive"
