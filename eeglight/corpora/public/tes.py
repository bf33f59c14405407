"""The GX set: EEG during transcranial electrical stimulation (Gebodh et al. 2021)."""

from pathlib import Path
from typing import Literal

from eeglight.core.errors import listing, require
from eeglight.core.progress import progress
from eeglight.corpora.corpus import Access, Corpus, register_corpus
from eeglight.corpora.recording import Recording, Span
from eeglight.corpora.sidecars.search import find_files
from eeglight.corpora.sidecars.tes_sessions import TRIALS_PER_BLOCK, bids_session, matlab_session

CHANNELS = (
    "Fp1", "Fpz", "Fp2", "F7", "F3", "Fz", "F4", "F8", "FC5", "FC1", "FC2", "FC6", "T7", "C3", "Cz",
    "C4", "T8", "CP5", "CP1", "CP2", "CP6", "P7", "P3", "Pz", "P4", "P8", "POz", "O1", "Oz", "O2",
)  # fmt: skip
CONDITIONS = {"F30": "frontal", "M30": "motor"}
PERIODS = {"before": (-30.0, 0.0), "during": (5.25, 35.25), "after": (41.5, 71.5)}
"""The authors' windows, in seconds from the trigger that starts the current's ramp."""

_SAME_PERSON = {19: 12, 18: 15, 25: 21, 26: 21, 23: 22, 24: 22}
_DISPUTED_ID = 25
_SHIFTED_TRIGGERS = ("1101", "sub-011_ses-01")
_TRIALS_PER_SESSION = 20
_LAST_ID_WITH_BLOCKS = 10
_PUBLISHED_SESSIONS = 62
_ACCESS = Access(
    homepage="https://openneuro.org/datasets/ds003670",
    terms="CC0 for the BIDS release.",
    layout="sub-NNN_ses-NN_task-GXtESCTT_eeg.set with its sidecars (BIDS), or EEG_DS_Struct_NNNN.mat (Zenodo).",
)


@register_corpus("tes", access=_ACCESS)
def read(path: Path, *, period: Literal["before", "during", "after"] = "during") -> Corpus:
    """GX tES: frontal against motor stimulation at 30 Hz; 19 people, 30 channels.

    Args:
        period: Which 30 s of each trial to use. `before` and `after` are free of the stimulator's artefact.
    """
    files = find_files(path, r"sub-\d+_ses-\d+_task-GXtESCTT_eeg\.set") or find_files(path, r"EEG_DS_Struct_\d{4}\.mat")
    require(files, f"{path} holds no GX tES session. Expected, in it or below it: {_ACCESS.layout}")
    recordings, disputed, mislabelled, shifted, cut_off = [], [], [], [], 0
    with progress("Reading triggers", len(files)) as advance:
        for file in files.values():
            session = (bids_session if file.suffix == ".set" else matlab_session)(file)
            trials = session.trials
            # Before October 2023 the authors' MATLAB export could give all three blocks the first one's condition.
            if session.id <= _LAST_ID_WITH_BLOCKS and trials[TRIALS_PER_BLOCK:] and len({c for _, c in trials}) == 1:
                trials = trials[:TRIALS_PER_BLOCK]
                mislabelled.append(session.name)
            if session.name in _SHIFTED_TRIGGERS and trials[_TRIALS_PER_SESSION:]:
                trials = trials[:_TRIALS_PER_SESSION]
                shifted.append(session.name)
            spans = [
                Span(onset + PERIODS[period][0], onset + PERIODS[period][1], CONDITIONS[condition])
                for onset, condition in trials
                if condition in CONDITIONS
            ]
            whole = tuple(s for s in spans if s.start_s >= 0 and s.stop_s <= session.source.header().duration_s)
            cut_off += len(spans) - len(whole)
            if session.id == _DISPUTED_ID:
                disputed.append(session.name)
            elif whole:
                subject = f"p{_SAME_PERSON.get(session.id, session.id):02d}"
                extent = (whole[0].start_s, whole[-1].stop_s)
                recordings.append(Recording(session.name, subject, session.source, whole, extent=extent))
            advance(1)
    require(recordings, f"No session in {path} has a usable trial of frontal (F30) or motor (M30) stimulation.")

    notes = [f"Trials left out because they run past their file: {cut_off}."] if cut_off else []
    if disputed:
        notes.append(f"Left out {listing(disputed)}: the authors' records disagree on which session had which site.")
    if mislabelled:
        notes.append(
            f"Only the first block of {listing(mislabelled)} is used, because the file gives all three its condition. "
            "The BIDS release labels them all."
        )
    if shifted:
        notes.append(
            f"{listing(shifted)} has one trial too many, and its authors warn that its triggers may be shifted. "
            f"Only the first {_TRIALS_PER_SESSION} trials are used, as in their own analysis."
        )
    if period == "during":
        notes.append("The stimulator's artefact can reveal the stimulation site without any brain signal.")
    complete = len(files) == _PUBLISHED_SESSIONS
    classes = tuple(CONDITIONS.values())
    return Corpus(recordings, classes, positive="motor", channels=CHANNELS, complete=complete, notes=tuple(notes))
