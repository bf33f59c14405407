"""Training a run's chosen setting on all its data, for export."""

from dataclasses import asdict, replace
from statistics import median_high, median_low
from typing import Any

import numpy as np

from eeglight.config.schema import Config
from eeglight.core.errors import require, unknown
from eeglight.core.files import read_json
from eeglight.core.hashing import seed_from
from eeglight.core.version import VERSION
from eeglight.data.copies.trained_on import TrainedOn, marks_of
from eeglight.data.reading import Data
from eeglight.data.splitting.splits import Splits
from eeglight.data.windows.cutting import Windows, cut, thin
from eeglight.data.windows.rejection import accepted
from eeglight.deploy.exported import ExportedModel
from eeglight.deploy.final_fit import final_fit
from eeglight.deploy.reference import trained_reference
from eeglight.models.start import split_start
from eeglight.runs.results import summarise
from eeglight.runs.stored import Fit, StoredRun
from eeglight.scoring.calibration import Calibration
from eeglight.scoring.detection import Rule
from eeglight.scoring.settings import EventSettings
from eeglight.study.placing import keys_of_every_way
from eeglight.study.reopening import planner_for
from eeglight.study.weights_audit import inherited, public_corpus
from eeglight.training.monitored_score import MonitoredScore

_READING = ("sfreq", "unit", "channels", "stream", "axes", "roles")


def refit(run: StoredRun, subject: str | None = None, data: Data | None = None) -> ExportedModel:
    best = run.best()
    require(best, f"{run.folder} has no finished fit yet. Repeat the command that started it.")
    assert best
    require(not run.record.shuffled_labels, f"{run.folder} is a control with shuffled labels. Export the real run.")
    config, fits = run.config(best), run.fits(best)
    plan = planner_for(run, data).plan(config)
    folds = plan.splits.folds
    require(
        all(fit.fold < len(folds) and folds[fit.fold].fingerprint == fit.result.fingerprint for fit in fits),
        f"The data is no longer what {run.folder} was scored on, so its scores would not describe the model. "
        f"Point --data at the original, or repeat the run.",
    )
    known = inherited(config)
    if start := split_start(config.model)[1]:
        require(
            fits[0].folder.name in keys_of_every_way(config, plan, fits[0].fold),
            f"{start.weights} is no longer what {run.folder} started from. Put it back, or repeat the run.",
        )
    dataset, train = plan.splits.dataset, _all_windows(config, plan.splits, subject)
    fits = [fit for fit in fits if folds[fit.fold].fold.subject == subject] or fits
    more = plan.unlabelled.everything if plan.unlabelled else None
    epochs = _usual_best_epoch(fits, MonitoredScore.of(config.train))
    fitted = final_fit(config, dataset, train, train[:0], seed_from(config.seed, "export"), epochs, more).fitted
    fitted.calibration = fitted.calibration or _usual_calibration(fits)
    pipeline = dataset.store.pipeline
    # Unless a step reads all channels, a model of fewer channels needs a headset of only those.
    if pipeline.reference != "average" and dataset.reject_uv is None:
        pipeline = replace(pipeline, channels=fitted.signal.channels)
    slides = config.events.enabled or config.events.kind
    detects = dataset.positive is not None and (slides or plan.corpus.event)
    used = np.unique(train.recording).tolist()
    trained_on = {dataset.subjects[index] for index in used}
    own = list(marks_of(dataset, plan.selection.recordings, used, corpus := public_corpus(config, plan)))
    if plan.unlabelled and more:
        own += marks_of(more.dataset, plan.unlabelled.recordings, np.unique(more.windows.recording).tolist(), corpus)
    return ExportedModel(
        fitted=fitted,
        pipeline=pipeline,
        zscore=dataset.zscore,
        overlap=config.events.overlap if slides else 0.0,
        positive=run.record.positive,
        rule=_usual_rule(fits, config.events) if detects else None,
        provenance=_provenance(run, subject)
        | {"trained_on": {"subjects": len(trained_on), "windows": len(train)}, "reading": _reading(config)}
        | {"reference": trained_reference(dataset, plan.selection.recordings, used)},
        trained_on=known + TrainedOn(tuple(own), complete=True),
        adapt=config.adapt,
        reject_uv=dataset.reject_uv,
        event_kind=config.events.kind or (plan.corpus.event if run.record.positive == plan.corpus.positive else None),
    )


def _reading(config: Config) -> dict[str, Any]:
    """Return the settings that describe the files. New recordings are likely to come from the same device."""
    settings = config.corpus.settings if config.corpus.name == "manifest" else {}
    return (settings.get("fallback") or {}) | {key: settings[key] for key in _READING if settings.get(key)}


def _all_windows(config: Config, splits: Splits, subject: str | None) -> Windows:
    dataset = splits.dataset
    windows = accepted(dataset, cut(dataset, config.window, splits.span_units))
    if subject is not None:
        if subject not in dataset.subjects:
            raise unknown("subject", subject, dict.fromkeys(dataset.subjects))
        windows = windows[np.array(dataset.subjects)[windows.recording] == subject]
        require(len(np.unique(windows.scored().target)) > 1, f"{subject} has one label only. Leave out --subject.")
    return thin(windows, dataset.positive, config.window.negative_ratio, np.random.default_rng(seed_from(config.seed)))


def _usual_best_epoch(fits: list[Fit], monitor: MonitoredScore | None) -> int | None:
    """Return the median of the folds' best epochs. With no validation side left, it says when to stop."""
    epochs = []
    for fit in fits:
        if rows := [row for row in fit.result.history if row.get("val_loss") is not None]:
            last_stage = [row for row in rows if row["stage"] == rows[-1]["stage"]]
            epochs.append((min(last_stage, key=monitor.rank) if monitor else last_stage[-1])["epoch"])
    return median_high(epochs) if epochs else None


def _usual_calibration(fits: list[Fit]) -> Calibration | None:
    stored = [(read_json(fit.folder / "model.json") or {}).get("calibration") for fit in fits]
    found = [calibration for plain in stored if (calibration := Calibration.from_plain(plain))]
    return Calibration.usual(found) if found else None


def _usual_rule(fits: list[Fit], settings: EventSettings) -> Rule:
    """Return the median of the folds' rules. If none chose one, a list of one value still fixes that step."""
    steps = asdict(Rule())
    if rules := [events["rule"] for fit in fits if (events := fit.events())]:
        return Rule(**{key: median_low(rule[key] for rule in rules) for key in steps})
    return Rule(**{key: values[0] for key in steps if len(values := getattr(settings, key)) == 1})


def _provenance(run: StoredRun, subject: str | None) -> dict[str, Any]:
    record, summary = run.record, summarise(run, run.predictions())
    notes = [] if summary["complete"] else ["The run was unfinished: its scores cover only some folds."]
    if run.named:
        notes.append("The scores are this one candidate's. If it was picked for its test scores, they are too high.")
    if record.per_subject and subject is None:
        notes.append("The scores are those of one model per subject. This one model of all subjects was not scored.")
    if subject is not None and not record.per_subject:
        notes.append("The scores are those of models of many subjects. This model of one subject was not scored.")
    own = summary["per_subject"].get(subject) if record.per_subject else None
    events = summary.get("events")

    def of_events(scores: dict[str, Any]) -> dict[str, Any] | None:
        return scores["per_subject"].get(subject) if own else scores["mean"]

    return {
        "eeglight": VERSION,
        "experiment": record.experiment,
        "stamps": record.stamps,
        "params": summary["best_params"],
        "subject": subject,
        "held_out": record.held_out,
        "scores": {name: {"mean": own[name]} for name in summary["test"]} if own else summary["test"],
        "event_scores": events and of_events(events),
        "always_on_scores": events and of_events(events["always_on"]),
        "notes": [*notes, *record.concern_lines],
    }
