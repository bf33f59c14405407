"""The shipped YAML is short to read, and every way to name one of its files works."""

import pytest
from toys import ROOT

from eeglight.config.loading import load_config, shipped
from eeglight.core.errors import InputError
from eeglight.core.yaml_text import read_yaml

FRAGMENTS = """_eegmat _gist _glepnet _hass _lggnet _lggnet_deap _rpgcn _tuab _tuar _tuh _tuh_cnn _tuh_cnn_att _tuh_lstm
_tuh_lstm_att _tuh_svm _tusz _encoder_depth _gist_search _hass_halves _hass_networks _lggnet_graphs _mgcna_thresholds
_rpgcn_graphs _tuh_cnn_att_grid _tuh_cnn_grid _tuh_lstm_grid _tuh_svm_grid"""


@pytest.mark.parametrize("kind", ["experiments", "sweeps"])
def test_every_file_is_in_the_folder_of_a_system_under_a_name_of_its_own(kind):
    paths = list((ROOT / kind).rglob("*.yaml"))
    assert {path.parent.parent for path in paths} == {ROOT / kind}
    assert len({path.stem for path in paths}) == len(paths)


def test_an_experiment_is_read_in_two_files_and_a_sweep_adds_one():
    parents = {path.stem: read_yaml(path).get("extends") for path in (ROOT / "experiments").rglob("*.yaml")}
    for name in shipped("experiments"):
        assert parents[name] is None or (isinstance(parents[name], str) and parents[parents[name]] is None), name
    for name, path in shipped("sweeps").items():
        parent = read_yaml(path)["extends"]
        assert isinstance(parent, str) and parent in parents, name


@pytest.mark.parametrize("kind", ["experiments", "sweeps"])
def test_a_path_without_the_system_resolves_from_anywhere(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    expected = load_config("mgcna_chbmit", kind=kind)
    for path in (f"{kind}/mgcna_chbmit.yaml", ROOT / kind / "mgcna_chbmit.yaml"):
        assert load_config(path, kind=kind) == expected
        (tmp_path / "mine.yaml").write_text(f"name: mgcna_chbmit\nextends: {path}")
        assert load_config("mine.yaml", kind=kind) == expected


def test_a_users_own_folder_of_experiments_is_not_mistaken_for_ours(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "experiments").mkdir()
    (tmp_path / "experiments" / "custom.yaml").write_text("extends: custom\nseed: 7")
    assert load_config("experiments/custom.yaml").seed == 7
    with pytest.raises(InputError, match=r"mgcna_chbmit\.yaml"):
        load_config(tmp_path / "experiments" / "mgcna_chbmit.yaml")


@pytest.mark.parametrize("fragment", FRAGMENTS.split())
def test_a_users_file_can_extend_every_fragment(fragment):
    assert load_config({"name": "mine", "extends": ["cnn_tuab", fragment], "positive": None}).name == "mine"
