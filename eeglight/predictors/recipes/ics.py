"""Interpretability-guided channel selection (Zhou et al. 2023, EMBC), and the selectors that it is compared with."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from eeglight.core.errors import require
from eeglight.core.hashing import seed_from
from eeglight.data.readers import SignalReader, reader_for
from eeglight.predictors.base import Outcome
from eeglight.predictors.channel_search import HeldOutError, mean_correlation, pollinate
from eeglight.predictors.channel_votes import channel_votes, confident_rows
from eeglight.predictors.recipe import register_recipe
from eeglight.predictors.training_fold import TrainingFold
from eeglight.signals.input_spec import Features
from eeglight.signals.spectra import log_band_powers

_MOST_CORRELATED = 4096
_WINDOWS_PER_BLOCK = 64


@register_recipe("ics")
def ics(
    fold: TrainingFold,
    *,
    top: int = 10,
    selector: Literal["heat_map", "pearson", "pollination", "random"] = "heat_map",
    confidence: float = 0.9,
) -> Outcome:
    """Choose the `top` channels on the fold's training side, and train on those alone.

    With `heat_map`, a teacher is trained on all channels, and the training windows that it classifies correctly with
    a probability of `confidence` or more vote for channels by their heat maps.
    """
    require(top >= 1, f"recipe.top={top} must be 1 or more.")
    require(0 <= confidence <= 1, f"recipe.confidence={confidence} is a probability: from 0 to 1.")
    montage = fold.dataset.channels
    if top < len(montage):
        picks, notes = _SELECTORS[selector](fold, top, confidence)
    else:
        picks = np.arange(len(montage))
        notes = (f"recipe.top={top} keeps all {len(montage)} channels.",) if top > len(montage) else ()
    student = fold.learn(fold.train, fold.val, channels=[montage[index] for index in sorted(picks)])
    selection = {"selector": selector, "kept": [montage[index] for index in picks], "montage": list(montage)}
    return replace(student, extras=student.extras | {"channel_selection": selection}, notes=(*notes, *student.notes))


class _Picks(NamedTuple):
    channels: np.ndarray
    """Indices, best first where the selector ranks them."""
    notes: tuple[str, ...] = ()


def _by_heat_map(fold: TrainingFold, top: int, confidence: float) -> _Picks:
    def vote() -> dict[str, Any]:
        teacher, train = fold.learn(fold.train, fold.val, stage="teacher").fitted, fold.train.scored()
        rows, too_few = confident_rows(fold.logits(teacher, fold.train), train.label, confidence)
        votes = channel_votes(fold, teacher, train[rows])
        if not np.isfinite(votes).all():
            raise FloatingPointError("The teacher's heat maps are not finite. Lower train.lr or set train.clip_norm.")
        return {"votes": votes.tolist(), "too_few": too_few}

    poll = fold.remember(("heat_map", confidence), vote)
    fallback = (
        f"Too few training windows were classified correctly with a probability of {confidence:g} or more, "
        "so the teacher's surest quarter of each class chose the channels."
    )
    return _Picks(_largest(poll["votes"], top), (fallback,) if poll["too_few"] else ())


def _by_pearson(fold: TrainingFold, top: int, _: float) -> _Picks:
    train, read = fold.train.scored(), SignalReader(fold.dataset)
    train = train[:: -(-len(train) // _MOST_CORRELATED)]
    blocks = (read(train[first : first + _WINDOWS_PER_BLOCK]) for first in range(0, len(train), _WINDOWS_PER_BLOCK))
    return _Picks(_largest(sum(mean_correlation(block).sum(axis=0) for block in blocks), top))


def _by_pollination(fold: TrainingFold, top: int, _: float) -> _Picks:
    train = fold.train.scored()
    require(
        len(np.unique(train.unit)) > 1,
        f"recipe.selector=pollination scores channels on held-out training data, and a fold trains on one "
        f"{fold.split.unit} only. Raise split.folds, lower split.val_fraction, or choose another selector.",
    )
    powers = reader_for(fold.dataset, fold.window, Features(log_band_powers))(train)
    rng = np.random.default_rng(seed_from(fold.seed, "pollination"))
    return _Picks(pollinate(HeldOutError(powers, train.label, train.unit), len(fold.dataset.channels), top, rng))


def _at_random(fold: TrainingFold, top: int, _: float) -> _Picks:
    return _Picks(np.random.default_rng(seed_from(fold.seed, "random")).permutation(len(fold.dataset.channels))[:top])


def _largest(scores: Any, top: int) -> np.ndarray:
    return np.argsort(-np.asarray(scores), kind="stable")[:top]


_SELECTORS: dict[str, Callable[[TrainingFold, int, float], _Picks]] = {
    "heat_map": _by_heat_map,
    "pearson": _by_pearson,
    "pollination": _by_pollination,
    "random": _at_random,
}
