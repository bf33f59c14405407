"""Channel selection: accuracy against the number of channels, which were chosen, and how far the folds agree."""

from collections import Counter
from dataclasses import dataclass
from itertools import combinations
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from eeglight.config.space import as_scalar
from eeglight.report.page import COLOURS, GREY, Picture, Section, Table
from eeglight.report.scalp import colour_scale, draw_channels
from eeglight.runs.choosing import merit
from eeglight.runs.record import Candidate
from eeglight.runs.stored import StoredRun
from eeglight.scoring.estimates import estimate

ORDER = 35
_MOST_MAPS = 6
_MOST_CURVES = 8
_WEAK_AGREEMENT = 0.25
"""Agreement is weak below this share of the way from chance to full agreement."""


@dataclass(frozen=True)
class Selection:
    """One candidate's channels. `kept` has a list for each finished fold; `setting` names all but their number."""

    setting: str
    selector: str
    montage: list[str]
    kept: list[list[str]]
    merit: tuple[float, float]
    val_accuracy: float | None
    test_accuracy: dict[str, Any]
    polls: list[dict[str, Any]]
    """Each fold's `votes`, and one voter's `heat`, where heat maps chose."""

    @property
    def top(self) -> int:
        return len(self.kept[0])

    def shares(self) -> dict[str, float]:
        """Return the share of the folds that chose each channel, largest first. Ties go to the one ranked higher."""
        counts = Counter(name for names in self.kept for name in names)
        places = {name: sum(names.index(name) for names in self.kept if name in names) for name in counts}
        order = sorted(self.montage, key=lambda name: (-counts[name], places.get(name, 0)))
        return {name: counts[name] / len(self.kept) for name in order}

    def consensus(self) -> list[str]:
        return list(self.shares())[: self.top]

    def agreement(self) -> float | None:
        """Return the mean share of their channels that two folds have in common."""
        overlaps = [len({*one} & {*other}) / self.top for one, other in combinations(self.kept, 2)]
        return fmean(overlaps) if overlaps else None


def section(run: StoredRun, summary: dict[str, Any]) -> Section | None:
    selections = [found for candidate in run.record.candidates if (found := _selection(run, candidate))]
    # Scores over different folds cannot be compared.
    folds = max((len(selection.kept) for selection in selections), default=0)
    selections = sorted((s for s in selections if len(s.kept) == folds), key=lambda selection: selection.top)
    smaller = [selection for selection in selections if selection.top < len(selection.montage)]
    if not smaller:
        return None
    best = max(smaller, key=lambda selection: (selection.selector != "random", selection.merit))
    blocks: list[str | Picture | Table] = [_advice(best, selections)]
    agreement, chance = best.agreement(), best.top / len(best.montage)
    if agreement is not None and agreement < chance + _WEAK_AGREEMENT * (1 - chance):
        blocks.append(
            f"Do not rely on this list: on average, two folds share {agreement:.0%} of their channels, and random "
            f"choices would share {chance:.0%}."
            + " More recipe.teachers may steady it."
            * (best.selector == "heat_map")
        )
    if len({selection.top for selection in selections}) > 1:
        blocks.append(_curves(selections))
    blocks += [_scores(selections), _maps([s for s in smaller if s.setting == best.setting], best), _channel_list(best)]
    return Section("Channel selection", [*blocks, *_votes(best)])


def _selection(run: StoredRun, candidate: Candidate) -> Selection | None:
    fits = run.fits(candidate)
    found = [fit.result.extras.get("channel_selection", {}) for fit in fits]
    if not any(found) or not (predictions := run.predictions(candidate)):
        return None
    others = (f"{name}={as_scalar(value)}" for name, value in candidate.params.items() if name != "recipe.top")
    return Selection(
        setting=", ".join(others) or found[0]["selector"],
        selector=found[0]["selector"],
        montage=found[0]["montage"],
        kept=[fold["kept"] for fold in found],
        merit=merit([fit.result.val for fit in fits], run.record.metric),
        val_accuracy=run.val_scores(candidate)["accuracy"],
        test_accuracy=estimate(predictions, run.objective, run.record.per_subject)["accuracy"],
        polls=[fold for fold in found if "votes" in fold],
    )


def _advice(best: Selection, selections: list[Selection]) -> str:
    whole = any(s.top == len(s.montage) and s.merit > best.merit for s in selections)
    rivals = f"Of the smaller montages, {best.top} channels ({best.setting}) validated best. "
    return (
        (rivals if len(selections) > 1 and best.val_accuracy is not None else "")
        + ("The whole montage validated better still. " if whole else "")
        + f"The folds chose these most often: preprocess.channels=[{','.join(best.consensus())}]. Each fold was "
        "scored on its own choice. This list was made from all folds, so only new data can give it a fair score."
    )


def _curves(selections: list[Selection]) -> Picture:
    figure = Figure(figsize=(7.5, 3.4))
    val, test = figure.subplots(1, 2, sharex=True, sharey=True)
    settings = list(dict.fromkeys(s.setting for s in sorted(selections, key=lambda s: s.merit, reverse=True)))
    for setting in sorted(settings[:_MOST_CURVES]):
        points = [selection for selection in selections if selection.setting == setting]
        tops, style = [point.top for point in points], "o--" if points[0].selector == "random" else "o-"
        val.plot(tops, np.array([point.val_accuracy for point in points], float), style, markersize=4)
        (line,) = test.plot(tops, [point.test_accuracy["mean"] for point in points], style, markersize=4, label=setting)
        low, high = np.array([point.test_accuracy["ci95"] or (None, None) for point in points], float).T
        test.fill_between(tops, low, high, color=line.get_color(), alpha=0.12, linewidth=0)
    val.set(title="Validation", xlabel="channels kept", ylabel="accuracy")
    test.set(title="Test", xlabel="channels kept")
    test.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside lower center", ncols=2)
    caption = "Accuracy against the number of channels, with 95% intervals. Choose the number on the left panel."
    return Picture("accuracy_by_channels", figure, caption)


def _scores(selections: list[Selection]) -> Table:
    header = (
        "setting",
        "channels",
        "validation",
        "test",
        "95% from",
        "95% to",
        "agreement",
        "by chance",
        "most chosen",
    )
    rows = [
        [
            *(s.setting, s.top, s.val_accuracy, s.test_accuracy["mean"], *(s.test_accuracy["ci95"] or (None, None))),
            *(s.agreement(), s.top / len(s.montage), "all" if s.top == len(s.montage) else " ".join(s.consensus())),
        ]
        for s in sorted(selections, key=lambda selection: selection.setting)
    ]
    caption = (
        "Agreement is the share of their chosen channels that two folds have in common, on average. Folds that share "
        "training data agree more than separate studies would."
    )
    return Table("accuracy_by_channels", header, rows, caption)


def _maps(selections: list[Selection], best: Selection) -> Picture:
    nearest = sorted(selections, key=lambda selection: abs(selection.top - best.top))[:_MOST_MAPS]
    figure, scale = Figure(figsize=(1 + 2.2 * len(nearest), 2.6)), colour_scale(np.ones(1))
    panels = figure.subplots(1, len(nearest), squeeze=False)[0]
    for axes, selection in zip(panels, sorted(nearest, key=lambda selection: selection.top), strict=True):
        shares = selection.shares()
        draw_channels(axes, selection.montage, np.array([shares[name] for name in selection.montage]), scale)
        axes.set_title(f"{selection.top} kept")
    figure.colorbar(scale, ax=panels, shrink=0.7, format=PercentFormatter(1), label="of folds")
    return Picture("channels_chosen", figure, f"How often each channel was chosen ({best.setting}).")


def _votes(best: Selection) -> list[Picture | Table]:
    if not best.polls:
        return []
    votes, heat = np.array([poll["votes"] for poll in best.polls]), best.polls[0].get("heat")
    order, rows = np.argsort(-votes.mean(axis=0), kind="stable"), np.arange(len(best.montage))
    figure = Figure(figsize=(7.5, 1 + 0.16 * min(len(rows), 64)))
    *maps, bars = figure.subplots(1, 1 + bool(heat), sharey=True, squeeze=False)[0]
    for axes in maps:
        values = np.array(heat)[order]
        axes.imshow(values, "RdBu_r", clim=np.abs(values).max() * np.array([-1, 1]), aspect="auto")
        axes.set(title="The heat map of one window", xlabel="time", xticks=[])
    bars.barh(rows, votes.mean(axis=0)[order], color=[COLOURS[0] if row < best.top else GREY for row in rows])
    bars.plot(votes[:, order].T, rows, "k.", markersize=2)
    bars.set(title="Votes", xlabel="share of the heat", ylim=(len(rows) - 0.5, -0.5))
    figure.axes[0].set_yticks(rows, [best.montage[index] for index in order], fontsize=7)
    caption = f"The votes for each channel ({best.setting}). A bar is the mean over folds, and a dot is one fold."
    caption += " The window is the one that the first fold's teacher was surest of." * bool(heat)
    header = ("channel", *(f"fold {fold}" for fold in range(len(votes))))
    table = Table("channel_votes", header, [[best.montage[index], *votes[:, index].tolist()] for index in order])
    return [Picture("channel_votes", figure, caption), table]


def _channel_list(best: Selection) -> Table:
    rows = [
        [name, share, "yes" if rank < best.top else "no"] for rank, (name, share) in enumerate(best.shares().items())
    ]
    return Table("channels", ("channel", "share of folds", "keep"), rows, "This list is saved as tables/channels.csv.")
