"""The formats that MNE reads: how each is opened, and what MNE has to be told or leaves unchecked."""

import re
import struct
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eeglight.core.errors import InputError, import_extra, require
from eeglight.io.companions import beside, original, usual_names
from eeglight.io.formats.text_mode import refuse_text_mode
from eeglight.io.hints import Hints
from eeglight.io.mne_raw import MneSource, alarms_in, reading
from eeglight.io.source import Annotation
from eeglight.signals.channels import is_scalp

_VOLT = 107  # in FIF's numbering of units
_CUT_OFF = "A cut-off download or copy is the likely cause."


class Opened(NamedTuple):
    """An MNE `Raw`, what was assumed, its other files, and the factor that brings its voltages to volts."""

    raw: Any
    notes: Sequence[str] = ()
    companions: Sequence[Path | None] = ()
    factor: float = 1.0


Opener = Callable[[Path, Hints], Opened]


class HoldsEpochs(InputError):
    """The file is valid, but it holds epochs and not one continuous recording."""


class MneFileSource(MneSource):
    def __init__(self, path: Path, opener: Opener, hints: Hints) -> None:
        # A later source for the same path must not be handed this one's `Raw`.
        self._arguments = (path, opener, hints, uuid.uuid4())
        raw, notes, companions, self._factor = _open(*self._arguments)
        inside = sorted(file for file in path.rglob("*") if file.is_file()) if path.is_dir() else []
        parts = [*(original(Path(name)) for name in raw.filenames if name), *filter(None, companions), *inside]
        self.files = (path, *dict.fromkeys(part for part in parts if part.resolve() != path.resolve()))
        self._describe(raw, notes)

    def _raw(self) -> Any:
        return _open(*self._arguments).raw

    def read(self, channels: Sequence[int], start_s: float, stop_s: float) -> list[np.ndarray]:
        with reading(self.files[0]):
            return super().read(channels, start_s, stop_s)

    def annotations(self) -> list[Annotation]:
        with reading(self.files[0]):
            return super().annotations()

    def signature(self) -> str:
        return f"{super().signature()}{self._arguments[2].sample_bits or ''}"


@lru_cache(maxsize=1)
def _open(path: Path, opener: Opener, hints: Hints, opening: uuid.UUID) -> Opened:
    """Open a file with MNE. Only the latest one is kept, because some formats are loaded whole."""
    if path.is_file():
        refuse_text_mode(path)
    with reading(path) as caught:
        opened = opener(path, hints)
        for name in opened.raw.filenames:
            if name and (data := original(Path(name))).is_file():
                refuse_text_mode(data)
        try:
            opened.raw.get_data([0], opened.raw.n_times - 1)
        except Exception:
            raise InputError(f"{path} holds less signal than its header says. {_CUT_OFF} Copy it again.") from None
    return opened._replace(notes=(*opened.notes, *alarms_in(caught)))


@dataclass(frozen=True)
class Plain:
    """A format that needs nothing but its reader in `mne.io`, and perhaps a package."""

    reader: str
    package: str | None = None
    arguments: tuple[str, ...] = ()

    def __call__(self, path: Path, hints: Hints) -> Opened:
        import mne

        if self.package == "pymef" and not find_spec("pymef"):  # too rare for the extra
            raise InputError(f"Reading {path.name} needs the package 'pymef'. Install it: pip install pymef")
        if self.package:
            import_extra(self.package, "formats", f"Reading {path.name}")
        return Opened(getattr(mne.io, self.reader)(usual_names(path), *self.arguments))


def fif(path: Path, hints: Hints) -> Opened:
    import mne

    try:
        return Opened(mne.io.read_raw_fif(usual_names(path), allow_maxshield="yes"))
    except ValueError as error:
        if "No raw data" in str(error) and mne.what(path) == "epochs":
            raise HoldsEpochs from None
        raise


def eeglab(path: Path, hints: Hints) -> Opened:
    import mne

    try:
        return Opened(mne.io.read_raw_eeglab(usual_names(path)))
    except TypeError as error:
        if "read_epochs_eeglab" in str(error):
            raise HoldsEpochs from None
        raise


def brainvision(path: Path, hints: Hints) -> Opened:
    import mne

    text, notes = _text_of(path), list[str]()
    marks_ending = ".amrk" if path.suffix.lower() == ".ahdr" else ".vmrk"
    data = _named_in(path, _entry(text, "DataFile"), (".eeg", ".dat", ".seg"), notes)
    markers = _named_in(path, _entry(text, "MarkerFile"), (marks_ending,), notes)
    if data and (notes or not path.suffix.islower() or (markers and not markers.suffix.islower())):
        link = usual_names(path, {path.suffix.lower(): path, marks_ending: markers})
        names = {"data_fname": data.absolute(), "marker_fname": False}
        if markers:
            names["marker_fname"] = link.with_suffix(marks_ending).absolute()
        else:
            notes.append("There is no marker file, so the recording has no events.")
        raw = mne.io.read_raw_brainvision(link, overrides=names)
    else:
        raw = mne.io.read_raw_brainvision(path)
    width = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}.get(_entry(text, "BinaryFormat"))
    is_short = (points := _entry(text, "DataPoints")).isdigit() and raw.n_times < int(points)
    if is_short or (
        data and width and path.suffix.lower() == ".vhdr" and data.stat().st_size % (width * len(raw.ch_names))
    ):
        # Where each channel is stored whole, a wrong length shifts all but the first.
        require(
            _entry(text, "DataOrientation") != "VECTORIZED", f"{data} has the wrong size. {_CUT_OFF} Copy it again."
        )
        notes.append(f"The data file ends early. {_CUT_OFF}")
    # MNE gives a channel another type than EEG merely because the header gives it no position.
    unplaced = [
        c["ch_name"] for c in raw.info["chs"] if c["unit"] != _VOLT and raw._orig_units.get(c["ch_name"]) == "µV"
    ]
    none_left = "eeg" not in raw.get_channel_types()
    _retype(raw, [name for name in unplaced if name != "STI 014" and (none_left or is_scalp(name))])
    return Opened(raw, notes)


def _text_of(header: Path) -> str:
    content = header.read_bytes()
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("latin-1")


def _entry(text: str, key: str) -> str:
    match = re.search(rf"(?mi)^{key}\s*=(.*)", text)
    return match[1].strip() if match else ""


def _named_in(header: Path, name: str, endings: Sequence[str], notes: list[str]) -> Path | None:
    """Return the file that a header names. If the files were renamed, return the one with the header's own name."""
    if not name:
        return None
    if (named := header.parent / name).is_file():
        own = header.with_suffix(named.suffix)
        if own.is_file() and not own.samefile(named):
            notes.append(f"The header names {name}, so that is read, and not {own.name}. Were the files renamed?")
        return named
    found = beside(header, name.replace("\\", "/").rpartition("/")[2]) or beside(header, *endings)
    if found:
        notes.append(f"The header names {name}, which is not there, so {found.name} is read in its place.")
    return found


def _retype(raw: Any, names: Sequence[str]) -> None:
    """Make these channels voltages, so that their names decide whether they are EEG."""
    raw.set_channel_types(dict.fromkeys(names, "eeg"), on_unit_change="ignore")


def persyst(path: Path, hints: Hints) -> Opened:
    import mne

    text, notes = _text_of(path), list[str]()
    name = _entry(text, "File")
    data = _named_in(path, name, (".dat",), notes)
    if not data:
        raise FileNotFoundError(f"its data file {name or path.with_suffix('.dat').name} is not there")
    raw = mne.io.read_raw_persyst(usual_names(path, {".lay": path, Path(name).name: data}))
    if data.stat().st_size % (len(raw.ch_names) * (4 if _entry(text, "DataType") == "7" else 2)):
        notes.append(f"The data file ends early. {_CUT_OFF}")
    return Opened(raw, notes)


def nihon_kohden(path: Path, hints: Hints) -> Opened:
    import mne

    companions = {ending: beside(path, ending) for ending in (".21E", ".LOG", ".PNT")}
    raw = mne.io.read_raw_nihon(usual_names(path, {path.suffix: path, **companions}))
    # MNE guesses a type from the letters in a name, and so does not take FZ, CZ and PZ for EEG.
    _retype(raw, [name for name in raw.ch_names if "Mark" not in name])
    return Opened(raw, companions=list(companions.values()))


def curry(path: Path, hints: Hints) -> Opened:
    import mne

    import_extra("curryreader", "formats", f"Reading {path.name}")
    raw = mne.io.read_raw_curry(usual_names(path))
    if not hasattr(raw, "first_samp"):
        raise HoldsEpochs
    for channel in raw.info["chs"]:
        if raw._orig_units.get(channel["ch_name"]) == "µV":  # MNE scales its other channels, but drops their unit
            channel["unit"] = _VOLT
    endings = (".dap", ".rs3", ".cef", ".ceo", ".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo")
    return Opened(raw, companions=[beside(path, ending) for ending in endings])


def egi(path: Path, hints: Hints) -> Opened:
    import mne

    if path.is_dir():
        import_extra("mffpy", "formats", f"Reading {path.name}")
        return Opened(mne.io.read_raw_egi(usual_names(path)))
    raw = mne.io.read_raw_egi(path)
    marks, samples = raw.annotations, raw.time_as_index(raw.annotations.onset, use_rounding=True).tolist()
    high = set(zip(samples, marks.description, strict=True))  # MNE makes an event of each sample of a pulse
    marks.delete([at for at, sample in enumerate(samples) if (sample - 1, marks.description[at]) in high])
    # A file in amplifier units states microvolts per unit, which MNE takes for volts.
    return Opened(raw, factor=1e-6 if raw.info["chs"][0]["cal"] > 1e-5 else 1.0)


def bci2000(path: Path, hints: Hints) -> Opened:
    import mne

    raw = mne.io.read_raw_bci2k(path, preload=True)
    note = "BCI2000's gains are not applied, so one unit of the amplifier counts as one microvolt."
    return Opened(raw, [note], factor=1e-6)


def cnt(path: Path, hints: Hints) -> Opened:
    """Open a `.cnt` file. ANT and Neuroscan both use this ending, for unrelated formats."""
    import mne

    with path.open("rb") as file:
        start, size = file.read(900), file.seek(0, 2)
    cut_off = f"{path} holds less than its header says. {_CUT_OFF} Copy it again."
    if start.startswith((b"RIFF", b"RF64")):
        import_extra("antio", "formats", f"Reading {path.name}")
        # ANT's library crashes on a damaged file.
        require(size >= struct.unpack_from("<Q" if start[1:2] == b"F" else "<I", start, 4)[0], cut_off)
        return Opened(mne.io.read_raw_ant(usual_names(path), misc=None), companions=[beside(path, ".evt")])
    channels, samples, events_at = (
        struct.unpack_from(k, start, at)[0] for k, at in (("<H", 370), ("<i", 864), ("<I", 886))
    )
    require(events_at < size, cut_off)
    first = 900 + 75 * channels
    stored = (events_at if size < 2e9 else size) - first
    bits = hints.sample_bits or _neuroscan_bits(path, first, stored, channels, samples)
    too_many = size < 2e9 and samples * channels * bits // 8 > stored
    raw = mne.io.read_raw_cnt(path, data_format=f"int{bits}", recompute_n_samples=too_many or None)
    is_certain = hints.sample_bits or samples * channels * bits // 8 == stored
    note = (
        f"The header does not give the size of a sample. The values show {bits} bits; corpus.sample_bits "
        "overrides that."
    )
    return Opened(raw, [] if is_certain else [note])


def _neuroscan_bits(path: Path, first: int, stored: int, channels: int, samples: int) -> int:
    """Find whether the samples have 16 or 32 bits.

    In 32-bit samples, every second 16-bit word is an upper half, which hardly changes. In 16-bit samples, all words
    vary alike.
    """
    words = np.fromfile(path, "<i2", min(stored, 1 << 20) // (4 * channels) * 2 * channels, offset=first)
    lower, upper = abs(np.diff(words.reshape(-1, channels, 2).astype(float), axis=0)).mean(axis=(0, 1))
    by_values = 32 if lower > 10 * upper else 16 if 0 < lower < 4 * upper else None
    by_size = next((bits for bits in (16, 32) if samples * channels * bits // 8 == stored), None)
    if len(found := {by_values, by_size} - {None}) != 1:
        raise InputError(
            f"{path} does not show whether its samples have 16 or 32 bits. Say which with corpus.sample_bits=16 or 32. "
            "With the wrong one, eeglight inspect shows noise, or half or twice the true duration."
        )
    return found.pop() or 0
