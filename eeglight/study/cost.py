"""Saying what a run will cost, before any signal is prepared or any feature computed."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from eeglight.core.disk import free_bytes, in_units
from eeglight.core.errors import require
from eeglight.core.files import cache_dir, write_json
from eeglight.core.hashing import digest
from eeglight.core.progress import say
from eeglight.corpora.recording import Recording
from eeglight.data.store.mapped import Store
from eeglight.data.windows.cutting import cut
from eeglight.data.windows.readers import feature_path
from eeglight.predictors.feature_needs import cached_features
from eeglight.study.jobs import FitJob

_WORTH_SAYING = 10**7  # bytes


def announce_fits(candidates: int, folds: int, pruned: bool) -> None:
    each = f" ({candidates:,} candidates x {folds:,} folds)" if candidates > 1 else ""
    say(f"This takes {'at most ' * pruned}{candidates * folds:,} fits{each}.")


def announce_results(first: Path, fits: int) -> None:
    """Say what the run folder will take, judged by the folder of its first fit."""
    needed = fits * sum(file.stat().st_size for file in first.rglob("[!.]*") if file.is_file())
    if needed >= _WORTH_SAYING:
        free = free_bytes(first)
        warning = f" Their disk has only {in_units(free)} free." if free is not None and free < needed else ""
        say(f"The files of {fits:,} such fits take about {in_units(needed)} in the run folder.{warning}")


class CacheSpace:
    """Says what the cache will grow by, and refuses what does not fit. It counts each model's features once."""

    def __init__(self) -> None:
        self._models: set[str] = set()

    def for_recordings(self, store: Store, recordings: Sequence[Recording], job: FitJob) -> None:
        """Count the signal with the features of `job`, and label the store for `eeglight cache`."""
        pipeline, features = store.pipeline, self.feature_bytes([job])
        signal = 4 * len(pipeline.channels) * sum(store.estimate(recording).samples for recording in recordings)
        parts = f" That is {in_units(signal)} of signal and {in_units(features)} of features." if features else ""
        _announce(f"Preparing {len(recordings):,} recordings", signal + features, parts)
        filters = [f"{kind} {hz:g} Hz" for kind in ("highpass", "lowpass", "notch") if (hz := getattr(pipeline, kind))]
        about = f"{job.config.corpus.name}: {len(pipeline.channels)} channels at {pipeline.sfreq:g} Hz"
        write_json(store.folder / "about.json", {"format": 1, "about": ", ".join([about, *filters])})

    def for_fits(self, jobs: Iterable[FitJob]) -> None:
        if (needed := self.feature_bytes(jobs)) >= _WORTH_SAYING:
            _announce("Computing the features", needed)

    def feature_bytes(self, jobs: Iterable[FitJob]) -> int:
        """Return the size of those features of these jobs that are neither in the cache nor counted already."""
        sizes: dict[Path, int] = {}
        for job in {id(job.config): job for job in jobs}.values():
            config = job.config
            model = digest(job.dataset.store.folder, config.corpus, config.window, config.model, config.transforms)
            if model not in self._models:
                self._models.add(model)
                with suppress(Exception):  # if the model cannot work, its fits will say why
                    _add_missing_features(job, sizes)
        return sum(sizes.values())


def _add_missing_features(job: FitJob, sizes: dict[Path, int]) -> None:
    if not (wanted := cached_features(job.training_fold())):
        return
    dataset, windows = job.dataset, cut(job.dataset, job.config.window)
    noise = np.random.default_rng(0).standard_normal((1, len(dataset.channels), windows.length), np.float32)
    for features in wanted:
        path = feature_path(dataset, tuple(dataset.channels), windows, features)
        if path not in sizes and not path.exists():
            sizes[path] = len(windows) * features(noise, dataset.sfreq).nbytes


def _announce(what: str, needed: int, parts: str = "") -> None:
    free, cost = free_bytes(cache_dir()), f"{what} takes {in_units(needed)} in {cache_dir()}"
    require(
        free is None or needed <= free,
        f"{cost}, which has only {in_units(free or 0)} free.{parts} Point EEGLIGHT_CACHE at a larger disk, free some "
        f"room with `eeglight cache --clear`, lower preprocess.sfreq, or name fewer preprocess.channels.",
    )
    say(f"{cost}.{parts}")
