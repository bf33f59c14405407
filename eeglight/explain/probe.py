"""A fitted model and some of its held-out windows, as the methods of this package see them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from eeglight.core.errors import NotApplicable
from eeglight.explain.perturbation import Predict
from eeglight.models.traits import traits_of
from eeglight.signals.input_spec import InputSpec


@dataclass(frozen=True)
class Probe:
    """Windows are preprocessed signal `(n, channels, samples)`, or `(n, sequence, ...)` for a sequence model.

    Attributes:
        scaled: From windows to what the model itself takes: scaled signal or scaled features.
        module: The network in eval mode, or None for another model.
        why_no_network: What is said of a method that needs one.
    """

    signal: InputSpec
    predict: Predict
    scaled: Callable[[np.ndarray], np.ndarray]
    module: nn.Module | None
    why_no_network: str = "The model is not a network, so it has no gradients."

    @property
    def takes_features(self) -> bool:
        return self.module is None or traits_of(self.module).features is not None

    def network(self) -> nn.Module:
        if self.module is None:
            raise NotApplicable(self.why_no_network)
        return self.module

    def tensor(self, values: np.ndarray) -> Tensor:
        """Return the values as a tensor on the network's device."""
        return torch.from_numpy(values).to(next(self.network().parameters(), torch.empty(0)).device)


@dataclass(frozen=True)
class Sample:
    """Held-out windows, each with its class, a donor of another class, and its recording and time in words."""

    windows: np.ndarray
    labels: np.ndarray
    donors: np.ndarray
    places: list[str]


def explained(values: np.ndarray, windows: np.ndarray) -> np.ndarray:
    """From the values for each window of a run, take those of the middle window, which is the one that is explained."""
    return values[:, values.shape[1] // 2] if windows.ndim == 4 else values


def feature_shares(probe: Probe, sample: Sample) -> np.ndarray:
    """Return each channel's share in each feature, `(channels, features)`, by swapping one at a time for a donor's.

    A feature of two channels, such as their coherence, is shared between them.
    """
    windows, donors = sample.windows[:4], sample.donors[:4]
    before, changed = probe.scaled(windows), []
    for channel in range(probe.signal.n_channels):
        swapped = windows.copy()
        swapped[..., channel, :] = donors[..., channel, :]
        changed.append((np.abs(probe.scaled(swapped) - before) > 1e-4).any(axis=0).ravel())
    owners = np.sum(changed, axis=0)
    if np.count_nonzero(owners > 2) > np.count_nonzero(owners) / 2:
        raise NotApplicable(
            "The network's features mix many channels, so their gradients cannot be assigned to one channel."
        )
    return (np.array(changed) / np.maximum(owners, 1)).astype("float32")
