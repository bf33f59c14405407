"""`eeglight inspect` on 1 GB of CSV: eight channels between a clock and a column of markers."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import Comparison, Row, duration, megabytes, python

_SFREQ = 250
_MOST_BYTES = 2e9


def write_table(path: Path, size: float, channels: int = 8) -> None:
    """Write the same minute again and again, under a clock that runs on."""
    minute = np.random.default_rng(0).normal(0, 30, (60, _SFREQ, channels))
    seconds = [
        [f".{4 * n:03d},{','.join(f'{value:.2f}' for value in row)},{int(n == 0)}\n" for n, row in enumerate(second)]
        for second in minute
    ]
    with path.open("w") as file:
        written, second = file.write(f"timestamp,{','.join(f'ch{n + 1}' for n in range(channels))},Marker\n"), 0
        while written < size:
            written += file.write(str(1_700_000_000 + second).join(["", *seconds[second % 60]]))
            second += 1


def rows(scratch: Path, quick: bool) -> Iterator[Row]:
    size, path = 1e7 if quick else 1e9, scratch / "large.csv"
    write_table(path, size)
    done = python("-m", "eeglight", "inspect", path, watch="VmHWM")
    ours = f"{duration(done.cpu_seconds)}, {megabytes(done.peak)}"
    what = f"`eeglight inspect` on {megabytes(size)} of CSV"
    yield Comparison(what, ours, target=f"under {megabytes(_MOST_BYTES)}", met=done.peak < _MOST_BYTES)
