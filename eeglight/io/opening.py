"""Opening a recording in any supported format."""

import re
from dataclasses import replace
from pathlib import Path

from eeglight.core.errors import InputError, require
from eeglight.io.companions import beside
from eeglight.io.formats import arrays, vendors
from eeglight.io.formats.edf import EdfSource
from eeglight.io.formats.edf_layout import is_edf
from eeglight.io.formats.epochs import parse_epochs
from eeglight.io.formats.gdf import GdfSource
from eeglight.io.formats.text import parse_text
from eeglight.io.formats.text_head import has_text_suffix, is_signal_table
from eeglight.io.formats.xdf import parse_xdf
from eeglight.io.hints import NO_HINTS, Hints
from eeglight.io.limits import refuse_oversized
from eeglight.io.parsed import ParsedSource, Parser
from eeglight.io.source import Source, Wrapper
from eeglight.signals.channels import is_scalp, tell_apart
from eeglight.signals.kinds import which_are_eeg

FORMATS = (
    "EDF, BDF, GDF, BrainVision, EEGLAB, FIF, Neuroscan, ANT, Curry, EGI, Nihon Kohden, Persyst, Nicolet, NEDF, XDF, "
    "and signal in CSV, text, MATLAB and NumPy files"
)

_OPENERS: dict[str, vendors.Opener] = {
    **dict.fromkeys((".vhdr", ".ahdr"), vendors.brainvision),
    **dict.fromkeys((".fif", ".fif.gz"), vendors.fif),
    **dict.fromkeys((".con", ".sqd"), vendors.Plain("read_raw_kit")),
    **dict.fromkeys((".ns2", ".ns3", ".ns4", ".ns5", ".ns6"), vendors.Plain("read_raw_nsx")),
    ".set": vendors.eeglab,
    ".cnt": vendors.cnt,
    ".cdt": vendors.curry,
    ".lay": vendors.persyst,
    ".mff": vendors.egi,
    ".nedf": vendors.Plain("read_raw_nedf", "defusedxml"),
    ".nxe": vendors.Plain("read_raw_eximia"),
    ".mefd": vendors.Plain("read_raw_mef", "pymef"),
    ".ds": vendors.Plain("read_raw_ctf"),
}
_FOLDERS = (".mff", ".mefd", ".ds")
_OPENED_BY = {
    **dict.fromkeys((".eeg", ".seg", ".vmrk", ".amrk"), (".vhdr", ".ahdr")),
    **dict.fromkeys((".21e", ".log", ".pnt"), (".eeg",)),
    **dict.fromkeys((".dap", ".rs3", ".cef", ".ceo", ".dpa", ".dpo"), (".dat", ".cdt")),
    ".dat": (".vhdr", ".lay"),
    ".fdt": (".set",),
    ".head": (".data",),
    ".evt": (".cnt",),
}
"""For each companion, the endings of the file by which its recording may be opened."""
_EVENTS = re.compile(r"[-_.](eve|annot)\.fif(\.gz)?$", re.IGNORECASE)


def open_source(path: Path, hints: Hints = NO_HINTS) -> Source:
    """Open a file, reading only its header where it has one. Raise `InputError` if it is not a recording."""
    is_folder = path.is_dir() and path.suffix.lower() not in _FOLDERS
    require(not is_folder, f"{path} is a folder, where a recording was expected.")
    require(path.exists(), f"{path} does not exist.")
    require(not _EVENTS.search(path.name), f"{path} holds only events. List it in a manifest's column 'annotations'.")
    start = _start(path)
    if fault := path.is_file() and _stands_in_for_a_recording(start):
        raise InputError(f"{path} {fault}")
    if path.is_file() and not is_edf(start):
        refuse_oversized(path, has_text_suffix(path))
    try:
        return _open(path, start, hints)
    except MemoryError:
        raise InputError(
            f"{path} needs more memory than is free. If the file is small, it is damaged: copy it again. If it is "
            "large, save it as EDF, BDF or FIF, which are read in pieces."
        ) from None


def _open(path: Path, start: bytes, hints: Hints) -> Source:
    if is_edf(start):
        return _as_told(EdfSource(path), hints)
    if start.startswith(b"GDF "):
        return _as_told(GdfSource(path), hints)
    if opener := _opener(path, start):
        try:
            return _as_told(vendors.MneFileSource(path, opener, hints), hints)
        except vendors.HoldsEpochs:
            return _as_told(ParsedSource(parse_epochs, path, NO_HINTS, [*filter(None, [beside(path, ".fdt")])]), hints)
    if main := main_file(path):
        return open_source(main, hints)
    if parser := _parser(path, start):
        return ParsedSource(parser, path, hints)
    raise InputError(f"{path} {_what_it_is(path, start)}")


def is_recording(path: Path) -> bool:
    """Tell whether a file is, or claims to be, the one by which a recording is opened."""
    if path.is_dir() or _EVENTS.search(path.name):
        return path.suffix.lower() in _FOLDERS
    if path.name.lower().endswith((*_OPENERS, ".edf", ".bdf", ".gdf")):
        return True
    if not path.is_file():
        return False
    if is_edf(start := _start(path)) or start.startswith(b"GDF ") or _opener(path, start):
        return True
    return is_signal_table(path) if has_text_suffix(path) else bool(_parser(path, start))


def lacks_a_header(path: Path) -> bool:
    """Tell whether a file is of a kind that may not state its rate, unit or channel names."""
    return path.is_file() and not is_edf(start := _start(path)) and bool(_parser(path, start))


def main_file(path: Path) -> Path | None:
    """Return the file by which a companion's recording is opened."""
    stem = path.with_suffix("") if path.stem.lower().endswith(".cdt") else path
    endings = _OPENED_BY.get(path.suffix.lower())
    return beside(stem, *endings) if endings else None


def _opener(path: Path, start: bytes) -> vendors.Opener | None:
    name = path.name.lower()
    if ending := next((ending for ending in _OPENERS if name.endswith(ending)), None):
        return _OPENERS[ending]
    if name.endswith(".eeg") and start.startswith((b"EEG-", b"QI-403", b"DAE-")):
        return vendors.nihon_kohden
    if name.endswith((".raw", ".egi")) and re.match(rb"\0\0\0[\2-\7]", start):
        return vendors.egi
    if name.endswith(".dat") and re.match(rb"BCI2000V|HeaderLen", start):
        return vendors.bci2000
    if name.endswith(".dat") and beside(path, ".dap"):
        return vendors.curry
    if name.endswith(".data") and beside(path, ".head"):
        return vendors.Plain("read_raw_nicolet", arguments=("eeg",))
    return None


def _parser(path: Path, start: bytes) -> Parser | None:
    if start.startswith(b"XDF:") or path.name.lower().endswith((".xdf", ".xdfz", ".xdf.gz")):
        return parse_xdf
    if path.suffix.lower() in arrays.SUFFIXES:
        return arrays.parse_array
    return parse_text if has_text_suffix(path) else None


def _as_told(source: Source, hints: Hints) -> Source:
    """Apply the user's hints to a file with a header.

    It keeps its own rate and unit. Its channels take the user's names if none has an electrode's name.
    """
    header = source.header()
    channels, unused = list(header.channels), [name for name in ("unit", "axes", "roles") if getattr(hints, name)]
    if hints.sfreq and all(channel.sfreq != hints.sfreq for channel in channels):
        unused.append("sfreq")
    if hints.channels and hints.channels != tuple(header.names):
        eeg = [at for at, channel in enumerate(channels) if channel.is_eeg]
        chosen = range(len(channels)) if len(hints.channels) == len(channels) else eeg
        if any(map(is_scalp, header.names)) or len(chosen) != len(hints.channels):
            unused.append("channels")
        else:
            names = tell_apart(hints.channels)
            for at, name, is_eeg in zip(chosen, names, which_are_eeg(tuple(names)), strict=True):
                channels[at] = channels[at]._replace(name=name, is_eeg=is_eeg)
    notes = [f"The file's own header is used, and not corpus.{name}." for name in unused]
    told = replace(header, channels=tuple(channels), warnings=(*header.warnings, *notes))
    return source if told == header else Wrapper(source, told)


def _start(path: Path) -> bytes:
    if path.is_dir():
        return b""
    try:
        with path.open("rb") as file:
            return file.read(512)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def _stands_in_for_a_recording(start: bytes) -> str | None:
    if not start:
        return "is empty. Copy or download it again."
    if re.match(rb"(?is)(\xef\xbb\xbf)?\s*(<[?!].*?>\s*)*<(!doctype html|html|head|body|title|meta|script)\b", start):
        return "is a web page, not a recording. Download it again."
    if start.startswith((b"version https://git-lfs", b"/annex/", b"../")):
        return "is only a pointer to a recording. Get the content with git lfs pull or datalad get."
    return None


def _what_it_is(path: Path, start: bytes) -> str:
    if start.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"<"):
        return "is an XML file, not a recording. If it holds events, list it in a manifest's column 'annotations'."
    if path.suffix.lower() in (".edf", ".bdf"):
        return "does not start with a whole EDF or BDF header. Copy, download or export it again."
    if endings := _OPENED_BY.get(path.suffix.lower()):
        return f"is not a recording in a known format, or its {' or '.join(endings)} file is missing."
    return f"is not a recording in a known format. eeglight reads {FORMATS}."
