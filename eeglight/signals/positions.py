"""Where channels sit: on a standard head by their names, or where their file puts them."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from eeglight.core.errors import InputError, listing
from eeglight.signals.channels import electrodes

Places = tuple[tuple[str, tuple[float, float, float]], ...]
"""Channels' names with their directions from the centre of the head."""

_FEWEST_FOR_A_SPHERE = 8


@cache
def _sites() -> dict[str, np.ndarray]:
    """Return unit vectors of the 10-05 system: x to the right ear, y to the nose, z up."""
    import mne

    montage = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    sites = {name.upper(): xyz / np.linalg.norm(xyz) for name, xyz in montage.items()}
    return {"A1": sites["T9"], "A2": sites["T10"], "CB1": sites["I1"], "CB2": sites["I2"]} | sites


def has_position(channel: str) -> bool:
    sites = electrodes(channel)
    return bool(sites) and all(site.upper() in _sites() for site in sites)


def on_sphere(points: Mapping[str, Sequence[float]]) -> Places:
    """Turn points in any unit into directions from the centre of the sphere that fits them. None if no sphere fits."""
    xyz = np.array(list(points.values()), float).reshape(-1, 3)
    if len(np.unique(xyz, axis=0)) < _FEWEST_FOR_A_SPHERE:
        return ()
    xyz = (xyz - xyz.mean(axis=0)) / xyz.std()
    fit, _, rank, _ = np.linalg.lstsq(np.column_stack([2 * xyz, np.ones(len(xyz))]), (xyz**2).sum(axis=1), rcond=1e-3)
    if rank < 4:  # a flat drawing of the cap
        return ()
    rays = xyz - fit[:3]
    directions = (rays / np.linalg.norm(rays, axis=1, keepdims=True)).round(4)
    return tuple(zip(points, map(tuple, directions.tolist()), strict=True))


def positions(channels: Sequence[str], places: Places = ()) -> np.ndarray:
    """Return `(channels, 3)` in head radii. A bipolar pair sits midway between its electrodes.

    `places` are used if they cover all the channels, so that two heads are never mixed.
    """
    if (own := dict(places)) and own.keys() >= set(channels):
        return np.array([own[channel] for channel in channels])
    if nowhere := [channel for channel in channels if not has_position(channel)]:
        raise InputError(
            f"Electrode positions are needed, and these channels have no 10-20, 10-10 or 10-05 name: "
            f"{listing(nowhere)}. Leave them out with preprocess.channels=[...], or choose another model."
        )
    return np.array([np.mean([_sites()[site.upper()] for site in electrodes(c)], axis=0) for c in channels])


def scalp_plane(channels: Sequence[str]) -> np.ndarray:
    """Return `(channels, 2)` seen from above, nose up: Cz is the origin and the ear-nose circle has radius 1."""
    positions(channels)  # refuses unknown names
    return np.array([_flatten(positions(electrodes(channel))).mean(axis=0) for channel in channels])


def _flatten(points: np.ndarray) -> np.ndarray:
    x, y, z = points.T
    radius = np.arctan2(np.hypot(x, y), z) / (np.pi / 2)
    angle = np.arctan2(y, x)
    return np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=1)
