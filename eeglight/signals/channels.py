"""Channel names: one spelling for each, and bipolar pairs derived from whatever a file holds."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache

Derivation = tuple[tuple[int, int], ...]
"""A channel as a sum of a file's channels: (index, +1 or -1) for each."""

_ALIASES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "M1": "A1", "M2": "A2"}
_ZERO_FOR_O = {"01": "O1", "02": "O2"}
_COMMON_REFERENCES = {"REF", "LE", "AR", "AV", "AVG", "AVE", "CAR", "LER", "CLE", "CS2", "A1A2", "M1M2"}
_ELECTRODE = re.compile(r"(FP|AFP|AFF|AF|FFC|FFT|FCC|FTT|FC|FT|F|CCP|CPP|CP|C|TTP|TPP|TP|T|PPO|POO|PO|P|OI|O|I|N)"
                        r"(Z|10H?|[1-9]H?)|A[12]|CB[12]")  # fmt: skip


@cache
def _ends(name: str) -> tuple[str, str]:
    """Return the electrode and its reference, which is "" where the name gives none."""
    text = re.sub(r"^EEG[\s_:.-]+", "", name.strip().upper()).strip(". ")
    parts = re.split(r"\s*[-:_/]\s*|\s+", re.sub(r"^([A-Z]{1,2}[\dZ])([AM][12])$", r"\1-\2", text))  # C3M2 is C3-M2
    if any(_ELECTRODE.fullmatch(part) for part in parts):
        parts = [_ZERO_FOR_O.get(part, part) for part in parts]
        if len(parts) > 1 and re.fullmatch(r"\d", parts[-1]):
            parts.pop()  # a library's suffix on a repeated label: T8-P8-0
    first, *rest = (_ALIASES.get(part, part) for part in parts)
    if len(rest) > 1 or (rest and not (_ELECTRODE.fullmatch(rest[0]) or rest[0] in _COMMON_REFERENCES)):
        return text, ""
    return first, rest[0] if rest else ""


def _spell(electrode: str) -> str:
    if not _ELECTRODE.fullmatch(electrode):
        return electrode
    return electrode.replace("FP", "Fp").replace("Z", "z").replace("H", "h")


def canonical(name: str) -> str:
    """Return the spelling by which names are compared: `EEG T3-REF` is `T7`, `FP1-F7` is `Fp1-F7`."""
    electrode, reference = _ends(name)
    if reference in _COMMON_REFERENCES or not reference:
        return _spell(electrode)
    return f"{_spell(electrode)}-{_spell(reference)}"


def common_reference(name: str) -> str:
    """Return the ending of a name that says which reference all channels share, such as `AVG` or `LE`, or else ""."""
    return reference if (reference := _ends(name)[1]) in _COMMON_REFERENCES else ""


def electrodes(name: str) -> tuple[str, ...]:
    """Return the scalp sites that a channel sits at: one, two for a bipolar pair, none if the name is unknown.

    An ear reference is no site: `C3-A2` sits at C3.
    """
    electrode, reference = _ends(name)
    if not _ELECTRODE.fullmatch(electrode):
        return ()
    paired = _ELECTRODE.fullmatch(reference) and reference not in ("A1", "A2")
    return (_spell(electrode), _spell(reference)) if paired else (_spell(electrode),)


def is_scalp(name: str) -> bool:
    """Tell whether the name is that of a scalp electrode or pair. Ears on their own are not."""
    return any(site not in ("A1", "A2") for site in electrodes(name))


def mend_zeros(names: Sequence[str]) -> list[str]:
    """Read `01` and `02` as O1 and O2 among named electrodes, but not among channels that are merely numbered."""
    spelled = [_ends(name)[0] for name in names]
    if _ZERO_FOR_O.keys().isdisjoint(spelled) or "03" in spelled or sum(map(is_scalp, names)) < 3:
        return list(names)
    return [
        name.replace(site, _ZERO_FOR_O[site]) if site in _ZERO_FOR_O and _ZERO_FOR_O[site] not in spelled else name
        for name, site in zip(names, spelled, strict=True)
    ]


def tell_apart(names: Sequence[str]) -> list[str]:
    """Number the later copies of a label that names no electrode: `EEG`, `EEG#2`, `EEG#3`."""
    seen: Counter[str] = Counter()
    apart = []
    for name in names:
        seen[name.upper()] += 1
        is_copy = seen[name.upper()] > 1 and any(map(str.isalnum, name)) and not electrodes(name)
        apart.append(f"{name}#{seen[name.upper()]}" if is_copy else name)
    return apart


def derive(wanted: str, available: Sequence[str]) -> Derivation | None:
    """Return how to compute a channel from those of a file, or None.

    If a label is repeated, `C3` is the first channel with that label and `C3#2` the second.
    """
    available = mend_zeros(available)
    names = [canonical(name) for name in available]
    if canonical(wanted) in names:
        return ((names.index(canonical(wanted)), 1),)
    if copy := re.fullmatch(r"(.+)#([1-9]\d*)", wanted):
        copies = [index for index, name in enumerate(names) if name == canonical(copy[1])]
        return ((copies[int(copy[2]) - 1], 1),) if int(copy[2]) <= len(copies) else None
    start, goal = _ends(wanted)
    if not _ELECTRODE.fullmatch(goal):
        return None
    # Each channel is a step from its electrode to its reference; a pair is the shortest walk between its ends.
    steps = [
        (here, there, (index, sign))
        for index, (electrode, reference) in enumerate(map(_ends, available))
        for here, there, sign in ((electrode, reference, 1), (reference, electrode, -1))
    ]
    walks: dict[str, Derivation] = {start: ()}
    reached = [start]
    for site in reached:
        for here, there, term in steps:
            if here == site and there not in walks:
                walks[there] = (*walks[site], term)
                reached.append(there)
    return walks.get(goal) or None
