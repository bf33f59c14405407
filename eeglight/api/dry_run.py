"""`--dry-run`: the fits to do and the data needed, with nothing prepared, trained or written."""

import os
from collections.abc import Iterator
from pathlib import Path

from eeglight.api.request import Request
from eeglight.config.space import configure_all, in_words, parse_space
from eeglight.core.disk import in_units
from eeglight.core.errors import listing
from eeglight.data.plan import Plan
from eeglight.data.reading import is_absent, ways_forward
from eeglight.runs.controls import control_configs
from eeglight.runs.describing import new_record
from eeglight.runs.folder import check_out
from eeglight.study.launchers.choose import Launch, make_launcher
from eeglight.study.placing import Placer
from eeglight.study.planning import Planner
from eeglight.study.search import Search

_MOST_CANDIDATES_SHOWN = 30


def dry_run(request: Request, launch: Launch, leakage_gap: bool = False) -> Iterator[str]:
    config, axes = request.config, parse_space(request.config.sweep.space)
    check_out(request.folder)
    controls = control_configs(config, leakage_gap)
    launcher = make_launcher(launch, config.train, request.folder)
    search = Search(config, axes)
    points = search.first_batch()
    configs = configure_all(config, axes, points)
    yield f"{config.name}: {search.size} candidate{'s' * (search.size > 1)}, into {request.folder}"
    for number, point in enumerate(points[:_MOST_CANDIDATES_SHOWN] if axes else ()):
        yield f"  {number:>3}  {in_words(point)}"
    if (rest := search.size - min(len(points), _MOST_CANDIDATES_SHOWN)) > 0:
        yield f"       and {rest} more"
    if controls:
        yield f"These controls are further runs, and their fits are not counted below: {listing(controls, 4)}."

    if isinstance(request.data, str | os.PathLike) and is_absent(path := Path(request.data).expanduser()):
        each = " of each subject" * config.split.per_subject
        yield f"Fits: one for each candidate and fold (split.folds={config.split.folds}{each})."
        yield ways_forward(config.corpus.name, path)
        yield launcher.preview(
            config.train, search.size * (config.split.folds if isinstance(config.split.folds, int) else 1)
        )
        return
    planner = Planner(request.data, launcher=None)
    plans = [planner.plan(candidate) for candidate in configs]
    record = new_record(configs[0], plans[0], request.data, request.kind)
    placer = Placer(config, axes, request.folder, launcher=None)
    jobs = [job for own in placer.jobs(list(zip(points, configs, plans, strict=True))) for job in own]
    missing = [job for job in jobs if not job.is_done()]
    done = len(jobs) - len(missing)
    total = search.size * len(record.folds)
    yield " ".join([*record.stamps, _data_needed(plans[0], record.data)])
    if features := planner.space.feature_bytes(missing):
        yield f"Features: {in_units(features)} more in the cache."
    notes = dict.fromkeys([*record.notes, *planner.notes(configs[0], plans[0]), *placer.notes])
    yield from (f"  {note}" for note in (*notes, *record.concern_lines))
    # A fit's key follows from the prepared signal, and later candidates and rungs follow from scores.
    unforeseen = any(plan.unprepared for plan in plans) or len(points) < search.size or config.sweep.prune
    least, most = ("at least ", "at most ") if unforeseen and any(request.folder.glob("fits/*")) else ("", "")
    yield (
        f"Fits: {'at most ' * config.sweep.prune}{total} ({len(record.folds)} folds, holding out {record.held_out}); "
        f"{least}{done} done, {most}{total - done} to do."
    )
    if total > done:
        yield launcher.preview(config.train, total - done)


def _data_needed(plan: Plan, data: dict) -> str:
    megabytes = data["hours"] * 3600 * data["sfreq"] * len(data["channels"]) * 4 / 1e6
    return (
        f"Data: {data['recordings']} recordings, {data['hours']:.3g} h at {data['sfreq']:g} Hz, "
        f"{len(data['channels'])} channels ({listing(data['channels'], 4)}); {megabytes:,.0f} MB in the store, "
        f"{plan.unprepared} recordings still to prepare."
    )
