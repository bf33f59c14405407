"""One session of the GX tES set, from its BIDS release or its MATLAB release."""

import csv
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eeglight.core.errors import InputError, require
from eeglight.core.files import cache_dir, read_json, write_json
from eeglight.core.hashing import code_version, digest
from eeglight.io.formats.matlab_structs import as_list, read_structs
from eeglight.io.opening import open_source
from eeglight.io.source import Header, PartSource, Source

START = 16
"""The trigger that starts a trial. Stop triggers are often doubled, and the code does not tell the condition."""
TRIALS_PER_BLOCK = 4


class Session(NamedTuple):
    """One session of one participant.

    `id` is the participant's number in the release. A trial is its onset in seconds and a condition like `F30`.
    """

    name: str
    id: int
    source: Source
    trials: list[tuple[float, str]]


def bids_session(file: Path) -> Session:
    stem = file.name.removesuffix("_eeg.set")
    sidecar, table = file.with_suffix(".json"), file.with_name(f"{stem}_events.tsv")
    description = str((read_json(sidecar) or {}).get("SubjectArtefactDescription"))
    listed = re.search(r"Montages:([^;]*)", description)
    conditions = re.findall(r"[FMP]\d+", listed[1].upper()) if listed else []
    require(conditions, f"{sidecar} should name the conditions after 'Montages:'. Download it again.")
    try:
        with table.open(encoding="utf-8-sig", newline="") as lines:
            rows = list(csv.DictReader(lines, delimiter="\t"))
        onsets = sorted(float(row["onset"]) for row in rows if row["value"] == str(START))
    except (OSError, KeyError, ValueError) as error:
        raise InputError(f"{table} cannot be read as a table of onset and value ({error}). Download it.") from None

    # A session has one condition throughout, or several in blocks of four trials. Surplus triggers have none.
    order = conditions * len(onsets) if len(conditions) == 1 else np.repeat(conditions, TRIALS_PER_BLOCK).tolist()
    name = stem.partition("_task")[0]
    return Session(name, int(re.findall(r"\d+", name)[0]), open_source(file), list(zip(onsets, order, strict=False)))


def matlab_session(file: Path) -> Session:
    # The triggers sit in one struct with a gigabyte of signal, so they are remembered between commands.
    stamp = file.stat()
    key = digest(file.resolve(), stamp.st_size, stamp.st_mtime_ns, stamp.st_ctime_ns, code_version(__name__))
    memo = cache_dir() / "tes" / f"{key}.json"
    if not (facts := read_json(memo)):
        write_json(memo, facts := _describe(file))
    source = PartSource(_load, file, (), Header.uniform(facts["channels"], facts["sfreq"], facts["samples"]))
    name = file.stem[-4:]
    return Session(name, int(name[:2]), source, facts["trials"])


def _describe(file: Path) -> dict[str, Any]:
    content = read_structs(file)
    try:
        struct = content["DSamp"]
        channels, shape, sfreq = list(map(str, struct["label"])), struct["EEGdata"].shape, float(struct["fs"])
        triggers = zip(*(as_list(struct["triggers"][field]) for field in ("type", "time", "StimType")), strict=True)
        trials = [(float(time), str(kind).upper()) for code, time, kind in triggers if np.array_equal(code, START)]
    except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
        raise InputError(
            f"{file} lacks the struct DSamp with EEGdata, fs, label and triggers (type, time, StimType): {error!r}."
        ) from None
    require(shape[:-1] == (len(channels),), f"{file} names {len(channels)} channels, but its EEGdata is {shape}.")
    return {"format": 1, "channels": channels, "sfreq": sfreq, "samples": shape[1], "trials": trials}


def _load(file: Path) -> np.ndarray:
    return read_structs(file)["DSamp"]["EEGdata"]
