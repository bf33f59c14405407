"""An exported model on signal that is still arriving."""

from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from eeglight.core.errors import require
from eeglight.deploy.exported import ExportedModel
from eeglight.deploy.findings import window_table
from eeglight.deploy.streaming import Slider, moments_of
from eeglight.io.reference import Rereferenced
from eeglight.io.source import Source
from eeglight.scoring.detection import Watch
from eeglight.signals.causal import CausalFilter, CausalResampler
from eeglight.signals.filters import rate_ratio

if TYPE_CHECKING:
    import pandas as pd

_NO_STREAM = "This model cannot score a stream, because"


class Alarm(NamedTuple):
    """The beginning of an event, in seconds since the stream's first sample."""

    start_s: float
    label: str


class Stream:
    """Scores signal piece by piece, in constant memory. `Model.stream` makes one.

    Attributes:
        alarms: The alarms that began in the latest `push`, each as `(start_s, label)`. Only a detector raises any.
    """

    def __init__(self, model: ExportedModel, source: Source, microvolts_per_unit: float) -> None:
        """`source` holds no signal. It has the stream's channels, and says whether they need another reference."""
        pipeline, signal, header = model.pipeline, model.fitted.signal, source.header()
        self._new_reference = source if isinstance(source, Rereferenced) else None
        self._model, self._sfreq, self._factor = model, header.channels[0].sfreq, microvolts_per_unit
        self._count, self._derivations = len(header.names), pipeline.derivations(header.names, "The stream")
        self._used = sorted({index for terms in self._derivations for index, _ in terms})
        self._ratio, step = rate_ratio(self._sfreq, pipeline.sfreq), model.fitted.sliding_step(model.overlap)
        _require_only_the_past(model, resamples=self._ratio != 1)
        self._resampler, self._filter = CausalResampler(self._ratio), CausalFilter(pipeline.sections)
        self._slider = Slider(model, step, moments_of(model, []), model.reject_uv)
        self._watch = Watch(model.rule, step / signal.sfreq) if model.rule and model.positive else None
        self._nothing = window_table(model, np.empty(0), np.empty((0, signal.n_classes)))
        self._waiting: list[np.ndarray] = []
        self._received = 0
        self.alarms: list[Alarm] = []

    @property
    def in_alarm(self) -> bool:
        """Tell whether an alarm has begun, and its event is not yet known to be over."""
        return bool(self._watch and self._watch.in_alarm(self._received / self._sfreq))

    def push(self, samples: Any) -> "pd.DataFrame":
        """Take the next samples `(channels, samples)`, and return the rows of the windows that they complete.

        The rows are those of `Model.predict`, and there may be none. Push NaN for samples that were lost: the times
        then stay right, and no window that touches them is scored.
        """
        values = np.asarray(samples)
        require(
            values.ndim == 2 and len(values) == self._count and values.dtype.kind in "iuf",
            f"push takes real numbers of the shape ({self._count} channels, samples), but got {values.dtype} of shape "
            f"{values.shape}. Transpose them if the samples come first.",
        )
        if new := self._new_reference:
            values = values.astype(np.float64)
            values[new.changed] -= values[new.against].mean(axis=0)
        if values.size:
            self._waiting.append(values[self._used].astype(np.float64) * self._factor)
        self._received, self.alarms = self._received + values.shape[1], []
        # Filtering costs about as much for one sample as for a hundred, so it waits until a window is complete.
        if self._received * self._ratio < self._slider.position + self._model.fitted.signal.samples:
            return self._nothing.copy()
        windows = self._score_waiting()
        if self._watch and (label := self._model.positive):
            known = zip(windows["stop_s"].tolist(), windows[f"p_{label}"].tolist(), strict=True)
            self.alarms = [Alarm(now_s, label) for now_s, chance in known if self._watch.raises_alarm(now_s, chance)]
        return windows

    def _score_waiting(self) -> "pd.DataFrame":
        fitted, recorded, self._waiting = self._model.fitted, np.hstack(self._waiting), []
        rows = dict(zip(self._used, self._resampler.push(recorded), strict=True))
        complete = self._slider.push(self._filter.push(self._model.pipeline.mixed(rows, self._derivations)))
        first, answers = [], [np.empty((0, fitted.signal.n_classes))]
        while block := list(islice(complete, fitted.block_size)):
            first += [start for start, _ in block]
            answers.append(fitted.objective.answers(fitted.logits(np.stack([window for _, window in block]))))
        return window_table(self._model, np.array(first), np.concatenate(answers))


def _require_only_the_past(model: ExportedModel, resamples: bool) -> None:
    takes, pipeline = model.fitted.takes, model.pipeline
    require(
        not model.zscore,
        f"{_NO_STREAM} it standardises each channel over a whole {model.zscore}, including its future. Train it with "
        "preprocess.zscore=null preprocess.causal=true.",
    )
    require(
        not model.adapt.mode,
        f"{_NO_STREAM} it reads a person's recording to adapt to it before it scores any. Train it with "
        "adapt.mode=null preprocess.causal=true.",
    )
    require(
        not takes.sequence and not takes.whole_subjects,
        f"{_NO_STREAM} model={model.fitted.blueprint.model.name} scores each window together with future ones. Train a "
        "model of single windows, with preprocess.causal=true.",
    )
    require(
        pipeline.causal or (pipeline.sections is None and not resamples),
        f"{_NO_STREAM} its {'resampling uses' if pipeline.sections is None else 'filters use'} future samples. Train "
        "it with preprocess.causal=true.",
    )
