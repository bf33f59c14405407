"""Signal in a MATLAB or NumPy file. Its variables are recognised by their shapes and their usual names."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eeglight.core.errors import InputError, listing, require, unknown
from eeglight.io.formats.epochs import end_to_end
from eeglight.io.formats.matlab_structs import read_structs
from eeglight.io.hints import Hints
from eeglight.io.parsed import Parsed
from eeglight.io.source import Annotation
from eeglight.io.tables.columns import Column, Stated, from_columns, required_rate, with_warnings
from eeglight.io.tables.timing import Timing
from eeglight.io.units import microvolts_per
from eeglight.signals.channels import is_scalp

SUFFIXES = (".mat", ".npy", ".npz")

_SIGNAL = r"(raw)?(eeg)?(data|signals?|eeg|x|trial|cnt)"
_RATE = r"fs|sr|srate|sfreq|fsample|rate|freq|(sampl(e|ing)|samp)(rate|freq(uency)?)(hz)?"
_NAMES = r"(ch|chan|channel|electrode)s?(names?|labels?)?|clab|labels?|names"
_CLASSES = r"y|labels?|class(es)?|targets?|conditions?|trialinfo"
_BESIDE = r"(time(stamp)?|marker|trig(ger)?|stim|label|event)s?|[ty]"
_FEWEST_SAMPLES = 16


def parse_array(path: Path, hints: Hints) -> Parsed:
    variables = dict(_leaves(_load(path), ""))
    name, signal = _signal(path, variables, hints.stream)
    rate = next((float(v.item()) for v in _called(variables, _RATE) if v.size == 1 and _is_numeric(v)), None)
    unit = next((str(v.item()) for v in _called(variables, "units?") if v.size == 1), "")
    stated = Stated(rate if rate and rate > 0 else None, unit if microvolts_per(unit) else None)
    texts = [v.ravel().tolist() for v in _called(variables, _NAMES) if v.dtype.kind == "U"]
    names: list[str] = next(
        (each for each in texts if len(set(each)) == len(each) and len(each) in (*signal.shape, 1)), []
    )
    count = len(names or hints.channels or ())
    if signal.ndim == 3:
        return _trials(path, _trials_first(path, name, signal, count), names, variables, stated, hints)

    signal = np.atleast_2d(signal)
    if signal.shape[0] != count and (signal.shape[1] == count or signal.shape[0] > signal.shape[1]):
        signal = signal.T
    columns = list(map(Column, names if len(names) == len(signal) else [""] * len(signal), signal))
    for key, values in variables.items():
        if values.shape == signal.shape[1:] and (re.fullmatch(_BESIDE, _word(key)) or is_scalp(_last(key))):
            column = Column(_last(key), values if _is_numeric(values) else values.astype(object))
            columns = [*columns[key == name :], column]
    parsed = from_columns(path, columns, stated, hints)
    return replace(parsed, marks=[*parsed.marks, *_listed_events(variables, parsed.header.channels[0].sfreq)])


def _load(path: Path) -> dict[str, Any]:
    if path.suffix.lower() == ".mat":
        return read_structs(path)
    with path.open("rb") as file:
        require(file.read(2) in (b"\x93N", b"PK"), f"{path} is not a NumPy file. Save it with numpy.save or savez.")
    try:
        content = np.load(path, allow_pickle=False)
    except ValueError as error:
        require("pickle" not in str(error), f"{path} holds Python objects, which could run code. Save plain arrays.")
        raise
    if isinstance(content, np.ndarray):
        return {field: content[field] for field in content.dtype.names} if content.dtype.names else {"data": content}
    arrays = {}
    with content:
        for key in content.files:
            with suppress(ValueError):  # Python objects are never loaded
                arrays[key] = content[key]
    return arrays


def _leaves(value: Any, name: str) -> Iterator[tuple[str, np.ndarray]]:
    """Return each array of numbers or of text, under a name such as `EEG.data`."""
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _leaves(item, f"{name}.{key}" if name else key)
        return
    try:
        array = np.asarray(value).squeeze()
    except ValueError:
        array = np.empty(0, object)
    if array.dtype.kind in "iufbUS":
        yield name, np.char.strip(array.astype(str)) if array.dtype.kind in "US" else array
    elif isinstance(value, list):
        for number, item in enumerate(value, 1):
            yield from _leaves(item, f"{name}.{number}")


def _last(name: str) -> str:
    return name.rpartition(".")[2]


def _word(name: str) -> str:
    return _last(name).casefold().replace("_", "")


def _called(variables: Mapping[str, np.ndarray], pattern: str) -> list[np.ndarray]:
    return [values for name, values in variables.items() if re.fullmatch(pattern, _word(name))]


def _is_numeric(values: np.ndarray) -> bool:
    return values.dtype.kind in "iufb"


def _signal(path: Path, variables: Mapping[str, np.ndarray], wanted: str | None) -> tuple[str, np.ndarray]:
    arrays = {
        name: values
        for name, values in variables.items()
        if _is_numeric(values) and 0 < values.ndim <= 3 and max(values.shape) >= _FEWEST_SAMPLES
    }
    require(arrays, f"{path} holds no array of signal. Its variables are: {listing(variables) or 'none'}.")
    if wanted and len(arrays) > 1:
        if wanted not in arrays:
            raise unknown(f"variable of {path} in corpus.stream:", wanted, arrays)
        return wanted, arrays[wanted]
    signals = {name: values for name, values in arrays.items() if not re.fullmatch(_BESIDE, _word(name))} or arrays
    large = [name for name, values in signals.items() if 4 * values.size > max(v.size for v in signals.values())]
    one_each = [name for name in large if is_scalp(_last(name)) and arrays[name].ndim == 1]
    chosen = one_each[:1] or [name for name in large if re.fullmatch(_SIGNAL, _word(name))] or large
    shapes = listing(f"{name} {arrays[name].shape}" for name in large)
    require(len(chosen) == 1, f"{path} holds several arrays: {shapes}. Name the signal with corpus.stream=NAME.")
    return chosen[0], arrays[chosen[0]]


def _trials_first(path: Path, name: str, signal: np.ndarray, channels: int) -> np.ndarray:
    """Return the array as `(trials, channels, samples)`, as Python and FieldTrip order it. EEGLAB has trials last."""
    orders = [(0, 1, 2), (2, 0, 1), (0, 2, 1), (2, 1, 0)]
    if path.suffix.lower() == ".mat" and _last(name) != "trial":
        orders = [orders[1], orders[0], orders[3], orders[2]]
    for order in orders if channels else orders[:2]:
        _, count, samples = (signal.shape[axis] for axis in order)
        if count == channels or (not channels and count < samples):
            return signal.transpose(order)
    raise InputError(
        f"{path} holds an array of shape {signal.shape}, and its axis of channels is not clear. "
        "Save it as (trials, channels, samples), or name the channels with corpus.channels."
    )


def _trials(
    path: Path, trials: np.ndarray, names: list[str], variables: Mapping[str, np.ndarray], stated: Stated, hints: Hints
) -> Parsed:
    count, channels, samples = trials.shape
    columns = list(map(Column, names or [""] * channels, np.concatenate(trials, axis=1)))
    timing = Timing.even(count * samples, required_rate(path, stated.sfreq or hints.sfreq))
    flat = from_columns(path, columns, stated, hints, timing)
    classes: list[Any] = next(
        (v.tolist() for v in _called(variables, _CLASSES) if v.shape == (count,) and v.tolist() != names), []
    )
    texts = [str(each).removesuffix(".0") for each in classes] or ["epoch"] * count
    parsed = end_to_end(flat.header, flat.microvolts.reshape(-1, count, samples).swapaxes(0, 1), texts)
    return with_warnings(parsed, [f"The array is read as {count} trials of {channels} channels and {samples} samples."])


def _listed_events(variables: Mapping[str, np.ndarray], sfreq: float) -> list[Annotation]:
    """Read events from the structs of EEGLAB and of the BCI competitions, whose samples count from 1."""
    marks = []
    for names in (("EEG.event.type", "EEG.event.latency"), ("mrk.y", "mrk.pos")):
        kinds, samples = (variables.get(name, np.empty(0)).ravel().tolist() for name in names)
        pairs = zip(kinds, samples, strict=True) if len(kinds) == len(samples) else ()
        marks += [Annotation((float(sample) - 1) / sfreq, 0.0, str(kind).removesuffix(".0")) for kind, sample in pairs]
    return marks
