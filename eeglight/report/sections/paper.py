"""The paper's figures, beside ours only where they can be compared."""

from typing import Any

from eeglight.report.page import Block, Bullets, Section, Table
from eeglight.report.words import interval, metric_name
from eeglight.runs.stored import StoredRun

ORDER = 10


def section(run: StoredRun, summary: dict[str, Any]) -> Section | None:
    paper, record = run.tree["paper"], run.record
    if not paper["scores"] or record.stamps:
        return None
    blocks: list[Block] = []
    if record.data["complete"] and summary["complete"]:
        rows = [
            [metric_name(metric), summary["test"][metric]["mean"], interval(summary["test"][metric]), published]
            for metric, published in paper["scores"].items()
            if metric in summary["test"]
        ]
        header = ("metric", f"ours ({_models(run)})", "95% interval", f"published ({paper['system']})")
        blocks.append(Table("paper", header, rows, f"Published: {paper['source']}."))
        if record.overrides:
            changes = [f"{key}={value}" for key, value in record.overrides.items()]
            blocks += ["This run changed these settings of the experiment:", Bullets(changes)]
    else:
        reason = "used only part of the corpus" if summary["complete"] else "is unfinished"
        blocks.append(f"This run {reason}, so its scores cannot be compared with the published ones.")
    if differences := paper["differences"]:
        blocks += ["Our protocol and data differ from the paper's:", Bullets(differences)]
    if paper["others"] or not isinstance(blocks[0], Table):
        systems = {paper["system"]: paper["scores"]} | paper["others"]
        metrics = list(dict.fromkeys(metric for scores in systems.values() for metric in scores))
        rows = [[name, *map(scores.get, metrics)] for name, scores in systems.items()]
        caption = f"As published in {paper['source']}; none of these was measured here."
        blocks.append(Table("published", ("system", *map(metric_name, metrics)), rows, caption))
    return Section("The paper", blocks)


def _models(run: StoredRun) -> str:
    return "nested" if len(run.record.candidates) > 1 else run.tree["model"]["name"]
