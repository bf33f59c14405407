import numpy as np
import pytest

from eeglight.config.loading import load_config, parse_overrides
from eeglight.config.space import configure, listed_points, parse_space
from eeglight.core.errors import InputError


def load(*overrides, name="mgcna_chbmit", kind="experiments"):
    return load_config(name, parse_overrides(overrides), kind)


def points(*overrides, name="mgcna_chbmit"):
    config = load(*overrides, name=name, kind="sweeps")
    return listed_points(config, parse_space(config.sweep.space))


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("train.max_epoch=3", "Did you mean 'train.max_epochs'"),
        ("model.widht=3", "Did you mean 'model.width'"),
        ("lr=1", "Did you mean 'train.lr'"),
        ("trian.lr=1", "Did you mean 'train'"),
        ("model=mgcan", "Did you mean 'mgcna'"),
        ("train.lr=fast", "train.lr='fast' is not valid"),
        ("train.lr=[1,2]", "must be a number. .*sweep.space.train.lr"),
        ("preprocess.channels=T7,T8", r"list in brackets, as in 'preprocess.channels=\[T7,T8\]'"),
        ("preprocess.channels=[[T7,T8],[Fz]]", "one list of plain values"),
        ("sweep.space=[seed]", "'key: value' lines"),
        ("train.balance=yes", "must be one of resample, weights"),
        (["seed=1"], "an argument of its own"),
        ("train.lr=nan", "finite"),
        ("train.lr=-1", "above 0"),
        ("train=3", "section of settings"),
        ("split.unit=person", "subject"),
        ("window.overlap=1", "below 1"),
        ("train.lr=[1", "not valid YAML"),
        ("train.lr", "key=value"),
        ("seed=${nothing}", "cannot be filled in"),
    ],
)
def test_a_wrong_override_says_what_is_wrong(override, message):
    with pytest.raises(InputError, match=message):
        load(override)


def test_naming_a_part_swaps_its_whole_section():
    config = load("model.classifier=logistic", "model=bandpower", "corpus=eegmat")
    assert config.model.settings == {"classifier": "logistic"}
    assert config.positive is None and not config.paper.scores
    assert load("corpus=chbmit").paper.scores["accuracy"] == 0.9932


def test_published_figures_do_not_follow_a_change_of_task(tmp_path):
    (tmp_path / "mine.yaml").write_text("extends: lggnet_emotion\ncorpus: {rating: liking}")
    assert load("train.lr=0.1", name="lggnet_emotion").paper.scores
    assert not load("corpus.rating=liking", name="lggnet_emotion").paper.scores
    assert not load(name=tmp_path / "mine.yaml").paper.scores and not load("positive=interictal").paper.scores


def test_the_flagship_sweep_varies_one_threshold_at_a_time():
    found = [tuple(point.values()) for point in points()]
    assert len(set(found)) == 14 and found[0] == (0.4, 0.25)
    assert all(r1 == 0.4 or r2 == 0.25 for r1, r2 in found)


def test_an_override_pins_its_axis_and_axes_can_be_added():
    assert len(points("model.distance_threshold=0.5")) == 9
    added = points("sweep.space.train.lr={low: 0.1, high: 0.3, step: 0.1}", name="mgcna_chbmit_ablation")
    assert len(added) == 15 and [point["train.lr"] for point in added[:3]] == [0.1, 0.2, 0.3]


def test_a_bundle_sets_its_overrides():
    config = load(name="mgcna_chbmit_ablation", kind="sweeps")
    candidate = configure(config, parse_space(config.sweep.space), {"variant": "no_attention"})
    assert candidate.model.settings == config.model.settings | {"attention": False}


def test_a_huge_grid_is_refused_at_once():
    axes = [f"sweep.space.train.{key}={{low: 1, high: 1000}}" for key in ("patience", "batch_size", "max_epochs")]
    with pytest.raises(InputError, match="over the limit"):
        points("sweep.method=grid", *axes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: !!python/object/apply:os.getpid []", "not valid YAML"),
        ("seed: 1\nseed: 2", "repeats the key 'seed'"),
        ("a: " + "[" * 5000 + "]" * 5000, "nested"),
        ("a: &a [*a]", "nested"),
        ("a0: &a0 [1]\n" + "\n".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]" for n in range(12)), "more than"),
        ("extends: mine.yaml", "extends"),
        ("- a list", "key: value"),
        ("format: 99", "Upgrade eeglight"),
    ],
    ids=range(8),
)
def test_a_hostile_or_broken_file_is_refused(tmp_path, text, message):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        load(name=tmp_path / "mine.yaml")


def test_a_users_file_extends_a_shipped_one(tmp_path):
    text = "extends: mgcna_chbmit\npositive: no\ntrain:\n  lr: 1e-2\n  min_lr: ${train.lr}\nwindow.seconds: 2\n"
    (tmp_path / "mine.yaml").write_text(text, encoding="utf-16")
    config = load(name=tmp_path / "mine.yaml")
    assert (config.name, config.positive, config.train.min_lr, config.window.seconds) == ("mine", "no", 0.01, 2)
    assert config.train.weight_decay == 1e-3


def test_numpys_numbers_are_numbers():
    assert load({"train.lr": np.float64(0.5), "seed": np.int64(3)}) == load("train.lr=0.5", "seed=3")
    axis = {"sweep.space.train.lr": np.array([0.1, 0.2])}
    assert {point["train.lr"] for point in points(axis, name="bandpower_eegmat")} == {0.1, 0.2}


def test_a_description_does_not_outlive_the_model_that_it_names():
    assert "MGCNA" in load("model.width=8").description
    assert load("model=eegnet").description == "With model=eegnet"
    assert load("model=eegnet", "description=mine").description == "mine"


def candidates(space, *overrides, **sections):
    tree = {"extends": "_eegmat", "model": "eegnet", "sweep": {"space": space}} | sections
    config = load(*overrides, name=tree, kind="sweeps")
    axes = parse_space(config.sweep.space)
    return [configure(config, axes, point) for point in listed_points(config, axes)]


def test_a_setting_written_before_its_parts_name_is_kept():
    keys = {"model.dropout": 0.1, "model.name": "shallow_convnet"}
    configs = [
        load(keys),
        load(name={"extends": "mgcna_chbmit"} | keys),
        *candidates({key: [value] for key, value in keys.items()}),
        *candidates({"variant": {"one": {"model": {"dropout": 0.1, "name": "shallow_convnet"}}}}),
    ]
    assert [(c.model.name, c.model.settings["dropout"]) for c in configs] == [("shallow_convnet", 0.1)] * 4


@pytest.mark.parametrize(
    ("space", "override"),
    [
        ({"model": ["eegnet", "mgcna"]}, "model.name=bandpower"),
        ({"model.name": ["eegnet", "mgcna"]}, "model=bandpower"),
        ({"train.lr": [0.1, 0.2]}, {"train": {"lr": 0.3}}),
        ({"train": {"lr": [0.1, 0.2]}}, "sweep.space.train.lr=null"),
        ({"train": {"lr": [0.1, 0.2]}}, "sweep.space.train.lr=[0.3]"),
    ],
)
def test_an_override_reaches_an_axis_however_either_is_written(space, override):
    assert len(candidates(space, override)) == 1


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ({"train.lr": [0.1, 0.2], "variant": {"a": {}, "b": {"train.lr": 0.5}}}, "both set train.lr"),
        ({"state": {"a": {}, "b": {"train.lr": 0.5}}}, "column of trials.csv"),
        ({"variant": {"a": {}, "b": {"sweep.metric": "loss"}}}, "sweep.metric changes no fit"),
        ({"model": ["eegnet", "bandpower"], "model.dropout": [0.1]}, "candidate model=bandpower model.dropout=0.1"),
        ({"seeds": [1, 2]}, "seeds changes no fit"),
        ({"seed": [1, 2]}, "Keep one of the two"),
        ({"model": {"eegnet": {"dropout": 0.1}}}, "bundles under a name of your own"),
    ],
)
def test_a_space_that_would_not_do_what_it_says_is_refused(space, message):
    with pytest.raises(InputError, match=message):
        candidates(space, seeds=2)


def test_an_interpolation_finds_defaults_and_never_a_swept_key():
    train = {"min_lr": "${train.lr}"}
    (config,) = candidates({"train.batch_size": ["${train.batch_size}"]}, "split.seed=${seed}", train=train)
    assert (config.train.min_lr, config.train.batch_size, config.split.seed) == (0.001, 64, 0)
    with pytest.raises(InputError, match="filled in before"):
        candidates({"train.lr": [0.1, 0.2]}, train=train | {"lr": 0.01})
