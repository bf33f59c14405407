import pytest
import torch

import eeglight
from eeglight.corpora.public.deap import CHANNELS
from eeglight.explain.gradients import saliency
from eeglight.runs.stored import StoredRun
from eeglight.signals.regions import scalp_regions
from eeglight.simulation.deap import PLANTED
from eeglight.study.reopening import reopen

pytestmark = pytest.mark.slow


def held_out_saliency(folder, *overrides):
    """Each channel's share, summed over the folds of the DEAP demo."""
    eeglight.run("lggnet_emotion", *overrides, demo=True, out=folder, workers=0)
    total = torch.zeros(len(CHANNELS))
    for fold in reopen(StoredRun(folder)):
        inputs = torch.from_numpy(fold.fitted.inputs(fold.read(fold.sides.test)))
        values = saliency(fold.fitted.network, inputs, torch.from_numpy(fold.sides.test.label)).mean((0, 2))
        total += values / values.sum()
    return total


@pytest.mark.parametrize(("rating", "planted"), [("valence", "F"), ("dominance", "C")])
def test_saliency_finds_the_planted_region(tmp_path, rating, planted):
    values = held_out_saliency(tmp_path, f"corpus.rating={rating}")
    # Summed, because a region's average divides its gradient among its channels.
    totals = {region: values[members].sum() for region, members in scalp_regions(CHANNELS, "general").items()}
    assert max(totals, key=totals.get) == planted


def test_without_regions_it_finds_the_planted_channels(tmp_path):
    values = held_out_saliency(tmp_path, "model.graph=none", "recipe=plain")
    assert {CHANNELS[index] for index in values.topk(5).indices} == set(PLANTED["valence"][1])
