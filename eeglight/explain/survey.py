"""Applying each method to one fold's sample, and adding what it finds to the run's findings."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import torch
from scipy.special import softmax

from eeglight.core.errors import NotApplicable
from eeglight.explain import gradients
from eeglight.explain.faithfulness import Faithfulness, deletion_counts, deletion_curves, random_orders
from eeglight.explain.findings import Example, Findings, Key
from eeglight.explain.perturbation import band_parts, channel_parts, perturb
from eeglight.explain.probe import Probe, Sample, explained, feature_shares

_WINDOWS_PER_BATCH = 32
_EXAMPLES_PER_CLASS = 3


def survey(method: str, probe: Probe, sample: Sample, findings: Findings, seed: int) -> None:
    if method in ("occlusion", "lime", "shap"):
        _by_perturbation(method, probe, sample, findings, seed)
    elif method == "grad_cam":
        _by_grad_cam(probe, sample, findings)
    else:
        _by_gradient(method, probe, sample, findings)


def check_faithfulness(folds: Iterator[tuple[Probe, Sample]], findings: Findings, seed: int) -> None:
    """Test every pooled map of channels. An order, random ones too, is the same in all folds."""
    maps = findings.of_kind("channels") | findings.of_kind("channels", views=True)
    names = np.array(sorted({name for profile in maps.values() for name in profile.names}))
    if len(names) < 2:
        return
    orders = [list(dict.fromkeys([*profile.ranking(), *names])) for profile in maps.values()]
    orders += names[random_orders(len(names), np.random.default_rng(seed))].tolist()
    curves, counts = [], []
    for probe, sample in folds:
        channels = probe.signal.channels
        own = np.array([[channels.index(name) for name in order if name in channels] for order in orders])
        parts = channel_parts(channels)
        curves.append(deletion_curves(probe.predict, sample.windows, sample.donors, sample.labels, parts, own))
        counts += [deletion_counts(len(channels))] * len(sample.labels)
    means = np.concatenate(curves, axis=2).mean(axis=2)
    for key, ranked in zip(maps, means, strict=False):
        findings.faithfulness[key] = Faithfulness(len(names), np.mean(counts, axis=0), ranked, means[len(maps) :])


@contextmanager
def _or_skip(findings: Findings, *keys: Key) -> Iterator[None]:
    try:
        # cuDNN cannot differentiate a recurrent layer in eval mode.
        with torch.backends.cudnn.flags(enabled=False):
            yield
    except NotApplicable as reason:
        for key in keys:
            findings.skip(key, str(reason))


def _by_perturbation(method: Any, probe: Probe, sample: Sample, findings: Findings, seed: int) -> None:
    signal = probe.signal
    divisions = {
        Key("channels", method): channel_parts(signal.channels),
        Key("bands", method): band_parts(signal.sfreq, signal.samples),
    }
    for key, parts in divisions.items():
        with _or_skip(findings, key):
            for label in np.unique(sample.labels):
                own = sample.labels == label
                mean = perturb(
                    method, probe.predict, sample.windows[own], sample.donors[own], label, parts, seed + label
                )
                findings.add(key, sample.labels[own], parts.names, np.tile(mean, (own.sum(), 1)))


def _by_gradient(method: str, probe: Probe, sample: Sample, findings: Findings) -> None:
    over_channels, over_time, channels = Key("channels", method), Key("time", method), probe.signal.channels
    if len(channels) == 1:
        findings.skip(over_channels, f"There is nothing to rank: the only one is {channels[0]}.")
    if probe.takes_features and probe.module is not None:
        findings.skip(
            over_time, "The network takes features, whose gradients cannot be assigned to a time in the window."
        )
    if over_channels in findings.skipped and over_time in findings.skipped:
        return
    with _or_skip(findings, over_channels, over_time):
        values = _in_batches(getattr(gradients, method), probe, sample, method in ("integrated_gradients", "deeplift"))
        if probe.takes_features:
            per_channel = values.reshape(len(values), -1) @ feature_shares(probe, sample).T
        else:
            per_channel = values.reshape(len(values), -1, *values.shape[-2:]).sum(axis=(1, 3))
            heat = np.abs(explained(values, sample.windows)).sum(axis=1)
            findings.add(over_time, sample.labels, (), heat)
            if method == "saliency":
                _keep_examples(method, heat, probe, sample, findings)
        findings.add(over_channels, sample.labels, channels, per_channel)


def _by_grad_cam(probe: Probe, sample: Sample, findings: Findings) -> None:
    key = Key("time", "grad_cam")
    with _or_skip(findings, key):
        heat = _in_batches(partial(gradients.grad_cam, samples=probe.signal.samples), probe, sample)
        findings.add(key, sample.labels, (), heat)
        _keep_examples("grad_cam", heat, probe, sample, findings)


def _in_batches(
    method: Callable[..., torch.Tensor], probe: Probe, sample: Sample, baselines: bool = False
) -> np.ndarray:
    network = probe.network()
    step = max(_WINDOWS_PER_BATCH // (sample.windows.shape[1] if sample.windows.ndim == 4 else 1), 1)
    values = []
    for first in range(0, len(sample.labels), step):
        rows = slice(first, first + step)
        arguments = [probe.scaled(sample.windows[rows]), sample.labels[rows]]
        arguments += [probe.scaled(sample.donors[rows])] if baselines else []
        values.append(method(network, *map(probe.tensor, arguments)).cpu().numpy())
    return np.concatenate(values)


def _keep_examples(method: str, heat: np.ndarray, probe: Probe, sample: Sample, findings: Findings) -> None:
    """Keep the windows of each class that the model is surest of."""
    probabilities = softmax(explained(probe.predict(sample.windows), sample.windows).astype(float), axis=1)
    windows, signal = explained(sample.windows, sample.windows), probe.signal
    examples = findings.examples.get(method, []) + [
        Example(int(label), probabilities[row, label], place, signal.channels, signal.seconds, windows[row], heat[row])
        for row, (label, place) in enumerate(zip(sample.labels, sample.places, strict=True))
    ]
    examples.sort(key=lambda example: -example.probability)
    by_class = [[example for example in examples if example.label == label] for label in range(signal.n_classes)]
    findings.examples[method] = [example for own in by_class for example in own[:_EXAMPLES_PER_CLASS]]
