"""The headline score, and what to know before believing it."""

from typing import Any

from eeglight.core.errors import listing
from eeglight.report.page import Alert, Block, Facts, Section, cell
from eeglight.report.words import interval, metric_name, metric_title, setting
from eeglight.runs.controls import permutations_in_words
from eeglight.runs.record import Record
from eeglight.runs.status import shortfall
from eeglight.runs.stored import StoredRun

ORDER = 0


def section(run: StoredRun, summary: dict[str, Any]) -> Section:
    record, done = run.record, len(summary.get("per_fold", ()))
    blocks: list[Block] = [Alert(line) for line in record.concern_lines]
    if missing := shortfall(run):
        blocks.append(Alert(missing))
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
    total = len(record.folds)
    folds = f"{done} of " * (done < total) + f"{total} fold{'s' * (total > 1)}"
    scope = "within each subject" if record.per_subject and done == total else f"in {folds}"
    facts = [
        (f"{metric_title(metric)}{', nested' * swept}", cell(headline["mean"]), f"95% interval {interval(headline)}"),
        (
            chance_name.capitalize(),
            cell(chance),
            f"{len(record.classes)} classes" if record.classes else "as the prediction",
        ),
        ("Held out", record.held_out, f"by {record.split_by}, {scope}" if record.split_by else scope),
        ("Audit", *audit),
        ("Concerns", *_concerns(record)),
    ]
    blocks += [Facts(facts), " ".join(_reading(run, summary)), *record.audit["leaks"][:1]]
    if swept:
        best = ", ".join(f"{key} = {setting(value)}" for key, value in summary["best_params"].items())
        own = cell(summary["best_candidate"]["test"][metric])
        rivals = f"{len(record.candidates)} candidates" if summary["complete"] else "the candidates that it had trained"
        blocks.append(
            f"Each fold chose among {rivals} on its own validation data. The setting to use is {best}, the best on "
            f"average. Its own test score ({own}) tends to be optimistic, because one fold's validation data is "
            "another's test data."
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
        of_windows = [concern for concern in record.concerns or () if concern["kind"] not in ("events", "rejection")]
        doubt = ", but this design can score without the EEG" if of_windows else ""
        sentences = [f"The whole interval lies above chance{doubt}."]
    elif bounds[1] < chance:
        sentences = ["The whole interval lies below chance: what the model learned misleads it on the test side."]
    else:
        sentences = ["The interval includes chance, so this run does not show that anything was learned."]
    if people := summary.get("pooled_by_subject"):
        score = f"{metric_name(metric)} is {cell(people[metric]['mean'])} (95% interval {interval(people[metric])})"
        sentences.append(f"Per person, with one answer over all their files, the {score}.")
    if test := summary.get("controls", {}).get("permutations"):
        sentences.append(permutations_in_words(test))
    if record.audit.get("unknown"):
        sentences.append("The model's file cannot tell whether it was trained on these recordings.")
    elif record.held_out != "people":
        sentences.append("People were not held out, so the scores do not say how the model does on someone new.")
    return sentences
