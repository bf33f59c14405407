"""Simulated GX tES: a 30 Hz current shows on the frontal or the motor channels while it is on."""

import json
from pathlib import Path
from typing import Literal

import numpy as np
import scipy.io

from eeglight.core.errors import require
from eeglight.corpora.public.tes import CHANNELS
from eeglight.corpora.sidecars.tes_sessions import START, TRIALS_PER_BLOCK
from eeglight.simulation.simulate import register_simulator
from eeglight.simulation.waves import background

NAMES = (*CHANNELS[:12], "M1", *CHANNELS[12:17], "M2", *CHANNELS[17:], "BIP1", "BIP2", "RESP1")
SFREQ = 100
SITES = {"F": ("Fp1", "F7", "F3", "Fz", "FC5"), "M": ("FC1", "C3", "Cz", "CP1", "CP5"), "P": ("P7", "P3", "Pz", "O1")}

_IDS = (1, 11, 12, 19, 13, 14, 15, 16, 18, 20, 21, 22, 23, 24, 25, 26)
_STOP, _BLOCK = 32, 2
_LEAD_S, _ON_S, _TRIAL_S = 1, 35, 37


@register_simulator("tes")
def simulate(
    folder: Path, *, seed: int = 0, ids: int = 6, trials: int = 3, format: Literal["mat", "bids"] = "mat"
) -> None:
    """Id 01 has three blocks in one session; the others two sessions of `trials`. Ids 12 and 19 are one person.

    Trials follow each other closely, so only `period=during` is realistic.
    """
    require(1 <= ids <= len(_IDS) and trials >= 1, f"Simulate 1-{len(_IDS)} ids and 1+ trials.")
    rng = np.random.default_rng(seed)
    sessions = {(1, 1): np.repeat(["M30", "P5", "F30"], TRIALS_PER_BLOCK).tolist()}
    for number in _IDS[1:ids]:
        sessions |= {(number, 1 + k): [kind] * trials for k, kind in enumerate(rng.permutation(["F30", "M30"]))}
    for (number, session), conditions in sessions.items():
        write = _write_bids if format == "bids" else _write_matlab
        write(folder, number, session, _signal(rng, conditions), conditions)


def _signal(rng: np.random.Generator, conditions: list[str]) -> np.ndarray:
    pieces = [background(rng, len(NAMES), _TRIAL_S * SFREQ, SFREQ) for _ in conditions]
    time = np.arange(_ON_S * SFREQ) / SFREQ
    for piece, condition in zip(pieces, conditions, strict=True):
        current = 60 * np.minimum(time / 5, 1) * np.sin(2 * np.pi * int(condition[1:]) * time)
        piece[np.isin(NAMES, SITES[condition[0]]), _LEAD_S * SFREQ : (_LEAD_S + _ON_S) * SFREQ] += current
    return np.concatenate(pieces, axis=1, dtype=np.float32)


def _triggers(conditions: list[str]) -> list[tuple[float, int, str]]:
    """Time, code and condition. Every stop trigger comes twice."""
    triggers = [(0.5, _BLOCK, "")]
    for trial, condition in enumerate(conditions):
        onset = float(trial * _TRIAL_S + _LEAD_S)
        triggers += [(onset, START, str(condition)), (onset + _ON_S, _STOP, ""), (onset + _ON_S + 0.1, _STOP, "")]
    return triggers


def _write_matlab(folder: Path, number: int, session: int, signal: np.ndarray, conditions: list[str]) -> None:
    rows = [(time, code, f"{code:04d}", kind or np.empty((0, 0))) for time, code, kind in _triggers(conditions)]
    triggers = np.array(rows, dtype=[(field, object) for field in ("time", "type", "code", "StimType")])
    struct = {"triggers": triggers, "EEGdata": signal, "fs": float(SFREQ), "label": np.array(NAMES, dtype=object)}
    scipy.io.savemat(folder / f"EEG_DS_Struct_{number:02d}{session:02d}.mat", {"DSamp": struct})


def _write_bids(folder: Path, number: int, session: int, signal: np.ndarray, conditions: list[str]) -> None:
    entities = f"sub-{number:03d}", f"ses-{session:02d}"
    stem = folder.joinpath(*entities, "eeg", "_".join([*entities, "task-GXtESCTT"]))
    stem.parent.mkdir(parents=True)
    signal.T.tofile(f"{stem}_eeg.fdt")
    locations = np.array([(name,) for name in NAMES], dtype=[("labels", object)])
    sizes = {"nbchan": len(NAMES), "pnts": signal.shape[1], "trials": 1, "srate": float(SFREQ), "xmin": 0.0}
    struct = {"data": f"{stem.name}_eeg.fdt", "chanlocs": locations, "event": np.empty((0, 0)), **sizes}
    scipy.io.savemat(f"{stem}_eeg.set", {"EEG": struct}, appendmat=False)
    description = f"File: {number:02d}{session:02d} ;Montages:{', '.join(dict.fromkeys(conditions))}; Notes: "
    Path(f"{stem}_eeg.json").write_text(json.dumps({"SubjectArtefactDescription": description}))
    rows = ["onset\tduration\tvalue", *(f"{time}\t0\t{code}" for time, code, _ in _triggers(conditions))]
    Path(f"{stem}_events.tsv").write_text("\n".join([*rows, "0\t0\t0, Impedance\n"]))
