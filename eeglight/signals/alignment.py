"""Removing what is particular to one person, given a sample of that person's signal or features."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

Mean = Literal["riemann", "euclid"]

_SHRINKAGE = 1e-4  # a direction with no signal, as after an average reference, must not be amplified without limit


@dataclass(frozen=True)
class Centring:
    """Subtracts a person's mean from features."""

    mean: np.ndarray

    def __call__(self, features: np.ndarray) -> np.ndarray:
        return features - self.mean


@dataclass(frozen=True)
class Recentring:
    """Multiplies covariances on both sides by the inverse square root of a person's mean covariance."""

    matrix: np.ndarray

    def __call__(self, covariances: np.ndarray) -> np.ndarray:
        moved = self.matrix @ covariances @ self.matrix
        return (moved + moved.swapaxes(-1, -2)) / 2


@dataclass(frozen=True)
class Whitening:
    """Subtracts each channel's `offset` from signal, and then mixes the channels by `matrix`."""

    matrix: np.ndarray
    offset: np.ndarray

    def __call__(self, signal: np.ndarray) -> np.ndarray:
        return self.matrix.astype(np.float32) @ (signal - self.offset)


Alignment = Centring | Recentring | Whitening


def centring(sample: np.ndarray, untouched: int = 0) -> Centring:
    """Subtract the mean of features `(n, ...)`, except from this many at the end of the last axis."""
    mean = sample.mean(axis=0, dtype=np.float64).astype(np.float32)
    if untouched:
        mean[..., -untouched:] = 0
    return Centring(mean)


def recentring(sample: np.ndarray, mean: Mean) -> Recentring:
    """Move the mean of covariances `(n, ..., channels, channels)` to the identity (Zanini et al., 2018)."""
    return Recentring(_inverse_root(sample, mean))


def whitening(sample: np.ndarray, mean: Mean) -> Whitening:
    """Mix the channels of signal `(n, ..., channels, samples)` so that its mean covariance is the identity.

    With the Euclidean mean, this is the Euclidean alignment of He and Wu (2020).
    """
    centred = sample - sample.mean(axis=-1, keepdims=True)
    covariances = centred @ centred.swapaxes(-1, -2) / sample.shape[-1]
    return Whitening(_inverse_root(covariances, mean), sample.mean(axis=(0, -1))[..., None])


def _inverse_root(covariances: np.ndarray, mean: Mean) -> np.ndarray:
    """Return the inverse square root of the mean over the first axis."""
    count = covariances.shape[-1]
    stacks = np.moveaxis(covariances.reshape(len(covariances), -1, count, count).astype(np.float64), 1, 0)
    variances, axes = np.linalg.eigh(np.array([_mean(stack, mean) for stack in stacks]))
    return (axes / np.sqrt(variances)[:, None] @ axes.swapaxes(-1, -2)).reshape(covariances.shape[1:])


def _mean(covariances: np.ndarray, mean: Mean) -> np.ndarray:
    power = np.trace(covariances, axis1=1, axis2=2) / covariances.shape[-1]
    identity = np.eye(covariances.shape[-1])
    if not (power > 0).any():
        return identity
    regular = covariances[power > 0] + _SHRINKAGE * power[power > 0, None, None] * identity
    if mean == "euclid":
        return regular.mean(axis=0)
    from pyriemann.geometry.mean import mean_riemann

    return mean_riemann(regular, tol=1e-4)
