"""What the W&B run of one candidate holds.

Only settings, scores and subject ids are sent: no signal, header field, command line, code or console output.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from eeglight.core.settings import flatten
from eeglight.runs.choosing import mean_score
from eeglight.runs.curves import curves_of, mean_curves, numbers_in
from eeglight.runs.events import beside_baseline
from eeglight.runs.record import Candidate, Record
from eeglight.runs.stored import StoredRun
from eeglight.runs.watching import WAITING, FitState
from eeglight.scoring.pairing import scores_by


def concern_tags(record: Record) -> list[str]:
    return [f"concern:{concern['kind']}" for concern in record.concerns or ()]


class CandidateLog:
    """Sends each thing once. A continued W&B run says in its summary what it already has.

    Args:
        tracked: The open W&B run.
        fit_curves: Whether each fit has curves of its own, in place of a stretch of the curves `running/...`.
    """

    def __init__(self, tracked: Any, run: StoredRun, candidate: Candidate, fit_curves: bool) -> None:
        self.tracked, self._run, self._candidate, self._fit_curves = tracked, run, candidate, fit_curves
        self._before = dict(tracked.summary) if tracked.resumed else {}
        self._folds_sent = {n for n in range(len(candidate.fits)) if f"{self._prefix(n)}/seconds" in self._before}
        self._rows_sent: Counter[int] = Counter()
        self._means_sent: dict[str, int] = {}
        self._seen: object = None
        for pattern, across in (("fold/*", "folds_done"), ("val/*", "folds_done"), ("fold_*", "epoch")):
            tracked.define_metric(pattern, step_metric=across, step_sync=False)

    def catch_up(self, states: Mapping[str, FitState]) -> None:
        """Send what has happened since the last call. This sends no test score."""
        state = self._candidate.state
        fits = [states.get(key or "", WAITING) for key in self._candidate.fits]
        if (now := (state, [(fit.state, len(fit.history)) for fit in fits])) == self._seen:
            return
        for fold, fit in enumerate(fits):
            if fold not in self._folds_sent:
                self._send_epochs(fold, fit)
                if fit.state == "done":
                    self._send_fold(fold, fits)
        self._send_means([fit for fit in fits if fit is not WAITING] if state == "pruned" else fits)
        errors = [fit.error for fit in fits if fit.error]
        # An error's text may quote a path or a value from the data, so it stays on this machine.
        self.tracked.summary.update({"state": state, "folds_failed": len(errors)})
        self._seen = now

    def send_test_scores(self) -> None:
        import wandb

        run, candidate, metric = self._run, self._candidate, self._run.record.metric
        scores = flatten({"val": run.val_scores(candidate), "test": run.test_scores(candidate)})
        scores = {key.replace(".", "/", 1): value for key, value in scores.items()}
        tables = {}
        if predictions := run.predictions(candidate):
            for fold, rows in predictions.by("fold"):
                own = run.objective.score(rows.target, rows.logits, rows.lean)
                scores[f"{self._prefix(fold)}/test_{metric}"] = own.get(metric)  # it may be a score of events
            tables["subjects"] = scores_by(predictions, run.objective) if run.record.data["subjects"] else {}
        if events := run.event_scores(candidate):
            scores |= flatten(beside_baseline(events), "test/event_")
            tables["events"] = events["per_subject"]
        self.tracked.summary.update(scores | {"concerns": " ".join(run.record.concern_lines)})
        self.tracked.tags = tuple(dict.fromkeys([*self.tracked.tags, *concern_tags(run.record), candidate.state]))
        for name, by_subject in tables.items():
            if by_subject:
                header = ["subject", *next(iter(by_subject.values()))]
                cells = [[subject, *own.values()] for subject, own in by_subject.items()]
                self.tracked.log({f"tables/{name}": wandb.Table(header, cells)})

    def _prefix(self, fold: int) -> str:
        return "_".join(["fold", *self._run.record.fold_name(fold).replace("/", " ").split()])

    def _send_epochs(self, fold: int, fit: FitState) -> None:
        prefix = self._prefix(fold) if self._fit_curves else "running"
        for row in fit.history[self._rows_sent[fold] :]:
            place = {"running/epoch": row["epoch"], "running/fold": self._run.record.fold_name(fold)}
            values = {f"{prefix}/{row['stage']}/{name}": value for name, value in numbers_in(row).items()}
            self.tracked.log(({"epoch": row["epoch"]} if self._fit_curves else place) | values)
            self._rows_sent[fold] += 1

    def _send_fold(self, fold: int, fits: list[FitState]) -> None:
        fit, metric, sent = fits[fold], self._run.record.metric, self._folds_sent | {fold}
        so_far = {f"val/{name}": mean_score((fits[n].val for n in sent), name) for name in {metric, "loss"}}
        scores = {f"fold/val_{name}": value for name, value in fit.val.items()} | so_far
        place = {"folds_done": len(sent), "fold/name": self._run.record.fold_name(fold)}
        self.tracked.log(place | {name: value for name, value in scores.items() if value is not None})
        own = {f"val_{metric}": fit.val.get(metric), "seconds": fit.seconds}
        self.tracked.summary.update(flatten(own, f"{self._prefix(fold)}/"))
        self._folds_sent = sent

    def _send_means(self, fits: list[FitState]) -> None:
        """Send the points of the mean curves that every fold has passed. W&B cannot correct a point later."""
        if not all(fit.history or fit.state == "done" for fit in fits):
            return
        ended, others = ([curves_of(f.history) for f in fits if (f.state == "done") == done] for done in (True, False))
        rows: dict[tuple[str, int], dict[str, float]] = defaultdict(dict)
        for (stage, name), curve in mean_curves(ended, others).items():
            if (key := f"{stage}/{name}") not in self._means_sent:
                self._means_sent[key] = self._before.get(f"last_epoch/{key}", 0)
                self.tracked.define_metric(key, step_metric="epoch", step_sync=False)
            for epoch in (epoch for epoch in curve if epoch > self._means_sent[key]):
                rows[stage, epoch][key] = curve[epoch]
        for (_, epoch), row in sorted(rows.items()):
            self.tracked.log({"epoch": epoch} | row)
            self._means_sent |= dict.fromkeys(row, epoch)
        if rows:
            self.tracked.summary.update(flatten(self._means_sent, "last_epoch/"))
