"""One pass over a recording's samples, to find what is wrong with them."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from eeglight.core.errors import listing
from eeglight.io.source import Source

_VALUES_AT_ONCE = 1 << 22
_FLAT_S = 1.0
_FLAT_SHARE = 0.1
_CLIPPED_SHARE = 0.002
_USUAL_STD_UV = (0.1, 10_000)
_MOST_UV_IN_A_SECOND = 2000  # a DC amplifier drifts further than that, but slowly
_ODD_SCALE = 100
_SAMPLED_STRETCHES = 16
_SAMPLED_SHARE = 0.25  # of `_VALUES_AT_ONCE`, in all stretches together


@dataclass(frozen=True)
class Survey:
    """What was found in a recording.

    `std_uv` has a value for each channel, or None if the channel has no finite sample. Duplicates have equal `digest`s.

    `typical_uv` is the median EEG channel's standard deviation within a second, where its unit raises no doubt.
    """

    std_uv: list[float | None]
    warnings: list[str]
    digest: str
    typical_uv: float | None


def survey(
    source: Source, extent: tuple[float, float] | None = None, used: Sequence[int] | None = None, quick: bool = False
) -> Survey:
    """Check a recording's samples. The warnings concern its EEG channels, or all channels if none is EEG.

    With `used`, only those channels are read. A `quick` survey of a long recording reads stretches spread over it.
    """
    header = source.header()
    used = range(len(header.channels)) if used is None else used
    channels = [header.channels[index] for index in used]
    start_s, stop_s = extent or (0, header.duration_s)
    tallies = [_Tally(max(round(_FLAT_S * channel.sfreq), 2)) for channel in channels]
    step_s = length_s = max(_VALUES_AT_ONCE // (sum(channel.sfreq for channel in channels) or 1), 1)
    if is_sampled := quick and stop_s - start_s > max(step_s, _SAMPLED_STRETCHES):
        length_s = max(step_s * _SAMPLED_SHARE // _SAMPLED_STRETCHES, 1)
        step_s = (stop_s - start_s) / _SAMPLED_STRETCHES
    for at_s in np.arange(start_s, stop_s, step_s):
        rows = source.read(used, float(at_s), min(float(at_s + length_s), stop_s))
        for tally, row in zip(tallies, rows, strict=True):
            tally.add(np.asarray(row, np.float64))

    pairs = list(zip(channels, tallies, strict=True))
    judged = [(c.name, tally) for c, tally in pairs if c.is_eeg] or [(c.name, tally) for c, tally in pairs]
    first: dict[bytes, str] = {}
    low, high = _USUAL_STD_UV
    faults = {
        "Flat channels": [
            f"{name} ({t.flat_share:.0%} of the time)" for name, t in judged if t.flat_share > _FLAT_SHARE
        ],
        "Clipped channels": [f"{name} ({t.clipped_share:.1%})" for name, t in judged if t.is_clipped()],
        "Non-finite samples, which no window will touch": [f"{name} ({t.missing})" for name, t in judged if t.missing],
        "Channels that repeat another": [
            f"{name} (as {other})"
            for name, t in judged
            if t.std() and (other := first.setdefault(t.hash.digest(), name)) != name
        ],
    }
    where = f" (judged on {_SAMPLED_STRETCHES} stretches)" if is_sampled else ""
    warnings = [f"{fault}{where}: {listing(which)}." for fault, which in faults.items() if which]
    spreads = [(std, np.median(t.brief_stds)) for channel, t in pairs if channel.is_eeg and (std := t.std())]
    typical, brief = np.median(spreads, axis=0).tolist() if spreads else (None, None)
    if typical and not (low <= typical <= high and (brief or 0) <= _MOST_UV_IN_A_SECOND):
        warnings.append(f"The typical channel has a standard deviation of {typical:.3g} µV. Is the file's unit right?")
        brief = None
    digest = hashlib.sha256(b"".join(sorted(tally.hash.digest() for _, tally in judged))).hexdigest()
    return Survey([tally.std() for tally in tallies], warnings, digest, brief)


def odd_scales(typical_uv: Mapping[str, float | None]) -> dict[str, list[str]]:
    """Return a warning, and the recordings whose amplitude is possible for EEG but far from that of the others."""
    known = {name: value for name, value in typical_uv.items() if value}
    usual = sorted(known.values())[len(known) // 2] if known else 1.0
    odd = [name for name, value in known.items() if not 1 / _ODD_SCALE < value / usual < _ODD_SCALE]
    warning = (
        f"The amplitude differs from the other recordings' {usual:.3g} µV by a factor of over {_ODD_SCALE}. Is the "
        "unit right?"
    )
    return {warning: odd} if odd else {}


class _Tally:
    """Collects statistics of one channel, chunk by chunk. It is flat where `block` samples in a block are all equal."""

    def __init__(self, block: int) -> None:
        self.hash = hashlib.sha256()
        self.missing = 0
        self.brief_stds: list[float] = []
        self._block, self._flat = block, 0
        self._count, self._mean, self._squares = 0, 0.0, 0.0
        self._ends = {1: (-math.inf, 0), -1: (-math.inf, 0)}

    def add(self, row: np.ndarray) -> None:
        self.hash.update(np.ascontiguousarray(row).data)
        finite = np.isfinite(row)
        values = row if finite.all() else row[finite]
        self.missing += len(row) - len(values)
        if not len(values):
            return
        block = min(self._block, len(values))
        blocks = values[: len(values) // block * block].reshape(-1, block)
        self._flat += block * int((np.ptp(blocks, axis=1) == 0).sum())
        self.brief_stds += blocks[:: len(blocks) // 16 + 1].std(axis=1).tolist()
        for sign, end in ((1, values.max()), (-1, values.min())):
            extreme, held = self._ends[sign]
            if sign * end >= extreme:
                at_end = values == end
                self._ends[sign] = (
                    sign * end,
                    held * (sign * end == extreme) + np.count_nonzero(at_end[1:] & at_end[:-1]),
                )
        shift, total = values.mean() - self._mean, self._count + len(values)
        self._squares += len(values) * (values.var() + shift**2 * self._count / total)
        self._count, self._mean = total, self._mean + shift * len(values) / total

    def std(self) -> float | None:
        if not self._count:
            return None
        return 0.0 if self._ends[1][0] == -self._ends[-1][0] else math.sqrt(self._squares / self._count)

    @property
    def flat_share(self) -> float:
        return self._flat / max(self._count, 1)

    @property
    def clipped_share(self) -> float:
        """Return the share of samples at which the signal stays at its highest or lowest value."""
        return sum(held for _, held in self._ends.values()) / max(self._count, 1)

    def is_clipped(self) -> bool:
        return bool(self.std()) and self.clipped_share > max(_CLIPPED_SHARE, 10 / self._count)
