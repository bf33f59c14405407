"""Collecting the inner stages that a network offers as `views`."""

import warnings
from fnmatch import fnmatchcase
from importlib.util import find_spec

import numpy as np
import torch

from eeglight.explain.findings import Findings, Key, Profile, Scatter
from eeglight.explain.probe import Probe
from eeglight.models.traits import traits_of

_WINDOWS_PER_BATCH = 64
_FEWEST_POINTS = 6
_MOST_STEPS_APART = 16


def survey_views(
    probe: Probe, windows: np.ndarray, labels: np.ndarray, findings: Findings, subject: str | None = None
) -> None:
    """Add the network's graphs, channel weights and curves over time. `subject` is the one whose model this is."""
    for key, (nodes, values) in _views(probe, windows, findings).items():
        if key.kind != "embedding":
            findings.add(key, labels, nodes, values)
        if key.kind == "time" and values.shape[1] <= _MOST_STEPS_APART:
            findings.by_window.setdefault(key, []).extend(zip(labels.tolist(), values, strict=True))
        if key.kind == "graph" and subject is not None and not key.series:
            profile = findings.by_subject.setdefault(key, {}).setdefault(subject, Profile())
            for label in np.unique(labels):
                profile.add(int(label), int(np.sum(labels == label)), nodes, values[labels == label].mean(axis=0))


def survey_embeddings(probe: Probe, windows: np.ndarray, labels: np.ndarray, fold: int, findings: Findings) -> None:
    """Add a scatter of each embedding, or of the features that a model without a network classifies."""
    if probe.module is not None:
        views = _views(probe, windows, findings)
        stages = {key: values for key, (_, values) in views.items() if key.kind == "embedding"}
        if not stages and "*" in findings.wanted_views:
            findings.skip(Key("embedding", "embedding", True), "The network's `views` offers none.")
    else:
        stages = {Key("embedding", "features", True): probe.scaled(windows).reshape(len(windows), -1)}
    for key, values in stages.items():
        if key.series and key in findings.scatters:  # one fold is enough for a whole series
            continue
        if np.isfinite(values).all() and len(np.unique(values, axis=0)) >= _FEWEST_POINTS:
            findings.scatters.setdefault(key, []).append(Scatter(fold, *project(values), labels))
        else:
            findings.skip(key, f"Fold {fold} gives fewer than {_FEWEST_POINTS} distinct points.")


def project(values: np.ndarray) -> tuple[str, np.ndarray]:
    """Return the method's name and `(n, 2)`: by UMAP where the `umap` extra is installed, else by t-SNE."""
    if find_spec("umap"):
        from umap import UMAP

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="umap")
            return "UMAP", UMAP(n_neighbors=min(15, len(values) - 1), random_state=0).fit_transform(values)
    from sklearn.manifold import TSNE

    start = "pca" if np.count_nonzero(values.std(axis=0)) > 1 else "random"
    # Under scikit-learn's own rate and exaggeration, a few dozen points never settle.
    rate, perplexity = len(values) / 12, min(30, (len(values) - 1) / 3)
    tsne = TSNE(
        perplexity=perplexity, learning_rate=rate, early_exaggeration=1, init=start, max_iter=500, random_state=0
    )
    return "t-SNE", tsne.fit_transform(values)


def _views(probe: Probe, windows: np.ndarray, findings: Findings) -> dict[Key, tuple[tuple[str, ...], np.ndarray]]:
    """Return each view's node names, and its values with a row for each explained window."""
    if not (ask := traits_of(probe.module).views):
        return {}
    run = windows.shape[1] if windows.ndim == 4 else 1
    step = max(_WINDOWS_PER_BATCH // run, 1)
    nodes: dict[Key, tuple[str, ...]] = {}
    blocks: dict[Key, list[np.ndarray]] = {}
    for first in range(0, len(windows), step):
        batch = windows[first : first + step]
        with torch.no_grad():
            views = ask(probe.tensor(probe.scaled(batch)))
        for name, view in views.items():
            if not any(fnmatchcase(name.partition("/")[0], pattern) for pattern in findings.wanted_views):
                continue
            key, values = Key(view.kind, name, True), view.values.detach().float().cpu().numpy()
            nodes[key] = tuple(view.nodes or probe.signal.channels) if view.kind in ("channels", "graph") else ()
            values = values[run // 2 :: run] if len(values) == len(batch) * run else values
            expected = (len(batch), *[len(nodes[key]) or values.shape[-1]] * (2 if view.kind == "graph" else 1))
            if values.shape != expected:
                findings.skip(key, f"The network gave the shape {values.shape}, where {expected} was expected.")
                nodes.pop(key)
            blocks.setdefault(key, []).append(values)
    return {key: (names, np.concatenate(blocks[key])) for key, names in nodes.items()}
