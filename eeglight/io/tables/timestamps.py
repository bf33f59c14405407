"""A column of times as seconds, whether it holds dates, times of day, or numbers in an unstated unit."""

import re
import warnings

import numpy as np

from eeglight.io.tables.timing import typical_step

_CLOCK = r"(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)"
_DAY_S = 86_400
_UNITS = {r"ms|msecs?|milliseconds": 1e-3, r"[uµμ]s|microseconds": 1e-6, r"ns|nanoseconds": 1e-9, r"s|sec\w*": 1.0}
_EEG_RATES = (20, 20_000)  # a factor of 1,000 apart, so that only one unit fits


def is_clock(texts: np.ndarray) -> bool:
    return any(re.search(_CLOCK, str(text)) for text in texts[:20])


def seconds_of(heading: str, values: np.ndarray, samples: np.ndarray, sfreq: float | None) -> np.ndarray | None:
    """Return seconds for each row, NaN where it has none. None where the rows that are `samples` show no rate."""
    is_text = values.dtype.kind == "O"
    stamps = _of_text(values) if is_text else values
    known = stamps[samples & np.isfinite(stamps)]
    if len(known) < 0.9 * samples.sum() or len(np.unique(known)) < 3:
        return None
    unit = 1.0 if is_text else _unit(heading, known, sfreq)
    return stamps * unit if unit and typical_step(known * unit) > 0 else None


def _unit(heading: str, stamps: np.ndarray, sfreq: float | None) -> float | None:
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower())
    named = next((unit for pattern, unit in _UNITS.items() if words and re.fullmatch(pattern, words[-1])), None)
    if named:
        return named
    since_1970 = next((unit for unit in _UNITS.values() if 1e9 < np.median(stamps) * unit < 4e9), None)
    if not since_1970 and (np.diff(stamps) == 1).mean() > 0.9:
        return None  # milliseconds at 1,000 Hz, or merely the number of the sample
    low, high = (0.5 * sfreq, 2 * sfreq) if sfreq else _EEG_RATES
    fitting = (unit for unit in _UNITS.values() if low * (step := typical_step(stamps * unit)) <= 1 < high * step)
    return since_1970 or next(fitting, None)


def _of_text(texts: np.ndarray) -> np.ndarray:
    import pandas as pd

    cells = pd.Series(texts).astype(str).str.strip()
    if re.match(r"\d{4}-\d\d-\d\d", str(cells.iloc[0])):
        with warnings.catch_warnings(action="ignore"):
            dates = pd.to_datetime(cells.str.replace(",", "."), format="ISO8601", errors="coerce", utc=True)
        return (dates - dates.min()).dt.total_seconds().to_numpy(np.float64)
    # Any other date has several readings, and the time of day is enough.
    parts = cells.str.extract(_CLOCK).replace(",", ".", regex=True).to_numpy(np.float64, na_value=np.nan)
    seconds = parts @ [3600, 60, 1]
    known = np.isfinite(seconds)
    seconds[known] = np.unwrap(seconds[known], period=_DAY_S)
    return seconds
