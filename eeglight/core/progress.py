"""Messages and progress bars, on standard error."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Protocol

_SECONDS_BETWEEN_LOG_LINES = 15


class Advance(Protocol):
    def __call__(self, count: int, work: int | None = None) -> None: ...


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress(label: str, total: int, work: int | None = None) -> Iterator[Advance]:
    """Yield `advance(n)`. A terminal gets a live bar, a log file an occasional line; both show the time left.

    Where the items differ in size, `work` is the sum of their sizes, and `advance(n, work)` takes the part done.
    """
    tally = _Tally(total, work or total)
    with (_live_bar if sys.stderr.isatty() else _log_lines)(label, tally):
        yield tally.advance


def in_clock_words(seconds: float) -> str:
    minutes = round(seconds / 60)
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{minutes} min" if minutes < 90 else f"{minutes // 60} h {minutes % 60} min"


class _Tally:
    def __init__(self, total: int, work: int) -> None:
        self.total, self.done, self._work, self._worked = total, 0, work, 0
        self._began = self._latest = time.monotonic()

    def advance(self, count: int, work: int | None = None) -> None:
        self._latest = time.monotonic()
        self._worked += count if work is None else work
        self.done += count

    def __str__(self) -> str:
        if not 0 < self._worked < self._work:
            return f"{self.done}/{self.total}"
        end = self._began + (self._latest - self._began) * self._work / self._worked
        return f"{self.done}/{self.total}, about {in_clock_words(max(1, end - time.monotonic()))} left"


def _live_bar(label: str, tally: _Tally) -> Any:
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    def draw() -> Table:
        row = Table.grid(padding=(0, 1))
        row.add_row(Text(label), ProgressBar(tally.total, tally.done, width=40), Text(str(tally)))
        return row

    return Live(get_renderable=draw, console=Console(stderr=True))


@contextmanager
def _log_lines(label: str, tally: _Tally) -> Iterator[None]:
    """Print the progress at regular times. Fits end in bursts, so a line printed when one ends would count too few."""
    ended = threading.Event()

    def report() -> None:
        printed = 0
        while not ended.wait(_SECONDS_BETWEEN_LOG_LINES):
            if printed != (printed := tally.done):
                say(f"{label}: {tally}")

    threading.Thread(target=report, daemon=True).start()
    try:
        yield
    finally:
        ended.set()
