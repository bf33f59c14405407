"""Telling from its name whether a class stands for seizures."""

import re

_NAMES = re.compile(r"ictal|(epileptic[ _-])?seiz(ures?)?|sz(_\w+)?", re.IGNORECASE)


def names_seizures(label: str) -> bool:
    """Tell whether a label is a usual name for a seizure. `interictal` and `no seizure` are not."""
    return bool(_NAMES.fullmatch(label.strip()))
