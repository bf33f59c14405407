"""What limits the accuracy on New Delhi's pre-ictal task?

    python -m benchmarks.new_delhi DATA [RUN...]

Two kinds of model get the whole spectrum, of 0.5 s crops and of whole recordings, on the folds of `glepnet_nsc`.
It prints their accuracies, and the recordings that they and the given runs all get wrong.
"""

import csv
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.svm import SVC

import eeglight
from eeglight.signals.spectra import power_spectrum


def log_spectrum(windows: np.ndarray, sfreq: float) -> np.ndarray:
    return np.log(power_spectrum(windows, sfreq, segment_s=0.25)[1] + 1e-10)


def spectrum_svm(signal: eeglight.InputSpec) -> eeglight.Classical:
    return eeglight.Classical(eeglight.Features(log_spectrum), SVC(C=3))


def spectrum_trees(signal: eeglight.InputSpec) -> eeglight.Classical:
    return eeglight.Classical(eeglight.Features(log_spectrum), ExtraTreesClassifier())


def accuracy_by_recording(run: Path) -> dict[str, float]:
    right = defaultdict(list)
    with (run / "predictions.csv").open(encoding="utf-8-sig") as file:
        for row in csv.DictReader(file):
            right[row["recording"]].append((float(row["p_preictal"]) > 0.5) == (row["label"] == "preictal"))
    return {name: float(np.mean(crops)) for name, crops in right.items()}


def main(data: str, *runs: str) -> None:
    scores = {run: accuracy_by_recording(Path(run)) for run in runs}
    for model in (spectrum_svm, spectrum_trees):
        for seconds in (0.5, 5):
            with tempfile.TemporaryDirectory() as out:
                settings = (f"window.seconds={seconds}", "recipe.refit=true", "wandb.mode=disabled")
                eeglight.run("glepnet_nsc", *settings, data=data, model=model, out=out, workers=0)
                scores[f"{model.__name__}, {seconds} s"] = accuracy_by_recording(Path(out))
    wrong = {name: {one for one, share in own.items() if share < 0.5} for name, own in scores.items()}
    for name, own in scores.items():
        print(f"{name}: accuracy {np.mean(list(own.values())):.3f}, {len(wrong[name])} recordings mostly wrong")
    print("Mostly wrong under all of them:", *sorted(set.intersection(*wrong.values())))


if __name__ == "__main__":
    main(*sys.argv[1:])
