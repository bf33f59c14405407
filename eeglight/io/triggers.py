"""The one decoder of trigger channels, whatever the format.

A trigger port is a row of lines, each of them a bit. So a channel holds more than the codes that were sent: lines that
are 1 when nothing happens, lines that switch a sample apart, and a button's line that rises while a code is held.
"""

import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from eeglight.io.source import Annotation, Tag

_NAME = re.compile(r"TRIG|MARK|EVENT|STIM|STATUS|(?<![A-Z])(STI|TRG|DIN|TTL)(?![A-Z])")
_SETTLING_S = 0.004
_LONGEST_PULSE_S = 2.0
_LOW_BYTE = 0xFF
_BIOSEMI_NEW_EPOCH = 1 << 16


class Steps(NamedTuple):
    """A channel as the sample at which each of its values starts. `end` is the sample after the last."""

    starts: np.ndarray
    values: np.ndarray
    end: int
    sfreq: float

    @classmethod
    def of(cls, blocks: Iterable[tuple[int, np.ndarray]], sfreq: float) -> "Steps":
        """Build the steps from each block's first sample and its values."""
        starts, values, end = [np.empty(0, int)], [np.empty(0)], 0
        for first, block in blocks:
            block = np.nan_to_num(block, posinf=0, neginf=0)
            changes = np.flatnonzero(np.diff(block, prepend=np.nan) != 0)
            starts.append(first + changes)
            values.append(block[changes])
            end = first + len(block)
        return cls(np.concatenate(starts), np.concatenate(values), end, sfreq).merged()

    def merged(self) -> "Steps":
        changes = np.diff(self.values, prepend=np.nan) != 0
        return self._replace(starts=self.starts[changes], values=self.values[changes])

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.starts, append=self.end)

    def is_steady(self) -> bool:
        """Tell whether it holds codes, and no measured signal, which would change at most samples."""
        return len(self.starts) <= self.end / 4


def is_trigger(name: str) -> bool:
    return bool(_NAME.search(name.upper()))


def biosemi_codes(status: Steps) -> Steps:
    """Return the 16 trigger inputs. The bits above them are the amplifier's own state."""
    return status._replace(values=status.values.astype(np.int64) & 0xFFFF).merged()


def biosemi_pauses(status: Steps) -> list[tuple[float, float]]:
    """Return a join wherever the recording went on after a pause."""
    is_new = (status.values.astype(np.int64) & _BIOSEMI_NEW_EPOCH > 0).astype(int)
    times = status.starts[1:][np.diff(is_new) > 0] / status.sfreq
    return [(time, time) for time in times.tolist()]


def trigger_events(channels: Mapping[str, Steps]) -> list[Annotation]:
    """Return an annotation of no length for each code. The first channel in use gives `5`, and the others `NAME:5`."""
    events: list[Annotation] = []
    for name, steps in channels.items():
        is_first = not events
        for sample, code, aliases in _decode(steps):
            texts = [f"{name}:{each}" for each in (code, *aliases)]
            tag = Tag(str(code), (*map(str, aliases), *texts)) if is_first else Tag(texts[0], texts[1:])
            events.append(Annotation(sample / steps.sfreq, 0.0, tag))
    return events


def with_triggers(annotations: Sequence[Annotation], channels: Mapping[str, Steps]) -> list[Annotation]:
    """Merge annotations and triggers in order of time.

    Many files store an event in both ways, a rounding error apart. Such an event counts once.
    """
    noted = defaultdict(list)
    for onset, _, text in sorted(annotations):
        noted[text.rpartition("/")[2].strip().removesuffix(".0")].append(onset)
    reach_s = max((max(2 / steps.sfreq, _SETTLING_S) for steps in channels.values()), default=0)
    events = [
        event
        for event in trigger_events(channels)
        if bisect(noted[event.text], event.onset_s - reach_s) == bisect(noted[event.text], event.onset_s + reach_s)
    ]
    return sorted([*events, *annotations], key=lambda annotation: annotation.onset_s)


def _decode(steps: Steps) -> list[tuple[int, int, list[int]]]:
    """Return each event's sample, its code, and the other codes that match it."""
    if not len(steps.starts):
        return []
    steps = steps._replace(values=steps.values.round().astype(np.int64)).merged()
    level, resting_bits = _rest(steps)
    steps = steps._replace(values=np.where(steps.values == level, 0, steps.values & ~resting_bits)).merged()
    for longest in sorted({1, 2, max(round(_SETTLING_S * steps.sfreq), 1)}):
        steps = _settled(steps, longest)
    codes, lengths = steps.values, steps.lengths
    before = np.concatenate([[0], codes[:-1]])
    # A response box has a byte of its own. It shows when one byte rises while the other holds a code.
    two_ports = any(_rises_alone(before, codes, byte).any() for byte in (_LOW_BYTE, ~_LOW_BYTE))
    pulsed = lengths[codes == 0].sum() > 0.1 * steps.end  # else each code is held until the next

    events, overlaid, previous, held = [], False, 0, 0
    for start, code, length in zip(steps.starts.tolist(), codes.tolist(), lengths.tolist(), strict=True):
        risen = [code & byte for byte in (_LOW_BYTE, ~_LOW_BYTE) if code & byte not in (0, previous & byte)]
        released = code & previous == code and overlaid and pulsed and held <= _LONGEST_PULSE_S * steps.sfreq
        if code and not released and (risen or not two_ports):
            aliases = [code | resting_bits, *(risen if two_ports else ())]
            events.append((start, code, [alias for alias in aliases if alias != code]))
        overlaid = bool(code and previous) and (released or code & previous == previous)
        previous, held = code, length
    return events


def _rises_alone(before: np.ndarray, codes: np.ndarray, byte: int) -> np.ndarray:
    return (before != 0) & (before & byte == 0) & (codes & byte != 0) & (codes & ~byte == before)


def _rest(steps: Steps) -> tuple[int, int]:
    """Return the value between pulses, and those of its bits that never fall."""
    values, lengths = steps.values, steps.lengths
    distinct, which = np.unique(values, return_inverse=True)
    time = np.bincount(which, lengths)
    level, always = int(distinct[time.argmax()]), int(np.bitwise_and.reduce(values[values != 0], initial=-1))
    pulses = lengths[(values != level) & (values != 0)]
    are_short = len(pulses) and np.median(pulses) <= _LONGEST_PULSE_S * steps.sfreq
    mostly_there = time.max() > steps.end / 2 and time[distinct == 0].sum() < 0.1 * steps.end
    if level and mostly_there and are_short and np.median(lengths[values == level]) > 2 * np.median(pulses):
        return level, level if always == level else always & level & ~_LOW_BYTE
    unconnected = always & ~_LOW_BYTE if 0 not in distinct else 0
    return (unconnected, unconnected) if unconnected in distinct else (0, 0)


def _settled(steps: Steps, longest: int) -> Steps:
    """Remove the brief values that appear while the lines switch.

    A short value is replaced by the code after it, if its bits lie between those of the lasting values around it.
    """
    values, index = steps.values, np.arange(len(steps.values))
    lasting = (steps.lengths > longest) | (values == 0)
    padded = np.append(values, 0)  # before the first sample and after the last, the port rests
    before = padded[np.maximum.accumulate(np.where(lasting, index, -1))]
    after = padded[np.minimum.accumulate(np.where(lasting, index, len(index))[::-1])[::-1]]
    passing = (values & ~(before | after) == 0) & (before & after & ~values == 0)
    return steps._replace(values=np.where(passing, after, values)).merged()
