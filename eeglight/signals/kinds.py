"""Telling a file's EEG channels from the rest, by their names taken together."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import takewhile
from string import ascii_uppercase

from eeglight.signals.channels import electrodes, is_scalp

_SOMETHING_ELSE = re.compile(
    r"E[CK]G|EOG|EMG|EXG\d|STATUS|TRIG|MARK|EVENT|STIM|ANNOT|PHOTIC|RESP|FLOW|THOR|ABD|CHEST|SNOR|S[AP]O2|PLETH|PULSE|"
    r"HEART|TEMP|CHIN|BODY|POSITION|GYR|ACC|BATT|COUNTER|SAMPLE|TIME|IMPED|QUALITY|BURSTS|SUPPR|\$|"
    r"(?<![A-Z])(STI|TRG|[LR]OC|LEG|DC|AUX|MISC|GSR|EDA|PPG|IBI|VNS|HR|CQ|ERG|PLET|[HV]EO[LRU]?|BIP|DIN|TTL)(?![A-Z])"
)
_LONGEST_SCALP_ROW = 12  # F1 to F10, with room to spare
_SHORTEST_CAP_ROW = 4
_BARE_EEG = re.compile(r"EEG([#-]\d+)?")  # with the number that tells repeated labels apart
_CAP_NAME = re.compile(r"(?:EEG[ _]?)?(?:([A-Z]{1,3}|CHAN|CHANNEL)[ _]?(\d+)|(\d+)([A-Z]{1,2}))(?:-[A-Z]+)?")
_SPARE_INPUTS = ("X", "EEG", "POL", "NA", "BN", "BP", "AD", "IN", "EX", "EXT")


def is_dummy(name: str) -> bool:
    """Tell whether a label only holds a place, as `-` and `.` do."""
    return not any(character.isalnum() for character in name)


def could_be_eeg(name: str) -> bool:
    """Tell whether nothing in a name rules it out."""
    is_ear = electrodes(name) and not is_scalp(name)
    return not (is_dummy(name) or is_ear or _SOMETHING_ELSE.search(name.upper()))


@lru_cache(maxsize=1024)
def which_are_eeg(names: tuple[str, ...]) -> tuple[bool, ...]:
    """Tell for each name whether it is EEG.

    The best evidence in the file decides: electrode names, else a cap's numbering (`E1` to `E128`), else the
    word EEG, else whatever is not known to be something else. A cap that mixes electrode names with names of its
    own counts whole, and so do channels that are called just EEG.
    """
    possible = [name for name in names if not is_dummy(name) and not _SOMETHING_ELSE.search(name.upper())]
    rows = Counter(map(_row, possible))
    numbered = {name for name in possible if _row(name) is not None and rows[_row(name)] > _LONGEST_SCALP_ROW}
    lettered = _lettered_cap(possible)
    scalp = {name for name in possible if is_scalp(name)} - numbered - lettered
    if len(scalp) > 2:  # a numbered cap names at most its reference and its ground
        numbered.clear()
    numbered |= lettered
    chosen = scalp | numbered or {name for name in possible if "EEG" in name.upper()} or set(possible)
    unknown = [name for name in possible if name not in chosen and not electrodes(name)]
    chosen |= _rest_of_cap(unknown, len(chosen))
    # An equidistant cap has short rows beside its long ones: LA1 to LA5 beside L1 to L14.
    sides = {name[0].upper() for name in numbered} & set("LRZ")
    chosen |= _rest_of_cap([name for name in unknown if name[0].upper() in sides], 0)
    bare = {name for name in possible if _BARE_EEG.fullmatch(name.upper())}
    chosen |= bare if len(bare) >= _SHORTEST_CAP_ROW else {name for name in bare if "-" not in name}
    return tuple(name in chosen for name in names)


def misleading_names(names: Sequence[str]) -> list[str]:
    """Return the names that look like 10-20 positions, but only number an electrode in a row of a cap."""
    lettered = _lettered_cap(names)
    return [name for name in names if name in lettered and is_scalp(name)]


def _lettered_cap(names: Sequence[str]) -> set[str]:
    """Return the names of a cap whose rows follow the alphabet, such as `A1` to `A16`, `B1` to `B16` and so on."""
    rows: dict[str, dict[str, int]] = defaultdict(dict)
    for name in names:
        if match := re.fullmatch(r"(?:EEG[ _]|\d-)?([A-Z])(\d+)(?:-REF)?", name.upper()):
            rows[match[1]][name] = int(match[2])
    cap = list(takewhile(lambda row: len(row) >= _SHORTEST_CAP_ROW, (rows[letter] for letter in ascii_uppercase)))
    return {name for row in cap for name in row} if len(cap) > 2 else set()


def _rest_of_cap(unknown: list[str], named: int) -> set[str]:
    """Return the names that come in rows, such as `L1` to `L14`, unless they look like an amplifier's spare inputs."""
    rows: dict[str, dict[str, int]] = defaultdict(dict)
    for name in unknown:
        if match := _CAP_NAME.fullmatch(name.upper()):
            rows[match[1] or match[4]][name] = int(match[2] or match[3])
    for letters, row in list(rows.items()):
        follows_the_named = letters.startswith("CH") and min(row.values()) > named
        if letters in _SPARE_INPUTS or follows_the_named:
            del rows[letters]
    long_rows = {letters: row for letters, row in rows.items() if len(row) >= _SHORTEST_CAP_ROW}
    if sum(map(len, long_rows.values())) <= named:
        return set(long_rows.get("E", ()))  # a geodesic net whose other electrodes were given 10-10 names
    sides = {name for name in unknown if re.fullmatch(r"[LRZ][A-Z]", name.upper())}  # such as LM, a mastoid
    return sides.union(*rows.values())


def _row(name: str) -> str | None:
    """Return what a numbered name shares with its neighbours: `E` for `E12`."""
    match = re.fullmatch(r"(\D*)\d+(-\D+)?", name.upper())
    return match[1] if match else None
