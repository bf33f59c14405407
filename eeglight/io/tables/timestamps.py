"""A column of times as seconds, whether it holds dates, times of day, or numbers in an unstated unit."""

import re
import warnings
from typing import Any

import numpy as np

from eeglight.io.tables.cells import SECONDS_IN

_DAY_S = 86_400
_FORMS = {
    r"(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)": ((3600, 60, 1), _DAY_S),
    r"^(\d{1,4}):([0-5]\d[.,]\d+)$": ((60, 1), 3600),  # what a spreadsheet leaves of a date with milliseconds
    r"^[\d/.-]{6,10}[ T]+(\d{1,2}):([0-5]\d)(?: ?[AP]M)?$": ((3600, 60), _DAY_S),
    r"^(\d{1,2}):([0-5]\d)$": ((60, 1), 3600),  # or hours and minutes
}
"""For each way to write a time, the seconds in each of its parts, and those after which it starts again."""
_UNITS = {r"ms|msecs?|milliseconds": 1e-3, r"[uµμ]s|microseconds": 1e-6, r"ns|nanoseconds": 1e-9, r"s|sec\w*": 1.0}
_EEG_RATES = (20, 20_000)  # a factor of 1,000 apart, so that only one unit fits
_SPREADSHEET_DAYS = (3e4, 6e4)
_MATLAB_DAYS = (7.2e5, 7.6e5)


class TextClock:
    """Reads the pieces of one column of dates or times, so that they share one zero."""

    def __init__(self, form: str, is_iso: bool) -> None:
        self._form, self._is_iso = form, is_iso
        self._zero: Any = None
        self._latest: list[float] = []

    @classmethod
    def shown_by(cls, cells: Any) -> "TextClock | None":
        """Return a clock if most of the first cells of a pandas `Series` are times."""
        first = [str(cell).strip() for cell in cells[:50]]
        for form in _FORMS:
            if 2 * len(times := [cell for cell in first if re.search(form, cell)]) > len(first):
                return cls(form, bool(re.match(r"\d{4}-\d\d-\d\d[ T][\d:.,]+ ?(Z|[+-][\d:]+)?$", times[0])))
        return None

    @property
    def may_be_hours(self) -> bool:
        return self._form == list(_FORMS)[-1]

    def seconds(self, cells: Any) -> np.ndarray:
        import pandas as pd

        cells = cells.astype(str).str.strip()
        if self._is_iso:
            with warnings.catch_warnings(action="ignore"):
                dates = pd.to_datetime(cells.str.replace(",", "."), format="ISO8601", errors="coerce", utc=True)
            self._zero = dates.min() if pd.isna(self._zero) else self._zero
            return (dates - self._zero).dt.total_seconds().to_numpy(np.float64)
        # Any other date has several readings, and the time of day is enough.
        weights, period = _FORMS[self._form]
        parts = cells.str.extract(self._form).replace(",", ".", regex=True).to_numpy(np.float64, na_value=np.nan)
        seconds = parts @ weights
        known = np.isfinite(seconds)
        seconds[known] = np.unwrap(np.append(self._latest, seconds[known]), period=period)[len(self._latest) :]
        self._latest = seconds[known][-1:].tolist() or self._latest
        return seconds


def stated_unit(heading: str, typical: float) -> float | None:
    """Return the seconds in a clock's unit, if its heading names it or its `typical` value is a time since 1970."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower())
    named = next((unit for pattern, unit in _UNITS.items() if words and re.fullmatch(pattern, words[-1])), None)
    named = named or (SECONDS_IN.get(words[-1]) if len(words) > 1 else None)
    return named or next((unit for unit in _UNITS.values() if 1e9 < typical * unit < 4e9), None)


def possible_units(typical: float, step: float) -> list[float]:
    """Return the units that a clock may have if nothing states one. `step` is its mean step from row to row."""
    are_days = any(low < typical < high for low, high in (_SPREADSHEET_DAYS, _MATLAB_DAYS)) and step < 2e-5
    return [_DAY_S] if are_days else list(_UNITS.values())


def fits(step_s: float, sfreq: float | None) -> bool:
    """Tell whether rows that are `step_s` apart can be samples at about this rate, or at any rate of EEG."""
    low, high = (0.5 * sfreq, 2 * sfreq) if sfreq else _EEG_RATES
    return low * step_s <= 1 < high * step_s
