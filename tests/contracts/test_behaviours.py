"""A fit's key holds an id for each shipped part. When a part's numbers change, its id must change with them."""

import json

import pytest
from torch import nn

from eeglight.study.keys import behaviours
from tools.behaviours import NUMBERS, changed, measure, names, probes

PINNED = json.loads(NUMBERS.read_text())
ADVICE = "If that is meant, run `python -m tools.behaviours {}`. Users then train its fits again."


def check(name, labels):
    assert name in PINNED and name in behaviours(), f"Run `python -m tools.behaviours {name}`."
    assert PINNED[name]["id"] == behaviours()[name]["id"]
    measured = measure(name, labels)
    assert set(measured) == set(labels) & set(PINNED[name]["numbers"]), ADVICE.format(name)
    assert not changed(PINNED[name]["numbers"], measured), ADVICE.format(name)


@pytest.mark.parametrize("name", names())
def test_a_part_gives_the_numbers_that_its_id_stands_for(name):
    check(name, tuple(probes(name))[:1])


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in names() if len(probes(name)) > 1])
def test_so_do_its_other_settings(name):
    check(name, tuple(probes(name))[1:])


def test_a_small_change_to_a_network_is_noticed(monkeypatch):
    monkeypatch.setattr(nn.ELU, "forward", lambda self, values: nn.functional.elu(values, alpha=0.9))
    assert changed(PINNED["model/eegnet"]["numbers"], measure("model/eegnet", ("default",)))
