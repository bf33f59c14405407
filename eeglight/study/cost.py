"""Saying what a run will cost, before any signal is prepared."""

from collections.abc import Sequence

from eeglight.core.disk import free_bytes, in_units
from eeglight.core.errors import require
from eeglight.core.files import cache_dir, write_json
from eeglight.core.progress import say
from eeglight.corpora.recording import Recording
from eeglight.data.store import Store


def announce_fits(candidates: int, folds: int, pruned: bool) -> None:
    each = f" ({candidates:,} candidates x {folds:,} folds)" if candidates > 1 else ""
    say(f"This takes {'at most ' * pruned}{candidates * folds:,} fits{each}.")


def make_room(store: Store, recordings: Sequence[Recording], corpus: str) -> None:
    """Say what the store will grow by, refuse if that does not fit, and label the store for `eeglight cache`."""
    pipeline = store.pipeline
    needed = 4 * len(pipeline.channels) * sum(store.estimate(recording).samples for recording in recordings)
    free, cost = free_bytes(store.folder), f"Preparing {len(recordings):,} recordings takes {in_units(needed)}"
    require(
        free is None or needed <= free,
        f"{cost} in {cache_dir()}, which has only {in_units(free or 0)} free. Point EEGLIGHT_CACHE at a larger disk, "
        f"free some room with `eeglight cache --clear`, or lower preprocess.sfreq.",
    )
    say(f"{cost} in {cache_dir()}.")
    filters = [f"{name} {hz:g} Hz" for name in ("highpass", "lowpass", "notch") if (hz := getattr(pipeline, name))]
    about = ", ".join([f"{corpus}: {len(pipeline.channels)} channels at {pipeline.sfreq:g} Hz", *filters])
    write_json(store.folder / "about.json", {"format": 1, "about": about})
