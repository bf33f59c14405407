"""`model=auto`: which families are tried on which data, and how much work each effort allows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

from eeglight.core.errors import InputError, require, unknown
from eeglight.models.base import MODELS, register_model
from eeglight.models.blend import Blend, Design, Family
from eeglight.models.classical.flicker import class_frequencies
from eeglight.signals.input_spec import InputSpec

_LONGEST_EVOKED_S = 4.0
_LONGEST_FLICKER_S = 15.0
_SHORTEST_EPOCH_S = 20.0  # sleep is scored in epochs of 20 or 30 s
_CONTEXT = 4


@dataclass(frozen=True)
class _Budget:
    inner_folds: int
    most_tried: int
    most_refitted: int
    network_steps: int


_BUDGETS = {
    "quick": _Budget(3, 1000, 4000, 0),
    "normal": _Budget(5, 2000, 10_000, 0),
    "thorough": _Budget(5, 10_000, 40_000, 0),
}
_LEAST_EFFORT = {"feature_trees": "normal"}


@register_model("auto")
def auto(
    signal: InputSpec,
    *,
    effort: Literal["quick", "normal", "thorough"] = "normal",
    families: tuple[str, ...] | None = None,
    frequencies: dict[str, float] | None = None,
) -> Blend:
    """Try every family of models that suits the data, and blend them by their scores on inner folds.

    Args:
        effort: The budget, which counts folds, windows and steps. It counts no seconds, so results repeat.
        families: Try just these, whether or not they seem to suit the data.
        frequencies: The flicker frequency of each class in Hz, where the class names do not give it.
    """
    class_frequencies(signal, frequencies)
    names = [family.name for family in _candidates(signal, frequencies, Design(0, False, False, False))]
    require(families is None or families, "model.families is empty. Name a family, or set it to null.")
    for name in (name for name in families or () if name not in names):
        raise unknown("family", name, names)
    budget = _BUDGETS[effort]
    plan = partial(_plan, signal, effort, families, frequencies)
    return Blend(plan, budget.inner_folds, budget.most_tried, budget.most_refitted)


def _plan(
    signal: InputSpec, effort: str, named: tuple[str, ...] | None, frequencies: dict[str, float] | None, design: Design
) -> list[Family]:
    planned, efforts = [], list(_BUDGETS)
    for family in _candidates(signal, frequencies, design):
        least = _LEAST_EFFORT.get(family.name, "quick")
        if named:
            why = "" if family.name in named else "It is not in model.families."
        else:
            why = family.left_out or f"It needs model.effort={least}." * (efforts.index(effort) < efforts.index(least))
        planned.append(replace(family, left_out=why or _refusal(family, signal)))
    return planned


def _candidates(signal: InputSpec, frequencies: dict[str, float] | None, design: Design) -> Iterator[Family]:
    one_channel = "It needs two channels or more." * (signal.n_channels < 2)
    one_label = "Each person has one label, so no stimulus is to be told from another." * (
        not design.varies_within_people
    )
    unlocked = "The windows are not locked to events." * (not design.time_locked)
    too_long = "The windows are longer than such a response."
    no_flicker = (
        "" if class_frequencies(signal, frequencies) else one_label or too_long * (signal.seconds > _LONGEST_FLICKER_S)
    )
    not_evoked = unlocked or too_long * (signal.seconds > _LONGEST_EVOKED_S)

    yield _family("tangent_space", one_channel)
    yield _family("tangent_8_30", one_channel, "tangent_space", edges=(8, 30))
    yield _family("csp_lda", one_channel)
    yield _family("xdawn", not_evoked)
    yield _family("evoked_lda", not_evoked)
    yield _family("cca", no_flicker, frequencies=frequencies)
    yield _family("trca", unlocked or no_flicker)
    context = _CONTEXT * (design.scored_in_sequence and signal.seconds >= _SHORTEST_EPOCH_S)
    yield _family("feature_linear", context=context)
    yield _family("feature_trees", context=context)
    yield _family("minirocket")


def _family(name: str, left_out: str = "", model: str | None = None, **settings: Any) -> Family:
    return Family(name, MODELS.choose(model or name, settings), left_out)


def _refusal(family: Family, signal: InputSpec) -> str:
    """What the model itself says against this signal, such as that the windows are too short."""
    try:
        MODELS.build(family.model, signal)
    except InputError as refusal:
        return str(refusal)
    return ""
