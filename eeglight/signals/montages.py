"""Named montages, built from whichever electrodes a recording has."""

from collections.abc import Sequence

from eeglight.signals.channels import derive

_CHAINS = (
    ("Fp1", "F7", "T7", "P7", "O1"),
    ("Fp1", "F3", "C3", "P3", "O1"),
    ("Fp2", "F4", "C4", "P4", "O2"),
    ("Fp2", "F8", "T8", "P8", "O2"),
    ("Fz", "Cz", "Pz"),
)
_PAIRS_THAT_COVER_THE_HEAD = 12


def double_banana(channels: Sequence[str], keep_all: bool = False) -> tuple[list[str], list[str]]:
    """Return the longitudinal bipolar montage of these channels, and the channels that it leaves out.

    Each electrode is paired with the next one in its chain from front to back. If that one is missing, it is paired
    with the one after, which gives the usual reduced montages, such as `Fp1-C3, C3-O1` for newborns. Channels that are
    in no pair stay as they were recorded, unless the pairs cover the head and `keep_all` is false.
    """
    pairs = []
    for chain in _CHAINS:
        for place, front in enumerate(chain):
            behind = (f"{front}-{back}" for back in chain[place + 1 : place + 3])
            pairs += [pair for pair in behind if derive(pair, channels)][:1]
    used = {index for pair in pairs for index, _ in derive(pair, channels) or ()}
    unpaired = [name for index, name in enumerate(channels) if index not in used]
    return (pairs + unpaired, []) if keep_all or len(pairs) < _PAIRS_THAT_COVER_THE_HEAD else (pairs, unpaired)
