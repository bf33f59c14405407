"""Voltage units, as files and people spell them."""

import re
from functools import cache

_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "micro": 1.0, "mc": 1.0, "n": 1e-3, "nano": 1e-3}


@cache
def microvolts_per(unit: str) -> float | None:
    """Return how many microvolts one `unit` is, or None where it is not a voltage."""
    match = re.fullmatch(r"(.*?)\s*v(olts?)?", unit.strip().lower())
    if not match:
        return None
    # The micro sign arrives in many code pages, and no other prefix lies outside ASCII.
    return 1.0 if not match[1].isascii() or set(match[1]) == {"?"} else _PREFIXES.get(match[1])
