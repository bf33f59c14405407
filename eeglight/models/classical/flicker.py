"""Models of steady-state responses to a flickering light (SSVEP)."""

import numpy as np

from eeglight.core.errors import require
from eeglight.models.base import Classical, register_model
from eeglight.models.checks import check_classes, check_window
from eeglight.models.estimators.evoked import Trca
from eeglight.models.estimators.flicker_choice import FlickerChoice
from eeglight.signals.filter_bank import band_passed
from eeglight.signals.flicker import flicker_scores, named_frequency, sub_bands
from eeglight.signals.input_spec import Features, InputSpec
from eeglight.signals.positions import has_position, positions

_SEARCHED_HZ = (5.0, 45.0)
_MOST_CHANNELS = 10
_LOWEST_RATE_HZ = 20


@register_model("cca")
def cca(signal: InputSpec, *, frequencies: dict[str, float] | None = None) -> Classical:
    """Filter-bank canonical correlation with each class's flicker frequency.

    The frequencies are taken from `frequencies`. Without it, they are read from class names such as `13Hz`, or else
    learned from the training data.
    """
    _check(signal, "cca")
    if known := class_frequencies(signal, frequencies):
        tried = sorted(set(known.values()))
        columns = tuple(tried.index(known[name]) if name in known else -1 for name in signal.classes)
    else:
        step = float(np.clip(0.4 / signal.seconds, 0.1, 0.2))
        tried, columns = (
            np.arange(_SEARCHED_HZ[0], min(_SEARCHED_HZ[1], signal.sfreq / 2), step).round(3).tolist(),
            None,
        )
    features = Features(flicker_scores, {"frequencies": tried, "picks": _over_visual_cortex(signal.channels)})
    return Classical(features, FlickerChoice(columns))


@register_model("trca")
def trca(signal: InputSpec) -> Classical:
    """Task-related components: templates of a flicker whose phase is the same at the start of every window."""
    _check(signal, "trca")
    return Classical(Features(band_passed, {"bands": sub_bands(signal.sfreq, 8)}, kind="signal"), Trca())


def class_frequencies(signal: InputSpec, given: dict[str, float] | None) -> dict[str, float]:
    """Return the flicker frequency of each class that has one."""
    for name, hz in (given or {}).items():
        require(
            name in signal.classes, f"model.frequencies names '{name}'. The classes are {', '.join(signal.classes)}."
        )
        require(hz > 0, f"model.frequencies.{name}={hz} must be above 0 Hz.")
    found = given or {name: named for name in signal.classes if (named := named_frequency(name))}
    highest = max(found.values(), default=0)
    require(
        highest < signal.sfreq / 2,
        f"A flicker at {highest:g} Hz cannot be seen at a rate of {signal.sfreq:g} Hz. Raise preprocess.sfreq.",
    )
    return found


def _check(signal: InputSpec, name: str) -> None:
    check_classes(signal, name)
    check_window(signal, 16, name)
    require(signal.sfreq >= _LOWEST_RATE_HZ, f"model={name} needs preprocess.sfreq={_LOWEST_RATE_HZ} or more.")


def _over_visual_cortex(channels: tuple[str, ...]) -> list[int] | None:
    """Return the channels nearest to Oz, where there are many. The others add only chance correlations."""
    if len(channels) <= _MOST_CHANNELS or len(placed := [c for c in channels if has_position(c)]) < len(channels) / 2:
        return None
    nearest = np.argsort(np.linalg.norm(positions(placed) - positions(["Oz"]), axis=1).round(6), kind="stable")
    return sorted(channels.index(placed[index]) for index in nearest[:_MOST_CHANNELS])
