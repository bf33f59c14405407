"""A fit's key holds an id for each shipped part. When a part's numbers change, its id must change with them."""

import json

import pytest
from torch import nn

from eeglight.study.keys import behaviours
from tools.behaviours import NUMBERS, changed, family_models, measure, names, probes

PINNED = json.loads(NUMBERS.read_text())
ADVICE = "If that is meant, run `python -m tools.behaviours {}`. Users then train its fits again."


def check(name, labels):
    measured = measure(name, labels)
    assert set(measured) == set(labels) & set(PINNED[name]["numbers"]), ADVICE.format(name)
    assert not changed(PINNED[name]["numbers"], measured), ADVICE.format(name)


@pytest.mark.parametrize("name", names())
def test_every_part_has_an_id_and_numbers(name):
    assert name in PINNED and name in behaviours(), f"Run `python -m tools.behaviours {name}`."
    assert PINNED[name]["id"] == behaviours()[name]["id"]


@pytest.mark.parametrize("name", ["section/train", "model/eegnet", "model/mgcna", "model/bandpower"])
def test_the_main_parts_give_the_numbers_that_their_ids_stand_for(name):
    check(name, tuple(probes(name))[:1])


@pytest.mark.slow
@pytest.mark.parametrize("name", names())
def test_so_does_every_part_with_each_of_its_choices(name):
    check(name, tuple(probes(name)))


def test_a_small_change_to_a_network_is_noticed(monkeypatch):
    monkeypatch.setattr(nn.ELU, "forward", lambda self, values: nn.functional.elu(values, alpha=0.9))
    assert changed(PINNED["model/eegnet"]["numbers"], measure("model/eegnet", ("default",)))


def test_the_key_of_auto_holds_the_id_of_every_family():
    assert behaviours()["model/auto"]["members"] == family_models(), ADVICE.format("auto")
