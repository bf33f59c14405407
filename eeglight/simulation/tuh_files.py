"""Writing recordings and labels as the TUH corpora hold them."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eeglight.core.files import write_text
from eeglight.corpora.public.tuh import TUAR_CHANNELS
from eeglight.simulation.waves import background, write_edf

PAIRS = (
    "FP1-F7", "F7-T3", "T3-T5", "T5-O1", "FP2-F8", "F8-T4", "T4-T6", "T6-O2", "A1-T3", "T3-C3", "C3-CZ",
    "CZ-C4", "C4-T4", "T4-A2", "FP1-F3", "F3-C3", "C3-P3", "P3-O1", "FP2-F4", "F4-C4", "C4-P4", "P4-O2",
)  # fmt: skip
SITES = (*TUAR_CHANNELS, "A1", "A2")

_RATES = (250, 256, 250, 400)  # each serves two people in turn, because odd and even ones differ in their class
_SHARE_SHOWN = 0.3
_SYMBOLS = ("(null)", "spsw", "gped", "pled", "eyem", "artf", "bckg", "seiz", "fnsz", "gnsz", "spsz", "cpsz")


class Mark(NamedTuple):
    """An event, the electrodes that it shows on, and `wave(rng, samples, sfreq)` in microvolts."""

    start_s: float
    stop_s: float
    label: str
    sites: Sequence[str]
    wave: Callable[[np.random.Generator, int, float], np.ndarray]

    def pairs(self) -> list[str]:
        return [pair for pair in PAIRS if set(pair.split("-")) & set(self.sites)]


def write_recording(
    path: Path, person: int, seconds: int, marks: Sequence[Mark], size: float | None, rng: np.random.Generator
) -> None:
    """Write one recording. Its montage folder decides the reference and ears; rate and channel order vary by person.

    With a `size`, a pattern shows in only some seconds, and is that many times as large as the background.
    """
    sites = SITES[:-2] if "03_tcp_ar_a" in path.parts else SITES
    sfreq, reference = _RATES[person // 2 % len(_RATES)], "LE" if "02_tcp_le" in path.parts else "REF"
    microvolts = rng.uniform(10, 20)
    scalp = background(rng, len(sites), seconds * sfreq, sfreq, std=microvolts)
    for mark in marks:
        start, stop = round(mark.start_s * sfreq), round(mark.stop_s * sfreq)
        wave = mark.wave(rng, stop - start, sfreq)
        if size is not None:
            shows = (rng.random(seconds) < _SHARE_SHOWN).repeat(sfreq)[start:stop]
            wave *= shows * size * microvolts / wave.std()
        scalp[np.isin(sites, mark.sites), start:stop] += wave
    order = np.roll(np.arange(len(sites)), person % 2)
    names = [*(f"EEG {sites[index]}-{reference}" for index in order), f"EEG EKG1-{reference}", "IBI", "BURSTS"]
    signals = [*scalp[order], rng.normal(0, 200, seconds * sfreq), np.zeros(seconds), np.zeros(seconds)]
    write_edf(path, signals, names, [sfreq] * (len(sites) + 1) + [1, 1])


def channel_rows(marks: Sequence[Mark]) -> list[tuple[str, float, float, str]]:
    """Return a row for each pair that shows an event. It reaches all pairs but the first a little later."""
    return [
        (pair, mark.start_s + 0.25 * bool(index), mark.stop_s, mark.label)
        for mark in marks
        for index, pair in enumerate(mark.pairs())
    ]


def write_csv_labels(path: Path, seconds: int, rows: Sequence[tuple[str, float, float, str]]) -> None:
    lines = [
        "# version = csv_v1.0.0",
        f"# bname = {path.stem}",
        f"# duration = {seconds:.2f} secs",
        "# montage_file = nedc_eas_default_montage.txt",
        "#",
        "channel,start_time,stop_time,label,confidence",
        *(f"{channel},{start:.4f},{stop:.4f},{label},1.0000" for channel, start, stop, label in rows),
    ]
    write_lines(path, lines)


def write_tse(path: Path, seconds: int, marks: Sequence[Mark]) -> None:
    lines = (f"{start:.4f} {stop:.4f} {label} 1.0000" for start, stop, label in _tiled(marks, seconds))
    write_lines(path, ["version = tse_v1.0.0", "", *lines])


def write_lbl(path: Path, seconds: int, marks: Sequence[Mark]) -> None:
    lines = ["version = lbl_v1.0.0", ""]
    lines += [f"montage = {i}, {pair}: EEG {pair.replace('-', '-REF -- EEG ')}-REF" for i, pair in enumerate(PAIRS)]
    lines += ["", "number_of_levels = 1", "", "level[0] = 1", "", f"symbols[0] = {dict(enumerate(_SYMBOLS))}", ""]
    for index, pair in enumerate(PAIRS):
        for start, stop, label in _tiled([mark for mark in marks if pair in mark.pairs()], seconds):
            chances = [float(symbol == label) for symbol in _SYMBOLS]
            lines.append(f"label = {{0, 0, {start:.4f}, {stop:.4f}, {index}, {chances}}};")
    write_lines(path, lines)


def write_lines(path: Path, lines: Sequence[str]) -> None:
    write_text(path, "\n".join(lines) + "\n")


def _tiled(marks: Sequence[Mark], seconds: int) -> list[tuple[float, float, str]]:
    rows, reached = [], 0.0
    for mark in marks:
        rows += [(reached, mark.start_s, "bckg"), (mark.start_s, mark.stop_s, mark.label)]
        reached = mark.stop_s
    return [row for row in (*rows, (reached, seconds, "bckg")) if row[0] < row[1]]
