"""Signal in a MATLAB or NumPy file. Its variables are recognised by their shapes and their usual names."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from eeglight.core.errors import InputError, listing, require, unknown
from eeglight.io.account import Item, setting
from eeglight.io.formats.axes import MATLAB_ORDER, PYTHON_ORDER, Clue, choose_axes
from eeglight.io.formats.epochs import end_to_end
from eeglight.io.formats.variables import Variables, is_numeric, last_name, word
from eeglight.io.hints import AXES, Hints
from eeglight.io.parsed import Parsed
from eeglight.io.source import Annotation
from eeglight.io.tables.assembling import Stated, from_columns
from eeglight.io.tables.clock import Rate
from eeglight.io.tables.columns import Column
from eeglight.io.tables.roles import BY_SETTING
from eeglight.io.units import microvolts_per
from eeglight.signals.channels import is_scalp

SUFFIXES = (".mat", ".npy", ".npz")

_SIGNAL = r"(raw)?(eeg)?(data|signals?|eeg|x|trial|cnt)"
_RATES = (r"fs|sr|srate|sfreq|fsample|(sampl(e|ing)|samp)(rate|freq(uency)?)(hz)?", r"rate|freq")
_NAMES = r"(ch|chan|channel|electrode)s?(names?|labels?)?|clab|labels?|names"
_CLASSES = r"(y|labels?|class(es)?|targets?|conditions?)(train|test|true|all)?|(class|trial|true)labels?|trialinfo"
_TIMES = r"time(stamp)?s?|t"
_BESIDE = rf"{_TIMES}|(marker|trig(ger)?|stim|label|event)s?|y"
_EVENT_LISTS = (("type", "latency"), ("y", "pos"), ("y", "trial"), ("typ", "pos"))
"""The fields for each event's name and its sample, counted from 1, in EEGLAB, the BCI competitions, BNCI and BioSig."""
_FEWEST_SAMPLES = 16
_SLOWEST_LIKELY_HZ = 50  # a variable `freq` below that is more likely the frequency of a stimulus


def parse_array(path: Path, hints: Hints) -> Parsed:
    variables = Variables(path)
    told, hints = _told(variables, hints)
    name, signal = _signal(path, variables, hints.stream)
    stated, names = _stated(variables), _names(variables, signal.shape)
    listed = _listed_events(variables, max(signal.shape)) if signal.ndim < 3 else []
    labels = _labels(path, variables, signal, told, hints)
    clues = [Clue("channels", len(names), "the list of names")] if names else []
    clues += [Clue("channels", len(hints.channels), "corpus.channels")] if hints.channels else []
    clues += [Clue("trials", len(labels[1]), f"the variable {labels[0]}")] if labels else []
    clues += [Clue("samples", len(v), f"the variable {n}") for n, v in variables.unused(_TIMES).items() if v.ndim == 1]
    usual = MATLAB_ORDER if path.suffix.lower() == ".mat" and last_name(name) != "trial" else PYTHON_ORDER
    axes, reason = choose_axes(path, signal, clues, usual, hints) if signal.ndim > 1 else (("samples",), "it has one")
    lacking = tuple(axis for axis in AXES if axis not in axes)
    signal = signal.reshape(*signal.shape, *[1] * len(lacking)).transpose([(axes + lacking).index(a) for a in AXES])
    names = names if len(names) == signal.shape[1] else [""] * signal.shape[1]

    if "trials" in axes:
        parsed = _trials(path, signal, names, variables, labels, stated, hints)
        shape = "{} trials of {} channels and {} samples".format(*signal.shape)
        parsed = parsed.adding(
            [f"The array is read as {shape}, because {reason}. corpus.axes can say otherwise."] * (not hints.axes)
        )
    else:
        columns = list(map(Column.of, names, signal[0]))
        columns[0].name = last_name(name) if signal.shape[1] == 1 and is_scalp(last_name(name)) else columns[0].name
        parsed = from_columns(path, columns + _beside(variables, signal.shape[2], told), stated, hints)
        sfreq = parsed.header.channels[0].sfreq
        parsed = parsed.adding(marks=[Annotation(sample / sfreq, 0.0, text) for sample, text in listed])
    for unfit in told.keys() & variables.unused().keys():
        raise InputError(
            f"corpus.roles names the variable {unfit} of {path}, but its shape {variables.unused()[unfit].shape} has "
            f"no value for each {'trial' if 'trials' in axes else 'sample'} of the signal."
        )
    parts = [*variables.account(), Item("fact", "axes", listing(axes), reason)]
    parts += [setting("axes", axes == hints.axes, "the array has another number of axes")] if hints.axes else []
    parts += [setting("stream", name == hints.stream, "the file has only one signal")] if hints.stream else []
    parts += [setting("roles", True)] if told else []
    if told:  # they applied, whatever the columns made of the rest
        parsed = replace(parsed, parts=[item for item in parsed.parts if item.name != "corpus.roles"])
    return parsed.adding(variables.warnings({signal.shape[0], signal.shape[2]}), parts)


def _told(variables: Variables, hints: Hints) -> tuple[dict[str, str], Hints]:
    """Return the roles that the user gives to variables, and the hints that remain for the columns."""
    told, rest = dict[str, str](), []
    for role, wanted in hints.roles or ():
        found = [name for name in variables.names if wanted in (name, last_name(name))]
        told |= dict.fromkeys(found, role)
        rest += [] if found else [(role, wanted)]
    for name in [name for name, role in told.items() if role == "ignore"]:
        variables.use(name, None, BY_SETTING)
    return told, replace(hints, roles=tuple(rest))


def _signal(path: Path, variables: Variables, wanted: str | None) -> tuple[str, np.ndarray]:
    arrays = {
        name: values
        for name, values in variables.unused().items()
        if is_numeric(values) and 0 < values.ndim <= 3 and max(values.shape) >= _FEWEST_SAMPLES
    }
    every = listing(f"{name} {values.shape}" for name, values in variables.unused().items())
    require(
        arrays, f"{path} holds no array of signal, which has up to three axes. Its variables are: {every or 'none'}."
    )
    if wanted and len(arrays) > 1:
        if wanted not in arrays:
            raise unknown(f"variable of {path} in corpus.stream:", wanted, arrays)
        return wanted, variables.use(wanted, "signal", "corpus.stream names it")
    signals = {name: values for name, values in arrays.items() if not re.fullmatch(_BESIDE, word(name))} or arrays
    large = [name for name, values in signals.items() if 4 * values.size > max(v.size for v in signals.values())]
    one_each = [name for name in large if is_scalp(last_name(name)) and arrays[name].ndim == 1]
    chosen = one_each[:1] or [name for name in large if re.fullmatch(_SIGNAL, word(name))] or large
    shapes = listing(f"{name} {arrays[name].shape}" for name in large)
    require(len(chosen) == 1, f"{path} holds several arrays: {shapes}. Name the signal with corpus.stream=NAME.")
    return chosen[0], variables.use(chosen[0], "signal", "its name" if len(large) > 1 else "it is the largest array")


def _stated(variables: Variables) -> Stated:
    rates = [
        name
        for pattern, slowest in zip(_RATES, (0, _SLOWEST_LIKELY_HZ), strict=True)
        for name, values in variables.unused(pattern).items()
        if values.size == 1 and is_numeric(values) and values.item() > slowest
    ]
    units = [name for name, v in variables.unused("units?").items() if v.size == 1 and microvolts_per(str(v.item()))]
    return Stated(
        float(variables.use(rates[0], "rate", "its name").item()) if rates else None,
        str(variables.use(units[0], "unit", "its name").item()) if units else None,
    )


def _names(variables: Variables, shape: tuple[int, ...]) -> list[str]:
    """Return the channels' names: distinct texts, as many as an axis is long, that are called so or are electrodes."""
    for pattern, reason in ((_NAMES, "its name"), (".*", "it holds the names of electrodes")):
        for name, values in variables.unused(pattern).items():
            texts = values.ravel().tolist() if values.dtype.kind == "U" else []
            are_as_many = len(texts) in shape or len(texts) == len(shape) == 1
            is_likely = pattern == _NAMES or 2 * sum(map(is_scalp, texts)) > len(texts) > 1
            if are_as_many and is_likely and len(set(texts)) == len(texts):
                variables.use(name, "names of the channels", reason)
                return texts
    return []


def _labels(
    path: Path, variables: Variables, signal: np.ndarray, told: dict[str, str], hints: Hints
) -> tuple[str, np.ndarray, str] | None:
    """Return the variable that has a label for each trial, its labels and the reason, if there is one."""
    found = {name: values for name, values in variables.unused().items() if told.get(name) == "label"}
    found, reason = (found, BY_SETTING) if found else (variables.unused(_CLASSES), "its name and its length")
    misfits = []
    for name, values in found.items():
        if values.ndim == 2 and is_numeric(values) and np.isin(values, (0, 1)).all():  # a column for each class
            values = next((values.argmax(axis) for axis in (1, 0) if (values.sum(axis) == 1).all()), values)
        if values.ndim != 1 or not len(values):
            continue
        repeats = len(np.unique(values)) < len(values)
        # With two axes, labels that last are those of samples. Only labels that keep changing are those of trials.
        keeps_changing = (values[1:] != values[:-1]).mean() > 0.25 or len(values) < max(signal.shape)
        has_trials = "trials" in hints.axes if hints.axes else signal.ndim == 2 and repeats and keeps_changing
        if len(values) in signal.shape and (signal.ndim == 3 or has_trials):
            return name, values, reason
        misfits += [(name, len(values))] if signal.ndim == 3 and repeats else []
    for name, count in misfits:
        raise InputError(
            f"{path} has {count} labels in its variable {name}, but no axis of its signal {signal.shape} has that "
            f"length. Save one label for each trial, or leave them out with corpus.roles={{ignore: {name}}}."
        )
    return None


def _trials(
    path: Path,
    trials: np.ndarray,
    names: Sequence[str],
    variables: Variables,
    labels: tuple[str, np.ndarray, str] | None,
    stated: Stated,
    hints: Hints,
) -> Parsed:
    count, _, samples = trials.shape
    texts = ["epoch"] * count
    if labels:
        require(
            len(labels[1]) == count,
            f"{path} has {len(labels[1])} labels in its variable {labels[0]}, but is read as {count} trials. Check "
            f"corpus.axes and corpus.channels, or leave the labels out with corpus.roles={{ignore: {labels[0]}}}.",
        )
        variables.use(labels[0], "labels of the trials", labels[2])
        texts = [str(label).removesuffix(".0") for label in labels[1].tolist()]
    columns = list(map(Column.of, names, np.concatenate(trials, axis=1)))
    flat = from_columns(path, columns, stated, hints, Rate(path, stated.sfreq, hints).without_clock(count * samples))
    microvolts = np.array([channel[:] for channel in flat.microvolts]).reshape(-1, count, samples).swapaxes(0, 1)
    return end_to_end(flat.header, microvolts, texts).adding(parts=flat.parts, marks=flat.marks)


def _beside(variables: Variables, samples: int, told: dict[str, str]) -> list[Column]:
    """Return the variables that are further columns: a clock, markers, or one channel each."""
    columns = []
    for name, values in variables.unused().items():
        is_known = name in told or re.fullmatch(f"{_BESIDE}|{_CLASSES}", word(name)) or is_scalp(last_name(name))
        if values.shape == (samples,) and is_known:
            reason = BY_SETTING if name in told else "its name and its length"
            columns.append(Column.of(last_name(name), variables.use(name, "a column beside the signal", reason)))
            columns[-1].stated_role = told.get(name) or ("label" if re.fullmatch(_CLASSES, word(name)) else None)
    return columns


def _listed_events(variables: Variables, samples: int) -> list[tuple[float, str]]:
    """Return the sample, counted from 0, and the text of each event in the lists that known programs write."""
    events: list[tuple[float, object]] = []
    for of_texts, of_samples in _EVENT_LISTS:
        for name, kinds in variables.unused(of_texts).items():
            folder = name.removesuffix(last_name(name))
            for other, starts in variables.unused(of_samples).items():
                is_a_pair = other == folder + last_name(other) and is_numeric(starts) and starts.ndim < 2
                if is_a_pair and kinds.shape == starts.shape and kinds.size < samples and name in variables.unused():
                    variables.use(name, "names of events", f"it goes with {other}")
                    variables.use(other, "samples of events", f"it goes with {name}")
                    events += zip((starts.ravel() - 1.0).tolist(), kinds.ravel().tolist(), strict=True)
    for name, table in variables.unused("events?").items():
        if (
            table.shape[1:] == (3,)
            and table.dtype.kind in "iu"
            and 0 <= table[:, 0].min() <= table[:, 0].max() < samples
        ):
            variables.use(name, "events", "it has the three columns of MNE's events")
            events += table[:, [0, 2]].tolist()
    return [(sample, str(kind).removesuffix(".0")) for sample, kind in events]
