"""Scoring a recording of any length with an exported model, in bounded memory."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from eeglight.data.store.mapped import Tally
from eeglight.data.store.preprocess import preprocess
from eeglight.data.windows.rejection import is_rejected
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
    slider = Slider(model, step, model.moments or moments_of(model, [source]), reject_uv)
    every, done = model.pipeline.sample_range(source.header()), 0
    joins = {model.pipeline.nearest_sample(start, every) for start, stop in source.breaks() if start == stop}
    for chunk in preprocess(source, model.pipeline):
        if done in joins:
            slider.start_afresh()
        done += chunk.shape[1]
        yield from slider.push(chunk)
        advance(chunk.shape[1])


class Slider:
    """Cuts preprocessed signal that arrives in pieces into a model's windows, one every `step` samples.

    Attributes:
        position: The first sample of the next window.
    """

    def __init__(
        self, model: ExportedModel, step: int, moments: tuple[np.ndarray, np.ndarray], reject_uv: float | None
    ) -> None:
        self._length, self._step, self._reject_uv = model.fitted.signal.samples, step, reject_uv
        self._picks = [model.pipeline.channels.index(name) for name in model.fitted.signal.channels]
        self._mean, self._std = (values[self._picks, None] for values in moments)
        self._held, self.position = np.empty((len(model.pipeline.channels), 0), np.float32), 0

    def start_afresh(self) -> None:
        """Let the next window begin with the next piece, so that none crosses a join."""
        self._held, self.position = self._held[:, :0], self.position + self._held.shape[1]

    def push(self, chunk: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Yield the first sample and the signal of each window that is now complete, and can be scored."""
        held, first = np.concatenate([self._held, chunk], axis=1, dtype=np.float32), self.position
        starts = range(0, held.shape[1] - self._length + 1, self._step)
        self._held, self.position = held[:, len(starts) * self._step :].copy(), first + len(starts) * self._step
        for start in starts:
            window = held[:, start : start + self._length]
            if not np.isnan(window[0]).any() and not (self._reject_uv and is_rejected(window, self._reject_uv)):
                yield first + start, (window[self._picks] - self._mean) / self._std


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
