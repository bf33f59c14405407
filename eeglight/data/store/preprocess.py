"""From a file's channels to the experiment's: resample, derive, re-reference, filter.

The work is done in chunks, so memory does not grow with a recording's length, and training and prediction get the
same samples. No filter reaches across a join between two pieces of signal, because the jump there would make it ring.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from eeglight.core.errors import InputError, listing
from eeglight.io.source import Header, Source
from eeglight.signals.channels import Derivation, derive

_CHUNK_SAMPLES = 2**17


@dataclass(frozen=True)
class Pipeline:
    """The steps of preprocessing, with every default filled in. Frequencies are in Hz."""

    channels: tuple[str, ...]
    sfreq: float
    reference: str | None = None
    highpass: float | None = None
    lowpass: float | None = None
    notch: float | None = None
    order: int = 4
    causal: bool = False

    @property
    def identity(self) -> dict[str, Any]:
        """Return what enters the keys of fits. A step that came after the first release enters only if it is used."""
        return {name: value for name, value in asdict(self).items() if name != "causal" or value}

    @property
    def sections(self) -> np.ndarray | None:
        """Return the second-order sections of the filters, if there are any."""
        from eeglight.signals.filters import design

        return design(self.sfreq, self.highpass, self.lowpass, self.notch, self.order)

    @property
    def needed(self) -> tuple[str, ...]:
        """Return the channels to read: those of the experiment, and then the reference if it is a channel."""
        return self.channels if self.reference in (None, "average") else (*self.channels, str(self.reference))

    def sample_range(self, header: Header, extent: tuple[float, float] | None = None) -> range:
        """Return the samples, at the pipeline's rate, that a recording yields."""
        start_s, stop_s = extent or (0, header.duration_s)
        end = math.floor(header.duration_s * self.sfreq + 1e-4)
        return range(self.nearest_sample(start_s, range(end)), self.nearest_sample(stop_s, range(end)))

    def nearest_sample(self, seconds: float, within: range) -> int:
        """Return the nearest sample.

        A half always rounds up, even with floating-point error, so that a span has the same length wherever it starts.
        """
        return int(min(max(seconds * self.sfreq + 0.500001, within.start), within.stop))

    def derivations(self, names: Sequence[str], where: object) -> list[Derivation]:
        """Return how to compute each needed channel from channels of these names. `where` says whose they are."""
        found = {channel: derive(channel, names) for channel in self.needed}
        if missing := [channel for channel, terms in found.items() if terms is None]:
            raise InputError(f"{where} lacks the channels {listing(missing, 40)}. It has {listing(names, 40)}.")
        return [found[channel] or () for channel in self.needed]

    def mixed(self, rows: Mapping[int, np.ndarray], derivations: Sequence[Derivation]) -> np.ndarray:
        """Return the experiment's channels, derived and re-referenced, from the recorded `rows` with their indices."""
        values = np.zeros((len(derivations), len(next(iter(rows.values())))))
        for channel, terms in zip(values, derivations, strict=True):
            for index, sign in terms:
                (np.add if sign > 0 else np.subtract)(channel, rows[index], out=channel)
        if self.reference == "average":
            return values - values.mean(axis=0)
        return values[:-1] - values[-1] if self.reference else values


def preprocess(source: Source, pipeline: Pipeline, extent: tuple[float, float] | None = None) -> Iterator[np.ndarray]:
    """Yield consecutive `(channels, samples)` float32 chunks in microvolts, NaN where a sample was not finite."""
    return (_forwards if pipeline.causal else _both_ways)(source, pipeline, extent)


def _both_ways(source: Source, pipeline: Pipeline, extent: tuple[float, float] | None) -> Iterator[np.ndarray]:
    from eeglight.signals import filters

    derivations, used = _derivations(source, pipeline), channels_used(source, pipeline)
    margin = filters.settling_samples(pipeline.sections)
    for stretch, wanted in _chunks(source, pipeline, extent):
        unbroken = pipeline.sample_range(source.header(), stretch)
        padded = range(max(wanted.start - margin, unbroken.start), min(wanted.stop + margin, unbroken.stop))
        rows, unusable = _read_at_rate(source, used, pipeline.sfreq, padded, stretch)
        kept = slice(wanted.start - padded.start, wanted.stop - padded.start)
        filtered = filters.filter_both_ways(pipeline.mixed(rows, derivations), pipeline.sections)
        chunk = filtered[:, kept].astype(np.float32, order="C")
        chunk[:, unusable[kept]] = np.nan
        yield chunk


def _forwards(source: Source, pipeline: Pipeline, extent: tuple[float, float] | None) -> Iterator[np.ndarray]:
    """Pass each unbroken stretch through the resampler and the filter that a live stream uses."""
    from eeglight.signals import filters
    from eeglight.signals.causal import CausalFilter, CausalResampler

    header, derivations, used = source.header(), _derivations(source, pipeline), channels_used(source, pipeline)
    ratios = {rate: filters.rate_ratio(rate, pipeline.sfreq) for rate in {header.channels[i].sfreq for i in used}}
    reach = math.ceil(2 * (filters.RESAMPLER_REACH + 1) * max(1.0, *map(float, ratios.values())))
    for stretch, group in groupby(_chunks(source, pipeline, extent), key=lambda chunk: chunk[0]):
        chunks = [wanted for _, wanted in group]
        # Where only a part of the file is used, the filters first settle on the signal before it.
        settled = chunks[0].start - filters.settling_samples(pipeline.sections) - reach
        done = max(settled, pipeline.sample_range(header, stretch).start)
        resamplers = {
            rate: CausalResampler(ratio, max(math.floor(done / ratio), round(stretch[0] * rate)), done)
            for rate, ratio in ratios.items()
        }
        filtering = CausalFilter(pipeline.sections)
        for wanted in chunks:
            rows: dict[int, np.ndarray] = {}
            for rate, resampler in resamplers.items():
                indices = [index for index in used if header.channels[index].sfreq == rate]
                samples = range(resampler.received, math.ceil(wanted.stop / ratios[rate]))
                recorded = _read_held(source, indices, rate, samples, stretch)
                rows.update(zip(indices, resampler.push(recorded, wanted.stop), strict=True))
            filtered = filtering.push(pipeline.mixed(rows, derivations))
            yield filtered[:, wanted.start - done :].astype(np.float32, order="C")
            done = wanted.stop


def channels_used(source: Source, pipeline: Pipeline) -> list[int]:
    """Return the indices of the file's channels that the pipeline's are made from."""
    return sorted({index for terms in _derivations(source, pipeline) for index, _ in terms})


def _chunks(
    source: Source, pipeline: Pipeline, extent: tuple[float, float] | None
) -> Iterator[tuple[tuple[float, float], range]]:
    """Yield the samples of each chunk, with the stretch between two joins (in seconds) in which it lies."""
    header = source.header()
    wanted = pipeline.sample_range(header, extent)
    joins = sorted({start for start, stop in source.breaks() if 0 < start == stop < header.duration_s})
    for stretch in pairwise([0, *joins, header.duration_s]):
        unbroken = pipeline.sample_range(header, stretch)
        samples = range(max(unbroken.start, wanted.start), min(unbroken.stop, wanted.stop))
        for start in range(0, len(samples), _CHUNK_SAMPLES):
            yield stretch, samples[start : start + _CHUNK_SAMPLES]


def _derivations(source: Source, pipeline: Pipeline) -> list[Derivation]:
    return pipeline.derivations(source.header().names, source.files[0] if source.files else "The recording")


def _read_at_rate(
    source: Source, indices: list[int], sfreq: float, wanted: range, stretch: tuple[float, float]
) -> tuple[dict[int, np.ndarray], np.ndarray]:
    """Return the channels over `wanted`, resampled to `sfreq` and with their gaps filled, and a mask of those gaps."""
    from eeglight.signals import filters

    header = source.header()
    rows: dict[int, np.ndarray] = {}
    unusable = np.zeros(len(wanted), bool)
    for rate in {header.channels[index].sfreq for index in indices}:
        group = [index for index in indices if header.channels[index].sfreq == rate]
        ratio = filters.rate_ratio(rate, sfreq)
        reach = 0 if ratio == 1 else math.ceil((filters.RESAMPLER_REACH + 1) * max(float(ratio), 1))
        # Begin where both rates have a sample, so that every chunk lies on one grid.
        origin = max(wanted.start - reach, 0) // ratio.numerator * ratio.numerator
        stop_s = min(math.ceil((wanted.stop + reach) / ratio) / rate, header.duration_s)
        kept = slice(wanted.start - origin, wanted.stop - origin)
        first = int(origin / ratio)
        low, high = (round(seconds * rate) - first for seconds in stretch)
        for index, values in zip(group, source.read(group, first / rate, stop_s), strict=True):
            if low > 0 or high < len(values):  # beyond a join, the resampler sees the last value before it
                values = values.take(np.arange(len(values)).clip(low, high - 1), mode="clip")
            values, gaps = _bridge_gaps(np.asarray(values, np.float64))
            rows[index] = _fit_length(filters.resample(values, ratio)[kept], wanted, source)
            for rounding in (np.floor, np.ceil):
                at = rounding(gaps * float(ratio)).astype(int) - kept.start
                unusable[at[(at >= 0) & (at < len(wanted))]] = True
    return rows, unusable


def _read_held(
    source: Source, indices: list[int], rate: float, samples: range, stretch: tuple[float, float]
) -> np.ndarray:
    """Return `(channels, samples)`. Two rates may round a stretch's end differently, so its last value is held."""
    stop = min(samples.stop, round(stretch[1] * rate))
    first = max(min(samples.start, stop - 1), 0)
    rows = [_fit_length(row, range(first, stop), source) for row in source.read(indices, first / rate, stop / rate)]
    return np.array(rows).take(np.arange(samples.start, samples.stop) - first, axis=1, mode="clip")


def _bridge_gaps(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Replace non-finite samples with straight lines, because a filter would spread them. Also return their indices."""
    finite = np.isfinite(values)
    if finite.all():
        return values, np.empty(0, int)
    known = np.flatnonzero(finite)
    bridged = np.interp(np.arange(len(values)), known, values[known]) if len(known) else np.zeros(len(values))
    return bridged, np.flatnonzero(~finite)


def _fit_length(values: np.ndarray, wanted: range, source: Source) -> np.ndarray:
    from eeglight.signals.filters import RATIO_ERROR

    short_by = len(wanted) - len(values)
    if short_by > 2 + RATIO_ERROR * wanted.stop or not len(values):  # more than rounding between two rates
        where = source.files[0] if source.files else "A recording"
        raise InputError(f"{where} holds less signal than its header says. Copy or download it again.")
    return np.pad(values, (0, short_by), mode="edge") if short_by else values
