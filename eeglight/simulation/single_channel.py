"""The four single-channel epilepsy corpora. Seizures are trains of spikes and waves in each of them."""

from pathlib import Path

import numpy as np

from eeglight.core.errors import require
from eeglight.corpora.public import bonn, esr, nsc
from eeglight.simulation.simulate import register_simulator
from eeglight.simulation.waves import background, rhythm, spike_and_wave

_SAMPLES = 4097


@register_simulator("bonn")
def simulate_bonn(folder: Path, *, seed: int = 0, files: int = 6) -> None:
    """Each set has `files` files. S has spikes and waves, O a strong alpha rhythm, and N and F a slow rhythm."""
    require(1 <= files <= 999, f"files={files} must be between 1 and 999.")
    rng = np.random.default_rng(seed)
    for letter in bonn.SETS:
        (folder / letter).mkdir(parents=True, exist_ok=True)
        for number in range(1, files + 1):
            path = folder / letter / f"{letter}{number:03d}.{'TXT' if letter == 'N' else 'txt'}"
            np.savetxt(path, _bonn_signal(rng, letter).round(), fmt="%d", newline="\r\n")


@register_simulator("esr")
def simulate_esr(folder: Path, *, seed: int = 0, recordings: int = 6) -> None:
    """Each set has `recordings` recordings as in `bonn`, cut into shuffled rows. Some ids have no second dot."""
    require(recordings >= 1, f"recordings={recordings} must be 1 or more.")
    rng = np.random.default_rng(seed)
    lines = []
    for y, letter in esr.SET_OF_Y.items():
        for number in range(recordings):
            name = f"V1.{number}{y}" if number else f"V1{y}"
            rows = _bonn_signal(rng, letter)[: esr.ROWS * esr.ROW_SAMPLES].round().astype(int).reshape(esr.ROWS, -1)
            lines += [f"X{index}.{name},{','.join(map(str, row))},{y}" for index, row in enumerate(rows, start=1)]
    rng.shuffle(lines)
    header = ",".join(["Unnamed", *(f"X{index + 1}" for index in range(esr.ROW_SAMPLES)), "y"])
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "Epileptic Seizure Recognition.csv").write_text("\n".join([header, *lines, ""]))


@register_simulator("nsc")
def simulate_nsc(folder: Path, *, seed: int = 0, files: int = 15) -> None:
    """Each stage has `files` files. Pre-ictal ones have a fast rhythm, and the last ictal one copies the first."""
    from scipy.io import savemat

    require(files >= 2, f"files={files} must be 2 or more.")
    rng, samples = np.random.default_rng(seed), 1024
    for stage in nsc.STAGES:
        signals = background(rng, files, samples, nsc.SFREQ)
        if stage == "preictal":
            signals += [80 * rhythm(rng, samples, nsc.SFREQ, rng.uniform(20, 26)) for _ in signals]
        if stage == "ictal":
            signals += [_seizure(rng, samples, nsc.SFREQ) for _ in signals]
            signals[-1] = signals[0]
        place = folder / "EEG Epilepsy Datasets" / stage
        place.mkdir(parents=True, exist_ok=True)
        for number, signal in enumerate(signals, start=1):
            savemat(place / f"{stage}{number}.mat", {stage: signal.round().astype(np.int16)[:, None]})


@register_simulator("sehe")
def simulate_sehe(folder: Path, *, seed: int = 0, subjects: int = 3, files: int = 2) -> None:
    """Each partition has `subjects` people of each class, with `files` files each. Epileptic ones have spike-waves."""
    require(min(subjects, files) >= 1, f"subjects={subjects} and files={files} must be 1 or more.")
    rng = np.random.default_rng(seed)
    folder.mkdir(parents=True, exist_ok=True)
    for group in ("TrainE", "TrainH", "E", "H"):
        for person in range(1, subjects + 1):
            for number in range(1, files + 1):
                signal = _bonn_signal(rng, "S" if group.endswith("E") else "Z")
                np.savetxt(folder / f"{group}{person}_{number}.txt", signal, fmt="%.2f")


def _bonn_signal(rng: np.random.Generator, letter: str) -> np.ndarray:
    signal = background(rng, 1, _SAMPLES, bonn.SFREQ, std=rng.uniform(30, 45))[0]
    if letter == "S":
        return signal + _seizure(rng, _SAMPLES, bonn.SFREQ)
    amplitude, frequency = {"Z": (0, 10), "O": (60, 10), "N": (30, 2), "F": (50, 5)}[letter]
    return signal + amplitude * rhythm(rng, _SAMPLES, bonn.SFREQ, frequency)


def _seizure(rng: np.random.Generator, samples: int, sfreq: float) -> np.ndarray:
    return rng.uniform(300, 500) * spike_and_wave(rng, samples, sfreq, rng.uniform(3, 5))
