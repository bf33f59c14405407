"""`explain/index.html`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TypeVar

import numpy as np

from eeglight.explain.findings import Findings, Key
from eeglight.explain.methods import METHODS
from eeglight.report import explanation_figures as draw
from eeglight.report.page import Alert, Picture, Section, Table, house_style, write_page
from eeglight.report.panels import models_of, stamps_of, write_data
from eeglight.runs.stored import StoredRun
from eeglight.scoring.estimates import estimate

Blocks = Iterator[str | Picture | Table | Alert]
Found = TypeVar("Found")

_CAPTIONS = {
    "saliency": (
        "The size of the gradient, summed over each channel. It shows what the model is sensitive to, but not in "
        "which direction."
    ),
    "integrated_gradients": (
        "How much each channel adds to the change in the log-odds, going from the donor to the window."
    ),
    "deeplift": (
        "How much each channel adds to the change in the log-odds from the donor to the window, traced layer by layer."
    ),
    "lrp": "How much each channel adds to the log-odds. What the network's biases add belongs to no channel.",
    "occlusion": (
        "How much the log-odds fall when one channel is deleted. Channels that carry the same information score low."
    ),
    "lime": "The weights of a linear fit to the log-odds, with random sets of channels deleted.",
    "shap": "Shapley values of the log-odds, estimated from random sets of deleted channels.",
}


def write_explanation(run: StoredRun, findings: Findings, channels: tuple[str, ...]) -> Path:
    folder = run.page_folder("explain")
    _write_tables(folder, findings, stamps_of(run))
    with house_style():
        parts = {
            "What the model relies on": _overview(run, findings),
            "Channels": _channels(findings, channels),
            "Frequency bands": _bands(findings),
            "Time": _time(findings),
            "Inside the model": _views(findings, channels),
            "Skipped": _skipped(findings),
        }
        sections = [Section(title, blocks) for title, part in parts.items() if (blocks := list(part))]
        return write_page(folder / "index.html", f"{run.title}: explanation", sections, stamps_of(run))


def title_of(key: Key) -> str:
    name = key.name.replace("_", " ")
    return name[:1].upper() + name[1:] if key.is_view else METHODS[key.name]


def skipped_rows(findings: Findings) -> list[tuple[str, str]]:
    """Return what was skipped, grouped by its reason."""
    groups: dict[str, list[Key]] = {}
    for key, reason in findings.skipped.items():
        if key.kind == "time" and findings.skipped.get(key._replace(kind="channels"), reason) != reason:
            continue  # a method that gave nothing is named once
        groups.setdefault(reason, []).append(key)
    rows = []
    for reason, keys in groups.items():
        if len(keys) > 1 and all(key.kind == "channels" for key in keys) and not findings.of_kind("channels"):
            rows.append(("Maps of channels", reason))
            continue
        drawn = {(key.name, key.is_view) for key in findings.profiles}
        names = (title_of(key) + f" over {key.kind}" * ((key.name, key.is_view) in drawn) for key in keys)
        rows.append((", ".join(dict.fromkeys(names)), reason))
    return rows


def _overview(run: StoredRun, findings: Findings) -> Blocks:
    record, chance = run.record, 1 / len(findings.classes)
    yield from map(Alert, record.concern_lines)
    yield (
        f"Each fold's model ({models_of(run)}) was explained on windows that it never saw, {findings.windows} in all, "
        "drawn equally from each class. On a map, red is evidence for the true class, and blue against it. A map "
        "shows what the model uses, which may be an artefact, and need not be where the brain's activity arises."
    )
    if record.per_subject:
        yield (
            "Each subject has their own models, and these maps are their mean. Patterns that differ between people "
            "are therefore weak."
        )
    predictions = run.predictions()
    score = estimate(predictions, run.objective, record.per_subject)["balanced_accuracy"] if predictions else {}
    if isinstance(interval := score.get("ci95"), list) and interval[0] <= chance:
        yield (
            f"Take care: the run's balanced accuracy, {score['mean']:.3f}, is not clearly above chance ({chance:.3f}). "
            "What such a model relies on says little about the classes."
        )
    if findings.faithfulness:
        rows = [
            (
                title_of(key),
                findings.profiles[key].top(3),
                *(check.ranked_drop, check.random_drop, f"{check.beaten:.0%}", check.verdict),
            )
            for key, check in findings.faithfulness.items()
        ]
        header = ("Map", "Top channels", "Drop, top-ranked", "Drop, at random", "Random orders beaten", "Verdict")
        yield Table(
            "faithfulness",
            header,
            rows,
            "The drop in the probability of the true class, averaged over deleting up to half of the channels. It is "
            "measured on a second draw of windows. A map is faithful if deleting in its order hurts more than nine "
            "random orders in ten. To delete a channel or band, it is replaced by that of a donor: a training window "
            "of another class.",
        )


def _channels(findings: Findings, channels: tuple[str, ...]) -> Blocks:
    for key, profile in findings.of_kind("channels").items():
        figure = draw.channel_maps(title_of(key), profile, findings.faithfulness.get(key), channels, findings.classes)
        yield Picture(f"channels_{key.name}", figure, _CAPTIONS[key.name])


def _bands(findings: Findings) -> Blocks:
    if profiles := {title_of(key): profile for key, profile in findings.of_kind("bands").items()}:
        caption = "What each frequency band adds, on all channels together, compared with the same band of a donor."
        yield Picture("bands", draw.band_bars(profiles, findings.classes), caption)


def _time(findings: Findings) -> Blocks:
    courses = findings.of_kind("time")
    if method := next((name for name in ("grad_cam", "saliency") if Key("time", name) in courses), None):
        best = max(findings.faithfulness, key=lambda key: findings.faithfulness[key].ranked_drop, default=None)
        figure = draw.waveforms(
            findings.examples[method],
            findings.profiles[best].ranking() if best else (),
            findings.classes,
            findings.unit,
        )
        caption = (
            f"{METHODS[method]}, drawn behind the windows of each class that the model is surest of. All have the "
            "same scale."
        )
        yield Picture(
            f"waveforms_{method}", figure, caption + " The colour applies to all channels together." * bool(best)
        )
    if courses:
        figure = draw.time_courses(
            {title_of(key): c for key, c in courses.items()}, _seconds(findings), findings.classes
        )
        caption = (
            "The mean size of each attribution over the window. Unless windows are locked to an event, it shows only "
            "which part of a window the network uses most, such as the middle."
        )
        yield Picture("time", figure, caption)


def _views(findings: Findings, channels: tuple[str, ...]) -> Blocks:
    classes = findings.classes
    graphs = findings.of_kind("graph", views=True)
    for key, profile in ((key, profile) for key, profile in graphs.items() if not key.series):
        caption = (
            "Means over windows and folds, with the 15 strongest edges. Colours span the weights off the diagonal."
        )
        yield Picture(f"graph_{key.name}", draw.graphs(title_of(key), profile, classes), caption)
        if len(subjects := findings.by_subject.get(key, {})) > 1:
            caption = "The strongest edges of each subject's own models. With few windows a subject, they are noisy."
            yield Picture(f"subjects_{key.name}", draw.small_graphs(title_of(key), subjects, classes), caption)
    for key, members in _series(graphs).items():
        caption = "The strongest edges of each part, as means over windows and folds."
        yield Picture(f"graph_{key.name}", draw.small_graphs(title_of(key), members, classes), caption)
    for key, profile in findings.of_kind("channels", views=True).items():
        figure = draw.channel_maps(title_of(key), profile, findings.faithfulness.get(key), channels, classes)
        yield Picture(
            f"weights_{key.name}",
            figure,
            "The network's own weights for the channels, with the same faithfulness check as the other maps.",
        )
    for key, profile in findings.of_kind("time", views=True).items():
        if len({len(values) for _, values in findings.by_window.get(key, ())}) == 1:
            figure = draw.steps_apart(title_of(key), findings.by_window[key], classes)
            yield Picture(f"time_{key.name}", figure, "The network's own values at each step. A dot is one window.")
            continue
        figure = draw.time_courses({title_of(key): profile}, _seconds(findings), classes)
        yield Picture(f"time_{key.name}", figure, "The network's own values over the window, as a mean for each class.")
    if findings.scatters:
        yield (
            "Each point below is a held-out window. Points that are close are alike, but distances between clusters "
            "mean little."
        )
    for key, folds in findings.scatters.items():
        if not key.series:
            by_fold = {f"Fold {fold.fold}": fold for fold in folds}
            yield Picture(f"embedding_{key.name}", draw.scatters(title_of(key), by_fold, classes))
    for key, parts in _series({key: folds[0] for key, folds in findings.scatters.items()}).items():
        yield Picture(f"embedding_{key.name}", draw.scatters(title_of(key), parts, classes), "In one fold.")


def _series(found: dict[Key, Found]) -> dict[Key, dict[str, Found]]:
    """Return each series, with its members by their own names."""
    series: dict[Key, dict[str, Found]] = {}
    for key in (key for key in found if key.series):
        series.setdefault(key._replace(name=key.series), {})[key.name.rpartition("/")[2]] = found[key]
    return series


def _skipped(findings: Findings) -> Blocks:
    if rows := skipped_rows(findings):
        yield Table("skipped", ("What", "Why"), rows)


def _seconds(findings: Findings) -> float | None:
    return min(findings.seconds) if len(findings.seconds) == 1 else None


def _write_tables(folder: Path, findings: Findings, stamps: list[str]) -> None:
    """Write the numbers behind the figures, with one value in each row."""
    time = "time_s" if _seconds(findings) else "share_of_window"
    columns = {"channels": ["channel"], "bands": ["band"], "time": [time], "graph": ["row", "column"]}
    tables: dict[str, list[tuple[object, ...]]] = {}
    for key, profile in findings.profiles.items():
        for label, values in profile.by_class().items():
            places = (
                profile.names or ((np.arange(len(values)) + 0.5) / len(values) * (_seconds(findings) or 1)).tolist()
            )
            tables.setdefault(key.kind, []).extend(
                (key.name, findings.classes[label], *(places[i] for i in index), float(value))
                for index, value in np.ndenumerate(values)
            )
    for kind in (*columns, "embedding"):  # a file of an earlier explanation would be mistaken for this one's
        (folder / "tables" / f"{kind}.csv").unlink(missing_ok=True)
    for kind, rows in tables.items():
        write_data(folder, kind, ["source", "class", *columns[kind], "value"], rows, stamps)
    points = [
        (key.name, fold.method, fold.fold, findings.classes[label], *point)
        for key, folds in findings.scatters.items()
        for fold in folds
        for label, point in zip(fold.labels, fold.points.tolist(), strict=True)
    ]
    if points:
        write_data(folder, "embedding", ["source", "method", "fold", "class", "x", "y"], points, stamps)
