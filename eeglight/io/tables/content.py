"""What a column's content says of its role. This is the weakest evidence, so it is asked last."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eeglight.core.errors import InputError
from eeglight.io.tables.columns import MOST_STATES, MOST_WORDS, Column

_LARGEST_SMALL_CODE = 255
_OTHER_SCALE = 30


@dataclass(frozen=True)
class Choice:
    """A column's role, and the evidence for it.

    Attributes:
        name: Its heading without a unit, or the name that it gets as a channel.
        is_guess: Whether only its content speaks for this role.
        may_be_dead: Whether a dead channel could look like this. Such a column uses up a channel's number.
    """

    role: str
    reason: str
    name: str = ""
    is_guess: bool = False
    may_be_dead: bool = False


def keeps_count(column: Column) -> bool:
    profile = column.profile
    return bool(column.clock) or profile.is_counter or profile.is_rising or profile.is_unix_time


def by_content(column: Column, largest: Sequence[float]) -> Choice:
    """Judge a column by its content. `largest` is the largest magnitude in each column that is plainly signal."""
    profile, of_events = column.profile, "label" if column.name else "marker"

    def guess(role: str, reason: str, may_be_dead: bool = False) -> Choice:
        return Choice(role, reason, is_guess=True, may_be_dead=may_be_dead)

    if column.clock:
        return guess("time", "it holds times")
    if len(column.words) >= MOST_WORDS and column.is_text:
        return guess("ignore", "it holds too many different texts to be events")
    if column.is_text:
        return guess(of_events, "it holds text")
    if column.is_empty:
        return guess("ignore", "it is empty", may_be_dead=True)
    if profile.is_counter:
        return guess("ignore", "it counts the rows")
    ticks_often = not column.name or profile.rises > profile.rows / 4
    is_sawtooth = profile.falls < profile.rises / 20 and profile.rises > 0.9 * profile.rows and profile.step > 0
    if profile.is_unix_time or (profile.is_rising and ticks_often) or (is_sawtooth and _is_even(column)):
        return guess("time", "it keeps rising")
    if profile.is_constant:
        return guess("other" if column.name else "eeg", "it is flat", may_be_dead=True)
    if profile.is_lively:
        return guess("eeg", "it varies as signal does")
    peak = max(-profile.low, profile.high)
    at_both_rails = profile.high > 1 and abs(profile.low + profile.high) <= 1
    beyond_the_signal = peak > _LARGEST_SMALL_CODE and peak >= np.median(largest or [np.inf])
    if len(profile.states) <= 3 and (at_both_rails or (beyond_the_signal and profile.zeros <= profile.rows / 2)):
        return guess("other" if column.name else "eeg", "it sticks at the limit of its range", may_be_dead=True)
    if profile.has_codes:
        return guess(of_events, "it holds whole numbers that seldom change", may_be_dead=True)
    if not largest and len(profile.states) > 3:  # every sample is written several times
        return guess("eeg", "it varies as much as any column")
    return guess("other", "it holds each value for a while, which EEG does not", may_be_dead=True)


def _is_even(column: Column) -> bool:
    steps = np.diff(np.asarray(column.numbers[:1000], np.float64))
    return bool((abs(steps / column.profile.step - 1) < 0.3).mean() > 0.9)


def is_clock(column: Column) -> bool:
    profile = column.profile
    return profile.is_rising and not profile.is_counter and (bool(column.clock) or profile.rises > profile.rows / 4)


def is_measured(column: Column) -> bool:
    profile = column.profile
    return profile.is_lively and len(profile.states) > MOST_STATES and profile.changes > profile.rows / 4


def ask_if_mixed(path: Path, choices: Sequence[Choice], columns: Sequence[Column]) -> None:
    """Refuse columns of no known name that all vary as signal does, but cannot all come from one amplifier."""
    live = [at for at, c in enumerate(choices) if c.role == "eeg" and c.is_guess and not c.may_be_dead]
    steps = np.array([columns[at].profile.step for at in live])
    for cut in range(1, len(live)):
        sides = sorted([(live[:cut], steps[:cut]), (live[cut:], steps[cut:])], key=lambda side: np.median(side[1]))
        (small, small_steps), (large, large_steps) = sides
        is_fenced = not columns[live[cut]].name and any(
            keeps_count(column) for column in columns[live[cut - 1] : live[cut]]
        )
        are_apart = min(len(small), len(large)) > 1 and _OTHER_SCALE * small_steps.max() < large_steps.min()
        # A few loose electrodes are far louder than the others too, but those others then have the size of EEG.
        if is_fenced or (are_apart and (len(small) <= len(large) or small_steps.max() < 1)):
            doubt = "a counter or a clock lies between them" if is_fenced else "the first vary far less"
            raise InputError(
                f"{path} does not say which of its columns are EEG. The columns {_span(small)} and "
                f"{_span(large)} all hold signal, but {doubt}. Name the EEG: corpus.roles={{eeg: {_span(large)}}}."
            )


def _span(places: Sequence[int]) -> str:
    return f"{places[0] + 1}-{places[-1] + 1}" if len(places) > 1 else str(places[0] + 1)
