"""`train.augment`'s crops, polarity, mirroring and gain, and the transform `compress`."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch import nn
from toys import SFREQ, dataset_of, experiment, recording

import eeglight
from eeglight.data.settings import WindowSettings
from eeglight.data.windows.cutting import cut
from eeglight.transforms.steps.compress import Compress
from eeglight.transforms.variations import Cropper, mirroring

SEEN = {True: [], False: []}


@pytest.fixture(scope="module")
def dataset():
    """Spans that touch, a gap in the first recording, and a join in the second."""
    values, spans = np.random.default_rng(0).normal(size=(2, 3, 20 * SFREQ)), [(0, 9.5, "a"), (9.5, 20, "b")]
    values[0, :, 200:210] = np.nan
    made = dataset_of([recording(f"r{n}", f"p{n}", values[n], spans) for n in range(2)])
    return replace(made, entries=(made.entries[0], replace(made.entries[1], gaps=[[4 * SFREQ, 4 * SFREQ]])))


@given(seed=st.integers(0, 99), overlap=st.sampled_from([0, 0.5]), kept=st.sampled_from([0.5, 1]))
def test_a_crop_holds_only_samples_of_the_training_windows_of_its_span(dataset, seed, overlap, kept):
    rng, every = np.random.default_rng(seed), cut(dataset, WindowSettings(seconds=1, overlap=overlap))
    train = every[rng.random(len(every)) < kept]
    covered = np.zeros((4, 20 * SFREQ), bool)
    for span, start in zip(train.span, train.start, strict=True):
        covered[span, start : start + SFREQ] = True
    drawn = train[rng.integers(len(train), size=200)]
    cropped = Cropper(dataset, train)(drawn, 1, rng)
    assert all(covered[span, at : at + SFREQ].all() for span, at in zip(drawn.span, cropped.start, strict=True))
    assert not ((cropped.recording == 1) & (cropped.start > 3 * SFREQ) & (cropped.start < 4 * SFREQ)).any()
    assert kept < 1 or len(np.unique(cropped.start % (SFREQ // 2))) > 20


def test_mirroring_pairs_is_mirroring_their_electrodes():
    names = ["F7", "F8", "T7", "T8", "FT9", "FT10", "Fz", "Cz", "P3"]
    electrodes = dict(zip(names, np.random.default_rng(0).normal(size=9), strict=True))
    pairs = ["F7-T7", "F8-T8", "T7-FT9", "FT10-T8", "FT9-FT10", "Fz-Cz", "Cz-P3"]
    swap = {"F7": "F8", "T7": "T8", "FT9": "FT10"}
    swapped = electrodes | {a: electrodes[b] for pair in swap.items() for a, b in (pair, pair[::-1])}

    def bipolar(values):
        return np.array([[values[a] - values[b]] for a, b in (pair.split("-") for pair in pairs)])

    rows, signs = mirroring(pairs)
    np.testing.assert_allclose(bipolar(electrodes)[rows] * signs, bipolar(swapped))


class Spy(nn.Module):
    def __init__(self, signal):
        super().__init__()
        self.head = nn.Linear(signal.n_channels, 2)

    def forward(self, windows):
        SEEN[self.training].append(windows.detach().numpy().copy())
        return self.head(windows.mean(-1) / 1e4)


@pytest.mark.parametrize("name", ["crop", "polarity", "mirror", "gain"])
def test_each_changes_the_training_side_in_its_own_way_and_nothing_else(tmp_path, name):
    clock = 1000 * np.arange(1, 4)[:, None] + np.arange(8 * SFREQ)  # a sample tells its channel and its time
    made = [recording(f"r{n}", f"p{n}", clock + n / 8, [(0, 4, "a"), (4, 8, "b")]) for n in range(6)]
    SEEN[True], SEEN[False] = [], []
    settings = {"train.scaler": None, "train.augment": {name: 6 if name == "gain" else 0.5}, "split.find_copies": False}
    eeglight.run(experiment(), settings, "train.max_epochs=2", model=Spy, data=made, out=tmp_path, workers=0)

    def changes(windows):
        windows = windows[windows.any(axis=(1, 2))]  # a network is also tried on zeros, for its shape
        slope, first = windows[:, 1, 1] - windows[:, 1, 0], windows[:, :, 0]
        found = {"polarity": slope < 0, "mirror": np.abs(first[:, 0]) > np.abs(first[:, 2])}
        found["gain"] = np.abs(np.abs(slope) - 1) > 0.01
        found["crop"] = ((first[:, 1] / slope - 2000) % SFREQ >= 1) & (name != "gain")
        return {key: hit.mean() for key, hit in found.items() if hit.any()}

    assert changes(np.concatenate(SEEN[False])) == {}
    assert changes(np.concatenate(SEEN[True])) == {name: pytest.approx(1 if name == "gain" else 0.5, abs=0.15)}


def test_compress_keeps_small_amplitudes_and_takes_the_logarithm_of_large_ones():
    step, values = Compress(eeglight.InputSpec(("a",), 1, 3, ("a", "b"))), np.float32([[[4, -4000, 0]]])
    np.testing.assert_allclose(step.transform(values), [[[0.1, -np.log(200), 0]]], atol=1e-3)
    np.testing.assert_allclose(step.transform_tensor(torch.from_numpy(values)), step.transform(values), atol=1e-6)
