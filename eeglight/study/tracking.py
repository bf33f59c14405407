"""Logging to Weights & Biases, with one run for each candidate, grouped by sweep. A failure here loses no result.

Only settings, scores and subject ids are sent: no signal, header field, command line, code or console output.
"""

import os
import shlex
from collections import defaultdict
from collections.abc import Callable
from statistics import fmean
from typing import Any

from eeglight.config.schema import Config
from eeglight.config.space import as_scalar, configure, parse_space
from eeglight.core.files import read_json, write_json
from eeglight.core.hashing import digest
from eeglight.core.progress import say
from eeglight.core.settings import flatten
from eeglight.runs.choosing import merit
from eeglight.runs.record import Candidate
from eeglight.runs.stored import StoredRun
from eeglight.study.wandb_settings import choose_mode, obstacle, own_setting

_PRIVATE = ("sweep", "wandb", "paper")


class Tracker:
    """Logs candidates as they end.

    The best one so far is logged later, because its run also gets the sweep's results.
    """

    def __init__(self, config: Config, run: StoredRun) -> None:
        self._config, self._run = config, run
        self._mode = choose_mode(config.wandb.mode, run.record.simulated)
        if config.wandb.mode == "online" and self._mode != "online":
            say(f"W&B stays offline: {obstacle(run.record.simulated)}")
        self._project = config.wandb.project or own_setting("project") or "eeglight"
        self._ledger = run.folder / "wandb" / "logged.json"
        self._logged: set[str] = set((read_json(self._ledger) or {}).get("candidates", []))
        self._leader: Candidate | None = None

    def __enter__(self) -> "Tracker":
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def _finished(self, candidate: Candidate) -> None:
        if self._leader is None or self._merit(candidate) > self._merit(self._leader):
            candidate, self._leader = self._leader, candidate  # type: ignore[assignment]
        if candidate:
            self._log(candidate)

    def finish(self, add_results: Callable[[Any], None]) -> None:
        """Finish logging. `add_results(wandb_run)` adds the results of the whole sweep to the best candidate's run."""
        for candidate in self._run.record.candidates:
            self._finished(candidate)
        if self._leader:
            self._log(self._leader, add_results)
        if self._mode == "offline" and any(self._ledger.parent.glob("offline-run-*")):
            say(f"W&B was offline. To upload: wandb sync {shlex.quote(str(self._ledger.parent))}/offline-run-*")

    def _merit(self, candidate: Candidate) -> tuple[int, tuple[float, float], int]:
        """Return a value that sorts candidates as `StoredRun.best` does."""
        vals = [fit.result.val for fit in self._run.fits(candidate)]
        return len(vals), merit(vals, self._run.record.metric), -candidate.number

    def _contents(self, candidate: Candidate, with_results: bool) -> set[str]:
        """Return a key for each thing that its run would hold.

        The results can change while the best candidate stays.
        """
        wandb = self._config.wandb
        own = digest(wandb.entity, self._project, candidate.number, candidate.fits, candidate.state)
        if not with_results:
            return {own}
        results = digest(own, self._run.record.metric, [rival.fits for rival in self._run.record.candidates])
        return {own, results, digest(results, "weights")} if wandb.log_model else {own, results}

    def _log(self, candidate: Candidate, add_results: Callable[[Any], None] | None = None) -> None:
        contents = self._contents(candidate, add_results is not None)
        if self._mode == "disabled" or contents <= self._logged:
            return
        try:
            with self._start(candidate) as tracked:
                self._log_curves(tracked, candidate)
                self._log_scores(tracked, candidate)
                if add_results:
                    tracked.summary["nested/candidates"] = len(self._run.record.candidates)
                    add_results(tracked)
            self._logged |= contents
            write_json(self._ledger, {"format": 1, "candidates": sorted(self._logged)})
        except Exception as error:
            self._mode = "disabled"
            say(f"W&B failed, and is off for the rest of this run ({error}). The same command logs what is missing.")

    def _start(self, candidate: Candidate) -> Any:
        os.environ["WANDB_ERROR_REPORTING"] = "false"  # read on import
        os.environ.setdefault("WANDB_SILENT", "true")
        import wandb

        config, record = self._config, self._run.record
        tree = configure(config, parse_space(config.sweep.space), candidate.params).to_tree()
        flat = flatten({key: value for key, value in tree.items() if key not in _PRIVATE}) | candidate.params
        flat |= {"simulated": record.simulated, "leaky": record.leaky, "adapted": record.adapted}
        self._ledger.parent.mkdir(exist_ok=True)
        return wandb.init(
            mode=self._mode,
            dir=self._run.folder,
            project=self._project,
            entity=config.wandb.entity,
            group=self._run.folder.resolve().name,
            name=" ".join([f"{config.name}-{candidate.number}", *record.stamps]),
            tags=[
                *record.stamps,
                *dict.fromkeys(f"concern:{c['kind']}" for c in record.concerns or ()),
                candidate.state,
            ],
            notes=" ".join(record.concern_lines) or None,
            config={key: as_scalar(value) for key, value in flat.items()},
            reinit="create_new",
            settings=wandb.Settings(
                silent=True,
                console="off",
                disable_code=True,
                disable_git=True,
                host="eeglight",
                init_timeout=30,
                finish_timeout=120,
                finish_timeout_raises=True,
                x_disable_meta=True,
                x_disable_stats=True,
                x_disable_machine_info=True,
                x_save_requirements=False,
            ),
        )

    def _log_curves(self, tracked: Any, candidate: Candidate) -> None:
        """Log each epoch's scores, averaged over the folds that reached it."""
        epochs: dict[int, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        for row in (row for fit in self._run.fits(candidate) for row in fit.result.history):
            for name, value in row.items():
                if name not in ("stage", "epoch") and value is not None:
                    epochs[row["epoch"]][f"{row['stage']}/{name}"].append(value)
        for epoch, curves in sorted(epochs.items()):
            tracked.log({"epoch": epoch} | {name: fmean(values) for name, values in curves.items()}, step=epoch)

    def _log_scores(self, tracked: Any, candidate: Candidate) -> None:
        run = self._run
        scores: dict[str, Any] = {"val": run.val_scores(candidate), "test": run.test_scores(candidate)}
        for fit in run.fits(candidate):
            test = fit.predictions()
            on_test = run.objective.score(test.target, test.logits, test.lean)[run.record.metric]
            scores[f"fold_{fit.fold}"] = {
                f"val_{run.record.metric}": fit.result.val.get(run.record.metric),
                f"test_{run.record.metric}": on_test,
            }
        tracked.summary.update({f"{group}/{k}": v for group, values in scores.items() for k, v in values.items()})
        tracked.summary["state"] = candidate.state
        tracked.summary["concerns"] = " ".join(run.record.concern_lines)
