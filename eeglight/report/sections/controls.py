"""What scores without the EEG, the leakage gap, permuted labels, and the spread between seeds."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from eeglight.report.page import COLOURS, GREY, Block, Picture, Section, Table
from eeglight.report.words import metric_name
from eeglight.runs.controls import permutations_in_words
from eeglight.runs.stored import StoredRun

ORDER = 5
_METRICS = ("accuracy", "balanced_accuracy", "f1", "auroc", "mae", "rmse", "r2", "pearson")


def section(run: StoredRun, summary: dict[str, Any]) -> Section | None:
    controls, blocks = summary.get("controls", {}), list[Block]()
    metrics = [metric for metric in _METRICS if metric in summary["test"]]
    if nuisances := run.record.nuisances:
        rows = [[row["name"], row["kind"], row["score"], row["chance"]] for row in nuisances]
        caption = (
            "Scores without the EEG, on this run's folds. Each row predicts the label from one fact only. Facts that "
            "cannot predict the label in this design are left out."
        )
        blocks.append(Table("nuisances", ("predictor", "kind", "score", "chance"), rows, caption))
    if leaky := controls.get("leaky"):
        blocks += _leakage_gap(run, metrics, summary, leaky)
    if test := controls.get("permutations"):
        blocks += [permutations_in_words(test), _permutations(test, summary["test"][test["metric"]]["mean"])]
    if seeds := controls.get("seeds"):
        rows = [[str(seed), *(scores[m] for m in metrics)] for seed, scores in seeds["runs"].items()]
        rows += [[name, *(seeds[name][m] for m in metrics)] for name in ("mean", "std")]
        caption = "The same run with other random seeds. The verdict above uses the first seed."
        blocks.append(Table("seeds", ("seed", *map(metric_name, metrics)), rows, caption))
    return Section("Controls", blocks) if blocks else None


def _permutations(test: dict[str, Any], observed: float) -> Picture:
    figure = Figure(figsize=(6.5, 2))
    axes = figure.subplots()
    axes.hist(test["scores"], np.histogram_bin_edges([observed, *test["scores"]], 30).tolist(), color=GREY)
    axes.axvline(observed, color=COLOURS[0], linewidth=2)
    axes.set(xlabel=metric_name(test["metric"]), ylabel="relabellings")
    axes.locator_params("y", integer=True)
    return Picture(
        "permutations",
        figure,
        "The bars are the scores on permuted labels, and the line is the score on the real labels.",
    )


def _leakage_gap(run: StoredRun, metrics: list[str], summary: dict[str, Any], leaky: dict[str, Any]) -> list[Block]:
    pairs = {m: (summary["test"][m]["mean"], leaky[m]) for m in metrics}
    pairs = {metric: pair for metric, pair in pairs.items() if None not in pair}
    headline = run.objective.headline
    if headline not in pairs:
        return []
    honest, inflated = pairs[headline]
    figure = Figure(figsize=(6.5, 1.4))
    axes = figure.subplots()
    names = [f"{run.record.held_out} held out", "windows shuffled (LEAKY)"]
    axes.bar_label(axes.barh(names, [honest, inflated], 0.6, color=[COLOURS[0], COLOURS[3]]), fmt="%.3f", padding=3)
    axes.axvline(summary["chance"][headline], color="black", linestyle=":")
    axes.set(xlim=(min(0, honest - 0.15, inflated - 0.15), 1.08), xlabel=metric_name(headline))
    axes.invert_yaxis()
    rows = [[metric_name(metric), ours, theirs, theirs - ours] for metric, (ours, theirs) in pairs.items()]
    return [
        f"Shuffling windows between training and test moves {metric_name(headline)} from {honest:.3f} to "
        f"{inflated:.3f}.",
        Picture("leakage_gap", figure, "The dotted line is chance."),
        Table("leakage_gap", ("metric", *names, "gap"), rows),
    ]
