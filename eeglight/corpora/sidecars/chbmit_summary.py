"""CHB-MIT's `chbNN-summary.txt` files, which give the seizure times."""

import re
from itertools import pairwise
from pathlib import Path

from eeglight.core.errors import InputError

Seizures = tuple[tuple[float, float], ...]
"""(start, end) of each seizure, in seconds from the start of its file."""

_FILE = re.compile(r"^[ \t]*File\s+Name\s*:[ \t]*(\S+)", re.MULTILINE | re.IGNORECASE)
_COUNT = re.compile(r"Number\s+of\s+Seizures\s+in\s+File\s*:\s*(\d+)", re.IGNORECASE)
# The number in "Seizure 2 End Time" is wrong in one file, so times are paired by their order.
_TIME = re.compile(r"Seizure\s+(?:\d+\s+)?(Start|End)\s+Time\s*:\s*(\d+(?:\.\d+)?)\s*sec", re.IGNORECASE)


def read_summary(path: Path) -> dict[str, Seizures]:
    """Return the seizures of each file that a summary lists, by file name."""
    try:
        return parse_summary(path.read_text(encoding="latin-1"))
    except (ValueError, OSError) as error:
        raise InputError(f"{path} is not a usable summary: {error}. Download it again.") from None


def parse_summary(text: str) -> dict[str, Seizures]:
    """Parse a summary, and raise `ValueError` if a seizure would be lost.

    Clock times and channel lists are not read, because the EDF headers give them.
    """
    _, *parts = _FILE.split(text)
    names, blocks = parts[::2], parts[1::2]
    if not names:
        raise ValueError("it has no 'File Name:' line")
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"it lists {repeated[0]} twice")
    return {name: _seizures(name, block) for name, block in zip(names, blocks, strict=True)}


def _seizures(name: str, block: str) -> Seizures:
    counts, marks = _COUNT.findall(block), _TIME.findall(block)
    if len(counts) != 1:
        raise ValueError(f"{name} needs one line 'Number of Seizures in File:'")
    edges = [edge.lower() for edge, _ in marks]
    if len(edges) != 2 * int(counts[0]) or edges != ["start", "end"] * (len(edges) // 2):
        raise ValueError(f"the start and end times of {name} do not make the {counts[0]} seizure(s) that it announces")
    times = [float(seconds) for _, seconds in marks]
    seizures = sorted(zip(times[::2], times[1::2], strict=True))
    if any(start >= end for start, end in seizures) or any(a[1] > b[0] for a, b in pairwise(seizures)):
        raise ValueError(f"a seizure of {name} ends before it starts, or overlaps another")
    return tuple(seizures)
