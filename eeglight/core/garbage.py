"""Keeping Python's cycle collector from walking torch's half a million objects again and again."""

import atexit
import gc


def collect_less_often() -> None:
    """Run the collector less often, in our own processes only. It saves about a second in imports, and one at exit."""
    gc.set_threshold(50_000, 2, 2)
    atexit.register(gc.freeze)
