"""Interpretability-guided channel selection (Zhou et al. 2023, EMBC), and the selectors that it is compared with."""

from dataclasses import replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from eeglight.core.errors import require
from eeglight.core.hashing import seed_from
from eeglight.data.windows.readers import SignalReader, reader_for
from eeglight.predictors.base import Outcome
from eeglight.predictors.recipe import register_recipe
from eeglight.predictors.recipes.channel_selection.search import HeldOutError, mean_correlation, pollinate
from eeglight.predictors.recipes.channel_selection.votes import channel_votes, confident_rows, example_heat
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
    teachers: int = 1,
) -> Outcome:
    """Choose the `top` channels on the fold's training side, and train on those alone.

    With `heat_map`, a teacher is trained on all channels, and the training windows that it classifies correctly with
    a probability of `confidence` or more vote for channels by their heat maps. Several `teachers`, which differ only in
    their seeds, pool their votes.

    Args:
        selector: How the channels are ranked.
    """
    fold.objective.require_classes("recipe=ics", "Set recipe=plain, and choose with preprocess.channels.")
    require(top >= 1, f"recipe.top={top} must be 1 or more.")
    require(0 <= confidence <= 1, f"recipe.confidence={confidence} is a probability: from 0 to 1.")
    require(teachers >= 1, f"recipe.teachers={teachers} must be 1 or more.")
    montage = fold.dataset.channels
    if top >= len(montage):
        note = f"recipe.top={top} keeps all {len(montage)} channels."
        picks, notes, poll = _Picks(np.arange(len(montage)), (note,) * (top > len(montage)))
    elif selector == "heat_map":
        picks, notes, poll = _by_heat_map(fold, top, confidence, teachers)
    else:
        picks, notes, poll = _Picks(_OTHER_SELECTORS[selector](fold, top))
    student = fold.learn(fold.train, fold.val, channels=[montage[index] for index in sorted(picks)])
    selection = {"selector": selector, "kept": [montage[index] for index in picks], "montage": list(montage)}
    extras = student.extras | {"channel_selection": selection | (poll or {})}
    return replace(student, extras=extras, notes=(*notes, *student.notes))


class _Picks(NamedTuple):
    channels: np.ndarray
    """The indices of the channels. The best comes first if the selector ranks them."""
    notes: tuple[str, ...] = ()
    poll: dict[str, Any] | None = None
    """For the report: each channel's share of the `votes`, and the `heat` of one window."""


def _by_heat_map(fold: TrainingFold, top: int, confidence: float, teachers: int) -> _Picks:
    stages = ["teacher", *(f"teacher {number}" for number in range(2, teachers + 1))]
    polls = [fold.remember((stage, confidence), partial(_poll, fold, stage, confidence)) for stage in stages]
    # Each window counts once, so a teacher that is sure of few windows has little say. That steadies the sum.
    votes = np.sum([poll["voters"] * np.array(poll["votes"]) for poll in polls], axis=0)
    fallback = (
        f"Too few training windows were classified correctly with a probability of {confidence:g} or more, "
        "so the teacher's surest quarter of each class chose the channels."
    )
    shown = {"votes": (votes / (np.abs(votes).sum() or 1)).tolist(), "heat": polls[0]["heat"]}
    return _Picks(_largest(votes, top), (fallback,) * all(poll["too_few"] for poll in polls), shown)


def _poll(fold: TrainingFold, stage: str, confidence: float) -> dict[str, Any]:
    teacher, train = fold.learn(fold.train, fold.val, stage=stage).fitted, fold.train.scored()
    logits = fold.logits(teacher, fold.train)
    rows, too_few = confident_rows(logits, train.label, confidence)
    votes = channel_votes(fold, teacher, train[rows])
    if not np.isfinite(votes).all():
        raise FloatingPointError("The teacher's heat maps are not finite. Lower train.lr or set train.clip_norm.")
    heat = example_heat(fold, teacher, train[rows], logits[rows])
    return {"votes": votes.tolist(), "voters": len(rows), "too_few": too_few, "heat": heat}


def _by_pearson(fold: TrainingFold, top: int) -> np.ndarray:
    train, read = fold.train.scored(), SignalReader(fold.dataset)
    train = train[:: -(-len(train) // _MOST_CORRELATED)]
    blocks = (read(train[first : first + _WINDOWS_PER_BLOCK]) for first in range(0, len(train), _WINDOWS_PER_BLOCK))
    return _largest(sum(mean_correlation(block).sum(axis=0) for block in blocks), top)


def _by_pollination(fold: TrainingFold, top: int) -> np.ndarray:
    train = fold.train.scored()
    require(
        len(np.unique(train.unit)) > 1,
        f"recipe.selector=pollination scores channels on held-out training data, and a fold trains on one "
        f"{fold.split.unit} only. Raise split.folds, lower split.val_fraction, or choose another selector.",
    )
    powers = reader_for(fold.dataset, fold.window, Features(log_band_powers))(train)
    rng = np.random.default_rng(seed_from(fold.seed, "pollination"))
    return pollinate(HeldOutError(powers, train.label, train.unit), len(fold.dataset.channels), top, rng)


def _at_random(fold: TrainingFold, top: int) -> np.ndarray:
    return np.random.default_rng(seed_from(fold.seed, "random")).permutation(len(fold.dataset.channels))[:top]


def _largest(scores: Any, top: int) -> np.ndarray:
    return np.argsort(-np.asarray(scores), kind="stable")[:top]


_OTHER_SELECTORS = {"pearson": _by_pearson, "pollination": _by_pollination, "random": _at_random}
