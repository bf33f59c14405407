"""`model=auto`: which families are tried on which data, and how much work each effort allows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from eeglight.core.errors import InputError, require, unknown
from eeglight.core.registry import Choice
from eeglight.models.base import MODELS, register_model
from eeglight.models.classical.flicker import class_frequencies
from eeglight.models.ensemble_plan import Design, EnsemblePlan, Family
from eeglight.signals.input_spec import InputSpec
from eeglight.signals.seizures import names_seizures

_LONGEST_EVOKED_S = 4.0
_LONGEST_FLICKER_S = 15.0
_SHORTEST_EPOCH_S = 20.0  # sleep is scored in epochs of 20 or 30 s
_CONTEXT = 4
_MOTOR_HZ = (8, 30)  # one wide band has a sixth of the bank's features, which suits the few trials of one person
_FEWEST_CHANNELS_TO_LOSE = 8
_CHANNELS_IN_BUDGET = 48


@dataclass(frozen=True)
class _Budget:
    """How much work one level of `effort` allows.

    Attributes:
    network_windows: Networks are tried from this many training windows on. Below, other families do as well.
    network_values: The largest window, in channels times samples, for which their steps are affordable.
    """

    inner_folds: int
    most_tried: int
    most_refitted: int
    network_steps: int
    network_windows: int = 2000
    network_values: int = 2**13


_BUDGETS = {
    "quick": _Budget(3, 1000, 4000, 150),
    "normal": _Budget(5, 2000, 10_000, 300),
    "thorough": _Budget(5, 10_000, 40_000, 1000, network_windows=200, network_values=2**20),
}
_LEAST_EFFORT = {
    "feature_trees": "normal",
    "pooled_trees": "normal",
    "trees_in_context": "normal",
    "eegnet": "normal",
    "shallow_convnet": "thorough",
    "channel_pool": "thorough",
}


@register_model("auto")
def auto(
    signal: InputSpec,
    *,
    effort: Literal["quick", "normal", "thorough"] = "normal",
    families: tuple[str, ...] | None = None,
    frequencies: dict[str, float] | None = None,
) -> EnsemblePlan:
    """Try every family of models that suits the data, and combine them by their scores on inner folds.

    Args:
        effort: How much work to spend. It is counted in folds, windows and steps, and not in seconds, so results are
            repeatable.
        families: Try just these, whether or not they seem to suit the data.
        frequencies: The flicker frequency of each class in Hz, where the class names do not give it.
    """
    budget = _BUDGETS[effort]
    candidates = partial(_candidates, signal, frequencies, budget)
    names = [family.name for family in candidates(Design(0, False, False, False))]
    require(families is None or families, "model.families is empty. Name a family, or set it to null.")
    for name in (name for name in families or () if name not in names):
        raise unknown("family", name, names)

    def plan(design: Design) -> list[Family]:
        return [replace(one, left_out=_why_not(one, signal, effort, families)) for one in candidates(design)]

    # Covariances grow with the square of the channels, and all training windows are in memory at once.
    refitted = round(budget.most_refitted * np.clip((_CHANNELS_IN_BUDGET / signal.n_channels) ** 2, 0.1, 1))
    return EnsemblePlan(plan, budget.inner_folds, min(budget.most_tried, refitted), refitted)


def _candidates(
    signal: InputSpec, frequencies: dict[str, float] | None, budget: _Budget, design: Design
) -> Iterator[Family]:
    one_channel = _unless(signal.n_channels > 1, "There is only one channel.")
    yield _family("tangent_space", one_channel)
    seizures = any(map(names_seizures, signal.classes))
    not_motor = one_channel or _unless(not seizures, "Seizures are not confined to the band of movements.")
    yield _family("tangent_8_30", not_motor, "tangent_space", edges=_MOTOR_HZ)
    yield _family("csp_lda", one_channel)
    yield _family("csp_8_30", not_motor, "csp_lda", edges=_MOTOR_HZ)

    unlocked = _unless(design.time_locked, "The windows are not locked to events.")
    too_long = "The windows are longer than such a response."
    not_evoked = unlocked or _unless(signal.seconds <= _LONGEST_EVOKED_S, too_long)
    yield _family("xdawn", not_evoked)
    yield _family("evoked_lda", not_evoked)

    no_flicker = ""
    if not class_frequencies(signal, frequencies):
        one_label = _unless(design.varies_within_people, "Each person has one label, so the labels are not stimuli.")
        no_flicker = one_label or _unless(not seizures, "Seizures are not stimuli.")
        no_flicker = no_flicker or _unless(signal.seconds <= _LONGEST_FLICKER_S, too_long)
    yield _family("cca", no_flicker, frequencies=frequencies)
    yield _family("trca", unlocked or no_flicker)

    yield _family("feature_linear")
    trees = int(np.clip(500 // signal.n_classes, 25, 100))  # each round grows a tree for every class
    # A seizure may lie under any electrode, and trees on each channel learn only the places of the known patients.
    no_seizures = _unless(seizures, "No class is named as a seizure, such as `ictal`.")
    yield _family("feature_trees", _unless(not seizures, "For seizures, pooled_trees takes its place."), trees=trees)
    yield _family("pooled_linear", no_seizures, "feature_linear", pooled=True)
    yield _family("pooled_trees", no_seizures, "feature_trees", trees=trees, pooled=True)
    epochs = design.scored_in_sequence and signal.seconds >= _SHORTEST_EPOCH_S
    no_epochs = _unless(epochs, "The windows are not long epochs that are scored in sequence, as in sleep.")
    yield _family("linear_in_context", no_epochs, "feature_linear", context=_CONTEXT)
    yield _family("trees_in_context", no_epochs, "feature_trees", trees=trees, context=_CONTEXT)
    yield _family("minirocket")

    fewest, values = budget.network_windows, signal.n_channels * signal.samples
    no_network = _unless(design.windows >= fewest, f"At this effort, networks need {fewest:,} training windows.")
    no_network = no_network or _unless(
        values <= budget.network_values, "At this effort, the windows are too large for networks."
    )
    fixed_places = _unless(not seizures, "Its filters belong to places on the scalp, and a seizure may lie anywhere.")
    yield replace(_family("eegnet", fixed_places or no_network), training=_network_training(signal, budget, 1e-2))
    shallow = _family("shallow_convnet", no_network, filters=20)
    yield replace(shallow, training=_network_training(signal, budget, 3e-3))
    varied = _network_training(signal, budget, 5e-3) | {"augment": {"crop": 1, "polarity": 0.5, "gain": 3}}
    yield replace(_family("channel_pool", no_seizures or no_network), training=varied)


def _network_training(signal: InputSpec, budget: _Budget, rate: float) -> dict[str, Any]:
    """Return a network's training settings.

    They count steps, because a few epochs of a small study teach too little.
    """
    steps, lost = budget.network_steps, 0.2 * (signal.n_channels >= _FEWEST_CHANNELS_TO_LOSE)
    length = {"max_steps": steps, "max_epochs": steps, "warmup_steps": steps // 10, "schedule": "cosine"}
    optimiser = {"batch_size": 32, "optimizer": "adamw", "lr": rate, "weight_decay": 0.05}
    return length | optimiser | {"augment": {"gain_drift": 3, "lost_channels": lost}}


def _family(name: str, left_out: str = "", model: str | None = None, **settings: Any) -> Family:
    if (model := model or name) in MODELS.users_own():
        return Family(name, Choice(model), left_out)
    return Family(name, MODELS.choose(model, settings), left_out)


def _unless(applies: bool, reason: str) -> str:
    return "" if applies else reason


def _why_not(family: Family, signal: InputSpec, effort: str, named: tuple[str, ...] | None) -> str:
    if named:
        return _unless(family.name in named, "model.families names others.") or _refusal(family, signal)
    efforts, least = list(_BUDGETS), _LEAST_EFFORT.get(family.name, "quick")
    too_costly = _unless(efforts.index(effort) >= efforts.index(least), f"That takes model.effort={least}.")
    if too_costly and family.training:  # why a network is left out at this effort does not hold at the next
        return too_costly
    return family.left_out or too_costly or _refusal(family, signal)


def _refusal(family: Family, signal: InputSpec) -> str:
    """Return the reason for which the model refuses this signal, such as that the windows are too short."""
    if family.model.name in MODELS.users_own():
        return f"A model of your own has taken the name '{family.model.name}'."
    try:
        MODELS.build(family.model, signal)
    except InputError as refusal:
        return str(refusal)
    return ""
