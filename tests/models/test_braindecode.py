"""braindecode's models by name. The checkpoints are random weights that braindecode itself saves."""

import json
import shutil
import sys

import numpy as np
import pytest
import torch
from toys import experiment, people

import eeglight
from eeglight.config.loading import load_config
from eeglight.deploy.exported import ExportedModel
from eeglight.models.braindecode import library
from eeglight.models.braindecode.encoders import BIOT_PAIRS
from eeglight.models.start import split_start
from eeglight.predictors.blueprint import Blueprint
from eeglight.predictors.building import build_predictor
from eeglight.predictors.fine_tuning.starting import start_from_weights
from eeglight.simulation.simulate import demo_folder

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]  # importing braindecode takes seconds
COMMIT = "0123456789abcdef0123456789abcdef01234567"
SMALL_CBRAMOD = {"n_layer": 1, "dim_feedforward": 16, "activation": torch.nn.ReLU, "return_encoder_output": True}


@pytest.fixture(autouse=True)
def _private_hub_cache(tmp_path, monkeypatch):
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", str(tmp_path / "hub"))


def saved(name, folder, **arguments):
    torch.manual_seed(1)
    network = library.class_named(f"braindecode.{name}")(**arguments).eval()
    network.save_pretrained(folder)
    return network


def started(name, weights, channels, seconds=1, overrides=None):
    config = load_config("custom", {"model": f"braindecode.{name}", "model.weights": str(weights)} | (overrides or {}))
    (model, start), sfreq = split_start(config.model), config.preprocess.sfreq
    predictor = build_predictor(Blueprint(model, eeglight.InputSpec(channels, sfreq, int(seconds * sfreq), ("a", "b"))))
    start_from_weights(predictor, start)
    return predictor


def microvolts(predictor):
    return 30 * torch.randn(2, predictor.signal.n_channels, predictor.signal.samples)


def assert_gives(predictor, windows, expected):
    assert expected.std() > 0
    np.testing.assert_allclose(predictor.logits(windows.numpy()), expected.detach(), rtol=1e-4, atol=1e-7)


def test_torchaudio_filters_rightly_whether_or_not_its_compiled_part_loads():
    from scipy.signal import butter, lfilter

    library.classes()
    (b, a), signal = butter(2, 0.2), torch.randn(100, dtype=torch.float64)
    filtered = sys.modules["torchaudio"].functional.lfilter(signal, torch.tensor(a), torch.tensor(b), clamp=False)
    np.testing.assert_allclose(filtered, lfilter(b, a, signal), atol=1e-10)


def test_a_network_takes_its_own_settings_and_names_a_wrong_one():
    config = load_config("custom", {"model": "braindecode.EEGNet", "model.F1": 4, "model.activation": "ReLU"})
    network = build_predictor(Blueprint(config.model, eeglight.InputSpec(("C3",), 128, 256, ("a", "b")))).network
    assert network.conv_temporal.out_channels == 4 and any(isinstance(m, torch.nn.ReLU) for m in network.modules())
    for wrong, hint in [("LaBraM", "model=braindecode.Labram"), ("CBraMode", "mean 'braindecode.CBraMod'")]:
        with pytest.raises(eeglight.InputError, match=hint):
            load_config("custom", {"model": f"braindecode.{wrong}"})


def test_a_frozen_encoder_gets_its_rate_and_scale_and_its_export_needs_no_checkpoint(tmp_path):
    original, made = saved("CBraMod", tmp_path / "weights", **SMALL_CBRAMOD), people(4, seconds=4)
    model = {"name": "braindecode.CBraMod", "weights": str(tmp_path / "weights"), "freeze": True}
    config = experiment(model=model, split={"folds": 2}, train={"max_epochs": 1})
    run = eeglight.run(config, data=made, out=tmp_path / "run", workers=0)
    assert run.summary["complete"] and "the whole TUH EEG corpus" in " ".join(run.summary["notes"])
    path = run.export(tmp_path / "model.eeglight", data=made)

    saved("CBraMod", tmp_path / "weights", **SMALL_CBRAMOD, drop_prob=0.3)
    assert eeglight.run(config, data=made, out=tmp_path / "run", workers=0).summary["fits"]["reused"] == 0
    shutil.rmtree(tmp_path / "weights")
    fitted = ExportedModel.load(path).fitted
    windows = microvolts(fitted)
    assert fitted.signal.sfreq == 200
    assert_gives(fitted, windows, fitted.network.final_layer(original(windows / 100)))


def test_labram_takes_any_of_its_channels_and_shorter_windows(tmp_path):
    original = saved("Labram", tmp_path, n_chans=128, n_times=600, n_outputs=2, num_layers=1, init_scale=1.0)
    predictor = started("Labram", tmp_path, ("O1", "Cz"), seconds=3)
    windows = microvolts(predictor)
    assert_gives(predictor, windows, original(windows / 100, ch_names=["O1", "CZ"]))
    shorter = started("Labram", tmp_path, ("Cz",), seconds=2).network
    assert torch.equal(shorter.temporal_embedding, original.temporal_embedding[:, :3])
    with pytest.raises(eeglight.InputError, match=r"'preprocess.channels=\[Cz\]'"):
        started("Labram", tmp_path, ("Cz", "Ch1"))
    with pytest.raises(eeglight.InputError, match=r"window\.seconds to 3"):
        started("Labram", tmp_path, ("Cz",), seconds=4)
    with pytest.raises(eeglight.InputError, match=r"preprocess\.sfreq=200"):
        started("Labram", tmp_path, ("Cz",), overrides={"preprocess.sfreq": 100})


def test_biot_gives_each_pair_its_own_token(tmp_path):
    original = saved("BIOT", tmp_path, n_chans=16, n_times=400, n_outputs=2, embed_dim=16, num_layers=1)
    from braindecode.models.biot import BIOT_CHANNEL_ORDER

    assert [pair.upper() for pair in BIOT_PAIRS] == BIOT_CHANNEL_ORDER
    assert load_config("custom", {"model": "braindecode.BIOT"}).preprocess.channels == BIOT_PAIRS[:16]
    predictor = started("BIOT", tmp_path, ("T7-P7", "P7-O1"), seconds=2)
    windows = microvolts(predictor)
    scaled = windows / torch.from_numpy(np.quantile(windows.abs().numpy(), 0.95, -1, keepdims=True, method="nearest"))
    assert_gives(predictor, windows, original.final_layer(original.encoder(scaled, n_channel_offset=2)))


def test_eegpt_finds_its_channels_by_name(tmp_path):
    sizes = {"embed_dim": 16, "depth": 1, "num_heads": 2, "chan_proj_type": "none"}
    original = saved("EEGPT", tmp_path, n_chans=62, n_times=1024, n_outputs=4, **sizes)
    predictor = started("EEGPT", tmp_path, ("O2", "Fp1"))
    assert predictor.network.chans_id.ravel().tolist() == [61, 0] and predictor.signal.sfreq == 256
    assert torch.equal(predictor.network.target_encoder.chan_embed.weight, original.target_encoder.chan_embed.weight)


def test_luna_gets_the_norms_that_its_authors_weights_have(tmp_path):
    from safetensors.torch import save_file

    original = saved("LUNA", tmp_path, n_chans=2, n_times=256, n_outputs=2, depth=1, patch_size=32)
    assert not hasattr(started("LUNA", tmp_path, ("C3", "C4")).network.cross_attn.ffn, "norm")
    tensors, norms = original.state_dict(), {}
    for block, stored in [("channel_location_embedder", ".0"), ("cross_attn.ffn", "")]:
        norms[block] = torch.randn(2, original.get_submodule(block).fc2.in_features)
        tensors |= {
            f"{block}{stored}.norm.{kind}": norms[block][n].clone() for n, kind in enumerate(("weight", "bias"))
        }
    save_file(tensors, tmp_path / "model.safetensors")
    network, tokens = started("LUNA", tmp_path, ("C3", "C4")).network.eval(), torch.randn(3, 64)
    for block, (weight, bias) in norms.items():
        plain = original.get_submodule(block)
        hidden = torch.nn.functional.gelu(plain.fc1(tokens))
        expected = plain.fc2(torch.nn.functional.layer_norm(hidden, weight.shape, weight, bias))
        torch.testing.assert_close(network.get_submodule(block)(tokens), expected)


def test_reve_places_bipolar_pairs_and_says_what_it_lacks(tmp_path, monkeypatch):
    def offline(*_, **__):
        raise ConnectionError

    def build(*channels):
        model = load_config("custom", {"model": "braindecode.REVE", "model.depth": 1, "model.embed_dim": 96}).model
        return build_predictor(Blueprint(model, eeglight.InputSpec(channels, 200, 200, ("a", "b")))).network

    monkeypatch.setattr("pooch.retrieve", offline)
    monkeypatch.setenv("REVE_POSITIONS_PATH", str(tmp_path))
    with pytest.raises(eeglight.InputError, match=r"downloads its table.*REVE_POSITIONS_PATH"):
        build("Cz")
    (tmp_path / "reve_positions.json").write_text(json.dumps({"FP1": [0, 8, 0], "F7": [-6, 4, 0], "Cz": [0, 0, 9]}))
    assert build("Fp1-F7", "Cz").default_pos.tolist() == [[-3, 6, 0], [0, 0, 9]]
    with pytest.raises(eeglight.InputError, match="no position for the channels O1"):
        build("Cz", "O1")


def test_a_hub_id_is_pinned_to_its_commit(tmp_path):
    repository = tmp_path / "hub" / "models--lab--encoder"
    original = saved("CBraMod", repository / "snapshots" / COMMIT, **SMALL_CBRAMOD)
    (repository / "refs").mkdir()
    (repository / "refs" / "main").write_text(COMMIT)
    config = load_config("custom", {"model": "braindecode.CBraMod", "model.weights": "lab/encoder"})
    assert config.model.settings["weights"] == f"lab/encoder@{COMMIT}"
    assert torch.equal(
        started("CBraMod", "lab/encoder", ("Cz",)).network.proj_out[0].weight, original.proj_out[0].weight
    )
    with pytest.raises(eeglight.InputError, match=r"hf auth login.*hf download lab/absent"):
        started("CBraMod", "lab/absent", ("Cz",))


def test_a_checkpoints_config_imports_nothing(tmp_path):
    saved("CBraMod", tmp_path, **SMALL_CBRAMOD)
    (tmp_path / "config.json").write_text(json.dumps({"activation": "this.s"}))
    with pytest.raises(eeglight.InputError, match=r"class of torch\.nn"):
        started("CBraMod", tmp_path, ("Cz",))
    assert "this" not in sys.modules


def test_a_corpus_of_the_pretraining_is_warned_of(tmp_path, capsys):
    from eeglight.cli.main import main

    saved("CBraMod", tmp_path, **SMALL_CBRAMOD)
    words = ["model=braindecode.CBraMod", f"model.weights={tmp_path}", "--dry-run"]
    for corpus, warned in [("tuab", True), ("eegmat", False)]:
        assert main(["run", "custom", f"corpus={corpus}", "--data", str(demo_folder(corpus)), *words]) == 0
        assert ("they have seen the test people" in capsys.readouterr().out) == warned
