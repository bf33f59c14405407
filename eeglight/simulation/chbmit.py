"""Seizures in the layout of CHB-MIT, with its changing montages and its summaries' dialects."""

import hashlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eeglight.core.errors import require
from eeglight.corpora.public.chbmit import CORE, FULL
from eeglight.simulation.simulate import register_simulator
from eeglight.simulation.waves import background, rhythm, spike_and_wave, write_edf

_SFREQ = 256
_SITES = sorted({site for pair in FULL for site in pair.split("-")})
_DUMMY = "-"

_PLAIN = (*FULL, "T8-P8")
_NO_TAIL = (*CORE[:4], _DUMMY, *CORE[4:8], _DUMMY, *CORE[16:], _DUMMY, *CORE[8:12], _DUMMY, *CORE[12:16])
_WITH_DUMMIES = (*_NO_TAIL, _DUMMY, *_PLAIN[18:])
_REFERENTIAL = tuple(site.replace("O1", "01") for site in _SITES if not site.startswith("FT"))

_PEOPLE = tuple(f"chb{n:02d}" for n in (1, 12, 17, *range(2, 12), *range(13, 17), 18, 19, 20, 22, 23, 24))


class _File(NamedTuple):
    stem: str
    labels: tuple[str, ...]
    seizures: int


class _Traits(NamedTuple):
    gain: float
    resting_hz: float
    seizure_hz: float
    field: np.ndarray  # (sites, 1): a seizure's microvolts at each electrode


@register_simulator("chbmit")
def simulate_chbmit(
    folder: Path, *, seed: int = 0, people: int = 3, seizures: int = 6, seconds: int = 60, seizure_s: int = 12
) -> None:
    """Spike-and-wave seizures, whose rate and scalp field differ between people.

    Args:
        seizures: How many each person has, at least, in files with all 22 channels.
        seconds: The length of a file, per seizure in it.
    """
    require(1 <= people <= len(_PEOPLE), f"simulator.people={people} must be between 1 and {len(_PEOPLE)}.")
    require(1 <= seizures <= 90, f"simulator.seizures={seizures} must be between 1 and 90.")
    require(1 <= seizure_s <= seconds // 2, f"simulator.seizure_s={seizure_s} must be from 1 to half of seconds.")
    records: dict[str, int] = {}
    for number, person in enumerate(_PEOPLE[:people]):
        rng = np.random.default_rng([seed, number])
        field = 110 * rng.standard_normal((len(_SITES), 1))
        traits = _Traits(rng.uniform(0.8, 1.25), rng.uniform(7, 11), rng.uniform(2.5, 5), field)
        for case, files in _plan(person, seizures).items():
            summary, labels = [f"Data Sampling Rate: {_SFREQ} Hz", "*" * 25], None
            for index, file in enumerate(files):
                duration_s = seconds * max(file.seizures, 1)
                slack = (seconds - seizure_s) // 4
                onsets = seconds * np.arange(file.seizures) + rng.integers(slack, 3 * slack + 1, file.seizures)
                times = [(int(onset), int(onset) + seizure_s) for onset in onsets]
                _write(folder / case / f"{file.stem}.edf", _potentials(rng, traits, duration_s, times), file.labels)
                records[f"{case}/{file.stem}.edf"] = file.seizures
                if file.labels != labels:
                    heading = "Channels changed:" if labels else "Channels in EDF Files:"
                    labels = file.labels
                    summary += ["", heading, "*" * len(heading)]
                    summary += [f"Channel {n}: {label}" for n, label in enumerate(labels, 1)]
                summary += _summary_block(file.stem, index, duration_s, times)
            (folder / case / f"{case}-summary.txt").write_text("\n".join(summary) + "\n")
    _write_listings(folder, records)


def _plan(person: str, seizures: int) -> dict[str, list[_File]]:
    """Return a person's files, by case."""
    labels = _WITH_DUMMIES if "chb11" <= person <= "chb22" else _PLAIN
    files = [_File(f"{person}_{n + 1:02d}", labels, int(n > 0)) for n in range(seizures + 1)]
    if person == "chb01":
        return {person: files, "chb21": [_File("chb21_19", _WITH_DUMMIES, 1)]}
    if person == "chb12":
        if seizures > 1:
            files[-2:] = [files[-1]._replace(seizures=2)]
        files.append(_File("chb12_98", _REFERENTIAL, 1))
    if person == "chb17":
        stems = sorted(f"chb17{'ab'[n % 2]}_{n // 2 + 1:02d}" for n in range(len(files)))  # the numbers repeat
        files = [file._replace(stem=stem) for file, stem in zip(files, stems, strict=True)]
        files.append(_File("chb17c_13", _NO_TAIL, 1))
    return {person: files}


def _potentials(rng: np.random.Generator, traits: _Traits, duration_s: int, times: list[tuple[int, int]]) -> np.ndarray:
    """Return the potentials `(sites, samples)` against a distant reference."""
    samples = duration_s * _SFREQ
    potentials = background(rng, len(_SITES), samples, _SFREQ)
    potentials += rng.normal(0, 8, traits.field.shape) * rhythm(rng, samples, _SFREQ, traits.resting_hz)
    for start, end in times:
        discharge = spike_and_wave(rng, (end - start) * _SFREQ, _SFREQ, traits.seizure_hz * rng.uniform(0.9, 1.1))
        potentials[:, start * _SFREQ : end * _SFREQ] += rng.uniform(1.2, 1.8) * traits.field * discharge
    return traits.gain * potentials


def _write(path: Path, potentials: np.ndarray, labels: tuple[str, ...]) -> None:
    at = dict(zip(_SITES, potentials, strict=True)) | {"": np.zeros(potentials.shape[1])}
    ends = [label.replace("01", "O1").partition("-") for label in labels]
    write_edf(path, [at[electrode] - at[reference] for electrode, _, reference in ends], labels, _SFREQ)
    # Real dummies have a digital maximum equal to their minimum, which no EDF library will write.
    digital_minima = 256 + 120 * len(labels)
    with path.open("r+b") as file:
        for field, label in enumerate(labels * 2):
            if label == _DUMMY:
                file.seek(digital_minima + 8 * field)
                file.write(b"0".ljust(8))


def _summary_block(stem: str, index: int, duration_s: int, times: list[tuple[int, int]]) -> list[str]:
    lines = ["", f"File Name: {stem}.edf"]
    if not stem.startswith(("chb21", "chb24")):
        start = (86_370 + index * 3600) % 86_400
        for edge, time in (("Start", start), ("End", start + duration_s)):  # the end's hour can pass 23
            lines.append(f"File {edge} Time: {time // 3600}:{time // 60 % 60:02d}:{time % 60:02d}")
    lines.append(f"Number of Seizures in File: {len(times)}")
    for number, (start, end) in enumerate(times, 1):
        seizure = f"Seizure {number}" if "chb06" < stem < "chb21" else "Seizure"
        lines += [f"{seizure} Start Time: {start} seconds", f"{seizure} End Time:  {end} seconds"]
    return lines


def _write_listings(folder: Path, records: dict[str, int]) -> None:
    (folder / "RECORDS").write_text("".join(f"{name}\n" for name in sorted(records)))
    (folder / "RECORDS-WITH-SEIZURES").write_text("".join(f"{name}\n" for name in sorted(records) if records[name]))
    files = sorted([*folder.glob("RECORDS*"), *folder.glob("chb*/*")])
    sums = [f"{hashlib.sha256(file.read_bytes()).hexdigest()} {file.relative_to(folder).as_posix()}" for file in files]
    (folder / "SHA256SUMS.txt").write_text("\n".join(sums) + "\n")
