"""Which rows of a table are samples, and when. The rate must be one that EEG can have, and must fit the clock."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from eeglight.core.errors import InputError, require
from eeglight.io.account import Item, rows, setting
from eeglight.io.hints import Hints
from eeglight.io.limits import MAX_GAP_DAYS
from eeglight.io.tables.columns import Column
from eeglight.io.tables.roles import BY_SETTING, SIGNAL, Roles
from eeglight.io.tables.timestamps import fits, possible_units, stated_unit
from eeglight.io.tables.timing import SHORTEST_GAP_S, TOLERATED, Timing, timing_of, typical_step

SLOWEST_HZ = 8
FASTEST_HZ = 100_000
_LOST_SHARE = 0.1  # a clock that is this far from the user's rate may only show lost samples
_SHORTEST_EPOCH = 4


@dataclass
class Timed:
    """The timing of a table's rows, without those that are `skipped`. `clock` is the place of the column used."""

    timing: Timing
    skipped: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    clock: int | None = None
    parts: list[Item] = field(default_factory=list)

    def time_of(self, table_rows: np.ndarray) -> np.ndarray:
        """Return the seconds of some of the table's rows. A row that holds only a marker goes with the next sample."""
        return self.timing.time_of(table_rows - np.searchsorted(self.skipped, table_rows))


@dataclass(frozen=True)
class Rate:
    """What the file and the user say of the sampling rate."""

    path: Path
    stated: float | None
    hints: Hints

    @property
    def is_insisted_on(self) -> bool:
        return self.hints.insists("sfreq") and self.hints.sfreq != self.stated

    @property
    def given(self) -> float | None:
        return self.hints.sfreq if self.is_insisted_on else self.stated or self.hints.sfreq

    def without_clock(self, count: int) -> Timed:
        if not self.given:
            raise InputError(
                f"{self.path} does not state its sampling rate, and has no timestamps that show it. Give it in Hz, as "
                "in corpus.sfreq=128, or in a column 'sfreq' of the manifest."
            )
        require(
            self.given == self.hints.sfreq or SLOWEST_HZ <= self.given <= FASTEST_HZ,
            f"{self.path} seems to state a rate of {self.given:g} Hz, which no EEG has. Give it with corpus.sfreq.",
        )
        return self._accounted(Timing.even(count, self.given), "the file states it")

    def with_clock(self, stamps: np.ndarray, clock: str, way_out: str = "") -> Timed:
        """Time rows by their `stamps`, in seconds. `clock` names those, and `way_out` says how to do without them."""
        timing = timing_of(stamps, self.given, _LOST_SHARE if self.is_insisted_on else TOLERATED)
        self.check(timing.sfreq, clock, way_out)
        days = (timing.samples - len(stamps)) / timing.sfreq / 86_400
        require(
            days <= MAX_GAP_DAYS,
            f"{self.path} has gaps of {days:.0f} days by {clock}, and the limit is {MAX_GAP_DAYS}. Save each part as a "
            f"file of its own.{way_out}",
        )
        return self._accounted(timing, f"{clock} shows it")

    def check(self, sfreq: float, clock: str, way_out: str) -> None:
        shown = f"{self.path} has {sfreq:.4g} rows a second by {clock}"
        require(sfreq >= SLOWEST_HZ, f"{shown}, too few for EEG. Export the raw signal, with every sample.{way_out}")
        require(sfreq <= FASTEST_HZ, f"{shown}, too many for EEG. Correct its times.{way_out}")
        require(
            not self.is_insisted_on or abs(sfreq / (self.given or sfreq) - 1) <= _LOST_SHARE,
            f"{shown}, but corpus.sfreq is {self.given or 0:g}. If the clock is right, remove that setting.{way_out}",
        )

    def _accounted(self, timing: Timing, reason: str) -> Timed:
        told = self.hints.sfreq
        parts = [
            Item("fact", "rate", f"{timing.sfreq:g} Hz", "corpus.sfreq says so" if told == timing.sfreq else reason)
        ]
        if told and self.stated and told != self.stated:
            outcome = f"but corpus.sfreq={told:g} is used" if told == timing.sfreq else "so corpus.sfreq is not used"
            timing = replace(timing, notes=[f"The file states {self.stated:g} Hz, {outcome}.", *timing.notes])
        return Timed(timing, parts=parts + ([setting("sfreq", told == timing.sfreq)] if told else []))


def timed_rows(columns: Sequence[Column], roles: Roles, rate: Rate) -> Timed:
    """Time the rows by the first clock that shows a rate, or else by the rate that is given."""
    with_role = {
        role: [at for at, c in enumerate(roles.choices) if c.role == role] for role in (*SIGNAL, "time", "epoch")
    }
    eeg = [columns[at] for at in with_role["eeg"] or with_role["other"]]
    has_eeg = np.zeros(len(eeg[0]), bool)
    for column in eeg:
        for first, numbers in column.blocks() if not has_eeg.all() else ():
            has_eeg[first : first + len(numbers)] |= np.isfinite(numbers)
    require(has_eeg.sum() > 1, f"{rate.path} holds no samples.")
    others = [c for c, choice in zip(columns, roles.choices, strict=True) if choice.role not in (*SIGNAL, "time")]
    kept, lead = _sample_rows(has_eeg, others), int(has_eeg.argmax())
    epochs, notes = [columns[at] for at in with_role["epoch"]], list[str]()

    for at in sorted(
        with_role["time"], key=lambda at: (roles.choices[at].reason != BY_SETTING, roles.choices[at].is_guess)
    ):
        if timed := _by_clock(columns[at], at, kept, has_eeg, eeg, epochs, rate, notes):
            break
    else:
        if rate.given and lead > SHORTEST_GAP_S * rate.given:  # events from another file count these rows too
            kept[:lead] = _sample_rows(has_eeg, others, trims=False)[:lead]
        timed = rate.without_clock(int(kept.sum()))
        timed = replace(timed, skipped=np.flatnonzero(~kept), timing=_adding(timed.timing, notes=notes))
    counters = [column for column in others if timed.clock is None and column.profile.is_counter]
    for at in with_role["epoch"]:
        starts = columns[at].runs()[0]
        if roles.choices[at].reason == BY_SETTING or any(_starts_again_at(starts, counter) for counter in counters):
            timed.timing = _adding(timed.timing, joins=timed.time_of(starts[1:]).tolist())
    missing = len(has_eeg) - int(has_eeg.sum()) - int((~has_eeg[timed.skipped]).sum())
    timed.parts += [
        *rows("rows with signal", "samples", "they hold numbers", len(has_eeg) - missing - len(timed.skipped)),
        *rows("rows with empty channels", "missing samples", "they lie among the samples", missing),
        *rows("rows with no sample", None, "they hold no signal; events on them are kept", len(timed.skipped)),
    ]
    return timed


def _starts_again_at(starts: np.ndarray, counter: Column) -> bool:
    firsts = {float(counter.numbers[row : row + 1][0]) for row in starts[:100].tolist()}
    return len(firsts) == 1 and counter.profile.falls == len(starts) - 1


def _adding(timing: Timing, joins: Sequence[float] = (), notes: Sequence[str] = ()) -> Timing:
    return replace(timing, joins=sorted({*timing.joins, *joins}), notes=[*timing.notes, *notes])


def _sample_rows(has_eeg: np.ndarray, others: Sequence[Column], trims: bool = True) -> np.ndarray:
    """Tell which rows are samples. A row with no EEG is a missing sample, unless it is there to carry other data."""
    kept = np.ones(len(has_eeg), bool)
    if has_eeg.all():
        return kept
    if trims:
        kept[: has_eeg.argmax()] = kept[len(kept) - has_eeg[::-1].argmax() :] = False
    for column in others:
        if not (filled := column.filled())[has_eeg][:1000].any():
            kept &= has_eeg | ~filled
    return kept


def _by_clock(
    column: Column,
    at: int,
    kept: np.ndarray,
    has_eeg: np.ndarray,
    eeg: Sequence[Column],
    epochs: Sequence[Column],
    rate: Rate,
    notes: list[str],
) -> Timed | None:
    """Time the rows by one column. If it cannot do that, it must still not contradict the rate that is given."""
    stamps, name = (
        np.array(column.numbers[:], np.float64) if isinstance(column.numbers, np.ndarray) else column.numbers[:],
        column.name or at + 1,
    )
    clock = f"its column '{name}'" if column.name else f"its column {name}"
    way_out = f" If that column is wrong, leave it out with corpus.roles={{ignore: {name}}} and give corpus.sfreq."
    kept = kept & (has_eeg | np.isfinite(stamps))
    is_placeholder = (column.clock and np.isnan(stamps[0])) or (column.profile.is_unix_time and stamps[0] == 0)
    kept[0] &= not (is_placeholder and not any(channel.numbers[:1][0] for channel in eeg))  # a row of zeros on top
    stamps = stamps if kept.all() else stamps[kept]
    is_known = np.isfinite(stamps)
    if is_known.sum() < 2 or column.profile.low == column.profile.high:
        return None
    if not is_known.all():
        stamps = np.interp(np.arange(len(stamps)), np.flatnonzero(is_known), stamps[is_known])
    skipped = np.flatnonzero(~kept)
    restarts = _unwind(stamps, [(starts := c.runs()[0]) - np.searchsorted(skipped, starts) for c in epochs])
    unit, is_sure = _unit(column, stamps, rate.given)
    if unit is None:
        unfit = f"The times in {clock} do not fit {rate.given or 0:g} Hz in any unit, and are not used."
        notes += [unfit] if is_sure else []
        return None
    stamps *= unit
    if is_known.mean() < 0.9 or column.profile.rises < 2 or not typical_step(stamps):
        _check_span(stamps, rate, clock, way_out, notes)
        return None
    if not is_sure and not fits(step_s := typical_step(stamps), rate.given or 1e9) and step_s < 1 / SLOWEST_HZ:
        return None
    timed = rate.with_clock(stamps, clock, way_out)
    if unit < 1 and not rate.given and not stated_unit(column.name, column.profile.high):
        guess = f"The times in {clock} name no unit. One of {unit:g} s is assumed, which gives a rate of EEG."
        timed.timing = _adding(timed.timing, notes=[guess])
    again = [
        f"The clock starts again {len(restarts)} time(s). The pieces are laid end to end, with joins between them."
    ]
    timing = _adding(timed.timing, timed.timing.time_of(restarts).tolist(), again if len(restarts) else [])
    return replace(timed, timing=timing, skipped=skipped, clock=at)


def _unwind(stamps: np.ndarray, epoch_starts: Sequence[np.ndarray]) -> np.ndarray:
    """Make a clock run on that starts again with each epoch. Return the rows at which it does."""
    back = np.flatnonzero(stamps[1:] < stamps[:-1]) + 1
    is_restart = (stamps[back] == stamps[0]) | np.isin(back, np.concatenate([[], *epoch_starts]))
    steps = np.diff(stamps[: 1 << 20])
    step = np.median(steps)
    if step > 0 and (steps < -2.5 * step).sum() > 4 * (steps > 2.5 * step).sum():  # jitter would also step forwards
        is_restart |= stamps[back - 1] - stamps[back] > _SHORTEST_EPOCH * step
    restarts = back[is_restart & (back >= _SHORTEST_EPOCH)]
    # A clock that jitters may also step back to its first value, but then it catches up at once.
    restarts = restarts[stamps[np.minimum(restarts + 1, len(stamps) - 1)] < stamps[restarts - 1]]
    if len(restarts):
        step, jumps = typical_step(stamps[: restarts[0]]), np.zeros(len(stamps))
        jumps[restarts] = stamps[restarts - 1] - stamps[restarts] + step
        stamps += np.cumsum(jumps, out=jumps)
    return restarts


def _unit(column: Column, stamps: np.ndarray, sfreq: float | None) -> tuple[float | None, bool]:
    """Return the seconds in a clock's unit, or None if no unit fits. Also tell whether that is beyond doubt."""
    if column.clock:
        return 1.0, not column.clock.may_be_hours
    typical = float(stamps[len(stamps) // 2])
    if unit := stated_unit(column.name, typical):
        return unit, True
    if column.profile.counted[0] > 0.9 * len(stamps):
        return None, False  # milliseconds at 1,000 Hz, or merely the number of the sample
    first = stamps[: 1 << 20]
    units = possible_units(typical, float(first[-1] - first[0]) / len(first))
    fitting = (unit for unit in units if len(units) == 1 or fits(typical_step(first * unit), sfreq))
    return next(fitting, None), True


def _check_span(stamps: np.ndarray, rate: Rate, clock: str, way_out: str, notes: list[str]) -> None:
    """Compare the rate with a clock that is too coarse or too sparse to time each row."""
    ticks = np.flatnonzero(stamps[1:] > stamps[:-1])
    if len(ticks) < 2:
        return
    sfreq = float(np.median(np.diff(ticks) / np.diff(stamps[ticks + 1])))
    if sfreq < SLOWEST_HZ:
        rate.check(sfreq, clock, way_out)
    if rate.given and abs(sfreq / rate.given - 1) > _LOST_SHARE:
        notes.append(f"By {clock} there are about {sfreq:.3g} rows a second, but the given {rate.given:g} Hz is used.")
