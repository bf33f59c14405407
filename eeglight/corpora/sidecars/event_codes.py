"""The numeric triggers among a recording's annotations."""

import re

from eeglight.io.source import Source

_CODE = re.compile(r"(?:Stimulus/)?S?\s*(\d+)(?:\.0*)?")


def event_codes(source: Source) -> list[tuple[float, int]]:
    """Return `(onset in seconds, code)` in order of time. A code may be written `48`, `48.0` or `Stimulus/S 48`."""
    matches = ((note.onset_s, _CODE.fullmatch(note.text.strip())) for note in source.annotations())
    return sorted(((onset, int(match[1])) for onset, match in matches if match), key=lambda event: event[0])
