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
    with showing(label, Tally(total, work or total)) as tally:
        yield tally.advance


@contextmanager
def showing(label: str, tally: "Tally") -> Iterator["Tally"]:
    with (_live_bar if sys.stderr.isatty() else _log_lines)(label, tally):
        yield tally


def in_clock_words(seconds: float) -> str:
    minutes = round(seconds / 60)
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{minutes} min" if minutes < 90 else f"{minutes // 60} h {minutes % 60} min"


class Tally:
    def __init__(self, total: int, work: int) -> None:
        self.total, self.done, self._work, self._worked = total, 0, work, 0
        self._began = self._latest = time.monotonic()

    def advance(self, count: int, work: int | None = None) -> None:
        self._latest = time.monotonic()
        self._worked += count if work is None else work
        self.done += count

    def expect(self, count: int, work: int) -> None:
        """Correct the number of items that are left, and their size."""
        self.total, self._work = self.done + count, self._worked + work

    @property
    def seconds_left(self) -> float | None:
        if not 0 < self._worked < self._work:
            return None
        return max(1, self._began + (self._latest - self._began) * self._work / self._worked - time.monotonic())

    def __str__(self) -> str:
        left = self.seconds_left
        return f"{self.done}/{self.total}" + (f", about {in_clock_words(left)} left" if left else "")


def _live_bar(label: str, tally: Tally) -> Any:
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
def _log_lines(label: str, tally: Tally) -> Iterator[None]:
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
