"""Study designs as recordings with no signal, for checks of folds, concerns and intervals.

Each function takes a random generator and a number of units, and returns a `Design`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eeglight.corpora.recording import Recording, Span
from eeglight.data.confounds import find_confounds
from eeglight.data.dataset import assemble
from eeglight.data.settings import SplitSettings, WindowSettings
from eeglight.data.splitting.splits import Splits, split
from eeglight.data.store.mapped import Entry, Store
from eeglight.data.store.preprocess import Pipeline
from eeglight.data.windows.cutting import Windows
from eeglight.io.source import Header, MemorySource
from eeglight.objectives.choose import objective_named, objective_of
from eeglight.scoring.predictions import Predictions

FEATURES = 16
SFREQ = 64
CLASSES = "abc"
BY_TRIAL = {"unit": "trial", "per_subject": True}


@dataclass(frozen=True)
class Design:
    recordings: list[Recording]
    split: dict = field(default_factory=dict)
    window: dict = field(default_factory=dict)
    objective: str = "classification"

    def folds(self, seed: int = 0, **changes: Any) -> Splits:
        """Draw the folds with the code that a run uses."""
        lengths = [round(recording.source.header().duration_s * SFREQ) for recording in self.recordings]
        entries = [Entry(0, 0, samples, str(number)) for number, samples in enumerate(lengths)]
        classes = tuple(sorted({span.label for recording in self.recordings for span in recording.spans}))
        dataset = assemble(self.recordings, entries, Store(Pipeline(("Cz",), SFREQ)), classes, classes[-1])
        settings = SplitSettings(seed=seed, **self.split | changes)
        dataset = objective_named(self.objective).with_targets(dataset, settings.per_subject)
        return split(dataset, settings, WindowSettings(**self.window))

    def concerns(self, **changes: Any) -> list[dict]:
        return find_confounds(self.folds(**changes), self.recordings).concerns


def recording(name: object, person: int, spans: Iterable[tuple], rate: int = 256, **columns: object) -> Recording:
    spans = tuple(Span(*span) for span in spans)
    header = Header.uniform(["Cz"], rate, round(spans[-1].stop_s * rate))
    columns = {heading: str(value) for heading, value in columns.items()}
    return Recording(str(name), f"p{person}", MemorySource(np.empty((1, 0)), header), spans, columns=columns)


def trials(labels: Iterable[str], seconds: int = 8) -> list[tuple]:
    return [(seconds * number, seconds * (number + 1), label) for number, label in enumerate(labels)]


def facts(rng: np.random.Generator) -> dict:
    """What differs between people in most studies, and has nothing to do with the label."""
    return {"sex": rng.choice(["f", "m"]), "age": rng.integers(18, 80)}


def some_labels(rng: np.random.Generator, count: int) -> np.ndarray:
    """Two or three classes in a random order. From 12 on, their sizes may differ by as much as three to one."""
    classes = 3 if count >= 12 and rng.random() < 0.3 else 2
    shares = rng.uniform(1, 3 if count >= 12 else 1, classes)
    sizes = np.maximum(3, np.round(count * shares / shares.sum())).astype(int)
    sizes[sizes.argmax()] += count - sizes.sum()
    return rng.permutation(np.repeat(list(CLASSES[:classes]), sizes))


def patients_and_controls(rng: np.random.Generator, people: int) -> Design:
    """One class for each person. Each class comes evenly from two sites, which record at different rates."""
    made = []
    for person, label in enumerate(np.sort(some_labels(rng, people))):
        spans, site = [(0, rng.integers(30, 60), label)], person % 2
        made.append(recording(person, person, spans, (256, 500)[site], site=site, **facts(rng)))
    return Design(made)


def file_for_each_class(rng: np.random.Generator, people: int) -> Design:
    made = []
    for person in range(people):
        own = facts(rng)
        made += [recording(f"{person}{label}", person, [(0, rng.integers(30, 60), label)], **own) for label in "ab"]
    return Design(made)


def interleaved(rng: np.random.Generator, people: int) -> Design:
    """Twenty trials for each person, by turns or in a random order, with a model for each person."""
    by_turns = rng.random() < 0.5
    orders = [np.tile(["a", "b"], 10) if by_turns else rng.permutation(["a", "b"] * 10) for _ in range(people)]
    return Design([recording(p, p, trials(order), **facts(rng)) for p, order in enumerate(orders)], BY_TRIAL)


def one_person(rng: np.random.Generator, count: int) -> Design:
    """The trials of one recording, in a random order."""
    return Design([recording(0, 0, trials(some_labels(rng, count)))], {"unit": "trial"})


def random_seizures(rng: np.random.Generator, people: int) -> Design:
    """Three recordings for each person, each with one seizure at a random time, and a model for each person."""
    made = []
    for person, number in np.ndindex(people, 3):
        onset = rng.integers(10, 230)
        spans = [(0, onset, "a"), (onset, onset + 40, "b"), (onset + 40, 280, "a")]
        made.append(recording(f"{person}_{number}", person, spans))
    return Design(made, BY_TRIAL, {"negative_ratio": 1})


def number_for_each_person(rng: np.random.Generator, people: int) -> Design:
    made = [recording(p, p, [(0, 40, f"{rng.normal(100, 15):.1f}")], site=p % 2, **facts(rng)) for p in range(people)]
    return Design(made, objective="regression")


SOUND = {
    "One class for each person; people held out": patients_and_controls,
    "A file for each class; people held out": file_for_each_class,
    "Interleaved trials; a model for each person": interleaved,
    "Seizures at random times; a model for each person": random_seizures,
    "One person; trials held out": one_person,
    "A number for each person; people held out": number_for_each_person,
}


def cross_validate(splits: Splits, features: Callable[[Windows], np.ndarray], balanced: bool = True) -> Predictions:
    dataset, objective, parts = splits.dataset, objective_of(splits.dataset), []
    subjects, names = np.array(dataset.subjects), np.array(dataset.names)
    for fold, sides in enumerate(splits.folds):
        train, test, known = sides.train, sides.test, features(sides.train)
        targets = np.eye(len(dataset.classes))[train.label] if objective.has_classes else train.target[:, None]
        weights = (
            1 / np.bincount(train.label)[train.label] if objective.has_classes and balanced else np.ones(len(train))
        )
        centre, mean = (np.average(values, axis=0, weights=weights) for values in (known, targets))
        weighted = (known - centre).T * weights / weights.sum()
        slopes = np.linalg.solve(weighted @ (known - centre) + 0.1 * np.eye(FEATURES), weighted @ targets)
        who = np.full(len(test), fold), subjects[test.recording], names[test.recording], splits.unit_names[test.span]
        logits = mean + (features(test) - centre) @ slopes
        further = {} if objective.has_classes else {"value": test.target, "baseline": np.full(len(test), mean[0])}
        parts.append(Predictions(*who, test.start, test.start, test.label, logits, **further))
    return Predictions.join(parts)
