"""Groups of channels over functional areas, derived from their names (Ding et al. 2023, figure 2)."""

import re
from collections.abc import Mapping, Sequence

from eeglight.core.errors import listing, require, unknown
from eeglight.signals.channels import canonical, electrodes

_AREAS = {
    "Fp": ("Fp", "N"),
    "AF": ("AF", "AFp", "AFF"),
    "F": ("F", "FFC", "FFT"),
    "FC": ("FC", "FCC"),
    "C": ("C", "CCP"),
    "CP": ("CP", "CPP"),
    "P": ("P", "PPO", "TPP"),
    "PO": ("PO", "POO"),
    "O": ("O", "OI", "I", "CB"),
    "T": ("T", "FT", "FTT", "TTP", "TP", "A"),
}
_AREA_OF_ROW = {row: area for area, rows in _AREAS.items() for row in rows}
_SPLIT_BY_SIDE = {"general": ("T",), "frontal": ("Fp", "AF", "F", "FC", "T"), "hemisphere": tuple(_AREAS)}
_JOINED_WHEN_SPLIT = {"AF": "Fp", "PO": "O"}
_ORDER = [*(area + side for area in _AREAS for side in ("", "-l", "-r")), "Z"]


def scalp_regions(channels: Sequence[str], scheme: str) -> dict[str, list[int]]:
    """Return the indices of the channels in each region, front to back, then the temporal ones.

    `general` has a region for each row of electrodes and for each temporal area, `T-l` and `T-r`. `frontal` splits
    the frontal rows into left and right, and `hemisphere` all rows; the midline of the split rows is `Z`.
    A bipolar pair counts as its first electrode.
    """
    nameless = [channel for channel in channels if not electrodes(channel)]
    require(
        not nameless,
        f"Scalp regions come from 10-20, 10-10 or 10-05 names, which these channels lack: {listing(nameless)}. "
        "Leave them out with preprocess.channels=[...], or group the channels yourself with model.regions.",
    )
    names = [_region(electrodes(channel)[0], scheme) for channel in channels]
    return {region: [i for i, name in enumerate(names) if name == region] for region in _ORDER if region in names}


def named_regions(channels: Sequence[str], regions: Mapping[str, Sequence[str]]) -> dict[str, list[int]]:
    """Return the indices of the channels that a user's `model.regions` names."""
    require(regions and all(regions.values()), "model.regions needs at least one region, and a channel in each.")
    known = [canonical(channel) for channel in channels]
    for region, members in regions.items():
        for member in members:
            if canonical(member) not in known:
                raise unknown(f"channel of model.regions.{region}:", member, channels)
    return {region: sorted({known.index(canonical(m)) for m in members}) for region, members in regions.items()}


def mirror_pairs(channels: Sequence[str]) -> list[tuple[int, int]]:
    """Return the indices of each channel on the left and of its mirror image on the right, where that is present."""
    sites = [electrodes(channel) for channel in channels]
    pairs = []
    for left, ends in enumerate(sites):
        numbers = [int(number) for number in re.findall(r"\d+", " ".join(ends))]
        if numbers and all(number % 2 for number in numbers):
            mirrored = tuple(re.sub(r"\d+", lambda number: str(int(number[0]) + 1), end) for end in ends)
            if mirrored in sites:
                pairs.append((left, sites.index(mirrored)))
    return pairs


def _region(electrode: str, scheme: str) -> str:
    row, number, *_ = re.split(r"(z|\d+)", electrode)
    area = _AREA_OF_ROW[row]
    if area not in _SPLIT_BY_SIDE[scheme]:
        return area
    if number == "z":
        return "Z"
    return _JOINED_WHEN_SPLIT.get(area, area) + ("-l" if int(number) % 2 else "-r")
