"""Studies of pure noise, with layouts and settings drawn at random, to find combinations that score on nothing.

`tests/study/test_noise.py` runs a few, and `make bench` runs hundreds. A new setting that reads test
signal, or decides what is scored, belongs in `CHOICES`.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter

from eeglight import InputError, Recording
from eeglight.config.loading import load_config
from eeglight.runs.events import settle_concerns
from eeglight.runs.results import summarise
from eeglight.study.coordinator import Coordinator
from eeglight.study.launchers.base import InProcess

SFREQ = 96
CHANNELS = ("F3", "F4", "C3", "C4", "O1", "O2")

CHOICES = {
    "split.unit": ("subject", "subject", "recording", "trial"),
    "split.folds": (3, 3, 4, "loo"),
    "split.per_subject": (False, False, True),
    "split.holdout": (None,) * 7 + (0.4,),
    "split.contiguous": (False,) * 7 + (True,),
    "split.matched": (True,) * 5 + (False,),
    "split.by": (None, None, None, "site"),
    "preprocess.zscore": (None, None, None, "subject", "subject", "recording"),
    "preprocess.reject_uv": (None,) * 4 + (150,),
    "preprocess.reference": (None,) * 5 + ("average",),
    "preprocess.highpass": (None,) * 5 + (1,),
    "preprocess.causal": (False,) * 5 + (True,),
    "adapt.mode": (None, None, "unlabelled", "calibration"),
    "adapt.seconds": (6, 12, 30),
    "adapt.labels": (False, False, True),
    "adapt.per": ("subject", "subject", "session"),
    "calibrate.probabilities": (False, True),
    "calibrate.threshold": (None, None, "balanced_accuracy", "f1"),
    "window.overlap": (0, 0, 0, 0.5),
    "window.positive_overlap": (None,) * 7 + (0.5,),
    "window.negative_ratio": (None,) * 5 + (1,),
    "events.enabled": (False,) * 7 + (True,),
    "objective": ("classification",) * 4 + ("regression",),
    "recipe": ("plain",) * 5 + ("cross_fit",),
    "train.augment.crop": (0,) * 5 + (1,),
}
"""The values to draw for each setting. The first is the default, and a value that is repeated is likelier."""

MODELS = (
    {"name": "bandpower", "classifier": "logistic"},
    {"name": "bandpower", "classifier": "trees"},
    {"name": "feature_linear", "context": 2},
)


def one_after_another(labels, seconds, pause=0):
    ends = np.cumsum(np.broadcast_to(seconds, len(labels)) + pause)
    return [(end - pause - own, end - pause, label) for end, own, label in np.broadcast(ends, seconds, labels)]


# A layout returns, for each person, the spans of each of their files.


def files_of_one_class(rng, people):
    labels, is_shuffled = [0, 1] * rng.choice([1, 1, 2]), rng.random() < 0.5
    seconds = (20, rng.choice([20, 20, 60]))
    orders = [rng.permutation(labels) if is_shuffled else labels for _ in range(people)]
    return [[[(0, seconds[label], label)] for label in order] for order in orders]


def blocks(rng, people):
    labels, is_shuffled = [0, 1] * rng.choice([1, 2, 3]), rng.random() < 0.5
    orders = [rng.permutation(labels) if is_shuffled else labels for _ in range(people)]
    return [[one_after_another(order, 72 // len(labels))] for order in orders]


def interleaved(rng, people):
    files, by_turns = rng.integers(1, 3), rng.random() < 0.3
    return [
        [one_after_another([0, 1] * 5 if by_turns else rng.permutation([0, 1] * 5), 4) for _ in range(files)]
        for _ in range(people)
    ]


def bouts(rng, people):
    """States that last for some trials, as sleep stages do."""
    change = rng.uniform(0.1, 0.4)
    return [[one_after_another(np.cumsum(rng.random(20) < change) % 2 ^ rng.integers(2), 4)] for _ in range(people)]


def trials_of_two_lengths(rng, people):
    orders = [rng.permutation([0, 1] * 4) for _ in range(people)]
    return [[one_after_another(order, np.array([2, 10])[order], pause=3)] for order in orders]


def one_label_each(rng, people):
    files, rarity = rng.integers(1, 4), rng.integers(2, 4)
    return [[[(0, 16, int(person % rarity == 0))]] * files for person in range(people + 6)]


def clips_with_an_event(rng, people):
    seconds = rng.choice([120, 400])
    onsets = 2 * rng.integers(5, seconds // 2 - 15, (min(people, 6), 2))
    return [[[(0, at, 0), (at, at + 20, 1), (at + 20, seconds, 0)] for at in own] for own in onsets]


LAYOUTS = (
    *(files_of_one_class, files_of_one_class, blocks, interleaved, interleaved),
    *(bouts, trials_of_two_lengths, one_label_each, clips_with_an_event),
)


def noise(rng, seconds, of_person, sizes):
    """Return noise whose gain and spectral slope differ between people and files, and drift. It knows no label."""
    shape, memory = (2, len(CHANNELS)), np.exp(-1 / 40)
    drift = lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal((*shape, 200 + seconds)))[..., 200:]
    state = (of_person + rng.normal(0, sizes[1], shape))[..., None] + sizes[2] * drift
    gain, slope = np.repeat(state, SFREQ, axis=-1)
    white = rng.standard_normal(gain.shape)
    return 10 * np.exp(gain) * (white + np.tanh(slope) * np.roll(white, 1, axis=1))


@dataclass(frozen=True)
class Study:
    layout: str
    settings: dict
    recordings: list


def draw(seed):
    rng = np.random.default_rng(seed)
    layout, sizes = LAYOUTS[rng.integers(len(LAYOUTS))], np.exp(rng.uniform(np.log(0.04), np.log(0.4), 3))
    settings = {key: values[rng.integers(len(values))] for key, values in CHOICES.items()}
    model = MODELS[rng.choice(3, p=(0.45, 0.35, 0.2))]
    settings["events.enabled"] |= layout is clips_with_an_event and rng.random() < 0.7
    settings = _compatible(settings, model)
    few = settings.get("split.per_subject") or settings.get("split.folds") == "loo"
    people, recordings = layout(rng, rng.integers(5, 9) if few else rng.integers(8, 15)), []
    if layout is one_label_each or len(people[0]) < (4 if settings.get("split.unit") == "recording" else 0):
        settings.pop("split.per_subject", None)  # one person has too few units for folds of their own
    for person, files in enumerate(people):
        own, level = rng.normal(0, sizes[0], (2, len(CHANNELS))), rng.normal(0, 0.3)
        names = (f"{level:.3f}", f"{level + 1:.3f}") if "objective" in settings else "ab"
        for number, spans in enumerate(files):
            recording = Recording.from_array(
                noise(rng, int(spans[-1][1]), own, sizes),
                **{"sfreq": SFREQ, "unit": "uV", "channels": CHANNELS, "subject": person, "name": f"{person}_{number}"},
                spans=[(float(start), float(stop), names[label]) for start, stop, label in spans],
            )
            recordings.append(replace(recording, columns={"site": f"site {person // 2 % 3}"}))
    return Study(layout.__name__, {"model": model} | settings, recordings)


def _compatible(settings, model):
    """Drop what the checks of a config would refuse at once, and what is slow, so that most studies run."""
    unit, mode = settings["split.unit"], settings["adapt.mode"]
    dropped = {
        "split.per_subject": unit == "subject",
        "split.by": unit != "subject",
        "split.holdout split.contiguous": unit == "subject" and settings["split.by"],
        "split.folds": settings["split.folds"] == "loo" and unit == "trial",
        "adapt.seconds adapt.labels": mode != "calibration",
        "adapt.per": not mode,
        "preprocess.causal": settings["preprocess.zscore"] or mode == "unlabelled",
        "window.positive_overlap window.negative_ratio window.overlap train.augment.crop": "context" in model,
        "window.positive_overlap window.negative_ratio adapt.labels events.enabled calibrate.threshold "
        "calibrate.probabilities": settings["objective"] == "regression",
    }
    left_out = {key for keys, applies in dropped.items() if applies for key in keys.split()}
    always = ("split.folds", "adapt.seconds")
    kept = {k: v for k, v in settings.items() if k not in left_out and (v != CHOICES[k][0] or k in always)}
    few_rules = {"events.smoothing_s": [5], "events.min_duration_s": [0], "events.merge_s": [10]}
    return {"split.folds": 3} | kept | (few_rules if "events.enabled" in kept else {})


def summary_of(settings, recordings, folder):
    """Conduct a run in this process, and return its summary. It writes no report, which would take longer."""
    experiment = {"corpus": "manifest", "model": settings["model"], "train": {"balance": "weights"}}
    config = load_config(experiment, {key: value for key, value in settings.items() if key != "model"})
    folder.mkdir(parents=True)
    coordinator = Coordinator(config, recordings, folder, InProcess(), "run")
    coordinator.conduct(None)
    assert not coordinator.failures, coordinator.failures
    settle_concerns(coordinator.run)
    return summarise(coordinator.run, coordinator.run.predictions())


def is_above_chance(summary):
    metric = "balanced_accuracy" if summary["classes"] else "r2"
    estimates = [scores[metric] for scores in (summary["test"], summary["pooled_by_subject"]) if scores]
    return any(one["ci95"] and one["ci95"][0] > summary["chance"][metric] for one in estimates)


def outcome(study, folder):
    """Return `refused`, `concern`, `chance`, or `silent` for a score above chance that no concern speaks of."""
    try:
        summary = summary_of(study.settings, study.recordings, folder)
    except InputError:
        return "refused"
    kinds = {concern["kind"] for concern in summary["concerns"]}
    detects = summary["events"] and (summary["events"]["mean"]["f1"] or 0) >= 0.5
    if (is_above_chance(summary) and not kinds - {"events", "rejection"}) or (detects and not kinds):
        return "silent"
    return "concern" if kinds else "chance"
