"""Designs with a planted confound draw its kind of concern and no other, and sound designs draw none."""

import designs
import numpy as np
import pytest
from designs import BY_TRIAL, Design, recording, trials

from eeglight.config.loading import load_config
from eeglight.core.yaml_text import read_yaml
from eeglight.data.confounds import find_confounds
from eeglight.data.splitting.relabelling import as_assigned
from eeglight.study.planning import Planner

PEOPLE = 20
VARIANTS = {
    "plain": ("ab", PEOPLE),
    "unequal classes": ("aaab", PEOPLE),
    "three classes": ("abc", PEOPLE),
    "85% of the people": ("ab", 17),
}


def kinds(design, **changes):
    return [concern["kind"] for concern in design.concerns(**changes)]


def one_file_a_class(mix, affected, rng):
    made = []
    for person in range(PEOPLE):
        labels = np.repeat(list(mix), 5)
        files = labels if person < affected else rng.permutation(labels)
        made += [recording(f"{person}{file}", person, trials(labels[files == file])) for file in np.unique(files)]
    return Design(made, BY_TRIAL)


def blocks_in_time(mix, affected, rng):
    labels = np.repeat(list(mix), 6)
    orders = [labels if person < affected else rng.permutation(labels) for person in range(PEOPLE)]
    return Design([recording(person, person, trials(order)) for person, order in enumerate(orders)], BY_TRIAL)


def one_class_a_person(mix, affected, rng):
    made = []
    for person, visit in np.ndindex(PEOPLE, 4):
        label = mix[(person + visit * (person >= affected)) % len(mix)]
        made.append(recording(f"{person}_{visit}", person, [(0, 20, label)]))
    return Design(made, {"unit": "recording"})


def patients(mix, affected, own):
    """`own(group)` gives a person's settings. Only the first `affected` people have the group of their class."""
    labels = [mix[person % len(mix)] for person in range(PEOPLE)]
    groups = [("abc".index(label) + (person >= affected)) % len(set(mix)) for person, label in enumerate(labels)]
    return Design([recording(p, p, [(0, 20, labels[p])], **own(group)) for p, group in enumerate(groups)])


def one_rate_a_class(mix, affected, rng):
    return patients(mix, affected, lambda group: {"rate": (256, 512, 200)[group], **designs.facts(rng)})


def one_site_a_class(mix, affected, rng):
    return patients(mix, affected, lambda group: {"site": "xyz"[group]})


def older_patients(mix, affected, rng):
    return patients(mix, affected, lambda group: {"age": 20 + 25 * group + rng.integers(20)})


CONFOUNDED = {
    one_file_a_class: "recording",
    blocks_in_time: "time",
    one_class_a_person: "person",
    one_rate_a_class: "acquisition",
    one_site_a_class: "column",
    older_patients: "column",
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("make", CONFOUNDED)
def test_a_confound_is_named_by_its_kind(make, variant):
    assert kinds(make(*VARIANTS[variant], np.random.default_rng(0))) == [CONFOUNDED[make]]


@pytest.mark.parametrize("make", [one_file_a_class, one_class_a_person])
def test_the_cure_that_a_message_names_ends_the_concern(make):
    design = make("ab", PEOPLE, np.random.default_rng(0))
    assert "Hold out people (split.unit=subject" in design.concerns()[0]["message"]
    assert kinds(design, unit="subject", per_subject=False) == []


def test_a_message_says_where_there_is_no_cure():
    alone = Design([recording(label, 0, trials([label] * 10)) for label in "ab"], {"unit": "trial"})
    assert "cures that, because it has too few" in alone.concerns()[0]["message"]
    blocks = blocks_in_time("ab", PEOPLE, None)
    assert "No split of this data cures" in blocks.concerns()[0]["message"]
    assert kinds(blocks, unit="subject", per_subject=False) == ["time"]


def test_blocks_in_an_order_that_varies_are_cured_by_holding_out_people():
    design = Design([recording(p, p, trials(np.repeat(list(("ab", "ba")[p % 2]), 10))) for p in range(8)], BY_TRIAL)
    (concern,) = design.concerns()
    assert concern["kind"] == "time" and "Hold out people" in concern["message"]
    assert kinds(design, unit="subject", per_subject=False) == []


@pytest.mark.parametrize("make", designs.SOUND.values())
def test_a_sound_design_draws_no_concern(make):
    assert [kinds(make(np.random.default_rng(seed), 12)) for seed in range(3)] == [[], [], []]


def rated(person, ratings, **more):
    return recording(person, person, trials([f"{rating:.2f}" for rating in ratings]), **more)


def test_a_numeric_target_is_checked_in_the_same_way():
    rng = np.random.default_rng(0)
    moods, ages = rng.normal(size=PEOPLE), rng.uniform(20, 80, PEOPLE)
    made = {
        "time": ([rated(p, np.arange(20) + rng.normal(0, 2, 20)) for p in range(8)], BY_TRIAL),
        "person": ([rated(p, rng.normal(moods[p], 0.4, 10)) for p in range(PEOPLE)], {"unit": "trial"}),
        "acquisition": ([rated(p, [age], rate=512 if age > 50 else 256) for p, age in enumerate(ages)], {}),
        "column": ([rated(p, [age], weight=round(age + rng.normal(0, 5))) for p, age in enumerate(ages)], {}),
    }
    for kind, (recordings, split) in made.items():
        (concern,) = Design(recordings, split, objective="regression").concerns()
        assert concern["kind"] == kind and "of the target's variance" in concern["message"]


def relabelled(design, count=30):
    dataset, rng = design.folds().dataset, np.random.default_rng(0)
    return dataset.spans, np.array([dataset.spans.label[as_assigned(dataset).draw(rng)] for _ in range(count)])


def test_people_with_one_label_exchange_it_whole():
    spans, draws = relabelled(one_class_a_person("aaab", PEOPLE, None))
    by_person = draws.reshape(len(draws), PEOPLE, 4)
    assert not np.ptp(by_person, axis=2).any() and set(draws.sum(axis=1)) == {spans.label.sum()}
    assert len(np.unique(draws, axis=0)) > 25


def test_trials_exchange_labels_within_their_file_and_runs_stay_whole():
    _, by_turns = relabelled(Design([recording(p, p, trials("ab" * 10)) for p in range(2)], BY_TRIAL))
    assert set(by_turns.reshape(-1, 20).sum(axis=1)) == {10} and len(np.unique(by_turns[:, :20], axis=0)) > 25
    _, in_runs = relabelled(Design([recording(0, 0, trials("aaaaabbbbb" * 4))], {"unit": "trial"}))
    assert not np.ptp(in_runs.reshape(-1, 5), axis=1).any() and len(np.unique(in_runs, axis=0)) > 15


@pytest.mark.slow
@pytest.mark.parametrize("task", ["adhd", "arithmetic", "p300", "sleep", "ssvep"])
def test_real_tasks_draw_no_concern(task, real_data):
    folder = real_data(f"tasks/{task}")
    config = load_config({"extends": "custom"} | read_yaml(folder / "task.yaml"))
    plan = Planner(folder, launcher=None).plan(config)
    assert find_confounds(plan.splits, plan.selection.recordings).concerns == []
