"""Checking whether a study could score without the EEG.

`nuisances` lists the facts that might predict the label, and `baseline` predicts from one of them. `stand_in` is noise
in place of the EEG, on which `rehearsal` runs the study. `check` decides what becomes a concern, and `cures` says what
to do about it.
"""

from eeglight.data.confounds.check import Findings, find_confounds, rehearsal_name

__all__ = ["Findings", "find_confounds", "rehearsal_name"]
