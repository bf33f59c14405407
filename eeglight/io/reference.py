"""What a recording's electrodes are measured against, and measuring them against something else."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from eeglight.core.hashing import digest
from eeglight.io.source import Source, Wrapper
from eeglight.signals.channels import canonical, common_reference, electrodes

AVERAGE = "average"
LINKED_EARS = "linked ears"
UNNAMED_ELECTRODE = "REF"
UNKNOWN = ""

_SPELLINGS = {
    AVERAGE: r"AR|AV|AVG|AVE|CAR|(COMMON )?AVERAGE( REFERENCE)?",
    LINKED_EARS: r"LE|LER|CLE|[AM]1\W*(AND )?[AM]2|(LINKED|AVERAGED?( OF)?|BOTH) (MASTOID|EAR)\w*",
    UNNAMED_ELECTRODE: r"REF",
}
_SAMPLED_S = 10
_FEWEST_FOR_AN_AVERAGE = 3


def depends_on_reference(channel: str) -> bool:
    """Tell whether a channel's name leaves its reference open. `C3` does, and `C3-A2` and `F7-T7` do not."""
    return not (electrodes(channel) and "-" in canonical(channel))


def referential(source: Source) -> list[int]:
    """Return the EEG channels that share the file's reference."""
    return [at for at, c in enumerate(source.header().channels) if c.is_eeg and depends_on_reference(c.name)]


def reference_of(source: Source, extent: tuple[float, float] | None = None) -> str:
    """Return `AVERAGE`, `LINKED_EARS`, an electrode, `UNNAMED_ELECTRODE` or `UNKNOWN`.

    Channels that add up to zero prove an average, whatever they are called: programs seldom rename them.
    """
    if sums_to_zero(source, extent):
        return AVERAGE
    names = source.header().names
    stated = Counter(common_reference(names[at]) for at in referential(source)).most_common(1)
    described = [item.role or "" for item in source.parts() if (item.kind, item.name) == ("fact", "reference")]
    for text in (text.strip().upper() for text in (*described, *dict(stated))):
        if known := next((name for name, pattern in _SPELLINGS.items() if re.fullmatch(pattern, text)), None):
            return known
        if len(electrodes(text)) == 1:
            return canonical(text)
    return UNKNOWN


def sums_to_zero(source: Source, extent: tuple[float, float] | None = None) -> bool:
    header, channels = source.header(), referential(source)
    if len(channels) < _FEWEST_FOR_AN_AVERAGE or len({header.channels[at].sfreq for at in channels}) > 1:
        return False
    start_s, stop_s = extent or (0, header.duration_s)
    for share in (0.5, 0, 0.75):  # until a stretch has signal
        at_s = start_s + share * max(stop_s - start_s - _SAMPLED_S, 0)
        values = np.array(source.read(channels, at_s, min(at_s + _SAMPLED_S, stop_s)), np.float64)
        steps = np.diff(values[:, np.isfinite(values).all(axis=0)])
        if steps.size and (usual := np.median(steps.std(axis=1))):
            return bool(steps.sum(axis=0).std() < 0.1 * usual)
    return False


def differ(one: str, other: str) -> bool:
    """Tell whether two references are known to be different."""
    if one == other or AVERAGE in (one, other):
        return one != other
    return UNKNOWN not in (one, other) and (UNNAMED_ELECTRODE not in (one, other) or LINKED_EARS in (one, other))


def in_words(reference: str) -> str:
    words = {AVERAGE: "their average", UNNAMED_ELECTRODE: "a common electrode (REF)", UNKNOWN: "an unstated reference"}
    return words.get(reference, reference)


class Rereferenced(Wrapper):
    """A source whose `changed` channels are measured against the mean of the channels `against`, at the same rate."""

    def __init__(self, source: Source, changed: Sequence[int], against: Sequence[int]) -> None:
        super().__init__(source)
        self.changed, self.against = sorted(changed), list(against)

    def read(self, channels: Sequence[int], start_s: float, stop_s: float) -> list[np.ndarray]:
        needed = sorted({*channels, *self.against})
        rows = dict(zip(needed, self.source.read(needed, start_s, stop_s), strict=True))
        reference = sum(np.asarray(rows[at], np.float64) for at in self.against) / len(self.against)
        return [rows[at] - reference if at in self.changed else rows[at] for at in channels]

    def signature(self) -> str:
        return digest(super().signature(), self.changed, self.against)
