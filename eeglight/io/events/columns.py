"""What the columns of a table of events are, by the user's settings and by their headings."""

from collections.abc import Mapping
from typing import NamedTuple

from eeglight.core.errors import listing, require, unknown
from eeglight.io.tables.cells import SECONDS_IN, Table, squeeze

BY_SETTING = "corpus.event_columns says so"
IN_SAMPLES = 0.0

_HEADINGS = {
    "onset": ("onset", "start", "starttime", "onsettime", "begin", "time", "timestamp", "latency"),
    "duration": ("duration", "dur", "length"),
    "stop": ("stop", "stoptime", "end", "endtime", "offset"),
    "description": (
        *("description", "trialtype", "label", "stage", "sleepstage", "annotation", "event", "eventtype", "class"),
        *("type", "marker", "text", "name", "value", "code", "trigger", "condition", "score", "hypnogram", "stages"),
    ),
    "epoch": ("epoch", "epochnumber", "epochno", "epochindex"),
}
"""For each role its usual headings, the best first."""
_TIMES = ("onset", "duration", "stop")
_UNITS = SECONDS_IN | dict.fromkeys(("sample", "samples"), IN_SAMPLES)


class Meaning(NamedTuple):
    """What a heading names. `unit_s` is the seconds in its unit, and a lower `rank` is a surer heading."""

    role: str
    rank: int
    unit_s: float


class Candidate(NamedTuple):
    at: int
    heading: str
    unit_s: float
    reason: str


def meaning_of(heading: str) -> Meaning | None:
    word = squeeze(heading).removesuffix("hhmmss")
    word = "onsetsample" if word == "sample" else word
    for role, spellings in _HEADINGS.items():
        for rank, spelling in enumerate(spellings):
            unit = word.removeprefix(spelling)
            if word.startswith(spelling) and unit in (_UNITS if role in _TIMES else ("",)):
                return Meaning(role, rank + len(spellings) * (_UNITS[unit] == IN_SAMPLES), _UNITS[unit])
    return None


def candidates(table: Table, told: Mapping[str, str]) -> dict[str, list[Candidate]]:
    """Return the columns that may have each role, the best first. A column that the user names is the only one."""
    found: dict[str, list[Candidate]] = {role: [] for role in _HEADINGS}
    for key, heading in told.items():
        if not (meaning := meaning_of(key)):
            raise unknown("column in corpus.event_columns:", key, [*_HEADINGS, "onset_ms", "sample"])
        places = [at for at, own in enumerate(table.header) if squeeze(own) == squeeze(heading)]
        require(places, f"corpus.event_columns names '{heading}', but {table.path} has: {listing(table.header, 30)}.")
        own = meaning_of(heading)
        unit_s = own.unit_s if own and squeeze(key) == meaning.role else meaning.unit_s
        found[meaning.role] = [Candidate(places[0], table.header[places[0]], unit_s, BY_SETTING)]
    taken, settled = (
        {each.at for of_role in found.values() for each in of_role},
        {role for role in found if found[role]},
    )
    settled |= {"duration", "stop"} if settled & {"duration", "stop"} else set()
    meanings = [(meaning, at) for at, heading in enumerate(table.header) if (meaning := meaning_of(heading))]
    for meaning, at in sorted(meanings, key=lambda pair: (pair[0].rank, pair[1])):
        if at not in taken and meaning.role not in settled:
            found[meaning.role].append(Candidate(at, table.header[at], meaning.unit_s, "its heading"))
    return found
