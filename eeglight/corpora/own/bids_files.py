"""The EEG recordings in a BIDS folder, and the tables that belong to each."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from eeglight.core.errors import import_extra, listing, require, unknown
from eeglight.io.opening import is_recording

_ENDINGS = ("_eeg.edf", "_eeg.bdf", "_eeg.vhdr", "_eeg.set")
_NAME = re.compile(r"sub-[^-_]+(_[a-z]+-[^-_]+)*_eeg")


class BidsFile(NamedTuple):
    root: Path
    path: Path
    entities: dict[str, str | None]

    def sidecar(self, suffix: str) -> Path | None:
        """Return the table beside the recording, else the one that it inherits from a folder above."""
        own = set(self.path.name.split("_"))
        for folder in self.path.parents[: len(self.path.relative_to(self.root).parts)]:
            # BIDSPath.find_matching_sidecar searches the subject's whole tree, and accepts a table of another run.
            if tables := [t for t in folder.glob(f"*{suffix}.tsv") if t.name[0] != "." and own >= set(_entities_of(t))]:
                return max(tables, key=lambda table: table.name.count("_"))
        return None


def _entities_of(table: Path) -> list[str]:
    return [part for part in table.name.split("_")[:-1] if not part.startswith("space-")]


def bids_files(root: Path, tasks: Sequence[str] | None = None) -> tuple[list[BidsFile], list[str]]:
    """Return each EEG recording, without derivatives and source data, and notes on those that are left out."""
    require(
        any(root.glob("sub-*")),
        f"{root} is not the top of a BIDS folder, which holds sub-01/eeg/sub-01_task-x_eeg.edf and the like.",
    )
    # mne_bids.find_matching_paths drops misnamed and absent files silently, and invents paths for misplaced ones.
    below = (path for pattern in ("sub-*/*", "sub-*/*/*", "sub-*/*/*/*") for path in root.glob(pattern))
    found, misnamed, absent, others = [], [], [], []
    for path in sorted((p for p in below if p.stem.endswith("eeg") and p.name[0] != "."), key=lambda p: p.name):
        if not path.name.lower().endswith(_ENDINGS):
            others += [path.name] if path.suffix not in (".json", ".tsv") and is_recording(path) else []
        elif not (entities := _entities(path.relative_to(root))):
            misnamed.append(path.relative_to(root))
        elif not path.exists():
            absent.append(path.name)
        else:
            found.append(BidsFile(root, path, entities))
    left_out: dict[str, Sequence[object]] = {
        "Recordings whose name or folder does not follow BIDS are left out": misnamed,
        "Recordings that are not EEG in one of BIDS' four formats are left out": others,
        "Links to recordings that are not there are left out (datalad get fetches them)": absent,
    }
    notes = [f"{what}: {listing(which)}." for what, which in left_out.items() if which]
    require(found, f"{root} holds no EEG. {' '.join(notes) or f'No file below sub-* ends in {listing(_ENDINGS)}.'}")
    present = sorted({task for file in found if (task := file.entities["task"])})
    for task in set(tasks or ()).difference(present):
        raise unknown("task in corpus.tasks:", task, present)
    return [file for file in found if not tasks or file.entities["task"] in tasks], notes


def _entities(relative: Path) -> dict[str, str | None] | None:
    """Parse a file name. Return None if it does not follow BIDS, or names another subject than its folder does."""
    mne_bids = import_extra("mne_bids", "bids", "Reading a BIDS folder")
    in_place = relative.parent.name == "eeg" and relative.name.startswith(f"{relative.parts[0]}_")
    try:
        return mne_bids.get_entities_from_fname(relative.name) if in_place and _NAME.fullmatch(relative.stem) else None
    except (KeyError, ValueError):
        return None
