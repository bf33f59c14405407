"""Run the main commands on simulated data, with whatever eeglight and libraries this Python has.

`make test-lowest` and the workflow's jobs for Windows and macOS run this. `--extras` also tries the optional packages.
"""

import importlib
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

SWEEP = "sweep mgcna_chbmit --demo --out sweep"
COMMANDS = [
    "doctor",
    SWEEP,
    SWEEP,
    "simulate manifest study people=4",
    "inspect study/edf/001_open.edf",
    "run auto --data study model.effort=quick split.folds=2 --out auto",
    "export auto --out auto.eeglight",
    "predict auto.eeglight study/edf/001_open.edf --out scores",
    "run custom --data study split.folds=2 train.max_epochs=1 --out eegnet",
    "explain eegnet",
]
WITH_EXTRAS = [
    "simulate manifest study people=4",
    "run custom --data study split.folds=2 train.max_epochs=1 --out eegnet",
    "export eegnet --out eegnet.onnx",
    "run custom --data study split.folds=2 train.max_epochs=1 model=braindecode.ShallowFBCSPNet --out braindecode",
]
EXTRAS = ("antio", "curryreader", "mffpy", "mne_bids", "optuna_dashboard", "pyxdf", "submitit")


def main(extras: bool) -> None:
    for module in EXTRAS if extras else ():
        importlib.import_module(module)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        environment = os.environ | {"EEGLIGHT_CACHE": str(Path(folder, "cache")), "WANDB_MODE": "offline"}
        for command in WITH_EXTRAS if extras else COMMANDS:
            print(f"\n$ eeglight {command}", flush=True)
            if subprocess.run(
                [sys.executable, "-m", "eeglight", *command.split()], cwd=folder, env=environment
            ).returncode:
                sys.exit(f"This failed: eeglight {command}")
        if not extras and json.loads(Path(folder, "sweep/summary.json").read_bytes())["fits"]["trained"]:
            sys.exit("The repeated sweep trained its fits again.")


if __name__ == "__main__":
    main(extras="--extras" in sys.argv)
