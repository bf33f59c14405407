"""What a user states about files that do not state it themselves."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from eeglight.core.errors import listing, require
from eeglight.core.settings import build_settings
from eeglight.io.units import microvolts_per


@dataclass(frozen=True)
class Hints:
    """The corpus settings that describe a file. What the file itself states comes first.

    Attributes:
        sfreq: The sampling rate in Hz.
        unit: The unit of the values: V, mV or uV.
        channels: A name for each channel, in the file's order.
        stream: Which signal to read, of the several that an XDF, MATLAB or NumPy file may hold.
        sample_bits: 16 or 32, for a Neuroscan file that does not state the size of its samples.
    """

    sfreq: float | None = None
    unit: str | None = None
    channels: tuple[str, ...] | None = None
    stream: str | None = None
    sample_bits: int | None = None

    def __post_init__(self) -> None:
        if self.channels is not None:
            require(not isinstance(self.channels, str), "corpus.channels must be a list of names, such as [Fz,Cz].")
            object.__setattr__(self, "channels", tuple(map(str, self.channels)))
        require(
            self.sfreq is None or 0 < self.sfreq < math.inf,
            f"corpus.sfreq={self.sfreq} must be the sampling rate in Hz.",
        )
        require(self.unit is None or microvolts_per(self.unit), f"corpus.unit={self.unit} must be V, mV or uV.")
        require(self.sample_bits in (None, 16, 32), f"corpus.sample_bits={self.sample_bits} must be 16 or 32.")


NO_HINTS = Hints()


def hints_for_one_file(settings: Mapping[str, Any]) -> Hints:
    """Check the corpus settings that a user gave with single recordings, where no others apply."""
    require(
        settings.keys() <= vars(NO_HINTS).keys(),
        f"For one recording, corpus settings do not apply, except {listing(vars(NO_HINTS))}.",
    )
    return build_settings(Hints, settings, "corpus")
