"""Recordings that were cut from one signal and share some of it, such as overlapping epochs."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from eeglight.corpora.recording import Recording
from eeglight.io.source import MemorySource

_PROBE_SAMPLES = 16


def join_overlapping(recordings: Sequence[Recording]) -> tuple[list[Recording], list[str]]:
    """Join a subject's recordings into one trial wherever they overlap in a chain. Also return a note on it.

    Overlap is known from `origin`, or it is found in arrays when one of them starts with samples that another holds.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    of_subject: dict[str, dict[int, Recording]] = defaultdict(dict)
    for index, recording in enumerate(recordings):
        of_subject[recording.subject][index] = recording
    links = [link for own in of_subject.values() for link in (*_by_origin(own), *_by_samples(own))]
    if not links:
        return list(recordings), []
    # A trial that one of them shares with other recordings must not come apart, so those join the chain.
    first: dict[tuple[str, str], int] = {}
    shared = [
        (first.setdefault((recording.subject, span.trial), index), index)
        for index, recording in enumerate(recordings)
        for span in recording.spans
        if span.trial
    ]
    graph = coo_array((np.ones(len(links + shared)), np.transpose(links + shared)), (len(recordings),) * 2)
    chains = connected_components(graph)[1].tolist()
    names = {chains[index]: f"overlap{chains[index]}" for index, _ in links}
    joined = [
        replace(r, spans=tuple(span._replace(trial=name) for span in r.spans), session=r.session or name) if name else r
        for r, name in zip(recordings, map(names.get, chains), strict=True)
    ]
    count = len({index for link in links for index in link})
    return joined, [
        f"{count} epochs overlap another, and are kept together as {len(names)} trial(s). "
        "If they come from separate runs, give each run its own session."
    ]


def _by_origin(recordings: dict[int, Recording]) -> Iterator[tuple[int, int]]:
    reach: dict[str, tuple[float, int]] = {}
    for (clock, start_s), index in sorted((r.origin, index) for index, r in recordings.items() if r.origin):
        stop_s, other = reach.get(clock, (-math.inf, index))
        if start_s < stop_s - 1e-6:
            yield other, index
        reach[clock] = max((stop_s, other), (start_s + recordings[index].source.header().duration_s, index))


def _by_samples(recordings: dict[int, Recording]) -> Iterator[tuple[int, int]]:
    arrays = {index: r.source for index, r in recordings.items() if isinstance(r.source, MemorySource)}
    if len(arrays) < 2:
        return
    starts_with = defaultdict(list)
    for index, source in arrays.items():
        for probe in _probes(source, first_only=True):
            starts_with[probe].append(index)
    known = np.array(sorted(starts_with), np.uint64)
    for index, source in arrays.items() if len(known) else ():
        probes = _probes(source, first_only=False)
        for probe in probes[known[np.searchsorted(known, probes) % len(known)] == probes]:
            yield from ((index, other) for other in starts_with[probe] if other != index)


def _probes(source: MemorySource, first_only: bool) -> np.ndarray:
    """Return a hash of the samples that start at each place. A flat start gets none, because it proves no overlap."""
    header = source.header()
    stop_s = _PROBE_SAMPLES / header.channels[0].sfreq if first_only else header.duration_s
    values = np.array(source.read(range(len(header.channels)), 0, stop_s), np.float64)
    if values.shape[1] < _PROBE_SAMPLES or (first_only and not (np.ptp(values, axis=1) > 0).any()):
        return np.empty(0, np.uint64)
    bits = values.view(np.uint64)
    weights = np.random.default_rng(0).integers(2**63, size=len(values) + _PROBE_SAMPLES, dtype=np.uint64) * 2 + 1
    columns = weights[_PROBE_SAMPLES:] @ (bits ^ bits >> 32)
    return np.lib.stride_tricks.sliding_window_view(columns, _PROBE_SAMPLES) @ weights[:_PROBE_SAMPLES]
