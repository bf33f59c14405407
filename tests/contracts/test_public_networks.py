"""Every shipped network can be imported and subclassed, and its use of electrode positions is declared."""

import inspect

import pytest
from toys import TEN_TWENTY

import eeglight
from eeglight import networks
from eeglight.core.registry import Choice
from eeglight.models.base import FRONTS, MODELS
from eeglight.models.build import build_model
from eeglight.study import keys
from eeglight.transforms.base import TRANSFORMS

SIGNAL = eeglight.InputSpec(TEN_TWENTY, 128, 512, ("a", "b"))


def shipped(registry):
    return [name for name in registry.names() if name not in registry.users_own()]


def test_every_network_is_public_and_a_subclass_has_its_settings():
    found = {name: MODELS.load(name) for name in shipped(MODELS) if ".networks." in MODELS.describe(name).module}
    classes = {name: kind for name, kind in found.items() if inspect.isclass(kind)}
    assert {getattr(networks, name) for name in networks.__all__} == set(classes.values())
    for name, parent in classes.items():

        class Variant(parent):
            def __init__(self, signal, *, extra=1, **settings):
                super().__init__(signal, **settings)

        eeglight.register_model("variant")(Variant)
        assert MODELS.choose("variant").settings.keys() >= {"extra", *MODELS.describe(name).settings}


def test_a_subclass_is_built_with_an_inherited_setting_and_keyed_by_its_parent(monkeypatch):
    class Variant(networks.EEGNet):
        def __init__(self, signal, **settings):
            super().__init__(signal, **settings)

    eeglight.register_model("variant")(Variant)
    assert build_model(MODELS.choose("variant", {"dropout": 0.7}), None, SIGNAL).dropout.p == 0.7
    before = keys._behaviour(MODELS, Choice("variant"))
    monkeypatch.setitem(keys.behaviours(), "model/eegnet", {"id": "other numbers"})
    assert keys._behaviour(MODELS, Choice("variant")) != before


@pytest.mark.parametrize("registry", [MODELS, FRONTS, TRANSFORMS], ids=lambda registry: registry.kind)
def test_the_parts_that_read_positions_are_declared(registry):
    readers = set()

    class Watched(eeglight.InputSpec):
        def __getattribute__(self, attribute):
            if attribute == "places":
                readers.add(f"{registry.kind}/{name}")
            return super().__getattribute__(attribute)

    for name in shipped(registry):
        registry.build(registry.choose(name), Watched(TEN_TWENTY, 128, 3840, ("a", "b")))
    assert readers == {part for part in keys.READ_PLACES if part.startswith(registry.kind)}
