"""A run's test results, broken down so that each number leads to the moments of signal behind it."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from eeglight.core.errors import require
from eeglight.report.words import metric_name
from eeglight.runs.scans import read_scan
from eeglight.runs.stored import StoredRun
from eeglight.scoring.events import Stretch, mistakes
from eeglight.scoring.pairing import scores_by
from eeglight.scoring.predictions import Predictions

Moment = dict[str, Any]
"""A place to look at: its `recording`, `fold`, `start_s` and `stop_s`, and a `text` that says what happened there."""

_MOST_MOMENTS = 200
_APART_S = 10
_MOST_POINTS = 3000


class Mistakes:
    """The test predictions behind the headline of a run that is no longer going."""

    def __init__(self, run: StoredRun) -> None:
        self.run, self.fits = run, {fit.fold: fit for fit in run.chosen()}
        require(self.fits, "No fit of this run has a result, so there are no predictions to look at.")
        self._rows = Predictions.join([fit.predictions() for fit in self.fits.values()])
        self._stretches = [
            (fold, Stretch(**one))
            for fold, fit in self.fits.items()
            for one in (fit.events() or {}).get("stretches", ())
        ]

    @cached_property
    def tables(self) -> dict[str, Any]:
        record, objective = self.run.record, self.run.objective
        scores = scores_by(self._rows, objective)
        return {
            "unit": "subject" if record.data["subjects"] else "recording",
            "metrics": [metric_name(metric) for metric in objective.key_metrics],
            "subjects": [[name, *(own[metric] for metric in objective.key_metrics)] for name, own in scores.items()],
            "classes": record.classes,
            "confusion": objective.details(self._rows, record.classes).get("confusion"),
            "events": self._events if self._stretches else None,
        }

    def moments(self, query: Mapping[str, str]) -> dict[str, Any]:
        """Return the moments of a `subject`, of a cell (`true` and `as`), or of one kind of `events`."""
        rows, classes = self._rows, self.run.record.classes
        if "events" in query:
            title = {"missed": "Missed events", "false_alarms": "False alarms"}[query["events"]]
            return {"title": title, "moments": self._events[query["events"]]}
        if "subject" in query:
            title, rows = f"{query['subject']}, worst windows first", rows[rows.subject == query["subject"]]
        else:
            true, decided = int(query["true"]), int(query["as"])
            title = f"{classes[true]} taken for {classes[decided]}" if true != decided else f"{classes[true]}, correct"
            rows = rows[(rows.label == true) & (rows.decided == decided)]
        answers = self.run.objective.answers(rows.logits)
        error = 1 - answers[np.arange(len(rows)), rows.label] if classes else np.abs(answers[:, 0] - rows.target)
        moments: dict[tuple[str, int], Moment] = {}
        for row in np.argsort(-error, kind="stable"):
            if len(moments) == _MOST_MOMENTS:
                break
            moment = {key: getattr(rows, key)[row].item() for key in ("recording", "fold", "start_s", "stop_s")}
            if (place := (moment["recording"], moment["start_s"] // _APART_S)) not in moments:
                moments[place] = moment | {"text": self._in_words(rows[np.array([row])], answers[row])}
        return {"title": title, "moments": list(moments.values())}

    def output(self, recording: str, start_s: float, stop_s: float) -> list[dict[str, Any]]:
        """Return the model's output over this time: a line for each class, or for the positive one of two.

        Continuous evaluation has a value at every step. Otherwise there is one for each test window.
        """
        record, rows = self.run.record, self._rows[self._rows.recording == recording]
        folds = {fold for fold, stretch in self._stretches if stretch.recording == recording}
        scans = [read_scan(self.fits[fold].folder, recording) for fold in folds]
        if any(len(centres) for centres, _ in scans):
            centres, values = map(np.concatenate, zip(*scans, strict=True))
            columns = {f"p({record.positive})": values}
        else:
            centres, answers = (rows.start_s + rows.stop_s) / 2, self.run.objective.answers(rows.logits)
            names = [f"p({name})" for name in record.classes] or ["prediction"]
            columns = dict(zip(names, answers.T, strict=True))
            columns = dict([list(columns.items())[record.positive_index or 0]]) if len(names) == 2 else columns
        length = float((self._rows.stop_s - self._rows.start_s).max())
        near = (centres >= start_s - length) & (centres <= stop_s + length)
        return [{"name": name} | _line(centres[near], values[near], length) for name, values in columns.items()]

    def alarms(self, recording: str) -> list[Any]:
        return [event for _, one in self._stretches if one.recording == recording for event in one.detected]

    @cached_property
    def _events(self) -> dict[str, list[Moment]]:
        found: dict[str, list[Moment]] = {"missed": [], "false_alarms": []}
        for fold, one in self._stretches:
            for own, events in zip(found.values(), mistakes(one), strict=True):
                place = {"recording": one.recording, "fold": fold}
                own += [place | {"start_s": a, "stop_s": b, "text": f"{b - a:.0f} s long"} for a, b in events]
        return found

    def _in_words(self, row: Predictions, answer: np.ndarray) -> str:
        if not (classes := self.run.record.classes):
            return f"true {row.target[0]:.4g}, predicted {answer[0]:.4g}"
        true, decided = row.label[0], row.decided[0]
        verdict = "correct" if true == decided else f"taken for {classes[decided]}"
        return f"{classes[true]}, {verdict} (p = {answer[decided]:.2f})"


def _line(centres: np.ndarray, values: np.ndarray, window_s: float) -> dict[str, list[float | None]]:
    """Average the folds that scored one window, keep a long line's peaks, and break it where nothing was scored."""
    times, which = np.unique(centres.round(3), return_inverse=True)
    values = np.bincount(which, values) / np.bincount(which)
    piece = np.cumsum(np.diff(times, prepend=times[:1]) > 1.5 * window_s)
    if len(times) > _MOST_POINTS:
        parts = np.array_split(np.arange(len(times)), _MOST_POINTS // 2)
        kept = np.unique([part[pick(values[part])] for part in parts for pick in (np.argmin, np.argmax)])
        times, values, piece = times[kept], values[kept], piece[kept]
    breaks = np.flatnonzero(np.diff(piece)) + 1
    return {
        axis: np.insert(column.astype(object), breaks, np.array(None)).tolist()
        for axis, column in (("x", times), ("y", values.round(4)))
    }
