"""`eeglight.load_model`: an exported model in Python."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eeglight.core.errors import InputError, listing, require
from eeglight.core.progress import say
from eeglight.corpora.recording import Recording
from eeglight.deploy.adapting import adapted
from eeglight.deploy.exported import DISCLAIMER, ExportedModel
from eeglight.deploy.findings import Event, columns_of, find_events, score_windows
from eeglight.deploy.reference import converted
from eeglight.io.hints import hints_for_one_file
from eeglight.io.mne_raw import RawSource
from eeglight.io.opening import open_source
from eeglight.io.source import Source
from eeglight.io.units import microvolts_per

if TYPE_CHECKING:
    import pandas as pd

    from eeglight.deploy.live import Stream

_EXAMPLES = {"sfreq": "sfreq=256", "unit": "unit='uV'", "channels": "channels=['Fp1', 'F7', ...]"}


def load_model(file: str | os.PathLike[str]) -> "Model":
    """Open an exported model, to score recordings or a live stream without writing files. For research, not diagnosis.

    Args:
        file: The file that `export` wrote.

    Returns:
        A model with the methods `predict`, `events` and `stream`.

    Example:
        >>> model = eeglight.load_model(eeglight.load_run("runs/first").export("model.eeglight"))
        >>> windows = model.predict("study/edf/001_open.edf")
        >>> list(windows.columns[:2])
        ['start_s', 'stop_s']
        >>> events = model.events(windows)
    """
    exported = ExportedModel.load(Path(file).expanduser())
    if stamps := exported.provenance["stamps"]:
        say(" ".join([*stamps, DISCLAIMER]))
    return Model(exported)


class Model:
    """An exported model. Each recording's channels, rate and unit are matched to those of its training.

    Attributes:
        classes: The names of its classes.
        channels: The channels that it needs. A bipolar pair may be given as its two electrodes.
        stamps: Such as SIMULATED or LEAKY, from the run that made it.
    """

    def __init__(self, exported: ExportedModel) -> None:
        self._exported = exported
        self.classes, self.channels = exported.fitted.signal.classes, exported.pipeline.needed
        self.stamps = tuple(exported.provenance["stamps"])

    def __repr__(self) -> str:
        name, signal = self._exported.fitted.blueprint.model.name, self._exported.fitted.signal
        about = f"{name}: {listing(self.classes)} from {signal.seconds:g} s of {len(self.channels)} channels"
        return f"<Model {' '.join([*self.stamps, about])}>"

    def predict(
        self, x: Any, *, sfreq: float | None = None, channels: Sequence[str] | None = None, unit: str | None = None
    ) -> "pd.DataFrame":
        """Return a row for each window: `start_s`, `stop_s`, and `p_<class>` for each class, or else `prediction`.

        A model that adapts to a person adapts to this recording by itself.

        Args:
            x: A path, an MNE `Raw`, a `Recording`, or an array `(channels, samples)`.
            sfreq, channels, unit: The rate in Hz, the channels' names, and "V", "mV" or "uV". Give them for an array,
                or for a file that does not state them. The default is what was given for the training data.
        """
        source, name = self._source(x, {"sfreq": sfreq, "channels": channels, "unit": unit})
        source = converted(self._exported, source, name)
        model, (first,) = adapted(self._exported, [source], name)
        windows = score_windows(model, source, name, first)
        if isinstance(x, Recording) and x.extent:
            inside = (windows["start_s"] >= x.extent[0]) & (windows["stop_s"] <= x.extent[1])
            return windows[inside].reset_index(drop=True)
        return windows

    def events(self, x: Any, **described: Any) -> "pd.DataFrame":
        """Return a row for each event: `start_s`, `stop_s`, `label` and `confidence`, its mean probability.

        If the model is not a detector, an event is an unbroken stretch of one class.

        Args:
            x: What `predict` takes, or the rows that it returned.
            **described: The `sfreq`, `channels` and `unit` of `predict`.
        """
        import pandas as pd

        model = self._exported
        require(model.fitted.objective.has_classes, "This model predicts a number, so it has no events. Use `predict`.")
        scored = isinstance(x, pd.DataFrame) and set(columns_of(model)) <= set(x.columns) and not described
        return pd.DataFrame(find_events(model, x if scored else self.predict(x, **described)), columns=Event._fields)

    def stream(
        self, *, sfreq: float | None = None, channels: Sequence[str] | None = None, unit: str | None = None
    ) -> "Stream":
        """Begin to score live signal. The stream's `push(samples)` returns the windows that are then complete.

        The model must use past samples only, as it does when it is trained with `preprocess.causal=true`.

        Args:
            sfreq, channels, unit: The rate in Hz, the channels' names, and "V", "mV" or "uV".
        """
        from eeglight.deploy.live import Stream

        known = self._described({"sfreq": sfreq, "channels": channels, "unit": unit}, "A stream")
        source = converted(self._exported, _array_source(np.zeros((len(known["channels"]), 1)), known), "The stream")
        return Stream(self._exported, source, microvolts_per(known["unit"]) or 1)

    def _source(self, x: Any, given: Mapping[str, Any]) -> tuple[Source, str]:
        stated = {key: value for key, value in given.items() if value is not None}
        if isinstance(x, str | os.PathLike):
            hints = {"channels": list(stated["channels"])} if "channels" in stated else {}
            reading = hints_for_one_file(stated | hints).otherwise(self._exported.provenance.get("reading", {}))
            return open_source(Path(x).expanduser(), reading), os.fspath(x)
        if isinstance(x, Recording) or hasattr(x, "first_samp"):
            require(not stated, f"A {type(x).__name__} states its own {listing(stated)}. Leave that argument out.")
            return (x.source, x.name) if isinstance(x, Recording) else (RawSource(x), "The Raw")
        if not isinstance(x, list | tuple) and not hasattr(x, "__array__"):
            raise InputError(
                f"Give a path, an MNE Raw, a Recording or an array (channels, samples), not {type(x).__name__}."
            )
        return _array_source(x, self._described(given, "An array")), "The array"

    def _described(self, given: Mapping[str, Any], what: str) -> dict[str, Any]:
        """Complete the description of bare samples with what was stated for the training data."""
        usual = dict(self._exported.provenance.get("reading", {}))
        if self.channels == tuple(f"CH{number + 1}" for number in range(len(self.channels))):
            usual.setdefault("channels", self.channels)  # it was trained on an array with no names
        known = {key: usual.get(key) if value is None else value for key, value in given.items()}
        missing = [_EXAMPLES[key] for key, value in known.items() if value is None]
        require(not missing, f"{what} does not say what it holds. Add its {' and '.join(missing)}.")
        require(not isinstance(known["channels"], str), f"channels must be a list of names: {_EXAMPLES['channels']}.")
        return known


def _array_source(signal: Any, described: Mapping[str, Any]) -> Source:
    return Recording.from_array(signal, subject="new", name="array", label="unknown", **described).source
