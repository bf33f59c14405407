"""`eeglight.Decoder`: any model as a scikit-learn estimator."""

import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils import RegressorTags, check_random_state
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import type_of_target
from sklearn.utils.validation import check_is_fitted

from eeglight.api.request import model_name
from eeglight.config.loading import load_config, parse_overrides, shipped
from eeglight.config.schema import Config
from eeglight.core.errors import listing, require
from eeglight.corpora.corpus import Corpus
from eeglight.corpora.overlaps import join_overlapping
from eeglight.corpora.recording import Recording, Span
from eeglight.deploy.exported import ExportedModel
from eeglight.deploy.in_memory import fit_trials, trial_logits
from eeglight.scoring.metrics import decide

_SECTIONS = (
    "model",
    "front",
    "recipe",
    "transforms",
    "train",
    "calibrate",
    "window",
    "preprocess",
    "objective",
    "positive",
)
_OF_SPLIT = ("split.val_fraction", "split.contiguous")
_UNFILTERED = {"preprocess.highpass": None, "preprocess.lowpass": None, "preprocess.sfreq": None}
_MOST_IN_VOLTS = 1e-3  # the spread of EEG is about 1e-5 V, 1e-2 mV or 10 uV
_MOST_CHANGE_OF_SCALE = 1e4


class Decoder(ClassifierMixin, BaseEstimator):
    """Any model of eeglight as a scikit-learn estimator that takes trials.

    It works in `Pipeline`, `cross_val_score`, `GridSearchCV` and MOABB, and it can be cloned and pickled. The outer
    folds are then yours, so eeglight cannot audit them. It filters nothing unless `settings` asks for that.

    Args:
        model: A model's name, such as `"auto"` or `"eegnet"`, or a class or function that builds one from `signal`.
        settings: Settings of an experiment, such as `{"train.lr": 3e-3, "preprocess.lowpass": 30}`. With
            `{"objective": "regression"}` the decoder predicts numbers. By default a window is a whole trial. With a
            shorter `window.seconds`, the outputs for a trial's windows are averaged.
        sfreq: The sampling rate of arrays, in Hz. MNE `Epochs` carry their own.
        channels: The names of an array's channels. Models that use the positions of the electrodes need them.
        unit: The unit of arrays: `"V"`, `"mV"` or `"uV"`. By default `fit` tells volts from microvolts by the size of
            the values.
        random_state: The seed of the validation split and of the training.

    Attributes:
        classes_ (numpy.ndarray): The classes, in the order of the columns of `predict_proba`.
        signal_ (eeglight.InputSpec): The windows that the fitted model takes, after preprocessing.
        unit_ (str): The unit in which arrays are read.
        notes_ (list[str]): What the training found worth saying, such as a fallback that it took.

    Example:
        >>> from sklearn.model_selection import GroupKFold, cross_val_score
        >>> decoder = eeglight.Decoder("bandpower", sfreq=128)
        >>> scores = cross_val_score(decoder, X, y, groups=people, cv=GroupKFold(3), params={"groups": people})
    """

    __metadata_request__fit = {"groups": True}  # noqa: RUF012

    def __init__(
        self,
        model: str | Callable[..., Any] = "auto",
        settings: Mapping[str, Any] | None = None,
        *,
        sfreq: float | None = None,
        channels: Sequence[str] | None = None,
        unit: str | None = None,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.model, self.settings, self.random_state = model, settings, random_state
        self.sfreq, self.channels, self.unit = sfreq, channels, unit

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Train on these trials.

        A share of the groups is first set aside, to choose how long a network trains. Then the model is trained
        again on all the trials.

        Args:
            X: An array `(trials, channels, samples)`, or MNE `Epochs`.
            y: The class or the number of each trial, `(trials,)`.
            groups: The person or session of each trial, `(trials,)`. Inner splits keep each group on one side.
                Without groups, or with only one, they split the trials.

        Returns:
            The decoder itself.
        """
        unit = self.unit or ("V" if _epochs_in(X) or _spread(_array(X)) < _MOST_IN_VOLTS else "uV")
        trials = _trials(X, self.sfreq, self.channels, unit)
        header = trials[0].source.header()
        require(
            self.sfreq in (None, rate := header.channels[0].sfreq),
            f"These Epochs have {rate:g} Hz, and not sfreq={self.sfreq}. To resample, set preprocess.sfreq.",
        )
        y = _one_each(y, len(trials), "y")
        people = np.zeros(len(trials), int) if groups is None else _one_each(groups, len(trials), "groups")
        require(
            self._regresses() or type_of_target(y) != "continuous",
            "y holds fractions, and not classes. To predict numbers, pass settings={'objective': 'regression'}.",
        )
        classes = np.unique(y)
        require(len(classes) > 1, f"Two or more values of y are needed, and all trials have {classes[0]}.")
        labelled = [
            replace(trial, name=f"trial {n}", subject=str(person), spans=(Span(0, header.duration_s, str(label)),))
            for n, (trial, label, person) in enumerate(zip(trials, y, people, strict=True))
        ]
        joined, notes = join_overlapping(labelled)
        config = self._config(header.duration_s, "subject" if len(set(people.tolist())) > 1 else "trial")
        self._model, self.notes_ = fit_trials(config, Corpus(joined, tuple(map(str, classes)), notes=tuple(notes)))
        self._header, self._microvolts = header, _microvolts(trials)
        self.signal_, self.unit_ = self._model.fitted.signal, unit
        if not self._regresses():
            self.classes_ = classes
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Return the class of each trial, or its number under regression.

        Args:
            X: Trials of the same length as in `fit`. An array must also have the same channels, rate and unit.

        Returns:
            An array `(trials,)`.
        """
        answers = self._answers(X)
        fitted = self._model.fitted
        return (
            answers[:, 0]
            if self._regresses()
            else self.classes_[decide(fitted.objective.logits_of(answers), fitted.lean)]
        )

    @available_if(lambda self: not self._regresses())
    def predict_proba(self, X: Any) -> np.ndarray:
        """Return the probabilities `(trials, classes)`, in the order of `classes_`."""
        return self._answers(X)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the accuracy, or R squared under regression."""
        return (RegressorMixin if self._regresses() else ClassifierMixin).score(self, X, y, sample_weight)

    def _answers(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        trials = _trials(X, self._header.channels[0].sfreq, self._header.names, self.unit_)
        seconds, spread = trials[0].source.header().duration_s, _microvolts(trials)
        require(
            np.isclose(seconds, self._header.duration_s, rtol=0, atol=0.5 / self.signal_.sfreq),
            f"These trials last {seconds:g} s, and the decoder was fitted on trials of {self._header.duration_s:g} s.",
        )
        require(
            not spread
            or not self._microvolts
            or abs(np.log(spread / self._microvolts)) < np.log(_MOST_CHANGE_OF_SCALE),
            f"Read in {self.unit_}, these trials vary by {spread:.2g} uV, and those in `fit` varied by "
            f"{self._microvolts:.2g} uV. Give both in the same unit.",
        )
        return self._model.fitted.objective.answers(trial_logits(self._model, trials)).astype(np.float64)

    def _config(self, seconds: float, unit: str) -> Config:
        name, settings = model_name(self.model), _dotted(self.settings)
        foreign = [key for key in settings if key.split(".")[0] not in _SECTIONS and key not in _OF_SPLIT]
        foreign += [
            key for key in settings if key in ("model", "model.name", "preprocess.zscore", "preprocess.reject_uv")
        ]
        require(
            not foreign,
            f"A Decoder has no setting {listing(foreign)}. It takes {listing(_OF_SPLIT)}, and the keys under "
            f"{listing(_SECTIONS)}, except the model's name, preprocess.zscore and preprocess.reject_uv.",
        )
        seed = self.random_state
        seed = seed if isinstance(seed, int | np.integer) else check_random_state(seed).randint(2**31)
        own = {"model": name, "seed": int(seed), "split.unit": unit, "window.seconds": seconds} | _UNFILTERED
        if not any(key in settings for key in ("recipe", "recipe.name")):
            own["recipe.refit"] = True
        return load_config(name if name in shipped("experiments") else "custom", own | settings)

    def _regresses(self) -> bool:
        return isinstance(self.settings, Mapping) and self.settings.get("objective") == "regression"

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        if self._regresses():
            tags.estimator_type, tags.classifier_tags, tags.regressor_tags = "regressor", None, RegressorTags()
        return tags

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the model as the bytes of an export.

        That format has a version, and some networks cannot be pickled.
        """
        state = dict(super().__getstate__())
        if "_model" in state:
            with tempfile.TemporaryDirectory() as scratch:
                self._model.save(path := Path(scratch, "model.eeglight"))
                state["_model"] = path.read_bytes()
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_model" in state:
            model_name(self.model)  # registers a class of the user's own in this process
            with tempfile.TemporaryDirectory() as scratch:
                (path := Path(scratch, "model.eeglight")).write_bytes(state["_model"])
                self._model = ExportedModel.load(path)


def _dotted(settings: Mapping[str, Any] | None) -> dict[str, Any]:
    require(
        settings is None or isinstance(settings, Mapping),
        f"settings must be a mapping, such as {{'train.lr': 0.003}}, but it is {settings!r}.",
    )
    dotted: dict[str, Any] = {}
    for key, value in parse_overrides([settings or {}]).items():
        is_section = isinstance(value, Mapping) and "." not in key and key != "transforms"
        dotted |= {f"{key}.{name}": item for name, item in value.items()} if is_section else {key: value}
    return dotted


def _epochs_in(X: Any) -> list[Any]:
    """Find the `Epochs` in X. scikit-learn's splitters turn them into a list of `Epochs` with one trial each."""
    parts = list(X) if isinstance(X, list | tuple) else [X]
    return parts if all(hasattr(part, "event_id") for part in parts) else []


def _array(X: Any) -> np.ndarray:
    values = np.asarray(X)
    require(
        values.ndim == 3 and values.size and values.dtype.kind in "iuf",
        f"X must be MNE Epochs, or numbers of the shape (trials, channels, samples), but it is {values.dtype} of the "
        f"shape {values.shape}.",
    )
    return values


def _trials(X: Any, sfreq: float | None, channels: Sequence[str] | None, unit: str) -> list[Recording]:
    """Return one recording for each trial. Their labels and subjects mean nothing yet."""
    if parts := _epochs_in(X):
        trials = [trial for part in parts for trial in Recording.from_epochs(part, subject=0)]
        require(
            len(trials) == sum(len(part.events) for part in parts),
            "MNE rejected some of these Epochs as it loaded them. Call `epochs.drop_bad()` before you make y.",
        )
    else:
        values = _array(X)
        require(sfreq, "An array does not say its sampling rate. Pass it in Hz, as in Decoder(model, sfreq=250).")
        assert sfreq
        zeros = [0] * len(values)
        trials = Recording.from_arrays(values, zeros, subjects=zeros, sfreq=sfreq, unit=unit, channels=channels)
    lengths = sorted({trial.source.header().duration_s for trial in trials})
    require(len(lengths) == 1, f"All trials must have one length, and these last {listing(lengths)} s.")
    broken = [index for index, trial in enumerate(trials) if not np.isfinite(_eeg_of(trial)).all()]
    require(not broken, f"The trials {listing(broken)} hold NaN or infinite values. Drop or repair them.")
    return trials


def _eeg_of(trial: Recording) -> np.ndarray:
    header = trial.source.header()
    rows = [index for index, channel in enumerate(header.channels) if channel.is_eeg]
    return np.array(trial.source.read(rows or range(len(header.channels)), 0, header.duration_s))


def _microvolts(trials: Sequence[Recording]) -> float:
    return _spread(map(_eeg_of, trials))


def _spread(signals: Iterable[np.ndarray]) -> float:
    """Return the typical standard deviation of a channel in a trial. Flat channels do not count."""
    deviations = np.concatenate([signal.std(axis=-1) for signal in signals])
    return float(np.median(deviations[deviations > 0])) if (deviations > 0).any() else 0.0


def _one_each(values: Any, count: int, name: str) -> np.ndarray:
    values = np.asarray(values)
    require(
        values.shape == (count,),
        f"{name} must hold one value for each of the {count} trials, but it has the shape {values.shape}.",
    )
    missing = [index for index, value in enumerate(values.tolist()) if value is None or value != value]
    require(not missing, f"{name} has no value for the trials {listing(missing)}.")
    return values
