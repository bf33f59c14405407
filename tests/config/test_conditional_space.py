"""A bundle may have axes of its own."""

import pytest
from toys import experiment

from eeglight.config.loading import load_config
from eeglight.config.naming import name_of
from eeglight.config.space import configure_all, listed_points, parse_space
from eeglight.study.search import Search

VARIANTS = {
    "original": {},
    "wide": {"model": "shallow_convnet", "space": {"model.filters": [8, 16], "train.weight_decay": [0.1]}},
    "deep": {"space": {"model.depth": [3, 4], "train.weight_decay": [0.2]}},
}


def loaded(overrides=(), variants=VARIANTS, **sweep):
    space = {"variant": variants, "train.lr": [0.02, 0.03]}
    config = load_config(experiment(model="eegnet", sweep={"space": space, **sweep}), dict(overrides), "sweeps")
    return config, parse_space(config.sweep.space)


def test_a_grid_crosses_an_inner_axis_only_with_its_own_bundle():
    config, axes = loaded()
    points = listed_points(config, axes)
    found = [
        (c.model.name, c.model.settings["filters"], c.model.settings.get("depth"), c.train.weight_decay)
        for c in configure_all(config, axes, points)
    ]
    shapes = [
        ("eegnet", 8, 2, 0),
        *(("shallow_convnet", n, None, 0.1) for n in (8, 16)),
        *(("eegnet", 8, n, 0.2) for n in (3, 4)),
    ]
    assert sorted(found, key=str) == sorted(shapes * 2, key=str)
    assert name_of(points[0]) == "original,train.lr=0.02"
    assert name_of(points[-1]) == "deep,train.lr=0.03,model.depth=4,deep.train.weight_decay=0.2"


def test_one_at_a_time_visits_each_inner_value_once():
    config, axes = loaded(method="one_at_a_time")
    names = [name_of({k: v for k, v in point.items() if "decay" not in k}) for point in listed_points(config, axes)]
    assert len(names) == len(set(names)) == 6 and "wide,train.lr=0.02,model.filters=16" in names


def test_a_sampler_draws_an_inner_range_only_for_its_bundle():
    variants = {"original": {}, "decayed": {"space": {"train.weight_decay": {"low": 0.1, "high": 1.0}}}}
    config, axes = loaded(variants=variants, method="random", max_trials=12)
    search = Search(config, axes)
    points = search.first_batch()
    assert {point["variant"] for point in points} == set(variants)
    for trial, point, one in zip(search.study.trials, points, configure_all(config, axes, points), strict=True):
        assert ("train.weight_decay" in trial.params) == (point["variant"] == "decayed") == (one.train.weight_decay > 0)


def test_an_override_pins_an_inner_axis_too():
    config, axes = loaded({"train.weight_decay": 0.5})
    assert {c.train.weight_decay for c in configure_all(config, axes, listed_points(config, axes))} == {0.5}


@pytest.mark.parametrize(
    ("bundle", "message"),
    [
        ({"space": [1, 2]}, "must hold axes"),
        ({"space": {"model.nonsense": [1]}}, "model.nonsense"),
        ({"space": {"train.lr": [1]}}, "both set train.lr"),
        ({"seed": 1, "space": {"seed": [1, 2]}}, "both set seed"),
        ({"space": {"inner": {"a": {}}}}, "no bundles"),
    ],
)
def test_a_wrong_inner_axis_is_refused(bundle, message):
    with pytest.raises(ValueError, match=message):
        loaded(variants={"original": {}, "other": bundle})
