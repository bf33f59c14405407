"""Testing whether the settings of a sweep change its validation score by more than the noise between folds.

This is an analysis of variance with folds as repeated measures. Folds share data, so their mean is less certain than
that of independent repeats. The correction for that is Nadeau and Bengio's (2003).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from eeglight.scoring.statistics import holm

_SIGNIFICANT = 0.05
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Importance:
    """How much one setting matters.

    `p` has Holm's correction. It is None if the sweep cannot separate this setting's effect from the others'.

    `share` is the part of the variance between candidates that it alone explains, beyond noise. It is 0 for a setting
    that does not measurably matter.
    """

    p: float | None
    matters: bool
    share: float


@dataclass(frozen=True)
class Repeats:
    """The scores `(candidates, repeats)` of a sweep.

    `overlap` is the validation size divided by the training size, or 0 if the repeats share no data.
    """

    scores: np.ndarray
    overlap: float

    def margin(self, level: np.ndarray) -> float | None:
        """Return half of a 95% interval for the mean of each level.

        It leaves out the noise that all levels share (Loftus and Masson 1994).
        """
        from scipy.special import stdtrit

        means = np.array([self.scores[level == own].mean(axis=0) for own in np.unique(level)])
        if not (freedom := (len(means) - 1) * self._freedom):
            return None
        return float(stdtrit(freedom, 0.975) * np.sqrt(self._noise(means - means.mean(axis=0)) / (len(means) - 1)))

    def importances(self, levels: Mapping[str, np.ndarray]) -> dict[str, Importance]:
        """Return the importance of each setting. `levels` numbers each candidate's value of each setting."""
        from scipy.special import fdtrc

        p_values: list[float | None] = []
        explained = []
        for name in levels:
            contrasts = _own_contrasts(levels, name) @ self.scores
            if not (freedom := len(contrasts) * self._freedom):
                p_values.append(None)
                explained.append(0.0)
                continue
            effect, noise = (contrasts.mean(axis=1) ** 2).sum(), max(self._noise(contrasts), _ROUNDING**2)
            p_values.append(float(fdtrc(len(contrasts), freedom, effect / noise)))
            explained.append(float(effect - noise))
        p_values = holm(p_values)
        matters = [p is not None and p < _SIGNIFICANT for p in p_values]
        shares = np.where(matters, explained, 0)
        shares /= max(self.scores.mean(axis=1).var() * len(self.scores), shares.sum(), _ROUNDING**2)
        return dict(zip(levels, map(Importance, p_values, matters, shares.tolist()), strict=True))

    @property
    def _freedom(self) -> float:
        """Return the degrees of freedom.

        Folds that share their units count only as many times as separate validation sides would fit into the data.
        """
        return min(self.scores.shape[1] - 1, 1 / min(self.overlap, 1) if self.overlap else np.inf)

    def _noise(self, rows: np.ndarray) -> float:
        """Return the sum of the variances of the rows' means."""
        return float(rows.var(axis=1, ddof=1).sum() * (1 / rows.shape[1] + self.overlap))


def _own_contrasts(levels: Mapping[str, np.ndarray], name: str) -> np.ndarray:
    """Return orthonormal rows `(contrasts, candidates)` that span the effects which only this setting can have."""
    codes = {key: np.eye(level.max() + 1)[level] for key, level in levels.items()}
    own = codes.pop(name)
    others = np.hstack([np.ones((len(own), 1)), *codes.values()])
    directions, sizes, _ = np.linalg.svd(own - others @ np.linalg.lstsq(others, own)[0], full_matrices=False)
    return directions[:, sizes > _ROUNDING].T
