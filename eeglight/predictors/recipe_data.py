"""The batches that a recipe gets for a LightningModule of its own."""

from dataclasses import replace
from functools import partial

import numpy as np

from eeglight.data.windows.cutting import Windows
from eeglight.data.windows.readers import Reader
from eeglight.data.windows.sources import StoredWindows
from eeglight.predictors.fold_context import FoldContext
from eeglight.predictors.network import NetworkPredictor
from eeglight.training.data_module import FoldDataModule
from eeglight.training.own_module import NO_LABEL


def with_unlabelled(fold: FoldContext, predictor: NetworkPredictor, seed: int) -> FoldDataModule:
    """Return single windows of the training side and of the unlabelled recordings, shuffled together."""
    train, read = _marked(fold.train, fold.train.label < 0), predictor.path.reader(fold.source)
    if fold.unlabelled and len(more := fold.unlabelled.windows):
        first = int((fold.train + fold.val).index.max()) + 1
        values = None if train.value is None else np.full(len(more), np.nan)
        train += _marked(replace(more, index=more.index + first, value=values), np.ones(len(more), bool))
        read = partial(_read, read, predictor.path.reader(StoredWindows(fold.unlabelled.dataset, fold.window)), first)
    return FoldDataModule(read, {"train": train, "val": fold.val}, batch_size=fold.settings.batch_size, seed=seed)


def _marked(windows: Windows, has_no_label: np.ndarray) -> Windows:
    """Batches leave out unscored windows, and keep those with this other mark."""
    return replace(windows, label=np.where(has_no_label, NO_LABEL, windows.label))


def _read(labelled: Reader, unlabelled: Reader, first: int, windows: Windows) -> np.ndarray:
    """Read the windows from index `first` on from the unlabelled dataset."""
    is_more = windows.index >= first
    own, more = windows[~is_more], windows[is_more]
    parts = [
        read(some) for read, some in ((labelled, own), (unlabelled, replace(more, index=more.index - first))) if some
    ]
    return np.concatenate(parts)[np.argsort(np.argsort(is_more, kind="stable"))]
