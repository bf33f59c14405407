"""`eeglight explain`: what a run's models rely on, in windows that they never saw."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from eeglight.core.errors import NotApplicable, require, unknown
from eeglight.core.hashing import seed_from
from eeglight.core.progress import progress
from eeglight.data.reading import Data
from eeglight.data.windows.cutting import Windows
from eeglight.explain.findings import Findings
from eeglight.explain.methods import METHODS
from eeglight.explain.probe import Probe, Sample
from eeglight.explain.survey import check_faithfulness, survey
from eeglight.explain.views import survey_embeddings, survey_views
from eeglight.report.explanation import write_explanation
from eeglight.runs.pages import mark_page
from eeglight.runs.stored import StoredRun
from eeglight.study.reopening import ReopenedFit, reopen

_WINDOWS = 128
_FOLDS_SCATTERED = 3
_POINTS_PER_SCATTER = 240


def explain(
    folder: Path,
    *,
    methods: Sequence[str] = tuple(METHODS),
    windows: int | None = None,
    data: Data | None = None,
    candidate: str | int | None = None,
    views: Sequence[str] = ("*",),
) -> tuple[Path, Findings]:
    """Write `explain/index.html` in a run folder.

    That many `windows` are drawn from all folds, equally from each class.
    """
    for method in methods:
        if method not in METHODS:
            raise unknown("method", method, METHODS)
    methods = [method for method in METHODS if method in methods]
    require(windows is None or windows > 0, f"--windows {windows} must be above 0.")
    run = StoredRun(folder).only(candidate)
    run.objective.require_classes("eeglight explain", "Its maps show the evidence for one class against the others.")
    folds = list(reopen(run, data))
    findings, seed = (
        Findings(tuple(run.record.classes), "SD" if folds[0].dataset.zscore else "µV", tuple(views)),
        folds[0].config.seed,
    )
    # A sequence model reads a whole run for each window that is explained.
    windows = windows or max(_WINDOWS // (folds[0].fitted.takes.sequence or 1), 4 * len(findings.classes))
    quotas = [(fold, quota) for fold, quota in zip(folds, _quotas(folds, windows, seed), strict=True) if quota]
    largest = sorted(folds, key=lambda fold: -len(fold.sides.test.scored()))[:_FOLDS_SCATTERED]

    with progress("Explaining", len(quotas) * (len(methods) + 1) + len(largest)) as advance:
        for fold, quota in quotas:
            probe, sample = probe_of(fold), _sample(fold, quota, turn=0)
            findings.windows += len(sample.labels)
            findings.seconds.add(probe.signal.seconds)
            for method in methods:
                survey(method, probe, sample, findings, seed_from(seed, fold.fit.fold))
                advance(1)
            survey_views(probe, sample.windows, sample.labels, findings, fold.sides.fold.subject)

        def fresh_samples() -> Iterator[tuple[Probe, Sample]]:
            for fold, quota in quotas:
                yield probe_of(fold), _sample(fold, quota, turn=1)
                advance(1)

        check_faithfulness(fresh_samples(), findings, seed_from(seed, "orders"))
        for fold in sorted(largest, key=lambda fold: fold.fit.fold):
            points = max(_POINTS_PER_SCATTER // (fold.fitted.takes.sequence or 1), 60)
            rows = _rows(fold, _quotas([fold], points, seed)[0], turn=0)
            held_out = _read(fold, fold.sides.test, rows)
            survey_embeddings(probe_of(fold), held_out, fold.sides.test.label[rows], fold.fit.fold, findings)
            advance(1)
    channels = tuple(dict.fromkeys(name for fold in folds for name in fold.dataset.channels))
    page = write_explanation(run, findings, channels)
    mark_page(page.parent, [fold.fit.folder for fold in folds])
    return page, findings


def probe_of(fold: ReopenedFit) -> Probe:
    fitted = fold.fitted

    def predict(windows: np.ndarray) -> np.ndarray:
        return fitted.logits(windows.reshape(-1, *windows.shape[-2:])).reshape(*windows.shape[:-2], -1)

    def scaled(to_input: Callable[[np.ndarray], np.ndarray], windows: np.ndarray) -> np.ndarray:
        inputs = to_input(windows.reshape(-1, *windows.shape[-2:]))
        return inputs.reshape(*windows.shape[:-2], *inputs.shape[1:])

    try:
        network, to_input = fitted.gradient_view()
    except NotApplicable as reason:
        return Probe(fitted.signal, predict, partial(scaled, fitted.inputs), None, str(reason))
    return Probe(fitted.signal, predict, partial(scaled, to_input), network)


def _quotas(folds: list[ReopenedFit], windows: int, seed: int) -> list[Counter[int]]:
    """Return how many held-out windows of each class to draw in each fold.

    Every class is divided between the folds in the same order. Otherwise a difference between the folds' models could
    look like a difference between classes.
    """
    available = [Counter(fold.sides.test.scored().label.tolist()) for fold in folds]
    order = np.random.default_rng(seed_from(seed, "quotas")).permutation(len(folds))
    classes = sorted(set().union(*available))
    quotas: list[Counter[int]] = [Counter() for _ in folds]
    for label in classes:
        rounds = range(max(counts[label] for counts in available))
        dealt = (index for done in rounds for index in order if available[index][label] > done)
        for index in islice(dealt, -(-windows // len(classes))):
            quotas[index][label] += 1
    return quotas


def _rows(fold: ReopenedFit, quota: Counter[int], turn: int) -> np.ndarray:
    """Choose rows of the test side. The second turn takes other windows than the first, as far as there are any."""
    rng, labels = np.random.default_rng(seed_from(fold.config.seed, fold.fit.fold, "rows")), fold.sides.test.label
    shuffled = {label: rng.permutation(np.flatnonzero(labels == label)) for label in sorted(quota)}
    return np.concatenate([np.roll(rows, -turn * quota[label])[: quota[label]] for label, rows in shuffled.items()])


def _sample(fold: ReopenedFit, quota: Counter[int], turn: int) -> Sample:
    """Draw windows and their donors. Donors come from the training side, which always has other classes."""
    test, train, rows = fold.sides.test, fold.sides.train, _rows(fold, quota, turn)
    rng = np.random.default_rng(seed_from(fold.config.seed, fold.fit.fold, turn, "donors"))
    members = {label: np.flatnonzero(train.label == label) for label in np.unique(train.scored().label)}
    others = [[other for other in members if other != label] or list(members) for label in test.label[rows]]
    donors = np.array([rng.choice(members[rng.choice(classes)]) for classes in others])
    names, starts = fold.dataset.names, test.start[rows] / fold.dataset.sfreq
    places = [f"{names[index]} at {start:.1f} s" for index, start in zip(test.recording[rows], starts, strict=True)]
    return Sample(_read(fold, test, rows), test.label[rows], _read(fold, train, donors), places)


def _read(fold: ReopenedFit, side: Windows, rows: np.ndarray) -> np.ndarray:
    """Read windows.

    For a sequence model, each is the middle of a run, which is padded by repeats at a stretch's end.
    """
    if not (sequence := fold.fitted.takes.sequence):
        return fold.read(side[rows])
    follows = (np.diff(side.recording) == 0) & (np.diff(side.start) <= side.length + 1)
    stretch = np.cumsum([False, *~follows])
    first, end = (np.searchsorted(stretch, stretch[rows], edge)[:, None] for edge in ("left", "right"))
    runs = np.clip(rows[:, None] + np.arange(sequence) - sequence // 2, first, end - 1)
    return fold.read(side[runs.ravel()]).reshape(*runs.shape, -1, side.length)
