"""What an exported model finds in one recording: a row for each window, and the events that follow from them."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from eeglight.core.errors import InputError, require
from eeglight.core.progress import progress, say
from eeglight.data.store.preprocess import channels_used
from eeglight.deploy.exported import ExportedModel
from eeglight.deploy.streaming import score_recording
from eeglight.io.quality import survey
from eeglight.io.source import Source
from eeglight.scoring.detection import Trace, detect
from eeglight.scoring.metrics import decide

if TYPE_CHECKING:
    import pandas as pd


class Event(NamedTuple):
    """`confidence` is the mean probability of the event's class while it lasts."""

    start_s: float
    stop_s: float
    label: str
    confidence: float


def columns_of(model: ExportedModel) -> list[str]:
    return ["start_s", "stop_s", *model.fitted.objective.columns(model.fitted.signal.classes)]


def window_table(model: ExportedModel, first: np.ndarray, answers: np.ndarray) -> "pd.DataFrame":
    """Return the rows of `_windows.csv`, from each window's first sample and its answers `(windows, outputs)`."""
    import pandas as pd

    signal = model.fitted.signal
    times = (np.column_stack([first, first + signal.samples]) / signal.sfreq).round(6)
    return pd.DataFrame(np.hstack([times, answers]), columns=columns_of(model))


def score_windows(model: ExportedModel, source: Source, name: str, scored_from: int = 0) -> "pd.DataFrame":
    """Score a whole recording, and say what is wrong with its signal. It is an error if no window can be scored."""
    header, signal = source.header(), model.fitted.signal
    faults = survey(source, None, channels_used(source, model.pipeline), quick=True).warnings
    short = source.files[0].name if source.files else name
    for warning in (*header.warnings, *faults):
        say(f"{short}: {warning}")
    with progress(short, len(model.pipeline.sample_range(header))) as advance:
        first, answers = score_recording(model, source, advance, scored_from)
    if not len(first) and model.reject_uv and header.duration_s * signal.sfreq >= scored_from + signal.samples:
        raise InputError(f"{name} has no window within this model's limit of {model.reject_uv:g} uV, peak to peak.")
    require(len(first) or not scored_from, f"All of {name} was used to adapt the model, so none of it is scored.")
    require(len(first), f"{name} holds no {signal.seconds:g} s of unbroken signal, which is one window of this model.")
    return window_table(model, first, answers)


def trace_of(model: ExportedModel, windows: "pd.DataFrame") -> Trace:
    step_s = model.fitted.sliding_step(model.overlap) / model.fitted.signal.sfreq
    live = model.pipeline.causal and model.rule is not None
    return Trace.of(windows["start_s"].to_numpy(), windows["stop_s"].to_numpy(), step_s, live)


def find_events(model: ExportedModel, windows: "pd.DataFrame") -> list[Event]:
    """Return a detector's events. For any other model, return each unbroken stretch of one class, as in a hypnogram."""
    classes, trace = model.fitted.signal.classes, trace_of(model, windows)
    chances = windows[columns_of(model)[2:]].to_numpy()
    if model.rule and model.positive:
        positive = classes.index(model.positive)
        found = [(start, stop, positive) for start, stop in detect(trace, chances[:, positive], model.rule)]
    else:
        found = trace.bouts(decide(model.fitted.objective.logits_of(chances), model.fitted.lean))
    events = []
    for start, stop, state in found:
        during = slice(*np.searchsorted(trace.centre_s, (start, stop)))
        # A live alarm holds until the next window is due, and after the last window none is.
        end = min(stop, float(windows["stop_s"].iloc[-1]))
        events.append(Event(start, max(end, start), classes[state], float(chances[during, state].mean())))
    return events
