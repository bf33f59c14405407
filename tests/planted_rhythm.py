"""A rhythm that is planted in a few channels of real EEG, and the runs that should find those channels."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import eeglight
from eeglight.corpora.public.eegmat import read_eegmat
from eeglight.io.source import Header, MemorySource
from eeglight.runs.stored import StoredRun
from eeglight.signals.channels import canonical
from eeglight.signals.spectra import band_powers
from eeglight.simulation.waves import rhythm

PLANTED = {6: ("F4", "T7", "Pz"), 14: ("F7", "Cz", "O2"), 24: ("Fz", "C4", "P3")}
"""The channels for each frequency in Hz."""


def planted(folder: Path, frequency: int) -> list[eeglight.Recording]:
    """`eegmat`, where during arithmetic a rhythm doubles its channels' power within 2 Hz of `frequency`."""
    rng, recordings = np.random.default_rng(frequency), []
    for recording in read_eegmat(folder).recordings:
        header, (span,) = recording.source.header(), recording.spans
        names, sfreq = [canonical(name) for name in header.names[:19]], header.channels[0].sfreq
        signal = np.array(recording.source.read(range(len(names)), span.start_s, span.stop_s))
        for row in map(names.index, PLANTED[frequency] if span.label == "arithmetic" else ()):
            power = band_powers(signal[row], sfreq, ((frequency - 2, frequency + 2),)).item()
            signal[row] += np.sqrt(2 * power) * rhythm(rng, signal.shape[1], sfreq, frequency)
        source = MemorySource(signal, Header.uniform(names, sfreq, signal.shape[1]))
        recordings.append(replace(recording, source=source))
    return recordings


def compare(folder: Path, frequency: int, out: Path, overrides: Sequence[str] = ()) -> tuple[list[int], Any, Any]:
    """How many planted channels each fold kept, and the variants of heat maps and of random channels."""
    data = planted(folder, frequency)
    run = eeglight.sweep("ics_eegmat", "recipe.top=3", *overrides, data=data, out=out, workers=0)
    kept = [fit.result.extras["channel_selection"]["kept"] for fit in StoredRun(out).only("heat_map").chosen()]
    guided, random = run.summary["variants"]["candidates"]
    return [len({*names} & {*PLANTED[frequency]}) for names in kept], guided, random
