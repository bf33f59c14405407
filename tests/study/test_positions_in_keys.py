"""A change of electrode positions trains again every model that may read them."""

import json
from dataclasses import replace

import pytest
from toys import CHANNELS, experiment, people, tiny_network

import eeglight
from eeglight.config.loading import load_config
from eeglight.study.keys import fit_keys
from eeglight.study.launchers.base import InProcess
from eeglight.study.placing import Placer
from eeglight.study.planning import Planner


def plan_with(config, height):
    plan, places = Planner(people(), InProcess()).plan(config), tuple((name, (0.0, 0.0, height)) for name in CHANNELS)
    return replace(plan, splits=replace(plan.splits, dataset=replace(plan.splits.dataset, places=places)))


@pytest.mark.parametrize(
    ("model", "reads"),
    [("eegnet", False), ("rgnn", True), ("own", True), pytest.param("braindecode.DGCNN", True, marks=pytest.mark.slow)],
)
def test_positions_enter_the_key_of_a_foreign_model(model, reads):
    eeglight.register_model("own")(tiny_network)
    config = load_config(experiment(model=model))
    one, other = (fit_keys(config, plan_with(config, height).splits) for height in (1.0, 0.9))
    assert (one != other) == reads


def test_an_earlier_releases_fit_holds_only_for_the_positions_that_it_had(tmp_path):
    eeglight.register_model("own")(tiny_network)
    config = load_config(experiment(model="own"))
    plan = plan_with(config, 1.0)
    earlier = fit_keys(config, plan.splits, with_places=False)[0][1]
    (folder := tmp_path / "fits" / earlier).mkdir(parents=True)
    (folder / "model.json").write_text(json.dumps({"signal": {"places": plan.splits.dataset.places}}))
    keys = [Placer(config, [], tmp_path, None).jobs([({}, config, plan_with(config, h))])[0][0].key for h in (1.0, 0.9)]
    assert keys[0] == earlier != keys[1]
