"""Scoring a recording of any length with an exported model, in bounded memory."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eeglight.data.preprocess import preprocess
from eeglight.data.rejection import is_rejected
from eeglight.data.store import Tally
from eeglight.deploy.exported import ExportedModel
from eeglight.io.source import Source


def score_recording(
    model: ExportedModel, source: Source, advance: Callable[[int], None] = lambda _: None, first: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Return each window's first sample, and its probabilities or number `(windows, outputs)`.

    No window crosses a gap or a join, or exceeds the model's `reject_uv`.
    """
    starts, chances = [np.empty(0, int)], [np.empty((0, model.fitted.signal.n_classes))]
    sliding = windows_of(model, source, model.fitted.sliding_step(model.overlap), advance, model.reject_uv)
    for block_starts, windows in _blocks((item for item in sliding if item[0] >= first), model):
        starts.append(block_starts)
        chances.append(model.fitted.objective.answers(model.fitted.logits(windows)))
    return np.concatenate(starts), np.concatenate(chances)


def windows_of(
    model: ExportedModel,
    source: Source,
    step: int,
    advance: Callable[[int], None] = lambda _: None,
    reject_uv: float | None = None,
) -> Iterator[tuple[int, np.ndarray]]:
    """Yield the first sample and the preprocessed signal of a window every `step` samples."""
    signal = model.fitted.signal
    picks = [model.pipeline.channels.index(name) for name in signal.channels]
    mean, std = (values[picks, None] for values in model.moments or moments_of(model, [source]))
    held, position = np.empty((len(model.pipeline.channels), 0), np.float32), 0
    every, done = model.pipeline.sample_range(source.header()), 0
    joins = {model.pipeline.nearest_sample(start, every) for start, stop in source.breaks() if start == stop}
    for chunk in preprocess(source, model.pipeline):
        if done in joins:  # windows start afresh, so that none crosses it
            held, position = held[:, :0], done
        done += chunk.shape[1]
        held = np.concatenate([held, chunk], axis=1)
        count = max(0, (held.shape[1] - signal.samples) // step + 1)
        if count:
            windows = sliding_window_view(held, signal.samples, axis=1)[:, ::step].swapaxes(0, 1)
            for index in np.flatnonzero(~np.isnan(windows[:, 0]).any(axis=1)).tolist():
                if reject_uv is None or not is_rejected(windows[index], reject_uv):
                    yield position + index * step, (windows[index][picks] - mean) / std
        held, position = held[:, count * step :], position + count * step
        advance(chunk.shape[1])


def _blocks(windows: Iterator[tuple[int, np.ndarray]], model: ExportedModel) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield blocks of consecutive windows, cut where training would cut them, wherever the chunks end."""
    step, size = model.fitted.sliding_step(model.overlap), model.fitted.block_size
    starts: list[int] = []
    block: list[np.ndarray] = []
    for start, window in windows:
        if block and (len(block) == size or start - starts[-1] != step):
            yield np.array(starts), np.stack(block)
            starts, block = [], []
        starts.append(start)
        block.append(window)
    if block:
        yield np.array(starts), np.stack(block)


def moments_of(model: ExportedModel, sources: Sequence[Source]) -> tuple[np.ndarray, np.ndarray]:
    """Return each channel's mean and deviation over all the sources, or 0 and 1 for a model with no z-score."""
    count = len(model.pipeline.channels)
    if not model.zscore:
        return np.zeros(count, np.float32), np.ones(count, np.float32)
    tally = Tally(count, 0)
    for chunk in (chunk for source in sources for chunk in preprocess(source, model.pipeline)):
        tally.add(chunk)
    mean, std = np.array(tally.moments(), np.float32)
    return mean, np.where(std > 1e-6, std, 1)
