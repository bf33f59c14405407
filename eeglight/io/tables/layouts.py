"""The layouts in which known programs write tables. To add one, add an entry."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from eeglight.io.tables.columns import Column


@dataclass(frozen=True)
class Layout:
    """What a program's columns are. A column that an entry does not mention is judged like any other.

    Attributes:
        signature: A pattern for the text above the rows, headings included.
        headings: The role of the columns whose heading matches each pattern.
        width: For a table without headings that ends in Unix time and a marker: its number of columns.
        eeg: For a table without headings: the numbers of its EEG columns, from 1. No other column is signal.
        stated_eeg: A pattern for the comment that says how many EEG columns follow a counter.
        names: How a table without headings calls its EEG channels, which it counts from 0.
        unit: The unit of the EEG.
        joiner: What stands between events that share a row.
    """

    name: str
    signature: str = ""
    headings: Mapping[str, str] = field(default_factory=dict)
    width: int | None = None
    eeg: range | None = None
    stated_eeg: str | None = None
    names: str | None = None
    unit: str | None = "uV"
    joiner: str | None = None


def _brainflow(board: str, width: int, first: int, last: int) -> Layout:
    return Layout(f"BrainFlow's {board}", width=width, eeg=range(first, last + 1))


_OPENBCI_COUNT = r"Number of channels = (\d+)"

LAYOUTS = (
    Layout(
        "Mind Monitor",
        r"RAW_TP9",
        {r"AUX_\w+": "other", r"Elements": "marker", r"(Delta|Theta|Alpha|Beta|Gamma|HSI|PPG|Optics)_?\w+": "ignore"},
    ),
    Layout("Muse", r"TP9.*AF7.*AF8.*TP10", {r"Right AUX": "other", r"Marker\d*": "marker"}),
    Layout("OpenBCI's GUI", r"EXG Channel", {r"EXG Channel \d+": "eeg", r"(Accel|Analog|Digital|Other).*": "ignore"}),
    Layout("OpenBCI's GUI 4", r"First Column = SampleIndex", stated_eeg=_OPENBCI_COUNT, names="EXG Channel {}"),
    Layout("OpenBCI's GUI", r"OpenBCI", stated_eeg=_OPENBCI_COUNT),
    Layout(
        "Emotiv",
        r"(?i)INTERPOLATED|units:emotiv",
        {
            r"MarkerValueInt|MarkerHardware|MARKER": "marker",
            r"(CQ|EQ|POW|PM|MOT|MC|FE)[._].*|Marker(Index|Type)": "ignore",
        },
    ),
    Layout(
        "OpenViBE",
        r"Time:\d+Hz|Event Id",
        {r"Epoch|Event Date": "ignore", r"Event Id": "marker", r"Event Duration": "duration"},
        unit=None,
        joiner=":",
    ),
    Layout(
        "MNE's table of epochs",
        r"(?m)^(?=.*\btime\b)(?=.*\bcondition\b)(?=.*\bepoch\b)",
        {r"time": "time", r"condition": "label", r"epoch": "epoch"},
        unit=None,
    ),
    _brainflow("Muse", 8, 2, 5),
    _brainflow("BrainBit", 12, 2, 5),
    _brainflow("Crown", 12, 2, 9),
    _brainflow("Ganglion", 15, 2, 5),
    _brainflow("Unicorn", 19, 1, 8),
    _brainflow("Cyton", 24, 2, 9),
    _brainflow("Ganglion with WiFi", 25, 2, 5),
    _brainflow("Cyton with Daisy", 32, 2, 17),
)

_OPENBCI_SIZES = (16, 8, 4)
_ACCELEROMETERS = 3


def find_layout(above: str, columns: Sequence[Column]) -> tuple[Layout | None, range | None]:
    """Return the layout that a table has, and the places of its EEG columns if it goes by places."""
    is_bare = not any(column.name for column in columns)
    for layout in LAYOUTS:
        if layout.width and layout.eeg:
            for extra in (0, 1) if is_bare else ():  # pandas puts the row's number in front
                places = range(layout.eeg.start - 1 + extra, layout.eeg.stop - 1 + extra)
                is_as_wide = len(columns) == layout.width + extra and (not extra or columns[0].profile.is_counter)
                if is_as_wide and _agrees(columns, places):
                    return layout, places
        elif re.search(layout.signature, above):
            if not (layout.stated_eeg and is_bare):
                return layout, None
            stated = re.search(layout.stated_eeg, above)
            fitting = (size for size in _OPENBCI_SIZES if size + _ACCELEROMETERS < len(columns))
            count = int(stated[1]) if stated else next(fitting, len(columns) - 1)
            return layout, range(1, 1 + count) if count < len(columns) else None
    return None, None


def _agrees(columns: Sequence[Column], eeg: range) -> bool:
    """Tell whether the content bears a layout out, because a width alone is weak evidence."""
    profiles = [column.profile for column in columns]
    if not profiles[-2].is_unix_time or profiles[-1].is_lively or any(profiles[at].is_counter for at in eeg):
        return False
    step = np.median([profiles[at].step for at in eeg if profiles[at].is_lively] or [0])
    # The columns after the EEG are other sensors, unless the table merely has this width and more channels.
    after = [each for each in profiles[eeg.stop : -2][:4] if each.is_lively and each.changes > 0.9 * each.rows]
    return bool(step) and not any(0.3 < each.step / step < 3 and not each.is_counter for each in after)
