"""The header of an EDF or BDF file: where each signal's samples lie, and how they are scaled."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from eeglight.core.errors import InputError, require
from eeglight.io.formats.text_mode import refuse_text_mode
from eeglight.io.units import microvolts_per

_BLOCK = 256
_BDF_MAGIC = b"\xffBIOSEMI"
_MAX_SFREQ = 1e7


class SignalLayout(NamedTuple):
    """Where one signal lies in each record, and how it is scaled.

    Its `samples` samples start `offset` bytes into the record. A value is `gain * stored + zero`, in microvolts if
    `unit` is a voltage. `gain` and `zero` are NaN if the signal has no calibration.
    """

    label: str
    unit: str
    offset: int
    samples: int
    gain: float
    zero: float
    filters: str


@dataclass(frozen=True)
class Layout:
    """The layout of a whole file. `notes` are the signals that hold annotations."""

    signals: tuple[SignalLayout, ...]
    notes: tuple[SignalLayout, ...]
    sample_bytes: int
    header_bytes: int
    record_bytes: int
    records: int
    record_s: float
    discontinuous: bool
    start: datetime | None
    warnings: tuple[str, ...]


def is_edf(start: bytes) -> bool:
    """Tell whether a file's first 256 bytes are those of EDF or BDF."""
    version = start[:8] == _BDF_MAGIC or start[:8].strip(b" \0") == b"0"
    return version and len(start) >= _BLOCK and start[252:256].strip(b" \0").isdigit()


def read_layout(path: Path) -> Layout:
    with path.open("rb") as file:
        fixed = file.read(_BLOCK)
        require(is_edf(fixed), f"{path} is not an EDF or BDF file: it does not start as one.")
        count = int(_number(fixed[252:256]))
        table = file.read(_BLOCK * count)
        size = file.seek(0, 2)
    if not count or len(table) < _BLOCK * count:
        raise _damaged(path, f"its header announces {count} signals and describes {len(table) // _BLOCK}")
    sample_bytes = 3 if fixed[:8] == _BDF_MAGIC else 2
    every = _signals(path, table, count, sample_bytes)
    notes = tuple(signal for signal in every if signal.label.upper() in ("EDF ANNOTATIONS", "BDF ANNOTATIONS"))
    signals = tuple(signal for signal in every if signal.samples and signal not in notes)
    record_s = _number(fixed[244:252])
    if signals and not record_s > max(signal.samples for signal in signals) / _MAX_SFREQ:
        raise _damaged(path, f"its records last '{_text(fixed[244:252])}' seconds")
    record_bytes = sum(signal.samples for signal in every) * sample_bytes
    header_bytes = _BLOCK * (count + 1)
    declared_header = _number(fixed[184:192])
    if not record_bytes or size - header_bytes < record_bytes:
        raise _damaged(path, "it ends before its first record does")
    if header_bytes < declared_header < size and (size - declared_header) % record_bytes == 0:
        header_bytes = int(declared_header)  # padded by its writer
    records, surplus = divmod(size - header_bytes, record_bytes)
    declared = _number(fixed[236:244])
    if declared > 0 and (added := size - header_bytes - int(declared) * record_bytes) > 0:
        refuse_text_mode(path, added)
    elif surplus:
        refuse_text_mode(path)
    return Layout(
        signals=signals,
        notes=notes,
        sample_bytes=sample_bytes,
        header_bytes=header_bytes,
        record_bytes=record_bytes,
        records=records,
        record_s=record_s if signals else 0.0,
        discontinuous=fixed[192:197] in (b"EDF+D", b"BDF+D"),
        start=_start(fixed[168:184]),
        warnings=_size_warnings(declared, records, surplus) + _text_warnings(table[: 16 * count]),
    )


def _signals(path: Path, table: bytes, count: int, sample_bytes: int) -> list[SignalLayout]:
    def column(start: int, width: int = 8) -> list[bytes]:
        return [table[at : at + width] for at in range(start * count, (start + width) * count, width)]

    signals, offset = [], 0
    numbers = (map(_number, column(start)) for start in (104, 112, 120, 128, 216))
    rows = zip(map(_text, column(0, 16)), map(_text, column(96)), map(_text, column(136, 80)), *numbers, strict=True)
    for label, unit, filters, low, high, stored_low, stored_high, samples in rows:
        if not (samples >= 0 and samples.is_integer()):
            raise _damaged(path, f"signal '{label}' has no valid number of samples per record")
        gain = (high - low) / (stored_high - stored_low) if high != low and stored_high != stored_low else math.nan
        scale = microvolts_per(unit) or 1.0
        zero = (low - gain * stored_low) * scale
        signals.append(SignalLayout(label, unit, offset, int(samples), gain * scale, zero, filters))
        offset += int(samples) * sample_bytes
    return signals


def _start(field: bytes) -> datetime | None:
    """Parse `dd.mm.yyhh.mm.ss`. A date that cannot be read becomes the date that stands for "unknown"."""
    clock, date = (list(map(int, re.findall(rb"\d+", part))) for part in (field[8:], field[:8]))
    for day, month, year in (date if len(date) == 3 else [1, 1, 85], [1, 1, 85]):
        with suppress(ValueError):
            hour, minute, second = clock
            return datetime(year + (1900 if year >= 85 else 2000), month, day, hour, minute, second)
    return None


def _size_warnings(declared: float, records: int, surplus: int) -> tuple[str, ...]:
    warnings = []
    if not declared >= 0:
        warnings.append(f"The header gives no record count, so the {records} records in the file are used.")
    elif declared != records:
        cause = " A cut-off download or copy is the likely cause." if declared > records else ""
        warnings.append(f"The header announces {declared:.0f} records; the {records} in the file are used.{cause}")
    if surplus:
        warnings.append(f"The last {surplus} bytes are less than a record and are ignored.")
    return tuple(warnings)


def _text_warnings(labels: bytes) -> tuple[str, ...]:
    return () if is_utf8(labels) else ("Channel labels are not UTF-8 and are read as Latin-1.",)


def is_utf8(raw: bytes) -> bool:
    return raw.isascii() or raw.decode("utf-8", "ignore").encode() == raw


def decode(raw: bytes) -> str:
    return raw.decode("utf-8" if is_utf8(raw) else "latin-1")


def _text(field: bytes) -> str:
    return decode(field.partition(b"\0")[0].strip())


def _number(field: bytes) -> float:
    """Parse a field, and return NaN if it is not a finite number. Some writers pad with zero bytes or use a comma."""
    try:
        value = float(field.partition(b"\0")[0].replace(b",", b"."))
    except ValueError:
        return math.nan
    return value if abs(value) < 1e30 else math.nan


def _damaged(path: Path, reason: str) -> InputError:
    return InputError(f"{path} is a damaged EDF or BDF file: {reason}. Copy, download or export it again.")
