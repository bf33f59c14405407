"""Finding one sampling rate, and the gaps between unbroken pieces, from a timestamp on each row.

Timestamps often say when a packet arrived, so they jitter and come in bursts. Only a lasting shift is a gap.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from eeglight.io.parsed import Piece

_USUAL_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 2000, 2048, 4096, 5000)
_CLOCK_ERROR = 0.005
_TOLERATED = 0.02
_SHORTEST_GAP_S = 0.1
_RUN = 32
_ROUNDING_S = 0.001
_LONGEST_GAP_S = 86_400
_LONGEST_BURST_S = 2.0
_SHORTEST_RUN_S = 0.25  # evenly stamped rows that span less than this are a packet


@dataclass(frozen=True)
class Timing:
    """The timing of a file's rows. `stamps` are their times without jitter. `joins` are in seconds."""

    sfreq: float
    pieces: list[Piece]
    joins: list[float]
    stamps: np.ndarray
    notes: list[str]

    @classmethod
    def even(cls, rows: int, sfreq: float) -> "Timing":
        return cls(float(sfreq), [Piece(0, 0, rows)], [], np.arange(rows) / sfreq, [])

    @property
    def duration_s(self) -> float:
        return (self.pieces[-1].sample + self.pieces[-1].length) / self.sfreq

    def row_times(self) -> np.ndarray:
        """Return each row's seconds from the start of the recording."""
        return np.concatenate([sample + np.arange(count) for sample, _, count in self.pieces]) / self.sfreq

    def locate(self, stamps: np.ndarray) -> np.ndarray:
        """Turn times on the rows' clock into seconds of the recording, so that a marker stays with its sample."""
        known = np.maximum.accumulate(self.stamps)
        return np.interp(stamps, known, self.row_times()) + stamps - stamps.clip(known[0], known[-1])

    def bridged(self, values: np.ndarray) -> tuple[np.ndarray, list[Piece]]:
        """Fill lost packets with straight lines.

        Return the values `(channels, rows)` and the pieces that then remain.
        """
        runs = [[self.pieces[0]]]
        for before, piece in pairwise(self.pieces):
            if 0 < piece.sample - before.sample - before.length <= _SHORTEST_GAP_S * self.sfreq:
                runs[-1].append(piece)
            else:
                runs.append([piece])
        if len(runs) == len(self.pieces):
            return values, self.pieces
        blocks, pieces, row = [], [], 0
        for run in runs:
            known = np.concatenate([sample + np.arange(length) for sample, _, length in run])
            every, rows = np.arange(known[0], known[-1] + 1), slice(run[0].row, run[0].row + len(known))
            blocks.append(np.array([np.interp(every, known, channel[rows]) for channel in values]))
            pieces.append(Piece(run[0].sample, row, len(every)))
            row += len(every)
        return np.hstack(blocks), pieces


def typical_step(stamps: np.ndarray) -> float:
    """Return the seconds from one row to the next, with gaps left out. It is 0 where the stamps do not advance."""
    return _pace(np.diff(stamps))[0] if len(stamps) > 1 else 0.0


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


def timing_of(stamps: np.ndarray, stated: float | None) -> Timing:
    """Find the timing from `stamps`, which are rising seconds. `stated` is the rate that the file or the user gives."""
    step, packet_s = _pace(np.diff(stamps))
    bounds = list(pairwise([0, *_cuts(stamps, step, packet_s), len(stamps)]))
    lines = [_line(stamps[low:high], step) for low, high in bounds]
    weights = [float(high - low) ** 3 for low, high in bounds]  # as in one regression with an offset for each piece
    measured = 1 / np.average([slope for slope, _ in lines], weights=weights)
    sfreq, notes = _rate(float(measured), stated)

    pieces, joins, start = [Piece(0, 0, bounds[0][1])], [], lines[0][1][0]
    for (low, high), (_, smooth) in zip(bounds[1:], lines[1:], strict=True):
        end = pieces[-1].sample + pieces[-1].length
        sample = round((smooth[-1] - start) * sfreq) + 1 - (high - low)
        if 0 < (skipped_s := stamps[low] - stamps[low - 1] - step) <= _SHORTEST_GAP_S:
            sample = end + max(int(skipped_s * sfreq + 0.5), 1)
        if not 0 < sample - end <= _LONGEST_GAP_S * sfreq:
            start, sample = start + (sample - end) / sfreq, end
            joins.append(end / sfreq)
        pieces.append(Piece(sample, low, high - low))
    missing = np.diff([piece.sample - piece.row for piece in pieces]) / sfreq
    if len(gaps := missing[missing > _SHORTEST_GAP_S]):
        notes.append(f"The timestamps show {len(gaps)} gap(s) of {gaps.sum():.4g} s in all. No window touches them.")
    if len(lost := missing[(missing > 0) & (missing <= _SHORTEST_GAP_S)]):
        notes.append(f"{len(lost)} lost packet(s), {lost.sum():.3g} s in all, are filled with straight lines.")
    if joins:
        notes.append(f"The clock jumps {len(joins)} time(s). The pieces are laid end to end, with joins between them.")
    return Timing(sfreq, pieces, joins, np.concatenate([smooth for _, smooth in lines]), notes)


def _cuts(stamps: np.ndarray, step: float, packet_s: float) -> list[int]:
    """Return the first row after each gap, and after each step back of the clock."""
    steps, lateness = np.diff(stamps), stamps - step * np.arange(len(stamps))
    least, reach = max(_SHORTEST_GAP_S, 2.5 * step), max(round(_LONGEST_BURST_S / step), 1)
    cuts = (np.flatnonzero(steps < -_LONGEST_BURST_S / 2) + 1).tolist()
    if _are_exact(steps, step):
        return sorted(cuts + (np.flatnonzero(steps > 2.5 * step) + 1).tolist())
    for row in (np.flatnonzero(steps > max(least, 1.5 * packet_s)) + 1).tolist():
        first = max([row - reach, 0, *(cut for cut in cuts[-1:] if cut < row)])
        if lateness[row : row + reach].min() - lateness[first:row].min() > least - step:
            cuts.append(row)
    return sorted(cuts)


def _are_exact(steps: np.ndarray, step: float) -> bool:
    """Tell whether the stamps were counted from samples, and at most rounded. Then every long step is a loss."""
    usual = steps[(steps > -_LONGEST_BURST_S / 2) & (steps <= 2.5 * step)]
    runs = usual[: len(usual) // _RUN * _RUN].reshape(-1, _RUN).sum(axis=1)
    return len(runs) > 0 and bool(np.percentile(abs(runs - _RUN * step), 75) <= _ROUNDING_S < _RUN * step / 4)


def _line(stamps: np.ndarray, step: float) -> tuple[float, np.ndarray]:
    """Return the seconds from row to row, and the stamps without their jitter but with the clock's slow drift."""
    from scipy.ndimage import uniform_filter1d

    if len(stamps) < 2:
        return step, stamps
    rows = np.arange(len(stamps))
    slope, offset = np.polyfit(rows, stamps - stamps[0], 1)
    line = stamps[0] + offset + slope * rows
    return float(slope), line + uniform_filter1d(stamps - line, max(round(_LONGEST_BURST_S / step), 1))


def _rate(measured: float, stated: float | None) -> tuple[float, list[str]]:
    if stated and abs(measured / stated - 1) <= _TOLERATED:
        return float(stated), []
    usual = min(_USUAL_RATES, key=lambda rate: abs(rate - measured))
    sfreq = float(usual if abs(measured / usual - 1) <= _CLOCK_ERROR else f"{measured:.4g}")
    if not stated:
        unusual = f"The timestamps show {sfreq:g} Hz, which is not a usual rate. Were samples lost?"
        return sfreq, [] if sfreq == usual or abs(sfreq - round(sfreq, -1)) < _CLOCK_ERROR * sfreq else [unusual]
    return sfreq, [f"The rate is given as {stated:g} Hz, but the timestamps show {sfreq:g} Hz, which is used."]
