"""The annotations that mark bad signal, or a join between two stretches of it."""

import re
from collections.abc import Iterable

from eeglight.io.source import Annotation

# A bare "bad" may be a class. MNE writes its annotations to BrainVision files as comments.
_BAD = re.compile(r"(Comment/)?(BAD([_ ].*)?|[Bb]ad_.*)|Bad Interval/.*")
_JOIN = re.compile(r"(Comment/)?(EDGE |BAD )?boundary|New Segment/.*")
_INSTANT_S = 1e-6  # only a join has no length


def is_break(text: str) -> bool:
    return bool(_BAD.fullmatch(text) or _JOIN.fullmatch(text))


def breaks_in(marks: Iterable[Annotation]) -> list[tuple[float, float]]:
    """Return the breaks among the marks.

    EEGLAB's `boundary` has the duration of the signal that was removed there, which is no longer in the file.
    """
    breaks = []
    for onset, duration, text in marks:
        if _JOIN.fullmatch(text):
            breaks += [(onset, onset)] if onset > 0 else []
        elif _BAD.fullmatch(text):
            breaks.append((onset, onset + max(duration, _INSTANT_S)))
    return breaks
