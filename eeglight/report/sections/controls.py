"""What scores without the EEG, the leakage gap, and the spread between seeds."""

from typing import Any

from matplotlib.figure import Figure

from eeglight.report.page import COLOURS, Block, Picture, Section, Table
from eeglight.report.words import metric_name
from eeglight.runs.stored import StoredRun

ORDER = 5
_METRICS = ("accuracy", "balanced_accuracy", "f1", "auroc")


def section(run: StoredRun, summary: dict[str, Any]) -> Section | None:
    controls, blocks = summary.get("controls", {}), list[Block]()
    if nuisances := run.record.nuisances:
        rows = [[row["name"], row["kind"], row["score"], row["chance"]] for row in nuisances]
        caption = (
            "Scores without the EEG, on this run's folds. Each row sees one thing only. "
            "What cannot tell the classes apart in this design is left out."
        )
        blocks.append(Table("nuisances", ("predictor", "kind", "score", "chance"), rows, caption))
    if leaky := controls.get("leaky"):
        blocks += _leakage_gap(run.record.held_out, summary, leaky)
    if seeds := controls.get("seeds"):
        rows = [[str(seed), *(scores[m] for m in _METRICS)] for seed, scores in seeds["runs"].items()]
        rows += [[name, *(seeds[name][m] for m in _METRICS)] for name in ("mean", "std")]
        caption = "The same run under other seeds. The verdict is that of the first."
        blocks.append(Table("seeds", ("seed", *map(metric_name, _METRICS)), rows, caption))
    return Section("Controls", blocks) if blocks else None


def _leakage_gap(held_out: str, summary: dict[str, Any], leaky: dict[str, Any]) -> list[Block]:
    pairs = {m: (summary["test"][m]["mean"], leaky[m]) for m in _METRICS}
    pairs = {metric: pair for metric, pair in pairs.items() if None not in pair}
    if "balanced_accuracy" not in pairs:
        return []
    honest, inflated = pairs["balanced_accuracy"]
    figure = Figure(figsize=(6.5, 1.4))
    axes = figure.subplots()
    names = [f"{held_out} held out", "windows shuffled (LEAKY)"]
    axes.bar_label(axes.barh(names, [honest, inflated], 0.6, color=[COLOURS[0], COLOURS[3]]), fmt="%.3f", padding=3)
    axes.axvline(summary["chance"]["balanced_accuracy"], color="black", linestyle=":")
    axes.set(xlim=(0, 1.08), xlabel="balanced accuracy")
    axes.invert_yaxis()
    rows = [[metric_name(metric), ours, theirs, theirs - ours] for metric, (ours, theirs) in pairs.items()]
    return [
        f"Shuffling windows between the sides moves balanced accuracy from {honest:.3f} to {inflated:.3f}.",
        Picture("leakage_gap", figure, "The dotted line is chance."),
        Table("leakage_gap", ("metric", *names, "gap"), rows),
    ]
