"""One column of a table, an array or a stream, and what its content is like."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from eeglight.io.parsed import Values
from eeglight.io.tables.spool import Spool, Spooled
from eeglight.io.tables.timestamps import TextClock

MOST_STATES = 12
MOST_WORDS = 100_000
_ROWS_AT_ONCE = 1 << 20


@dataclass
class Profile:
    """Counts over a whole column. For `changes`, `flurries`, `zeros` and `states`, an empty cell counts as 0.

    Attributes:
        flurries: How often three rows in a row each differ from the one before.
        counted: How many steps from one number to the next are +1, and how many are +2.
        states: Its distinct values, or a few more than `MOST_STATES` of them.
        spread, step: The standard deviation of its numbers, and the typical size of a step between two rows.
    """

    rows: int = 0
    numbers: int = 0
    zeros: int = 0
    changes: int = 0
    flurries: int = 0
    rises: int = 0
    falls: int = 0
    counted: tuple[int, int] = (0, 0)
    is_whole: bool = True
    states: set[float] = field(default_factory=set)
    low: float = np.inf
    high: float = -np.inf
    spread: float = 0.0
    step: float = 0.0

    @property
    def is_constant(self) -> bool:
        return not self.changes

    @property
    def is_lively(self) -> bool:
        """Tell whether it keeps changing, as measured signal does. Labels, markers and slow sensors hold still."""
        return self.flurries > 0.05 * self.changes and len(self.states) > 3

    @property
    def is_counter(self) -> bool:
        return self.numbers > 9 and max(self.counted) > 0.9 * (self.numbers - 1)

    @property
    def is_rising(self) -> bool:
        return self.numbers > self.rows / 2 and self.falls <= self.numbers / 1000 and self.rises > MOST_STATES

    @property
    def is_unix_time(self) -> bool:
        """Tell whether it holds seconds, or fractions of them, since 1970. A placeholder of 0 may be among them."""
        return any(1e9 < self.high / unit < 4e9 for unit in (1, 1e3, 1e6, 1e9)) and self.rises > self.falls

    @property
    def has_codes(self) -> bool:
        """Tell whether it holds whole numbers that seldom change: a few labels, or pulses between zeros."""
        are_few = len(self.states) <= MOST_STATES or self.zeros > self.rows / 2
        return self.is_whole and 0 < self.changes <= self.rows / 10 and are_few and not self.is_lively


@dataclass
class Column:
    """One column. `name` is "" if the file gives none.

    Attributes:
        numbers: NaN where a cell is empty or holds a word. Dates and times of day are seconds.
        codes: For each row, the place of its word in `words`, or -1. None if no cell holds a word.
        clock: How its dates or times were read, if it holds any.
        stated_role: The role that the file itself gives it.
    """

    name: str
    numbers: Values
    unit: str | None = None
    codes: Values | None = None
    words: list[str] = field(default_factory=list)
    clock: TextClock | None = None
    stated_role: str | None = None

    @classmethod
    def of(cls, name: str, values: np.ndarray) -> "Column":
        if values.dtype.kind in "iufb":
            return cls(name, values)
        import pandas as pd

        builder = ColumnBuilder(Spool())
        builder.add(pd.Series(values.astype(object)))
        return builder.column(name)

    def __len__(self) -> int:
        return len(self.numbers)

    def blocks(self) -> Iterator[tuple[int, np.ndarray]]:
        """Yield the first row and the numbers of one block after another."""
        for first in range(0, len(self), _ROWS_AT_ONCE):
            yield first, np.asarray(self.numbers[first : first + _ROWS_AT_ONCE], np.float64)

    @cached_property
    def word_counts(self) -> np.ndarray:
        counts = np.zeros(len(self.words), int)
        for first in range(0, len(self), _ROWS_AT_ONCE) if self.codes is not None else ():
            codes = self.codes[first : first + _ROWS_AT_ONCE]  # type: ignore[index]
            counts += np.bincount(codes[codes >= 0], minlength=len(counts))
        return counts

    @property
    def is_text(self) -> bool:
        """Tell whether it holds words, and not numbers with a word in place of a missing one."""
        return bool(self.words) and not self.profile.is_lively

    @property
    def is_empty(self) -> bool:
        return not self.words and not self.profile.numbers

    def runs(self) -> tuple[np.ndarray, list[str]]:
        """Return the first row and the text of each run of equal cells. An empty cell is "", and 1.0 is "1"."""
        starts, texts = [], list[str]()
        for first, numbers in self.blocks():
            codes = np.full(len(numbers), -1) if self.codes is None else self.codes[first : first + len(numbers)]
            differs = (numbers[1:] != numbers[:-1]) & ~(np.isnan(numbers[1:]) & np.isnan(numbers[:-1]))
            for row in np.flatnonzero(np.append(True, differs | (codes[1:] != codes[:-1]))).tolist():
                text = self.words[codes[row]] if codes[row] >= 0 else _as_text(float(numbers[row]))
                if texts[-1:] != [text]:
                    starts.append(first + row)
                    texts.append(text)
        return np.array(starts, int), texts

    def filled(self) -> np.ndarray:
        """Return for each row whether its cell holds anything."""
        filled = np.empty(len(self), bool)
        for first, numbers in self.blocks():
            rows = slice(first, first + len(numbers))
            filled[rows] = ~np.isnan(numbers) | (self.codes is not None and self.codes[rows] >= 0)
        return filled

    @cached_property
    def profile(self) -> Profile:
        found, before, moments, steps = Profile(len(self)), np.empty(0), [], []
        for _, block in self.blocks():
            is_known = np.isfinite(block)
            known, plain = (block, block) if is_known.all() else (block[is_known], np.where(is_known, block, 0))
            changed = np.diff(np.concatenate([before, plain])) != 0
            before = plain[-1:]
            found.changes += int(np.count_nonzero(changed))
            found.flurries += int(np.count_nonzero(changed[2:] & changed[1:-1] & changed[:-2]))
            found.zeros += len(plain) - int(np.count_nonzero(plain))
            if len(found.states) <= MOST_STATES:
                distinct = np.unique(plain[:1000])
                found.states.update((distinct if len(distinct) > MOST_STATES else np.unique(plain))[:99].tolist())
            if not len(known):
                continue
            step = np.diff(known)
            found.numbers += len(known)
            found.rises += int(np.count_nonzero(step > 0))
            found.falls += int(np.count_nonzero(step < 0))
            found.counted = (found.counted[0] + int((step == 1).sum()), found.counted[1] + int((step == 2).sum()))
            found.is_whole = found.is_whole and bool((known == known.round()).all())
            found.low, found.high = min(found.low, known.min()), max(found.high, known.max())
            moments.append((len(known), known.mean(), known.var()))
            steps += [np.median(moving)] if len(moving := abs(step[step != 0][:10_000])) else []
        if moments and found.low < found.high:
            sizes, means, variances = np.transpose(moments)
            variance = np.average(variances + (means - np.average(means, weights=sizes)) ** 2, weights=sizes)
            found.spread, found.step = float(np.sqrt(variance)), float(np.median(steps or [0]))
        return found


def _as_text(number: float) -> str:
    return "" if np.isnan(number) else str(int(number)) if number.is_integer() else str(number)


class ColumnBuilder:
    """Collects one column of a table from pieces that pandas has parsed."""

    def __init__(self, spool: Spool) -> None:
        self._numbers, self._codes = Spooled(spool, np.float64("nan")), Spooled(spool, np.int32(-1))
        self._words: dict[str, int] = {}
        self._clock: TextClock | None = None

    def add(self, cells: Any) -> None:
        """Add a pandas `Series`."""
        cells = cells.infer_objects()
        is_numeric = cells.dtype.kind in "iufb"
        if not is_numeric and not len(self._numbers):
            self._clock = TextClock.shown_by(cells)
        if self._clock:
            numbers, codes = self._clock.seconds(cells), None
        else:
            numbers, codes = (cells.to_numpy(np.float64), None) if is_numeric else self._of_text(cells)
        self._numbers.append_blanks(len(cells)) if np.isnan(numbers).all() else self._numbers.append(numbers)
        self._codes.append_blanks(len(cells)) if codes is None else self._codes.append(codes)

    def _of_text(self, cells: Any) -> tuple[np.ndarray, np.ndarray]:
        import pandas as pd

        which, distinct = pd.factorize(cells)
        texts = pd.Series([str(int(each) if isinstance(each, bool) else each).strip() for each in distinct], dtype=str)
        plain = texts.str.normalize("NFKC").str.replace(",", ".").str.replace("\u2212", "-")
        numbers = np.array(pd.to_numeric(plain, errors="coerce"), np.float64)
        codes = np.full(len(texts), -1)
        for at, text in enumerate(texts.tolist()):
            if text and (np.isnan(numbers[at]) or re.fullmatch(r"0\d+", text)):  # a label such as 007 keeps its zeros
                is_known = text in self._words or len(self._words) < MOST_WORDS
                codes[at] = self._words.setdefault(text, len(self._words)) if is_known else MOST_WORDS - 1
        return np.append(numbers, np.nan)[which], np.append(codes, -1)[which]

    def column(self, name: str, unit: str | None = None) -> Column:
        return Column(name, self._numbers, unit, self._codes if self._words else None, list(self._words), self._clock)
