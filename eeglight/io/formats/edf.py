"""EDF, EDF+, BDF and BDF+ files.

Opening a file reads only its header, and reading takes only the stretch that was asked for, however long the file.
Patient fields are never read, and the start time serves only to align a file of annotations. Time 0 is the first
sample.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from functools import cached_property
from pathlib import Path

import numpy as np

from eeglight.core.errors import InputError, listing, require
from eeglight.core.progress import say
from eeglight.io.breaks import breaks_in
from eeglight.io.formats.edf_layout import SignalLayout, decode, is_utf8, read_layout
from eeglight.io.limits import MAX_GAP_DAYS
from eeglight.io.source import Annotation, Channel, Header, Origin, Source
from eeglight.io.triggers import Steps, biosemi_codes, biosemi_pauses, is_trigger, with_triggers
from eeglight.io.units import microvolts_per
from eeglight.signals.channels import is_scalp, mend_zeros, tell_apart
from eeglight.signals.kinds import is_dummy, which_are_eeg

_MAPPED_BYTES = 4 << 20
_JITTER_S = 0.002  # record times are often rounded to milliseconds
_TIMED_TEXTS = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?)?)?\x14([^\0]*)")


class EdfSource(Source):
    def __init__(self, path: Path) -> None:
        self.files = (path,)
        self._layout = layout = read_layout(path)
        channels, warnings = _describe(layout.signals, layout.record_s)
        recorded_s = layout.records * layout.record_s
        self._gaps_s = self._missing_seconds(warnings) if layout.discontinuous and layout.signals else 0.0
        eeg = [signal for signal, channel in zip(layout.signals, channels, strict=True) if channel.is_eeg]
        units, filters = tuple(sorted({s.unit for s in eeg})), tuple(sorted({s.filters for s in eeg} - {""}))
        spans = {float(f"{abs(s.gain) * 256**layout.sample_bytes:.3g}") for s in eeg if np.isfinite(s.gain)}
        of_eeg = units, filters, tuple(sorted(spans))
        self._header = Header(channels, recorded_s + self._gaps_s, (*layout.warnings, *warnings), *of_eeg)

    def header(self) -> Header:
        return self._header

    def read(self, channels: Sequence[int], start_s: float, stop_s: float) -> list[np.ndarray]:
        if not len(channels):
            return []
        layout = self._layout
        rates = [self._header.channels[channel].sfreq for channel in channels]
        stop_s = min(stop_s, self._header.duration_s)
        firsts = [round(max(start_s, 0) * rate) for rate in rates]
        sizes = [max(round(stop_s * rate) - first, 0) for rate, first in zip(rates, firsts, strict=True)]
        rows = [np.full(size, np.nan) if self._gaps_s else np.empty(size) for size in sizes]
        # Rounding to samples can reach half a sample, so at most half a record, beyond the times asked for.
        for run_s, skipped, records in self._blocks(start_s - layout.record_s, stop_s + layout.record_s):
            for channel, rate, first, row in zip(channels, rates, firsts, rows, strict=True):
                signal = layout.signals[channel]
                at = round(run_s * rate) + skipped * signal.samples - first
                low, high = max(at, 0), min(at + len(records) * signal.samples, len(row))
                if low < high:
                    stored = _stored(records, signal, layout.sample_bytes, slice(low - at, high - at))
                    np.multiply(stored, signal.gain, out=row[low:high])
                    row[low:high] += signal.zero
        return rows

    def annotations(self) -> list[Annotation]:
        """Return EDF+ annotations, and the codes on trigger channels."""
        found, latin = self._notes
        if latin:
            say(f"Warning: the annotations of {self.files[0]} are not UTF-8 and are read as Latin-1.")
        return with_triggers(found, self._trigger_lines())

    def breaks(self) -> list[tuple[float, float]]:
        pauses = biosemi_pauses(self._status) if self._status else []
        return breaks_in(self._notes[0]) + pauses

    def origin(self) -> Origin:
        start = self._layout.start
        return Origin(start and start + timedelta(seconds=min(self._first_record_s, 86_400 * MAX_GAP_DAYS)))

    @cached_property
    def _first_record_s(self) -> float:
        seconds = float(self._record_starts([0])[0]) if self._layout.notes else 0.0
        return seconds if math.isfinite(seconds) else 0.0

    @cached_property
    def _notes(self) -> tuple[list[Annotation], bool]:
        """Return the EDF+ annotations, and whether some are not UTF-8."""
        found: list[Annotation] = []
        latin = False
        for signal in self._layout.notes:
            for raw in self._slots(signal, range(self._layout.records)):
                if raw.count(b"\x14") == 2 and raw.endswith(b"\x14\x14"):
                    continue  # only the record's own time
                # Nihon Kohden leaves out the zero byte that ends a record's own time.
                for onset, duration, texts in _TIMED_TEXTS.findall(raw.replace(b"\x14\x14+", b"\x14\x14\0+")):
                    latin = latin or not is_utf8(texts)
                    onset_s = round(float(onset) - self._first_record_s, 9)
                    found += [Annotation(onset_s, float(duration or 0), decode(t)) for t in texts.split(b"\x14") if t]
        return found, latin

    @cached_property
    def _status(self) -> Steps | None:
        """Return the bits of BioSemi's Status channel."""
        status = next((signal for signal in self._layout.signals if signal.label.lower() == "status"), None)
        return self._steps(status) if status and self._layout.sample_bytes == 3 else None

    def _trigger_lines(self) -> dict[str, Steps]:
        lines = {"Status": biosemi_codes(self._status)} if self._status else {}
        for signal in self._layout.signals:
            is_read = self._status and signal.label.lower() == "status"
            if is_trigger(signal.label) and not is_read and (steps := self._steps(signal)).is_steady():
                lines[signal.label] = steps._replace(values=_codes(steps.values, signal))
        return lines

    def _steps(self, signal: SignalLayout) -> Steps:
        rate, size = signal.samples / self._layout.record_s, self._layout.sample_bytes
        blocks = (
            (round(run_s * rate) + skipped * signal.samples, _stored(records, signal, size, slice(None)))
            for run_s, skipped, records in self._blocks(0, math.inf)
        )
        return Steps.of(blocks, rate)

    def _blocks(self, start_s: float, stop_s: float) -> Iterator[tuple[float, int, np.ndarray]]:
        """Yield `(start of an unbroken run, its records before the block, bytes)` for each block of the file.

        The bytes are `(records, record_bytes)`. Each block is mapped separately, so that pages which were already read
        do not stay in memory.
        """
        layout = self._layout
        step = max(_MAPPED_BYTES // layout.record_bytes, 1)
        for run_s, first, count in self._runs:
            low = max(math.floor((start_s - run_s) / layout.record_s), 0)
            high = math.ceil(min((stop_s - run_s) / layout.record_s, count))
            for skipped in range(low, high, step):
                offset = layout.header_bytes + (first + skipped) * layout.record_bytes
                shape = (min(step, high - skipped), layout.record_bytes)
                try:
                    records = np.memmap(self.files[0], np.uint8, "r", offset, shape)
                except (OSError, ValueError) as error:
                    raise InputError(f"{self.files[0]} has changed or gone since it was opened: {error}.") from None
                yield run_s, skipped, np.asarray(records)

    @cached_property
    def _runs(self) -> list[tuple[float, int, int]]:
        """Return `(start in seconds, first record, records)` for each unbroken run."""
        layout = self._layout
        if not self._gaps_s:
            return [(0.0, 0, layout.records)]
        starts = self._record_starts(range(layout.records))
        steps = np.diff(starts)
        require(
            (steps > 0).all(),
            f"{self.files[0]} is EDF+D, and its records' start times are missing or out of order. Export it again.",
        )
        firsts = [0, *(np.flatnonzero(abs(steps - layout.record_s) > _JITTER_S) + 1).tolist()]
        ends = [*firsts[1:], layout.records]
        return [(float(starts[first] - starts[0]), first, end - first) for first, end in zip(firsts, ends, strict=True)]

    def _missing_seconds(self, warnings: list[str]) -> float:
        layout = self._layout
        first, last = self._record_starts([0, layout.records - 1]) if layout.notes else (math.nan, math.nan)
        missing = round(float(last - first) - (layout.records - 1) * layout.record_s, 6)
        if not missing >= -_JITTER_S:
            warnings.append("The file is EDF+D but gives no usable record times, so it is read as continuous.")
        if not missing > _JITTER_S:
            return 0.0
        require(
            missing <= MAX_GAP_DAYS * 86_400,
            f"{self.files[0]} has gaps of {missing / 86_400:.0f} days, and the limit is {MAX_GAP_DAYS}. "
            "Export each part as a file of its own.",
        )
        warnings.append(f"The recording has gaps of {missing:g} s in all (EDF+D). No window touches them.")
        return missing

    def _record_starts(self, records: Iterable[int]) -> np.ndarray:
        """Return seconds on the file's clock; NaN for a record that does not begin with its time."""
        stamps = (_TIMED_TEXTS.match(raw) for raw in self._slots(self._layout.notes[0], records))
        return np.array([float(stamp[1]) if stamp and stamp[3][:1] in b"\x14" else math.nan for stamp in stamps])

    def _slots(self, signal: SignalLayout, records: Iterable[int]) -> Iterator[bytes]:
        layout = self._layout
        with self.files[0].open("rb", buffering=0) as file:
            for record in records:
                file.seek(layout.header_bytes + record * layout.record_bytes + signal.offset)
                yield file.read(signal.samples * layout.sample_bytes).rstrip(b"\0")


def _stored(records: np.ndarray, signal: SignalLayout, sample_bytes: int, part: slice) -> np.ndarray:
    """Return a part of the integers that a signal has in `records`."""
    raw = records[:, signal.offset : signal.offset + signal.samples * sample_bytes].reshape(-1)
    if sample_bytes == 2:
        return raw.view("<i2")[part]
    low, middle, high = raw.reshape(-1, 3)[part].T
    return high.view(np.int8).astype(np.int32) << 16 | middle.astype(np.int32) << 8 | low


def _codes(stored: np.ndarray, signal: SignalLayout) -> np.ndarray:
    """Return the physical values if they are whole numbers, within the file's precision, or else the stored values."""
    scale = microvolts_per(signal.unit) or 1.0
    physical = (stored * signal.gain + signal.zero) / scale
    whole = (abs(physical - physical.round()) <= abs(signal.gain) / scale + 1e-6).all()
    return physical.round() if whole and len(np.unique(physical.round())) == len(np.unique(stored)) else stored


def _describe(signals: Sequence[SignalLayout], record_s: float) -> tuple[tuple[Channel, ...], list[str]]:
    labels = [signal.label for signal in signals]
    mended = mend_zeros(labels)
    names = tell_apart(mended)
    channels, unitless, uncalibrated = [], [], []
    for name, signal, named_eeg in zip(names, signals, which_are_eeg(tuple(names)), strict=True):
        voltage, calibrated = microvolts_per(signal.unit) is not None, math.isfinite(signal.gain)
        # A unit that is not a voltage shows that a channel of unknown name is not EEG. If the name is an electrode's,
        # it is the unit that is wrong.
        is_eeg = named_eeg and calibrated and (voltage or is_dummy(signal.unit) or is_scalp(name))
        channels.append(Channel(name, round(signal.samples / record_s, 9), is_eeg))
        if is_eeg and not voltage:
            unitless.append(name)
        if not calibrated and not is_dummy(name):
            uncalibrated.append(name)
    repeated = [name for name, count in Counter(names).items() if count > 1 and not is_dummy(name)]
    faults = {
        "Labels that occur more than once, of which the first is used": repeated,
        "Channels that name no voltage unit, and are taken as microvolts": unitless,
        "Channels with no calibration (an empty range), which are read as missing": uncalibrated,
        "Labels whose zero is read as the letter O": [a for a, b in zip(labels, mended, strict=True) if a != b],
    }
    return tuple(channels), [f"{fault}: {listing(which)}." for fault, which in faults.items() if which]
