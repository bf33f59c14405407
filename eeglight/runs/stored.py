"""A run folder, finished or not, as reports and other commands read it."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from eeglight.config.loading import FORMAT
from eeglight.config.naming import brief_names, has_values, name_of, values_named
from eeglight.config.schema import Config, Tree, check_config
from eeglight.config.sections import EVENT_SWEEP_METRICS
from eeglight.config.space import configure, parse_space
from eeglight.core.errors import listing, require
from eeglight.core.files import check_format, read_json
from eeglight.core.yaml_text import read_yaml
from eeglight.objectives.base import Objective
from eeglight.objectives.choose import objective_named
from eeglight.runs.choosing import mean_score, ranking
from eeglight.runs.fit_files import FitResult, fit_folder, read_predictions, read_result
from eeglight.runs.further_scores import further_score
from eeglight.runs.record import REPEAT, Candidate, Record
from eeglight.scoring.estimates import mean_scores
from eeglight.scoring.events import Stretch, summarise_events
from eeglight.scoring.predictions import Predictions

CANDIDATES = "candidates"


@dataclass(frozen=True)
class Fit:
    candidate: Candidate
    fold: int
    folder: Path
    result: FitResult

    def predictions(self, role: str = "test") -> Predictions:
        return read_predictions(self.folder, role, self.fold)

    def events(self) -> dict[str, Any] | None:
        """Return its detection `rule` and scored `stretches`, if the run has continuous evaluation."""
        return read_json(self.folder / "events.json")


class StoredRun:
    def __init__(self, folder: Path, record: Record | None = None) -> None:
        self.folder = folder
        self.record = record or Record.load(folder)
        self.named: Candidate | None = None
        self._results: dict[str, FitResult] = {}
        self._test_scores: dict[tuple[Path, ...], dict[str, Any]] = {}
        self._event_scores: dict[tuple[Path, ...], dict[str, Any] | None] = {}

    @cached_property
    def tree(self) -> Tree:
        """Return `config.yaml` as plain values. Unlike `config`, it needs none of the user's own parts."""
        tree = read_yaml(self.folder / "config.yaml")
        check_format(tree, FORMAT, self.folder / "config.yaml")
        require("provenance" in tree, f"{self.folder / 'config.yaml'} is cut short. {REPEAT}")
        return tree

    @property
    def objective(self) -> Objective:
        return objective_named(self.record.objective, self.record.positive_index)

    def only(self, name: str | int | None) -> "StoredRun":
        """Return the run as if it had one candidate, named by its number or its values. None gives the whole run."""
        if name is None:
            return self
        every = self.record.candidates
        require(every and every[0].params, f"{self.folder} is not a sweep with candidates. Leave out --candidate.")
        if str(name).isdecimal():
            found = [candidate for candidate in every if candidate.number == int(name)]
        else:
            values = values_named(str(name), [candidate.params for candidate in every])
            found = [candidate for candidate in every if values and has_values(candidate.params, values)]
        require(
            len(found) == 1,
            f"'{name}' fits {f'{len(found)} candidates' if found else 'no candidate'} of {self.folder}. "
            f"Choose from: {listing([f'{c.number} ({name_of(c.params)})' for c in found or every], 20)}.",
        )
        narrowed = StoredRun(self.folder, replace(self.record, candidates=found, controls=[]))
        narrowed.named, narrowed._results = found[0], self._results
        return narrowed

    @property
    def title(self) -> str:
        return self.record.experiment + (f" ({name_of(self.named.params)})" if self.named else "")

    def brief_names(self) -> dict[int, str]:
        """Return, by number, a name for each candidate that says only how it differs from the others."""
        every = list(self.record.candidates)
        steps = self.tree["sweep"]["method"] == "one_at_a_time"
        names = brief_names([candidate.params for candidate in every], steps) if every else []
        return {candidate.number: name for candidate, name in zip(every, names, strict=True)}

    def page_folder(self, page: str) -> Path:
        """Return the folder for `explain` or `stress`.

        The page of one candidate does not replace that of the whole run.
        """
        return self.folder / CANDIDATES / str(self.named.number) / page if self.named else self.folder / page

    def config(self, candidate: Candidate | None = None) -> Config:
        tree = {key: value for key, value in self.tree.items() if key not in ("format", "provenance")}
        # A run that was stored without these two settings drew its folds without them.
        base = check_config(tree | {"split": {"matched": False, "find_copies": False} | tree["split"]})
        return configure(base, parse_space(base.sweep.space), candidate.params) if candidate else base

    def result(self, key: str | None) -> FitResult | None:
        if key and key not in self._results and (result := read_result(fit_folder(self.folder, key))):
            if result.val and self.further_metric:
                score = further_score(fit_folder(self.folder, key), "val", self.record.metric, self.objective)
                result = replace(result, val=result.val | {self.record.metric: score})
            self._results[key] = result
        return self._results.get(key or "")

    @property
    def further_metric(self) -> str | None:
        """Return `sweep.metric`, if it is one that a fit's own result does not hold."""
        metric = self.record.metric
        return None if metric in (*self.objective.metrics, *EVENT_SWEEP_METRICS, "loss") else metric

    def further_test_scores(self, fits: list[Fit]) -> dict[str, float | None]:
        """Return the fits' mean test score in the `further_metric`, if there is one."""
        if not (metric := self.further_metric):
            return {}
        scores = ({metric: further_score(fit.folder, "test", metric, self.objective)} for fit in fits)
        return {metric: mean_score(scores, metric)}

    def fits(self, candidate: Candidate) -> list[Fit]:
        """Return the candidate's finished fits."""
        return [
            Fit(candidate, fold, fit_folder(self.folder, key), result)
            for fold, key in enumerate(candidate.fits)
            if key and (result := self.result(key))
        ]

    def chosen(self) -> list[Fit]:
        """Return, for each fold, the fit of the candidate that did best on that fold's own validation data."""
        rivals: dict[int, dict[int, Fit]] = {}
        for candidate in self.record.candidates:
            for fit in self.fits(candidate):
                rivals.setdefault(fit.fold, {})[candidate.number] = fit
        return [
            fits[ranking({number: [fit.result.val] for number, fit in fits.items()}, self.record.metric)[0]]
            for _, fits in sorted(rivals.items())
        ]

    def ranked(self) -> list[Candidate]:
        """Return the candidates that finished the most folds, sorted by their mean validation score, best first."""
        fits = {c.number: [fit.result.val for fit in self.fits(c)] for c in self.record.candidates}
        most = max(map(len, fits.values()), default=0)
        order = ranking({number: vals for number, vals in fits.items() if len(vals) == most}, self.record.metric)
        by_number = {candidate.number: candidate for candidate in self.record.candidates}
        return [by_number[number] for number in order] if most else []

    def best(self) -> Candidate | None:
        """Return the candidate to use: the one with the best mean validation score."""
        return next(iter(self.ranked()), None)

    def predictions(self, candidate: Candidate | None = None) -> Predictions | None:
        """Return a candidate's test predictions, or by default those of the `chosen` fits.

        None before any fit has ended.
        """
        fits = self.fits(candidate) if candidate else self.chosen()
        return Predictions.join([fit.predictions() for fit in fits]) if fits else None

    def val_score(self, candidate: Candidate) -> float | None:
        """Return the candidate's mean validation score, in the metric that the sweep chooses by."""
        return mean_score((fit.result.val for fit in self.fits(candidate)), self.record.metric)

    def val_scores(self, candidate: Candidate) -> dict[str, float | None]:
        vals = [fit.result.val for fit in self.fits(candidate)]
        of_events = EVENT_SWEEP_METRICS if self.tree.get("events", {}).get("enabled") else ()
        return {
            metric: mean_score(vals, metric)
            for metric in (*self.objective.metrics, "loss", *of_events, self.record.metric)
        }

    def event_scores(self, candidate: Candidate) -> dict[str, Any] | None:
        """Return the candidate's event scores on the test side, if the run has continuous evaluation."""
        fits = self.fits(candidate)
        if (key := tuple(fit.folder for fit in fits)) not in self._event_scores:
            stretches = [Stretch(**one) for fit in fits for one in (fit.events() or {}).get("stretches", ())]
            self._event_scores[key] = summarise_events(stretches) if stretches else None
        return self._event_scores[key]

    def test_score(self, candidate: Candidate) -> float | None:
        """Return the candidate's test score, in the metric that the sweep chooses by."""
        if (metric := self.record.metric) in EVENT_SWEEP_METRICS:
            return (self.event_scores(candidate) or {}).get("mean", {}).get(metric.removeprefix("event_"))
        return self.test_scores(candidate).get(metric)

    def test_scores(self, candidate: Candidate) -> dict[str, Any]:
        key = tuple(fit.folder for fit in self.fits(candidate))
        if key not in self._test_scores and (predictions := self.predictions(candidate)):
            self._test_scores[key] = mean_scores(predictions, self.objective, self.record.per_subject)
        usual = self._test_scores.get(key, dict.fromkeys(self.objective.metrics))
        return usual | self.further_test_scores(self.fits(candidate))
