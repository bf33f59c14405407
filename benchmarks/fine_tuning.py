"""Does starting from an export beat starting afresh, where only a few people are at hand?

    python -m benchmarks.fine_tuning [--data labels.csv] [--seeds 3]

Without --data, the people are simulated with a planted effect. All people but the last eight train the export.
Those eight are cross-validated with and without it, with the same folds, seeds and settings.
"""

import argparse
import tempfile
from pathlib import Path
from statistics import fmean

import numpy as np

import eeglight
from eeglight.core.registry import Choice
from eeglight.data.reading import read_corpus
from eeglight.simulation.waves import background, rhythm

CHANNELS, SFREQ = ("F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"), 128
SETTINGS = {"model": "eegnet", "split.folds": 3, "train.max_epochs": 20, "wandb.mode": "disabled"}
FEW = 8
WAYS = {
    "afresh": {},
    "fine-tuned": {"model.lr_factor": 0.1},
    "full rate": {"model.lr_factor": 1},
    "head only": {"model.freeze": True},
}


def simulated(people: int = 32, seconds: int = 20, seed: int = 0) -> list[eeglight.Recording]:
    """The task adds a 20 Hz rhythm at C3 and C4. Each person has an alpha rhythm and gains of their own."""
    rng, made = np.random.default_rng(seed), []
    for person in range(people):
        gains, alpha_hz = rng.lognormal(0, 0.2, (len(CHANNELS), 1)), rng.uniform(9, 11)
        for label in ("rest", "task"):
            values = background(rng, len(CHANNELS), seconds * SFREQ, SFREQ, std=10)
            values[4:] += 12 * rhythm(rng, seconds * SFREQ, SFREQ, alpha_hz)
            values[2:4] += 6 * (label == "task") * rhythm(rng, seconds * SFREQ, SFREQ, 20)
            known = {"sfreq": SFREQ, "channels": CHANNELS, "unit": "uV", "subject": f"p{person:02d}", "label": label}
            made.append(eeglight.Recording.from_array(values * gains, **known))
    return made


def measure(
    recordings: list[eeglight.Recording], folder: Path, seeds: int, ways: dict = WAYS
) -> dict[str, list[float]]:
    """Return the balanced accuracy of each way under each seed."""
    people = sorted({recording.subject for recording in recordings})
    source = [r for r in recordings if r.subject in people[:-FEW]]
    few = [r for r in recordings if r.subject in people[-FEW:]]
    run = eeglight.run("custom", SETTINGS, "split.folds=2", data=source, out=folder / "source", workers=0)
    print(f"The export's own people, in two folds: {run.summary['test']['balanced_accuracy']['mean']:.3f}")
    weights = {"model.weights": str(run.export(folder / "source.eeglight", data=source))}
    scores: dict[str, list[float]] = {way: [] for way in ways}
    for seed in range(seeds):
        for way, start in ways.items():
            settings = SETTINGS | {"seed": seed} | (weights | start if start else {})
            result = eeglight.run("custom", settings, data=few, out=folder / f"{way}-{seed}", workers=0)
            scores[way].append(result.summary["test"]["balanced_accuracy"]["mean"])
    return scores


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="a table of labelled recordings")
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    data = list(read_corpus(Choice("manifest"), arguments.data).recordings) if arguments.data else simulated()
    with tempfile.TemporaryDirectory() as scratch:
        for way, values in measure(data, Path(scratch), arguments.seeds).items():
            print(f"{way:<11} {fmean(values):.3f}  ({', '.join(f'{value:.3f}' for value in values)})")
