"""Attributions that only ask a model for predictions: occlusion, LIME and SHAP, over channels or frequency bands.

A part of a window is deleted by replacing it with that part of a *donor*, a real window of another class. Zeros would
mislead. No model has seen a flat channel, so each would react to one, whether or not the channel matters.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import torch
from captum import attr
from captum._utils.models.linear_model import SkLearnRidge
from captum.attr._core.lime import get_exp_kernel_similarity_function
from scipy import fft

from eeglight.core.errors import NotApplicable
from eeglight.explain.margin import margins
from eeglight.signals.spectra import BANDS

Predict = Callable[[np.ndarray], np.ndarray]
"""From windows `(n, channels, samples)`, or runs of them, to logits."""

_VALUES_PER_BATCH = 2**20


@dataclass(frozen=True)
class Parts:
    """A way to divide a window. `select(windows, chosen)` zeroes all but the parts flagged in `(parts,)`."""

    names: tuple[str, ...]
    select: Callable[[np.ndarray, np.ndarray], np.ndarray]


def channel_parts(channels: tuple[str, ...]) -> Parts:
    return Parts(channels, lambda windows, chosen: windows * chosen[:, None])


def band_parts(sfreq: float, samples: int) -> Parts:
    """Return the classic bands, widened to cover the whole spectrum. One that the window cannot resolve is left out."""
    starts = {name: low for name, (low, _) in BANDS.items()} | {"delta": 0.0}
    stops = [*list(starts.values())[1:], np.inf]
    # A cosine transform mirrors the window at its ends; a Fourier transform would wrap a step around them.
    band = np.searchsorted(stops, np.arange(samples) * sfreq / (2 * samples), side="right")
    present, band = np.unique(band, return_inverse=True)
    names = [
        f"{name} {low:g}-{min(stop, sfreq / 2):.0f} Hz" for (name, low), stop in zip(starts.items(), stops, strict=True)
    ]
    return Parts(tuple(names[k] for k in present), lambda windows, chosen: fft.idct(fft.dct(windows) * chosen[band]))


def logits_without(
    predict: Predict, windows: np.ndarray, donors: np.ndarray, parts: Parts, deleted: np.ndarray
) -> np.ndarray:
    """Return `(sets, windows, ...)`: the logits after deleting each of the sets of parts flagged in `(sets, parts)`."""
    change = donors - windows
    step = max(_VALUES_PER_BATCH // windows.size, 1)
    sets = deleted.astype(windows.dtype)
    logits = np.concatenate(
        [
            predict(np.concatenate([windows + parts.select(change, chosen) for chosen in sets[start : start + step]]))
            for start in range(0, len(sets), step)
        ]
    )
    return logits.reshape(len(sets), len(windows), *logits.shape[1:])


def perturb(
    method: Literal["occlusion", "lime", "shap"],
    predict: Predict,
    windows: np.ndarray,
    donors: np.ndarray,
    target: int,
    parts: Parts,
    seed: int = 0,
) -> np.ndarray:
    """Return `(parts,)`: what each part adds to the margin of class `target`, on average over the windows.

    All three methods are linear in the model's output, so explaining the mean equals averaging the explanations.
    """
    count = len(parts.names)
    if count < 2:
        raise NotApplicable(f"There is nothing to rank: the only one is {parts.names[0]}.")
    seen: dict[tuple[int, ...], float] = {}

    def mean_margin(kept: torch.Tensor) -> torch.Tensor:
        sets = [tuple(row) for row in kept.int().tolist()]
        if new := sorted(set(sets) - set(seen)):
            logits = torch.from_numpy(logits_without(predict, windows, donors, parts, 1 - np.array(new)))
            seen.update(zip(new, (float(margins(each)[:, target].mean()) for each in logits), strict=True))
        return torch.tensor([seen[row] for row in sets])

    whole, draws = torch.ones(1, count), max(4 * count, 96)
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        if method == "occlusion":
            values = attr.FeatureAblation(mean_margin).attribute(whole, perturbations_per_eval=count)
        elif method == "lime":
            nearness = get_exp_kernel_similarity_function("euclidean", kernel_width=0.75 * count**0.5)
            lime = attr.Lime(mean_margin, SkLearnRidge(alpha=0.01), nearness)
            values = lime.attribute(whole, n_samples=draws, perturbations_per_eval=draws)
        else:
            # Pairing each set with its complement keeps the Shapley values and cancels the noise from pairs of
            # parts, which is large wherever a spatial filter mixes channels (Covert and Lee 2021).
            shap = attr.KernelShap(lambda kept: (mean_margin(kept) - mean_margin(1 - kept)) / 2)
            values = shap.attribute(whole, n_samples=draws * 3 // 4, perturbations_per_eval=draws)
    return values[0].numpy()
