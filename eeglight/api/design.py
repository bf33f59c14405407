"""The concerns that a corpus would raise under each of the usual splits, found from its headers alone."""

from collections import defaultdict
from statistics import median
from typing import Any

from eeglight.core.errors import InputError
from eeglight.corpora.corpus import Corpus
from eeglight.data.confounds import find_confounds
from eeglight.data.plan import plan_folds
from eeglight.data.settings import PreprocessSettings, SplitSettings, WindowSettings

_SPLITS = {
    "split.unit=subject": SplitSettings(unit="subject", seed=0, find_copies=False),
    "split.unit=recording": SplitSettings(unit="recording", seed=0, find_copies=False),
    "split.unit=trial split.per_subject=true": SplitSettings(unit="trial", per_subject=True, seed=0, find_copies=False),
}
_ENOUGH_WINDOWS = 50_000


def design_concerns(corpus: Corpus) -> dict[str, Any]:
    """Check the strictest `split` that the data allows, and give its `concerns`. Both are None where it allows none.

    `other_splits` holds the further kinds of concern that a looser split would raise, under its settings.
    """
    found = {}
    for words, settings in _SPLITS.items() if len(corpus.classes) > 1 else ():
        try:
            plan = plan_folds(corpus, None, PreprocessSettings(), _window(corpus), settings, prepare=None)
        except InputError:
            continue
        found[words] = find_confounds(plan.splits, plan.selection.recordings, corpus.knows_subjects).concerns
    strictest = next(iter(found), None)
    concerns = found.pop(strictest) if strictest else None
    told, others = {concern["kind"] for concern in concerns or ()}, {}
    for words, own in found.items():
        if further := [concern for concern in own if concern["kind"] not in told]:
            others[words] = further
            told |= {concern["kind"] for concern in further}
    return {"split": strictest, "concerns": concerns, "other_splits": others}


def _window(corpus: Corpus) -> WindowSettings:
    """Choose a window.

    It is the default, but shorter if a class's spans are too short, and longer in a large corpus.
    """
    lengths = defaultdict(list)
    for span in (span for recording in corpus.recordings for span in recording.spans if span.label is not None):
        lengths[span.label].append(span.stop_s - span.start_s)
    wanted = max(WindowSettings.seconds, sum(map(sum, lengths.values())) / _ENOUGH_WINDOWS)
    return WindowSettings(seconds=min([wanted, *(0.9 * median(own) for own in lengths.values())]))
