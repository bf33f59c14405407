"""Estimators on covariance matrices `(n, bands, channels, channels)`.

pyRiemann is used for fitting only. What is stored is plain arrays, so a later release of pyRiemann cannot break a
stored model.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from eeglight.models.estimators.ridge import GroupedRidge

_MOST_FOR_A_MEAN = 128
_VALUES_PER_BLOCK = 2**22
_SHRINKAGE = 0.1
_RANK_TOLERANCE = 3e-4  # of the mean variance; below it lies only what keeps the matrices positive definite


def whitener(covariances: np.ndarray, most: int) -> np.ndarray:
    """Return `(components, channels)` filters under which the matrices' log-Euclidean mean is the identity.

    They span the `most` strongest directions. Those without signal, as after an average reference, become zero.
    """
    from pyriemann.geometry.mean import mean_logeuclid

    sample = _sample(covariances).astype(float)
    basis = np.eye(sample.shape[-1])
    if len(basis) > 1.5 * most:  # the logarithms of large matrices are slow
        shapes = sample / np.trace(sample, axis1=1, axis2=2)[:, None, None]
        basis = np.linalg.eigh(shapes.mean(axis=0))[1][:, -most:]
    variances, directions = np.linalg.eigh(mean_logeuclid(basis.T @ sample @ basis))
    gains = (variances > _RANK_TOLERANCE * variances.mean()) / np.sqrt(variances)
    return (basis @ directions * gains).T[::-1][:most]


def _sample(covariances: np.ndarray) -> np.ndarray:
    return covariances[:: -(-len(covariances) // _MOST_FOR_A_MEAN)]


def _blocks(inputs: np.ndarray) -> Iterator[np.ndarray]:
    """Yield a few windows at a time, as `(bands, n, channels, channels)`. At 256 channels, one window has 1.6 MB."""
    step = max(1, _VALUES_PER_BLOCK // inputs[:1].size)
    return (inputs[first : first + step].swapaxes(0, 1) for first in range(0, len(inputs), step))


def tangent_vectors(covariances: np.ndarray, filters: np.ndarray, shrinkage: float) -> np.ndarray:
    """Return the upper triangle of each whitened matrix's logarithm, weighted to give Riemannian distances."""
    values, vectors = np.linalg.eigh(filters @ covariances @ filters.swapaxes(-1, -2))
    values = np.maximum(values, 0)
    # A short window in a narrow band leaves the smallest eigenvalues to chance, and the logarithm magnifies them.
    values = values + shrinkage * np.median(values, axis=-1, keepdims=True) + 1e-6
    logarithms = (vectors * np.log(values)[..., None, :]) @ vectors.swapaxes(-1, -2)
    rows, columns = np.triu_indices(filters.shape[-2])
    return logarithms[..., rows, columns] * np.where(rows == columns, 1, np.sqrt(2))


class TangentRidge(GroupedRidge):
    """Each band's matrices in the tangent space at their mean (Barachant et al. 2012)."""

    standardises, reads_in_blocks = False, True

    def __init__(self, components: int = 24) -> None:
        self.components = components

    def _learn(self, inputs: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> None:
        self.filters_ = np.stack([whitener(band, self.components) for band in _sample(inputs).swapaxes(0, 1)])

    def _table(self, inputs: np.ndarray) -> np.ndarray:
        vectors = partial(tangent_vectors, shrinkage=_SHRINKAGE)
        return np.block([list(map(vectors, block, self.filters_)) for block in _blocks(inputs)])


class CspRidge(GroupedRidge):
    """A ridge model on the log variance after each band's common spatial patterns. Regression uses SPoC's patterns."""

    reads_in_blocks = True

    def __init__(self, filters: int = 6, components: int = 32) -> None:
        self.filters, self.components = filters, components

    def _learn(self, inputs: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> None:
        whitening = np.stack([whitener(band, self.components) for band in _sample(inputs).swapaxes(0, 1)])[:, None]
        white = np.concatenate([whitening @ block @ whitening.swapaxes(-1, -2) for block in _blocks(inputs)], axis=1)
        self.filters_ = np.stack([self._patterns(*band, targets) for band in zip(white, whitening[:, 0], strict=True)])

    def _patterns(self, white: np.ndarray, whitening: np.ndarray, targets: np.ndarray) -> np.ndarray:
        from pyriemann.spatialfilters import CSP, SPoC

        power = np.trace(white, axis1=1, axis2=2)[:, None, None] / len(whitening) + 1e-6
        # A window with an artefact counts no more than one of twice the usual power.
        white = (white + 1e-3 * power * np.eye(len(whitening))) / np.maximum(power / (2 * np.median(power)), 1)
        if self.is_regression:
            return SPoC(self.filters).fit(white, targets).filters_ @ whitening
        classes = np.unique(targets)
        sides = [targets == one for one in (classes if len(classes) > 2 else classes[:1])]
        each = max(2, -(-self.filters // len(sides)))
        return np.concatenate([CSP(each).fit(white, side).filters_ for side in sides]) @ whitening

    def _table(self, inputs: np.ndarray) -> np.ndarray:
        filters = self.filters_[:, None]
        variances = [list(((filters @ block) * filters).sum(axis=-1)) for block in _blocks(inputs)]
        return np.log(np.block(variances).clip(1e-6))
