"""GDF files, versions 1 and 2.

MNE reads the events. The samples are read here, because MNE brings all channels to one rate and takes most
spellings of microvolts for volts.
"""

import math
import struct
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eeglight.core.errors import listing
from eeglight.io.companions import usual_names
from eeglight.io.formats.edf_layout import decode
from eeglight.io.mne_raw import annotations_of, reading
from eeglight.io.source import Annotation, Channel, Header, Source
from eeglight.io.units import microvolts_per
from eeglight.signals.channels import tell_apart
from eeglight.signals.kinds import which_are_eeg

_UNIT_CODES = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_TYPES = {1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<i8", 8: "<u8", 16: "<f4", 17: "<f8"}


class GdfSource(Source):
    def __init__(self, path: Path) -> None:
        self.files = (path,)
        with reading(path), path.open("rb") as file:
            fixed = file.read(256)
            table = _Table(file.read(256 * struct.unpack_from("<H", fixed, 252)[0]))
            self._parse(fixed, table, size=file.seek(0, 2))

    def _parse(self, fixed: bytes, table: "_Table", size: int) -> None:
        if float(fixed[4:8]) < 1.9:
            self._offset, stored_type = struct.unpack_from("<q", fixed, 184)[0], "<i8"
            units = table.texts(96, 8)
        else:
            self._offset, stored_type = 256 * struct.unpack_from("<H", fixed, 184)[0], "<f8"
            units = list(map(_UNIT_CODES.get, table.numbers(102, "<u2").tolist(), table.texts(96, 6)))
        names = tell_apart(table.texts(0, 16))
        samples, types = table.numbers(216, "<i4"), table.numbers(220, "<i4")
        if odd := set(types.tolist()) - set(_TYPES):
            raise ValueError(f"samples of GDF type {listing(odd)} are not supported")
        self._record = np.dtype([("", _TYPES[kind], (count,)) for kind, count in zip(types, samples, strict=True)])
        declared, numerator, denominator = struct.unpack_from("<q2I", fixed, 236)
        self._record_s = struct.unpack_from("<d", fixed, 244)[0] if float(fixed[4:8]) > 2.2 else numerator / denominator
        present = (size - self._offset) // self._record.itemsize
        self._records = min(declared, present) if declared > 0 else present
        if self._records < 1 or not 1e-9 < self._record_s < 1e9:
            raise ValueError("it holds no whole record")

        low, high = table.numbers(104, "<f8"), table.numbers(112, "<f8")
        stored_low, stored_high = table.numbers(120, stored_type), table.numbers(128, stored_type)
        scales = np.array([microvolts_per(unit) or 1.0 for unit in units])
        self._gains = scales * (high - low) / np.where(stored_high == stored_low, np.nan, stored_high - stored_low)
        self._zeros = scales * low - self._gains * stored_low

        rates = np.round(samples / self._record_s, 9).tolist()
        channels = tuple(map(Channel, names, rates, which_are_eeg(tuple(names))))
        warnings = []
        if unitless := [
            c.name for c, unit in zip(channels, units, strict=True) if c.is_eeg and not microvolts_per(unit)
        ]:
            warnings.append(f"Channels that name no voltage unit, and are taken as microvolts: {listing(unitless)}.")
        if declared > present:
            warnings.append(f"Only {present} of {declared} records are there, as in a cut-off download or copy.")
        of_eeg = tuple(sorted({unit for c, unit in zip(channels, units, strict=True) if c.is_eeg}))
        self._header = Header(channels, round(self._records * self._record_s, 9), tuple(warnings), of_eeg)

    def header(self) -> Header:
        return self._header

    def read(self, channels: Sequence[int], start_s: float, stop_s: float) -> list[np.ndarray]:
        with reading(self.files[0]):
            records = np.memmap(self.files[0], self._record, "r", self._offset, self._records)
        rows = []
        for channel in channels:
            stored, rate = records[f"f{channel}"], self._header.channels[channel].sfreq
            start, stop = (round(np.clip(seconds * rate, 0, stored.size)) for seconds in (start_s, stop_s))
            width = max(stored.shape[1], 1)
            part = stored[start // width : math.ceil(stop / width)].ravel()[start % width :][: max(stop - start, 0)]
            rows.append(np.asarray(part) * self._gains[channel] + self._zeros[channel])
        return rows

    def annotations(self) -> list[Annotation]:
        import mne

        with reading(self.files[0]):
            return annotations_of(mne.io.read_raw_gdf(usual_names(self.files[0], {".gdf": self.files[0]})))


class _Table:
    """The channels' part of the header, which holds one field of all channels after another."""

    def __init__(self, raw: bytes) -> None:
        self._raw, self._count = raw, len(raw) // 256

    def numbers(self, start: int, dtype: str) -> np.ndarray:
        return np.frombuffer(self._raw, dtype, self._count, start * self._count)

    def texts(self, start: int, width: int) -> list[str]:
        return [decode(field.partition(b"\0")[0]).strip() for field in self.numbers(start, f"S{width}")]
