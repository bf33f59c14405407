"""Finding one sampling rate, and the gaps between unbroken pieces, from a timestamp on each row.

Timestamps often say when a packet arrived, so they jitter and come in bursts. Only a lasting shift is a gap.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

_USUAL_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 2000, 2048, 4096, 5000)
_CLOCK_ERROR = 0.005
TOLERATED = 0.02
SHORTEST_GAP_S = 0.1
_RUN = 32
_ROUNDING_S = 0.001
_LONGEST_GAP_S = 86_400
_LONGEST_BURST_S = 2.0
_ROWS_AT_ONCE = 1 << 20
_ROWS_FOR_THE_PACE = 1 << 22
_SHORTEST_RUN_S = 0.25  # evenly stamped rows that span less than this are a packet


class Piece(NamedTuple):
    """`length` rows of a file, from `row` on, which start at `sample` of the recording."""

    sample: int
    row: int
    length: int


@dataclass(frozen=True)
class Timing:
    """The timing of a file's rows. Nothing was recorded between the `pieces`. `joins` are in seconds."""

    sfreq: float
    pieces: list[Piece]
    joins: list[float]
    notes: list[str]

    @classmethod
    def even(cls, rows: int, sfreq: float) -> "Timing":
        return cls(float(sfreq), [Piece(0, 0, rows)], [], [])

    @property
    def samples(self) -> int:
        return self.pieces[-1].sample + self.pieces[-1].length

    @property
    def duration_s(self) -> float:
        return self.samples / self.sfreq

    def time_of(self, rows: np.ndarray) -> np.ndarray:
        """Return the rows' seconds from the start of the recording."""
        samples, firsts, _ = np.transpose(self.pieces)
        return (rows + (samples - firsts)[np.searchsorted(firsts, rows, "right") - 1]) / self.sfreq

    def locate(self, stamps: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Turn `times` on the clock of the rows' `stamps` into seconds, so that a marker stays with its sample."""
        step = typical_step(stamps)
        smooth = [_smoothed(stamps[row : row + length], step) for _, row, length in self.pieces]
        known = np.maximum.accumulate(np.concatenate(smooth))
        return np.interp(times, known, self.time_of(np.arange(len(stamps)))) + times - times.clip(known[0], known[-1])


def typical_step(stamps: np.ndarray) -> float:
    """Return the seconds from one row to the next, with gaps left out. It is 0 where the stamps do not advance."""
    return _pace(np.diff(stamps[:_ROWS_FOR_THE_PACE]))[0] if len(stamps) > 1 else 0.0


def _pace(steps: np.ndarray) -> tuple[float, float]:
    """Return the seconds from row to row, and from packet to packet where rows arrive in packets."""
    low, middle, high = np.percentile(steps, [25, 50, 75])
    is_usual = abs(steps - middle) <= 1.5 * middle
    if middle > 0 and high - low <= middle:
        long = np.flatnonzero(steps > 2.5 * middle)
        run_s = middle * len(steps) / (len(long) + 1)
        if len(long) < 4 or run_s > min(_SHORTEST_RUN_S, np.median(steps[long])):
            return float(steps[is_usual].mean()), 0.0
    brief = steps[abs(steps) <= _LONGEST_BURST_S]
    if not len(brief):
        return 0.0, 0.0
    long = np.flatnonzero(brief > 2.5 * brief.mean())
    if len(long) < 4:
        return max(float(brief.mean()), 0.0), 0.0
    return max(float(brief[long[0] : long[-1]].mean()), 0.0), float(np.median(brief[long]))


def timing_of(stamps: np.ndarray, stated: float | None, tolerated: float = TOLERATED) -> Timing:
    """Find the timing from `stamps`, which are rising seconds.

    `stated` is the rate that the file or the user gives. It is used if the stamps are within `tolerated` of it.
    """
    step, packet_s = _pace(np.diff(stamps[:_ROWS_FOR_THE_PACE]))
    bounds = list(pairwise([0, *_cuts(stamps, step, packet_s), len(stamps)]))
    lines = [_line(stamps[low:high], step) for low, high in bounds]
    weights = [float(high - low) ** 3 for low, high in bounds]  # as in one regression with an offset for each piece
    measured = 1 / np.average([slope for slope, _, _ in lines], weights=weights)
    sfreq, notes = _rate(float(measured), stated, tolerated)

    pieces, joins, start = [Piece(0, 0, bounds[0][1])], [], lines[0][1]
    for (low, high), (_, _, last) in zip(bounds[1:], lines[1:], strict=True):
        end = pieces[-1].sample + pieces[-1].length
        sample = round((last - start) * sfreq) + 1 - (high - low)
        if 0 < (skipped_s := stamps[low] - stamps[low - 1] - step) <= SHORTEST_GAP_S:
            sample = end + max(int(skipped_s * sfreq + 0.5), 1)
        if not 0 < sample - end <= _LONGEST_GAP_S * sfreq:
            start, sample = start + (sample - end) / sfreq, end
            joins.append(end / sfreq)
        pieces.append(Piece(sample, low, high - low))
    missing = np.diff([piece.sample - piece.row for piece in pieces]) / sfreq
    if len(gaps := missing[missing > SHORTEST_GAP_S]):
        notes.append(f"The timestamps show {len(gaps)} gap(s) of {gaps.sum():.4g} s in all. No window touches them.")
    if len(lost := missing[(missing > 0) & (missing <= SHORTEST_GAP_S)]):
        notes.append(f"{len(lost)} lost packet(s), {lost.sum():.3g} s in all, are filled with straight lines.")
    if joins:
        notes.append(f"The clock jumps {len(joins)} time(s). The pieces are laid end to end, with joins between them.")
    return Timing(sfreq, pieces, joins, notes)


def _cuts(stamps: np.ndarray, step: float, packet_s: float) -> list[int]:
    """Return the first row after each gap, and after each step back of the clock."""
    steps = np.diff(stamps)
    least, reach = max(SHORTEST_GAP_S, 2.5 * step), max(round(_LONGEST_BURST_S / step), 1)
    cuts = (np.flatnonzero(steps < -_LONGEST_BURST_S / 2) + 1).tolist()
    if _are_exact(steps[:_ROWS_FOR_THE_PACE], step):
        return sorted(cuts + (np.flatnonzero(steps > 2.5 * step) + 1).tolist())
    for row in (np.flatnonzero(steps > max(least, 1.5 * packet_s)) + 1).tolist():
        first = max([row - reach, 0, *(cut for cut in cuts[-1:] if cut < row)])
        near = stamps[first : row + reach]
        lateness = near - step * np.arange(len(near))
        if lateness[row - first :].min() - lateness[: row - first].min() > least - step:
            cuts.append(row)
    return sorted(cuts)


def _are_exact(steps: np.ndarray, step: float) -> bool:
    """Tell whether the stamps were counted from samples, and at most rounded. Then every long step is a loss."""
    usual = steps[(steps > -_LONGEST_BURST_S / 2) & (steps <= 2.5 * step)]
    runs = usual[: len(usual) // _RUN * _RUN].reshape(-1, _RUN).sum(axis=1)
    return len(runs) > 0 and bool(np.percentile(abs(runs - _RUN * step), 75) <= _ROUNDING_S < _RUN * step / 4)


def _slope(stamps: np.ndarray) -> float:
    """Return the slope of the straight line through the stamps."""
    count, middle, moment = len(stamps), (len(stamps) - 1) / 2, 0.0
    for first in range(0, count, _ROWS_AT_ONCE):
        block = stamps[first : first + _ROWS_AT_ONCE] - stamps[0]
        moment += block @ (np.arange(first, first + len(block)) - middle)
    return float(moment / (count * (count**2 - 1) / 12))


def _smoothed(stamps: np.ndarray, step: float, slope: float | None = None) -> np.ndarray:
    """Return the stamps without their jitter, but with the clock's slow drift."""
    from scipy.ndimage import uniform_filter1d

    if len(stamps) < 2:
        return stamps
    line = stamps[0] + (_slope(stamps) if slope is None else slope) * np.arange(len(stamps))
    return line + uniform_filter1d(stamps - line, max(round(_LONGEST_BURST_S / step), 1))


def _line(stamps: np.ndarray, step: float) -> tuple[float, float, float]:
    """Return the seconds from row to row, and the first and the last stamp without their jitter."""
    slope, reach = _slope(stamps) if len(stamps) > 1 else step, round(_LONGEST_BURST_S / step) + 2
    return slope, _smoothed(stamps[:reach], step, slope)[0], _smoothed(stamps[-reach:], step, slope)[-1]


def _rate(measured: float, stated: float | None, tolerated: float) -> tuple[float, list[str]]:
    if stated and abs(measured / stated - 1) <= tolerated:
        differs = f"The timestamps show {measured:.4g} Hz, but the given {stated:g} Hz is used. Were samples lost?"
        return float(stated), [differs] if abs(measured / stated - 1) > TOLERATED else []
    usual = min(_USUAL_RATES, key=lambda rate: abs(rate - measured))
    sfreq = float(usual if abs(measured / usual - 1) <= _CLOCK_ERROR else f"{measured:.4g}")
    if not stated:
        unusual = f"The timestamps show {sfreq:g} Hz, which is not a usual rate. Were samples lost?"
        return sfreq, [] if sfreq == usual or abs(sfreq - round(sfreq, -1)) < _CLOCK_ERROR * sfreq else [unusual]
    return sfreq, [f"The rate is given as {stated:g} Hz, but the timestamps show {sfreq:g} Hz, which is used."]
