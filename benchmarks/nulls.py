"""Studies in which there is nothing to find: how often do the intervals cover chance, is a concern raised, and does a
paired test tell two useless models apart?

The folds, the concerns and the intervals are eeglight's own. To keep thousands of studies cheap, a window is 16
random numbers in place of EEG features, and the model is a ridge regression, with balanced classes.
"""

import argparse
from collections.abc import Callable
from itertools import cycle

import numpy as np

from eeglight.core.progress import progress
from eeglight.data.confounds import find_confounds
from eeglight.data.splitting.splits import Splits
from eeglight.data.windows.cutting import Windows
from eeglight.objectives.choose import objective_of
from eeglight.scoring.estimates import chance, estimate
from eeglight.scoring.pairing import BySubject, compare_subjects
from tests import designs

UNITS = (6, 8, 12, 20, 40)


def noise(rng: np.random.Generator, splits: Splits, sizes: np.ndarray) -> Callable[[Windows], np.ndarray]:
    """Make features with a fingerprint of each person, file and trial, and a slow drift, of these four sizes."""
    dataset = splits.dataset
    spans, seconds = dataset.spans, max(entry.samples for entry in dataset.entries) // designs.SFREQ + 1
    levels = (dataset.unit_ids("subject"), spans.recording, spans.trial)
    offsets = sum(
        rng.normal(0, size, (ids.max() + 1, designs.FEATURES))[ids] for size, ids in zip(sizes, levels, strict=False)
    )
    shape = (len(dataset.names), seconds, designs.FEATURES)
    series = rng.normal(0, sizes[3] / np.sqrt(seconds), shape).cumsum(axis=1) + rng.standard_normal(shape)
    return lambda windows: offsets[windows.span] + series[windows.recording, windows.start // designs.SFREQ]


def study(design: Callable, units: int, seed: int) -> dict[str, float]:
    """Run one study. `headline` and `second` say whether the intervals of two metrics cover chance."""
    rng = np.random.default_rng([seed, units])
    made = design(rng, units)
    splits, per_subject = made.folds(seed), made.split.get("per_subject", False)
    sizes = np.exp(rng.uniform(np.log(0.1), np.log(2), 4))
    predictions, objective = designs.cross_validate(splits, noise(rng, splits, sizes)), objective_of(splits.dataset)
    # The rival is as useless. It has other features, and half of the time it does not balance its classes.
    rival = designs.cross_validate(splits, noise(rng, splits, sizes), balanced=seed % 2 == 0)
    metric, classes = objective.subject_metrics[0], splits.dataset.classes
    test = compare_subjects(
        *(BySubject.of(one, objective, metric, classes, per_subject) for one in (predictions, rival))
    )
    scores, levels = estimate(predictions, objective, per_subject), chance(predictions, objective, per_subject)
    metrics = objective.headline, "auroc" if objective.has_classes else "pearson"
    (low, high), second = (np.array(scores[metric]["ci95"]) - levels[metric] for metric in metrics)
    return {
        "headline": low <= 0 <= high,
        "second": second[0] <= 0 <= second[1],
        "above": low > 0,
        "concern": bool(find_confounds(splits, made.recordings).concerns),
        "t_test": test.p_t is not None and test.p_t < 0.05,
        "wilcoxon": test.p_wilcoxon is not None and test.p_wilcoxon < 0.05,
        "bias": scores[objective.headline]["mean"] - levels[objective.headline],
        "width": high - low,
    }


def row(name: str, studies: list[dict[str, float]]) -> str:
    mean = {key: np.mean([one[key] for one in studies]) for key in studies[0]}
    width = np.median([one["width"] for one in studies])
    shares = (f"{mean[key]:.1%}" for key in ("headline", "second", "above", "concern", "t_test", "wilcoxon"))
    return f"| {name} | {len(studies)} | {' | '.join(shares)} | {mean['bias']:+.3f} | {width:.2f} |"


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.nulls", description=__doc__)
    parser.add_argument("--studies", type=int, default=300, help="for each design")
    count = parser.parse_args().studies
    shares = "Covers chance | By AUROC | Above chance | Concern | t-test | Wilcoxon"
    print(f"| Design | Studies | {shares} | Mean minus chance | Median width |")
    print("|---" * 10 + "|")
    by_size: dict[int, list[dict[str, float]]] = {units: [] for units in UNITS}
    for name, design in designs.SOUND.items():
        studies = []
        with progress(name, count) as advance:
            for seed, units in zip(range(count), cycle(UNITS)):
                studies.append(study(design, units, seed))
                if design is not designs.number_for_each_person:
                    by_size[units].append(studies[-1])
                advance(1)
        print(row(name, studies), flush=True)
    for units, studies in by_size.items():
        if studies:
            print(row(f"All with classes, {units} units", studies))


if __name__ == "__main__":
    main()
