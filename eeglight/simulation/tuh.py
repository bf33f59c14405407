"""Slowing, artefacts and seizures, in the layouts of the old and the current TUH releases.

Unless they are `plain`, the patterns show in only some seconds of their event. So some frames matter
more than others, which is what attention is for, and no model can classify every window.
"""

from collections import defaultdict
from pathlib import Path
from typing import Literal

import numpy as np

from eeglight.core.errors import require
from eeglight.simulation.simulate import register_simulator
from eeglight.simulation.tuh_files import (
    SITES,
    Mark,
    channel_rows,
    write_csv_labels,
    write_lbl,
    write_lines,
    write_recording,
    write_tse,
)
from eeglight.simulation.waves import rhythm, spike_and_wave

_LEFT_TEMPORAL = ("F7", "T3", "T5", "T1")
_TEMPORAL = (*_LEFT_TEMPORAL, "F8", "T4", "T6", "T2")
_POSTERIOR = ("P3", "P4", "PZ", "O1", "O2", "T5", "T6")


@register_simulator("tuab")
def simulate_tuab(
    folder: Path, *, seed: int = 0, people: int = 12, release: Literal["v2", "v3"] = "v3", plain: bool = False
) -> None:
    """Normal recordings have posterior alpha, and abnormal ones have delta. Patient 0 has one of each."""
    _check(people)
    for person, session in [(0, 2), *((person, 1) for person in range(people))]:
        abnormal = (person + session) % 2
        alpha, delta = Mark(0, 121, "", _POSTERIOR, _alpha), Mark(0, 121, "", SITES, _delta)
        marks = [alpha] if not abnormal else [delta] if plain else [alpha, delta._replace(sites=_LEFT_TEMPORAL)]
        parent = folder / "edf" / ("eval" if person % 6 > 3 else "train") / ("normal", "abnormal")[abnormal]
        path = _path(parent / "01_tcp_ar", person, session, numbered=release == "v2")
        write_recording(path, person, 121, marks, None if plain else 3, np.random.default_rng([seed, person, session]))
        if release == "v2":
            write_lines(path.with_name(path.name.replace("_t000.edf", ".txt")), ["A simulated report."])


@register_simulator("tuar")
def simulate_tuar(
    folder: Path, *, seed: int = 0, people: int = 9, release: Literal["v1", "v2", "v3"] = "v3", plain: bool = False
) -> None:
    """Each recording has eye movements, then muscle, then both."""
    _check(people)
    seconds = 64
    tables: dict[str, list[str]] = defaultdict(list)
    marks = [
        Mark(9.5, 18.25, "eyem", ("FP1", "FP2", "F7", "F8"), _eyes),
        Mark(27, 36, "musc", _TEMPORAL, _muscle),
        Mark(54, 64, "musc" if release == "v1" else "eyem_musc", (*_TEMPORAL, "FP1", "FP2"), _eyes_and_muscle),
    ]
    for person in range(people):
        montage = _montage(person)
        path = _path(folder / "edf" / montage, person, 1, numbered=release != "v3")
        write_recording(path, person, seconds, marks, None if plain else 3, np.random.default_rng([seed, person]))
        rows = channel_rows(marks)
        if release == "v1":
            write_tse(path.with_suffix(".tse"), seconds, marks)
        elif release == "v2":
            tables[montage] += [",".join(map(str, (path.stem, *row))) for row in rows]
        else:
            overrun = (rows[-1][0], seconds - 1, seconds + 2, rows[-1][3])
            write_csv_labels(path.with_suffix(".csv"), seconds, [*rows, overrun])
            if not person:
                write_csv_labels(path.with_name(f"{path.stem}_seiz.csv"), seconds, [("T3-T5", 40, 50, "fnsz")])
    for montage, lines in tables.items():
        comments = ["# simulated", "#", "#", "#", "# key, channel_label, start_time, stop_time, artifact_label"]
        write_lines(folder / "csv" / f"labels_{montage}.csv", [*comments, *lines])


@register_simulator("tusz")
def simulate_tusz(
    folder: Path, *, seed: int = 0, people: int = 12, release: Literal["v1", "v2"] = "v2", plain: bool = False
) -> None:
    """Focal seizures are left temporal theta; generalised ones are spike and wave everywhere.

    Each patient has two of one type, and a third of the patients have one of another type too. Patient 0 also has a
    recording with none.
    """
    _check(people)
    seconds = 64
    kinds = (("fnsz", _LEFT_TEMPORAL, _theta), ("gnsz", SITES, _spikes), ("cpsz", _TEMPORAL, _theta))
    for person, session in [(0, 2), *((person, 1) for person in range(people))]:
        marks = [Mark(5.5, 22, *kinds[person % 2]), Mark(28, 45, *kinds[person % 2])]
        marks += [Mark(50, 59, *kinds[(1, 2)[person % 2]])] if person % 3 == 0 else []
        marks = marks if session == 1 else []
        role = ("train", "train", "train", "dev", "train", "eval")[person // 2 % 6]
        if release == "v1":
            parent = folder / "edf" / ("train" if role == "train" else "dev_test") / _montage(person)
            path = _path(parent, person, session, numbered=True)
        else:
            parent = folder / "edf" / role / _patient(person, False) / f"s{session:03d}_2008" / _montage(person)
            path = _path(parent, person, session, numbered=False)
        write_recording(
            path, person, seconds, marks, None if plain else 1, np.random.default_rng([seed, person, session])
        )
        for ending, own in (("", marks), ("_bi", [mark._replace(label="seiz") for mark in marks])):
            if release == "v1":
                write_tse(path.with_suffix(f".tse{ending}"), seconds, own)
                write_lbl(path.with_suffix(f".lbl{ending}"), seconds, own)
            else:
                rows = [("TERM", m.start_s, m.stop_s, m.label) for m in own] if ending else channel_rows(own)
                write_csv_labels(path.with_suffix(f".csv{ending}"), seconds, rows or [("TERM", 0, 1, "bckg")])


def _check(people: int) -> None:
    require(1 <= people <= 10_000, f"simulator.people={people} must be between 1 and 10,000.")


def _montage(person: int) -> str:
    return {3: "03_tcp_ar_a", 8: "02_tcp_le"}.get(person % 12, "01_tcp_ar")


def _patient(person: int, numbered: bool) -> str:
    return (
        f"{person:08d}" if numbered else "".join(chr(ord("a") + person // 26**power % 26) for power in range(8))[::-1]
    )


def _path(parent: Path, person: int, session: int, numbered: bool) -> Path:
    """Return a file's path. The releases that number their patients also put them in nested folders."""
    patient = _patient(person, numbered)
    parent = parent / patient[3:6] / patient / f"s{session:03d}_2011_07_05" if numbered else parent
    return parent / f"{patient}_s{session:03d}_t000.edf"


def _delta(rng: np.random.Generator, samples: int, sfreq: float) -> np.ndarray:
    return 30 * rhythm(rng, samples, sfreq, rng.uniform(2, 3))


def _theta(rng: np.random.Generator, samples: int, sfreq: float) -> np.ndarray:
    return 70 * rhythm(rng, samples, sfreq, rng.uniform(5, 7))


def _alpha(rng: np.random.Generator, samples: int, sfreq: float) -> np.ndarray:
    return 25 * rhythm(rng, samples, sfreq, rng.uniform(9, 11))


def _spikes(rng: np.random.Generator, samples: int, sfreq: float) -> np.ndarray:
    return 150 * spike_and_wave(rng, samples, sfreq)


def _eyes(rng: np.random.Generator, samples: int, sfreq: float) -> np.ndarray:
    return 150 * rhythm(rng, samples, sfreq, 0.5) ** 8


def _muscle(rng: np.random.Generator, samples: int, sfreq: float) -> np.ndarray:
    return np.diff(rng.normal(0, 50, samples + 1))


def _eyes_and_muscle(rng: np.random.Generator, samples: int, sfreq: float) -> np.ndarray:
    return _eyes(rng, samples, sfreq) + _muscle(rng, samples, sfreq)
