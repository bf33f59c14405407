"""The page of the runs that the user has ticked."""

from collections.abc import Mapping
from typing import Any

from eeglight.api.compare import compare
from eeglight.api.dashboard.listing import describe, settings_of
from eeglight.api.dashboard.run_page import WatchedRun, panels
from eeglight.core.errors import InputError, listing, require
from eeglight.report.page import Table, cell
from eeglight.runs.curves import mean_curves


def comparison(runs: Mapping[str, WatchedRun]) -> dict[str, Any]:
    """Return the settings that differ, the curves, and the tests of `eeglight compare` or why there are none."""
    rows: list[dict[str, Any]] = [describe(run.folder) | {"name": name} for name, run in runs.items()]
    settings = [
        {"data": row["data"]["path"] or f"from Python {row['data'].get('fingerprint', '')[:6]}"}
        | settings_of(run.folder)
        for row, run in zip(rows, runs.values(), strict=True)
    ]
    values = {key: [own.get(key) for own in settings] for own in settings for key in own}
    lines = [
        (name, "mean", colour, mean_curves([run.states[fit.folder.name].curves for fit in run.chosen()]))
        for colour, (name, run) in enumerate(runs.items())
    ]
    # A setting that only one model has says nothing, but an axis that only one run sweeps does.
    differing = [
        [key, *own] for key, own in values.items() if len(set(own if "sweep.space." in key else filter(None, own))) > 1
    ]
    page = {"runs": rows, "settings": differing, **panels(lines)}
    try:
        going = [row["name"] for row in rows if row["live"]]
        require(not going, f"Test scores are compared once these runs have ended: {listing(going)}.")
        tested = compare([run.folder for run in runs.values()])
    except InputError as error:
        return page | {"warnings": [str(error)], "tables": []}
    return page | {
        "warnings": [*tested.concerns, *tested.warnings],
        "tables": [_shown(tested.runs), _shown(tested.pairs)],
    }


def _shown(table: Table) -> dict[str, Any]:
    return {"header": table.header, "rows": [list(map(cell, row)) for row in table.rows], "caption": table.caption}
