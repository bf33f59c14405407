"""The headline score, and what to know before believing it."""

from typing import Any

from eeglight.core.errors import listing
from eeglight.report.page import Alert, Block, Facts, Section, Table, cell
from eeglight.report.words import interval, metric_name, metric_title, setting
from eeglight.runs.controls import permutations_in_words
from eeglight.runs.record import Record
from eeglight.runs.stored import StoredRun

ORDER = 0


def section(run: StoredRun, summary: dict[str, Any]) -> Section:
    record, done = run.record, len(summary.get("per_fold", ()))
    blocks: list[Block] = [Alert(line) for line in record.concern_lines]
    if not summary["complete"]:
        blocks.append(
            f"Unfinished: {done} of {len(record.folds)} folds have a result, and the figures may still change."
        )
    if not done:
        return Section("Verdict", blocks)
    metric, chance_name = run.objective.headline, run.objective.chance_name
    headline, chance = summary["test"][metric], summary["chance"][metric]
    swept = len(record.candidates) > 1
    audit = ("passed", "no unit or sample on two sides") if record.audit["passed"] else ("failed", "on request")
    if record.kind == "evaluation":
        unknown = record.audit.get("unknown")
        audit = (
            ("not possible", "the model cannot tell") if unknown else ("passed", "the model was trained on none of it")
        )
    scope = (
        "within each subject" if record.per_subject else f"in {len(record.folds)} fold{'s' * (len(record.folds) > 1)}"
    )
    facts = [
        (f"{metric_title(metric)}{', nested' * swept}", cell(headline["mean"]), f"95% interval {interval(headline)}"),
        (
            chance_name.capitalize(),
            cell(chance),
            f"{len(record.classes)} classes" if record.classes else "as the prediction",
        ),
        ("Held out", record.held_out, scope),
        ("Audit", *audit),
        ("Concerns", *_concerns(record)),
    ]
    blocks += [
        Facts(facts),
        " ".join(_reading(run, summary)),
        *record.audit["leaks"][:1],
        _all_scores(summary, chance_name),
    ]
    if swept:
        best = ", ".join(f"{key} = {setting(value)}" for key, value in summary["best_params"].items())
        own = cell(summary["best_candidate"]["test"][metric])
        blocks.append(
            f"Each fold chose among {len(record.candidates)} candidates on its own validation data. The setting to use "
            f"is {best}, the best on average. Its own test score ({own}) tends to be optimistic, because one fold's "
            "validation data is another's test data."
        )
    return Section("Verdict", blocks)


def _concerns(record: Record) -> tuple[str, str]:
    if record.concerns is None:
        return "not checked", "repeat the command to check the design"
    if not record.concerns:
        return "none", "nothing that was tried predicts the label without the EEG"
    return str(len(record.concerns)), listing(dict.fromkeys(concern["kind"] for concern in record.concerns))


def _reading(run: StoredRun, summary: dict[str, Any]) -> list[str]:
    record, metric = run.record, run.objective.headline
    bounds, chance = summary["test"][metric]["ci95"], summary["chance"][metric]
    if not bounds or chance is None:
        sentences = ["Too little was held out to give an interval."]
    elif bounds[0] > chance:
        doubt = ", but this design can score without the EEG" if record.concerns else ""
        sentences = [f"The whole interval lies above chance{doubt}."]
    elif bounds[1] < chance:
        sentences = ["The whole interval lies below chance: what the model learned misleads it on the test side."]
    else:
        sentences = ["The interval includes chance, so this run does not show that anything was learned."]
    if test := summary.get("controls", {}).get("permutations"):
        sentences.append(permutations_in_words(test))
    if record.audit.get("unknown"):
        sentences.append("The model's file cannot tell whether it was trained on these recordings.")
    elif record.held_out != "people":
        sentences.append("People were not held out, so the scores do not say how the model does on someone new.")
    return sentences


def _all_scores(summary: dict[str, Any], chance_name: str) -> Table:
    by_recording = summary["per_recording"]
    rows = [
        [metric_name(metric), one["mean"], *(one["ci95"] or (None, None)), one["std"], summary["chance"].get(metric)]
        + ([by_recording[metric]["mean"]] if by_recording else [])
        for metric, one in summary["test"].items()
    ]
    header = ["metric", "mean", "95% from", "to", "std", chance_name] + ["per recording"] * bool(by_recording)
    of_class = f"those of the class {summary['positive']}" if summary["positive"] else "means over the classes"
    caption = f"Scores per window, over {summary['averaged_over']}."
    caption += f" Sensitivity, precision and F1 are {of_class}." * bool(summary["classes"])
    return Table("headline", header, rows, caption)
