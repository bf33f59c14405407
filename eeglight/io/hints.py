"""What a user says about files: what they do not state, or state wrongly."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from eeglight.core.errors import listing, require, unknown
from eeglight.core.settings import build_settings
from eeglight.io.units import microvolts_per

ROLES = ("eeg", "other", "time", "marker", "duration", "label", "epoch", "ignore")
AXES = ("trials", "channels", "samples")


@dataclass(frozen=True)
class Hints:
    """The corpus settings that describe a file.

    Attributes:
        sfreq: The sampling rate in Hz.
        unit: The unit of the values: V, mV or uV.
        channels: A name for each channel, in the file's order.
        stream: Which signal to read, of the several that an XDF, MATLAB or NumPy file may hold.
        sample_bits: 16 or 32, for a Neuroscan file that does not state the size of its samples.
        axes: What each axis of an array or a table is.
        roles: For each role, its columns or variables. It is kept as pairs of a role and one name or number.
        yielding: The settings above that were not given for this very file, and so give way to what it states.
    """

    sfreq: float | None = None
    unit: str | None = None
    channels: tuple[str, ...] | None = None
    stream: str | None = None
    sample_bits: int | None = None
    axes: tuple[str, ...] | None = None
    roles: Any = None
    yielding: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.channels is not None:
            require(not isinstance(self.channels, str), "corpus.channels must be a list of names, such as [Fz,Cz].")
            object.__setattr__(self, "channels", tuple(map(str, self.channels)))
        object.__setattr__(self, "axes", None if self.axes is None else _axes(self.axes))
        object.__setattr__(self, "roles", _pairs(self.roles) if self.roles else None)
        require(
            self.sfreq is None or 0 < self.sfreq < math.inf,
            f"corpus.sfreq={self.sfreq} must be the sampling rate in Hz.",
        )
        require(self.unit is None or microvolts_per(self.unit), f"corpus.unit={self.unit} must be V, mV or uV.")
        require(self.sample_bits in (None, 16, 32), f"corpus.sample_bits={self.sample_bits} must be 16 or 32.")

    def insists(self, name: str) -> bool:
        """Tell whether a setting is given, and comes before what the file states."""
        return getattr(self, name) is not None and name not in self.yielding

    def otherwise(self, fallback: Mapping[str, Any]) -> "Hints":
        """Add settings that apply only where neither these nor the file say anything."""
        checked = hints_for_one_file(fallback)
        added = {name: getattr(checked, name) for name in fallback if getattr(self, name) is None}
        return replace(self, **added, yielding=(*self.yielding, *added))


def _axes(given: Any) -> tuple[str, ...]:
    spellings = {"epochs": "trials", "times": "samples", "electrodes": "channels"}
    words = [] if isinstance(given, str) else [f"{str(axis).lower().removesuffix('s')}s" for axis in given]
    axes = tuple(spellings.get(word, word) for word in words)
    require(
        "samples" in axes and len(set(axes) & set(AXES)) == len(axes) > 1,
        f"corpus.axes={given} must name each axis once, in the file's order, as in [samples,channels] or "
        "[trials,channels,samples].",
    )
    return axes


def _pairs(roles: Any) -> tuple[tuple[str, str], ...]:
    if isinstance(roles, tuple) and all(isinstance(pair, tuple) for pair in roles):
        return roles
    example = "as in {eeg: 2-9, marker: Stim, ignore: [valence, arousal]}"
    require(isinstance(roles, Mapping), f"corpus.roles gives the columns of each role, {example}.")
    pairs = []
    for role, columns in roles.items():
        if str(role).lower() not in ROLES:
            raise unknown("role in corpus.roles:", role, ROLES)
        for column in columns if isinstance(columns, list | tuple | range) else [columns]:
            require(isinstance(column, str | int), f"corpus.roles takes headings and numbers of columns, {example}.")
            pairs.append((str(role).lower(), re.sub(r"\s+", " ", str(column)).strip()))
    return tuple(pairs)


NO_HINTS = Hints()
SETTINGS = tuple(field.name for field in fields(Hints) if field.name != "yielding")


def hints_for_one_file(settings: Mapping[str, Any]) -> Hints:
    """Check the corpus settings that a user gave with single recordings, where no others apply."""
    require(
        set(settings) <= set(SETTINGS), f"For one recording, corpus settings do not apply, except {listing(SETTINGS)}."
    )
    return build_settings(Hints, settings, "corpus")
