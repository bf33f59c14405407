"""Checking whether a study could score without the EEG.

`nuisances` lists the facts that might predict the label, `baseline` predicts from one of them, and `check` decides
what becomes a concern.
"""

from eeglight.data.confounds.check import Findings, find_confounds

__all__ = ["Findings", "find_confounds"]
