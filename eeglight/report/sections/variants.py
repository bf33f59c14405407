"""A sweep's candidates as a paper compares them: scores with their spread, paired tests, and each subject."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from eeglight.report.page import COLOURS, GREY, Block, Bullets, Picture, PValue, Section, Table
from eeglight.report.words import metric_name, with_spread
from eeglight.runs.stored import StoredRun
from eeglight.scoring.pairing import FEWEST_PAIRS, about_the_tests

ORDER = 15
_MOST_SUBJECTS = 200

Variant = dict[str, Any]


def section(run: StoredRun, summary: dict[str, Any]) -> Section | None:
    if not (found := summary.get("variants")):
        return None
    names, metric = run.brief_names(), found["metric"]
    variants = [variant | {"name": names[variant["number"]]} for variant in found["candidates"]]
    units = "subjects" if run.record.data["subjects"] else "recordings"
    spread = "subjects" if summary["averaged_over"] == "subjects" else "folds"
    blocks: list[Block] = [
        "Each row is one candidate, scored on the test side of every fold. Report the rows together. To pick the best "
        "one by these scores and report it alone would be leakage: the fair score of such a choice is the one at the "
        "top of this report.",
        _scores(variants, spread),
        _tests(variants, metric, units),
    ]
    default = [
        f"'default' is {v['name']}." for v in found["candidates"] if names[v["number"]] == "default" != v["name"]
    ]
    if notes := [*default, *found["notes"], *_cautions(variants, units)]:
        blocks.append(Bullets(notes))
    blocks.append(_distributions(variants, metric, units))
    if units == "subjects" and len(variants[0]["per_subject"]) <= _MOST_SUBJECTS:
        blocks.append(_subjects(variants, metric))
    return Section("Variants", blocks)


def _scores(variants: list[Variant], spread: str) -> Table:
    metrics = [name for name in variants[0]["test"] if any(v["test"][name]["mean"] is not None for v in variants)]
    rows = [[v["number"], v["name"], *(with_spread(v["test"][name]) for name in metrics)] for v in variants]
    caption = f"Mean ± standard deviation over {spread}. The 95% intervals are in summary.json."
    return Table("variants", ("candidate", "variant", *map(metric_name, metrics)), rows, caption)


def _tests(variants: list[Variant], metric: str, units: str) -> Table:
    names = {variant["number"]: variant["name"] for variant in variants}
    rows = [
        [
            *(v["name"], names[v["reference"]], test["pairs"], test["difference"], *(test["ci95"] or (None, None))),
            *(None if p is None else PValue(p) for p in (test["p_wilcoxon"], test["p_t"])),
        ]
        for v in variants
        if (test := v["paired"])
    ]
    header = ("variant", "reference", units, "difference", "95% from", "to", "p Wilcoxon", "p t-test")
    caption = (
        f"The variant's {metric_name(metric)} minus that of its reference, paired over {units}. The p-values have "
        f"Holm's correction for the rows of this table. {about_the_tests(metric)}"
    )
    return Table("variant_tests", header, rows, caption)


def _cautions(variants: list[Variant], units: str) -> list[str]:
    cautions = []
    if (pairs := len(variants[0]["per_subject"])) < FEWEST_PAIRS:
        cautions.append(f"The test side has {pairs} {units}. That is too few for a paired test to conclude anything.")
    if units == "recordings":
        cautions.append("There are no subject ids. Recordings of one person are not independent, so p is too small.")
    return cautions


def _distributions(variants: list[Variant], metric: str, units: str) -> Picture:
    lines = max(_folded(variant["name"]).count("\n") for variant in variants)
    figure = Figure(figsize=(7.5, 0.9 + (0.32 + 0.12 * lines) * len(variants)))
    panels = figure.subplots(1, 2, sharey=True)
    rng = np.random.default_rng(0)
    for axes, (key, title) in zip(panels, {"per_fold": "folds", "per_subject": units}.items(), strict=True):
        for row, variant in enumerate(variants, 1):
            if values := [value for value in variant[key].values() if value is not None]:
                low, median, high = np.percentile(values, (25, 50, 75))
                axes.barh(row, high - low, 0.6, low, color=GREY, alpha=0.3)
                axes.vlines(median, row - 0.3, row + 0.3, COLOURS[1])
            if len(values) <= _MOST_SUBJECTS:
                axes.plot(values, row + rng.uniform(-0.2, 0.2, len(values)), ".", color=COLOURS[0], alpha=0.5)
        axes.use_sticky_edges = False
        axes.set(title=title.capitalize(), xlabel=metric_name(metric))
    panels[0].set_yticks(range(1, len(variants) + 1), [_folded(variant["name"]) for variant in variants])
    panels[0].invert_yaxis()
    return Picture("variants", figure, f"The test scores of folds and of {units}, with their median and quartiles.")


def _folded(name: str) -> str:
    return textwrap.fill(name.replace(",", ", "), 36)


def _subjects(variants: list[Variant], metric: str) -> Table:
    subjects = dict.fromkeys(subject for variant in variants for subject in variant["per_subject"])
    rows = [[subject, *(variant["per_subject"].get(subject) for variant in variants)] for subject in subjects]
    header = ("subject", *(variant["name"] for variant in variants))
    return Table("variants_by_subject", header, rows, f"Each subject's {metric_name(metric)} on the test side.")
