from eeglight.core.registry import Registry
from tools.catalogue import PATH, catalogue_text

WIDTH = 12


def test_the_catalogue_holds_todays_signatures():
    assert PATH.read_text() == catalogue_text(), "Run `make catalogue`."


def test_a_named_constant_can_be_a_shipped_default():
    def network(signal, *, width: int = WIDTH):
        """A network."""

    network.__module__ = "package.network"
    registry = Registry("toy", "package")
    registry.register("network")(network)
    assert registry.choose("network").settings == {"width": 12}
    assert not registry.users_own()
