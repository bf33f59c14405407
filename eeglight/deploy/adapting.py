"""Adapting an exported model to the recordings of one new person, as its run adapted to each tested person."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from eeglight.core.errors import listing, require
from eeglight.corpora.events import fold
from eeglight.data.adaptation.readable import stride
from eeglight.data.adaptation.statistics import Part, PersonStatistics
from eeglight.data.dataset import UNSCORED
from eeglight.data.windows.sources import ArrayWindows
from eeglight.deploy.exported import ExportedModel
from eeglight.deploy.streaming import moments_of, windows_of
from eeglight.io.source import Source
from eeglight.predictors.adapted import AdaptedPredictor


def is_personal(model: ExportedModel) -> bool:
    """Tell whether the model must see a person's recordings together."""
    return bool(model.adapt.mode) or model.zscore == "subject"


def adapted(model: ExportedModel, sources: Sequence[Source], name: str) -> tuple[ExportedModel, list[int]]:
    """Return the model for the person of these sources, and the first sample of each source that may be scored."""
    if model.zscore == "subject":
        model = replace(model, moments=moments_of(model, sources))
    if not model.adapt.mode:
        return model, [0] * len(sources)
    settings, signal = model.adapt, model.fitted.signal
    lengths = np.array([len(model.pipeline.sample_range(source.header())) for source in sources])
    ends, calibrates = lengths, settings.mode == "calibration"
    if calibrates:
        ends = np.clip(round(settings.seconds * signal.sfreq) - (np.cumsum(lengths) - lengths), 0, lengths)
    every, sample, count = stride((ends // signal.samples).sum()), [], 0
    for source, end in zip(sources, ends.tolist(), strict=True):
        for _, window in _before(model, source, end, signal.samples):
            sample += [] if count % every else [window.copy()]
            count += 1
    require(sample, settings.too_short(name))
    known = _labelled(model, sources, ends.tolist(), name) if settings.labels else None
    person = PersonStatistics(name, settings, _as_part(model, sample), known)
    return replace(model, fitted=AdaptedPredictor(model.fitted, person)), (ends * calibrates).tolist()


def _before(model: ExportedModel, source: Source, end: int, step: int) -> "takewhile[tuple[int, np.ndarray]]":
    return takewhile(lambda item: item[0] + model.fitted.signal.samples <= end, windows_of(model, source, step))


def _labelled(model: ExportedModel, sources: Sequence[Source], ends: Sequence[int], name: str) -> Part:
    """Return the windows of the first part that lie in an annotation whose text is a class.

    A mark of no length starts one window.
    """
    signal, windows, labels = model.fitted.signal, [], []
    numbers = {fold(text): number for number, text in enumerate(signal.classes)}
    for source, end in zip(sources, ends, strict=True):
        label_at: dict[int, int] = {}
        for onset_s, duration_s, text in (mark for mark in source.annotations() if fold(mark.text) in numbers):
            first, length = round(onset_s * signal.sfreq), max(round(duration_s * signal.sfreq), signal.samples)
            label_at |= dict.fromkeys(
                range(first, first + length - signal.samples + 1, signal.samples), numbers[fold(text)]
            )
        for start, window in _before(model, source, end, 1):
            if start in label_at:
                windows.append(window.copy())
                labels.append(label_at[start])
    require(
        len(set(labels)) == signal.n_classes,
        f"This model needs labels for the first {model.adapt.seconds:g} s of {name}. Give that part annotations whose "
        f"texts are the classes {listing(signal.classes, 30)}, with each class at least once.",
    )
    return _as_part(model, windows, labels)


def _as_part(model: ExportedModel, windows: Sequence[np.ndarray], labels: Sequence[int] | None = None) -> Part:
    source = ArrayWindows(np.stack(windows), model.fitted.signal)
    return source, replace(source.windows, label=np.array(labels or [UNSCORED] * len(windows)))
