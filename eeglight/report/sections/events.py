"""Continuous evaluation: events found and false alarms, per subject and overall."""

from typing import Any

from eeglight.report.page import Section, Table
from eeglight.runs.stored import StoredRun

ORDER = 8
_COUNTS = {"hours": "hours", "events": "events", "found": "found", "false_alarms": "false alarms"}
_SCORES = {
    "sensitivity": "sensitivity",
    "precision": "precision",
    "f1": "F1",
    "false_alarms_per_day": "false alarms a day",
    "delay_s": "median delay (s)",
    "time_in_alarm": "time in alarm",
}


def section(run: StoredRun, summary: dict[str, Any]) -> Section | None:
    if not (events := summary.get("events")):
        return None
    columns = _COUNTS | _SCORES
    groups = [*events["per_subject"].items(), ("all, pooled", events["pooled"]), ("mean of subjects", events["mean"])]
    rows = [[name, *(_tidy(key, scores.get(key)) for key in columns)] for name, scores in groups]
    rules = [[fit.fold, *stored["rule"].values()] for fit in run.chosen() if (stored := fit.events())]
    return Section(
        "Events",
        [
            "Each model was applied to all its held-out signal with a sliding window, "
            f"{events['pooled']['hours']:.3g} hours in all. By the SzCORE rules, a detection counts from 30 s before "
            "an event to 60 s after it, so scores on short recordings are too high.",
            *_beside_the_baseline(events),
            Table(
                "events",
                ("subject", *columns.values()),
                rows,
                "SzCORE reports the mean over subjects as the main result. The time in alarm is a share, and "
                "includes pauses of under 90 s.",
            ),
            Table(
                "event_rules",
                ("fold", "smoothing (s)", "threshold", "shortest event (s)", "merge within (s)"),
                rules,
                "How each fold turned probabilities into events, as chosen on its validation side.",
            ),
        ],
    )


def _beside_the_baseline(events: dict[str, Any]) -> list[Table]:
    if "always_on" not in events:  # a summary of an earlier release
        return []
    keys, rows = ("sensitivity", "precision", "f1", "time_in_alarm", "false_alarms_per_day"), []
    for average, words in {"mean": "mean of subjects", "pooled": "pooled"}.items():
        own, baseline = ([scores[average][key] for key in keys] for scores in (events, events["always_on"]))
        rows += [[f"the model, {words}", *own, *events["false_alarms_per_day_ci95"][average]]]
        rows += [[f"always on, {words}", *baseline, None, None]]
    caption = "A detector that is always on needs no EEG, so a model must beat it. The interval is of the false alarms."
    return [Table("event_baseline", ("detector", *map(_SCORES.__getitem__, keys), "95% from", "to"), rows, caption)]


def _tidy(key: str, value: float | None) -> float | None:
    return int(value) if key in _COUNTS and value is not None and value == int(value) else value
