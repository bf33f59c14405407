"""What a detector trades for its sensitivity, and how its probability moves when an event begins."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from eeglight.report.page import COLOURS, GREY, Block, Picture, Section
from eeglight.report.panels import panels
from eeglight.runs.scans import read_scan
from eeglight.runs.stored import StoredRun

ORDER = 8.5
_BEFORE_S, _AFTER_S = 30, 60
_MOST_PANELS, _PER_ROW = 48, 6
_MOSTLY_IN_ALARM = 0.5


def section(run: StoredRun, summary: dict[str, Any]) -> Section | None:
    if not (events := summary.get("events")):
        return None
    blocks: list[Block] = [*_trade_off(run, events["pooled"]), *_onsets(run)]
    return Section("Thresholds and onsets", blocks) if blocks else None


def _trade_off(run: StoredRun, pooled: dict[str, Any]) -> list[Picture]:
    folds = [(fit.events() or {}).get("by_threshold") for fit in run.chosen()]
    if not all(folds) or not pooled["events"]:  # a fit of an earlier release has no such counts
        return []
    thresholds = np.array([row["threshold"] for row in folds[0] or ()])
    events, found, false_alarms, hours, in_alarm = (
        np.array([[row[name] for row in rows or ()] for rows in folds])
        for name in ("events", "found", "false_alarms", "hours", "time_in_alarm")
    )
    rates, sensitivities = 24 * false_alarms.sum(0) / hours.sum(0), found.sum(0) / events.sum(0)
    # An alarm that never stops is counted as few alarms, which would bend the curve back towards a perfect score.
    shown = (in_alarm * hours).sum(0) / hours.sum(0) <= _MOSTLY_IN_ALARM
    figure = Figure(figsize=(6.4, 3.4))
    axes = figure.subplots()
    axes.plot(rates[shown], sensitivities[shown], "o-", color=COLOURS[0], markersize=4, label="one threshold for all")
    one_alarm = 24 / pooled["hours"]
    right = 1.5 * max(one_alarm, pooled["false_alarms_per_day"], *rates[shown])
    labelled: list[np.ndarray] = []
    for threshold, rate, sensitivity in zip(thresholds[shown], rates[shown], sensitivities[shown], strict=True):
        place = np.array([np.log1p(rate / one_alarm) / np.log1p(right / one_alarm), sensitivity])
        if all(np.abs(place - other).max() > 0.07 for other in labelled):
            labelled.append(place)
            axes.annotate(f"{threshold:g}", (rate, sensitivity), (5, -11), textcoords="offset points", fontsize=8)
    chosen = pooled["false_alarms_per_day"], pooled["sensitivity"]
    axes.plot(*chosen, "D", color=COLOURS[1], label="as chosen on validation")
    if (budget := run.config().events.max_false_alarms_per_day) is not None:
        axes.axvline(budget, color=GREY, linestyle="--", label="the budget")
    axes.set_xscale("symlog", linthresh=one_alarm, linscale=0.4, subs=range(2, 10))
    axes.set(xlabel="false alarms a day", ylabel="sensitivity", ylim=(-0.08, 1.05))
    axes.set_xlim(-0.1 * one_alarm, max(right, 1.5 * (budget or 0)))
    axes.set_xticks([0, *(tick for tick in _round_numbers() if one_alarm <= tick <= axes.get_xlim()[1])])
    axes.xaxis.set_major_formatter("{x:g}")
    axes.legend(loc="lower right")
    caption = (
        "The test signal of all subjects, pooled. Each fold keeps its own rule and changes only the threshold, which "
        f"is written beside the points. Here, one false alarm is {one_alarm:.3g} a day. A threshold that is picked "
        "from this curve is tuned on test data: set events.max_false_alarms_per_day instead."
    )
    if not shown.all():
        caption += " Thresholds that keep the alarm on for more than half of the time are left out."
    return [Picture("sensitivity_against_false_alarms", figure, caption)]


def _round_numbers() -> list[float]:
    return [digit * 10.0**power for power in range(-3, 5) for digit in (1, 3)]


def _onsets(run: StoredRun) -> list[Picture]:
    """Draw a panel for each true event. One that several folds test is drawn from the first of them."""
    found: dict[tuple[str, str, float], tuple[Any, ...]] = {}
    for fit in run.chosen():
        stored = fit.events() or {}
        for stretch in stored.get("stretches", ()) if (fit.folder / "scans.npz").exists() else ():
            for start_s, stop_s in stretch["reference"]:
                place = (stretch["subject"], stretch["recording"], start_s)
                found.setdefault(place, (fit.folder, stop_s, stretch["detected"], stored["rule"]["threshold"]))
    if not found:
        return []
    places = sorted(found)
    rows = np.unique(np.linspace(0, len(places) - 1, min(len(places), _MOST_PANELS)).round().astype(int))
    figure, grid = panels(len(rows), _PER_ROW, (1.65, 1.2) if len(rows) > 3 else (2.8, 1.8), sharex=True, sharey=True)
    for axes, row in zip(grid, rows, strict=True):
        (_, recording, onset_s), (folder, stop_s, detected, threshold) = places[row], found[places[row]]
        times, chances = read_scan(folder, recording)
        near = (times >= onset_s - _BEFORE_S) & (times <= onset_s + _AFTER_S)
        axes.axvspan(0, stop_s - onset_s, color=GREY, alpha=0.2, linewidth=0)
        axes.axhline(threshold, color=GREY, linestyle="--", linewidth=0.7)
        axes.plot(times[near] - onset_s, chances[near], color=COLOURS[0], linewidth=1)
        axes.broken_barh([(start - onset_s, stop - start) for start, stop in detected], (1.05, 0.08), color=COLOURS[1])
        name = recording if len(recording) <= 17 else f"…{recording[-16:]}"
        axes.set_title(f"{name}, {onset_s:.0f} s", fontsize=7)
        axes.set(xlim=(-_BEFORE_S, _AFTER_S), ylim=(-0.03, 1.15), xticks=(-30, 0, 30, 60), yticks=(0, 1))
    for axes in grid[-_PER_ROW:]:  # a column may end above the last row
        axes.tick_params(labelbottom=True)
    figure.supxlabel("seconds since the onset", fontsize=9)
    figure.supylabel("probability", fontsize=9)
    caption = (
        "The probability around each true event (grey), before smoothing. The dashed line is the fold's threshold, "
        "and the orange bars are its detections."
    )
    if len(rows) < len(places):
        caption += f" Of the {len(places)} events, {len(rows)} are shown, evenly spaced over the subjects' recordings."
    return [Picture("event_onsets", figure, caption)]
