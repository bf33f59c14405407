import numpy as np
import pytest
import torch
from planted_channels import recordings, train

import eeglight
from eeglight.core.errors import InputError
from eeglight.corpora.public.tuh import TUAB_CHANNELS, TUAR_CHANNELS, TUSZ_CHANNELS
from eeglight.models.networks.frame_cnn import Cbam, FrameCnn
from eeglight.models.networks.frame_lstm import FrameLstm
from eeglight.signals.input_spec import InputSpec
from eeglight.simulation.waves import background, spike_and_wave

SIGNAL = InputSpec(("C3", "C4"), 100, 1600, ("a", "b"))


@pytest.mark.parametrize(("channels", "width"), [(TUAB_CHANNELS, 209), (TUAR_CHANNELS, 231), (TUSZ_CHANNELS, 187)])
@pytest.mark.parametrize("build", [FrameCnn, FrameLstm])
def test_feature_vectors_are_as_wide_as_in_the_thesis(build, channels, width):
    network = build(InputSpec(channels, 250, 2000, ("a", "b")), attention=False)
    frames = network.features(np.random.default_rng(0).normal(size=(3, len(channels), 2000)), 250)
    assert frames.shape == (3, 4, width)
    assert network(torch.from_numpy(frames)).shape == (3, 2)


def test_cbam_gates_maps_and_then_positions():
    torch.manual_seed(0)
    block, x = Cbam(4, 2, 3).requires_grad_(False), torch.rand(1, 4, 6)
    w1, b1, w2, b2, kernel = (parameter.numpy() for parameter in block.parameters())
    maps = x[0].numpy()
    scores = sum(w2 @ np.maximum(w1 @ pooled + b1, 0) + b2 for pooled in (maps.mean(1), maps.max(1)))
    maps = maps / (1 + np.exp(-scores[:, None]))
    scores = np.correlate(maps.mean(0), kernel[0, 0], "same") + np.correlate(maps.max(0), kernel[0, 1], "same")
    np.testing.assert_allclose(block(x)[0], maps / (1 + np.exp(-scores)), rtol=1e-5)


@pytest.mark.parametrize("per_frame", [False, True])
def test_the_cnn_treats_each_frame_on_its_own_before_its_lstm(per_frame):
    network, frames, seen = FrameCnn(SIGNAL, per_frame=per_frame).eval(), torch.randn(1, 8, 22).repeat(2, 1, 1), []
    frames[1, 5] += 1
    network.get_submodule(network.cam_layer).register_forward_hook(lambda *call: seen.append(call[-1]))
    network(frames)
    assert ((seen[0][0] - seen[0][1]).abs().amax((0, 1)) > 1e-6).nonzero().tolist() == [[5]]
    network(frames[:, :1].repeat(1, 8, 1))
    assert torch.allclose(seen[1][..., 0], seen[1][..., 1]) != per_frame


@pytest.mark.parametrize(("recipe", "frame_s"), [("feature_analysis", 1), ("two_stage", 2), ("plain", 0.5)])
def test_a_run_says_where_attention_has_one_frame_only(recipe, frame_s, tmp_path, monkeypatch):
    monkeypatch.setattr("eeglight.report.report.write_report", lambda *_: None)
    settings = (f"recipe={recipe}", f"model.frame_s={frame_s}", "model.hidden=2", "train.max_epochs=1")
    settings += ("recipe.tune_epochs=0",) * (recipe == "two_stage")
    notes = train(recordings({}, seconds=4), tmp_path, "frame_lstm", *settings).summary["notes"]
    assert any("attention over frames does nothing" in note for note in notes) == (frame_s >= 1)


def test_the_attention_of_the_thesis_is_a_softmax_over_scored_states():
    network, frames = FrameLstm(SIGNAL, weigh_by="states").eval(), torch.randn(3, 8, 22)
    states, (weight, bias, context) = network.lstm(frames)[0], network.attention.parameters()
    shares = (torch.tanh(states @ weight.T + bias) @ context[0]).softmax(dim=1)
    torch.testing.assert_close(network.embed(frames), torch.einsum("bf,bfh->bh", shares, states))


def test_attention_finds_a_planted_frame():
    torch.manual_seed(0)
    rng, count = np.random.default_rng(0), 600
    windows = background(rng, 2 * count, 1600, 100).reshape(count, 2, 1600)
    labels, planted = np.arange(count) % 2, rng.integers(8, size=count)
    for row in np.flatnonzero(labels):
        windows[row, :, 200 * planted[row] : 200 * planted[row] + 200] += 100 * spike_and_wave(rng, 200, 100)
    network = FrameLstm(SIGNAL, hidden=16)
    frames = torch.from_numpy(network.features(windows, 100))
    frames, targets = (frames - frames.mean((0, 1))) / frames.std((0, 1)), torch.from_numpy(labels)
    optimiser = torch.optim.Adam(network.parameters(), 3e-3)
    for _ in range(150):
        rows = rng.integers(400, size=32)
        optimiser.zero_grad()
        (torch.nn.functional.cross_entropy(network(frames[rows]), targets[rows]) + network.extra_loss()).backward()
        optimiser.step()
    held_out = np.arange(401, count, 2)
    weights = network.eval().views(frames[held_out])["attention"].values.detach().numpy()
    assert (network(frames[400:]).argmax(1) == targets[400:]).float().mean() > 0.95
    assert np.mean(weights.argmax(1) == planted[held_out]) > 0.8  # chance is 0.125


@pytest.mark.parametrize(
    ("build", "key", "value"),
    [
        (FrameCnn, "kernel", 4),
        (FrameCnn, "spatial_kernel", -1),
        (FrameCnn, "frame_s", 0.0),
        (FrameLstm, "input_dropout", 1.0),
        (FrameLstm, "l2", -1.0),
    ],
)
def test_bad_settings_are_named(build, key, value):
    with pytest.raises(InputError, match=f"model.{key}="):
        build(SIGNAL, **{key: value})


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cnn_tuab", "lstm_att_tuab"])
def test_a_demo_plainly_learns_and_is_not_perfect(name, tmp_path, monkeypatch):
    monkeypatch.setattr("eeglight.report.report.write_report", lambda *_: None)
    summary = eeglight.run(name, demo=True, out=tmp_path, workers=0).summary
    assert 0.75 < summary["test"]["balanced_accuracy"]["mean"] < 1
