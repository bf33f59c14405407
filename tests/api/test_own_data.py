"""Users' own data and networks, through the public interface."""

import subprocess
import sys

import pytest
from docs_runner import ROOT, run_page
from torch import nn

import eeglight
from eeglight.cli.main import main
from eeglight.config.loading import load_config
from eeglight.core.errors import InputError
from eeglight.core.registry import Choice
from eeglight.corpora.corpus import CORPORA
from eeglight.data.reading import read_corpus
from eeglight.models.base import MODELS
from eeglight.models.build import build_model
from eeglight.signals.input_spec import InputSpec
from eeglight.simulation.simulate import simulate
from eeglight.study.launchers.choose import Launch, make_launcher
from eeglight.study.planning import Planner

SIGNAL = InputSpec(("Fz", "Cz", "Pz"), 128.0, 256, ("a", "b"))


@pytest.fixture(autouse=True)
def _own_parts_are_forgotten():
    yield
    for registry in (MODELS, CORPORA):
        for name in registry.users_own():
            del registry._loaded[name]


class LikeBraindecode(nn.Linear):
    def __init__(self, n_outputs=None, n_chans=None, chs_info=None, n_times=None, sfreq=None, kernel=(1, 2), F1=8):
        super().__init__(n_chans * n_times, n_outputs)
        self.given = (chs_info, sfreq, kernel, F1)

    def forward(self, x):
        return super().forward(x.flatten(1))


def build(factory, **settings):
    eeglight.register_model("mine")(factory)
    return build_model(MODELS.choose("mine", settings), None, SIGNAL)


def test_a_braindecode_constructor_is_given_the_signal_in_its_own_words():
    network = build(LikeBraindecode, F1=4)
    (front, _, back), *rest = network.given
    assert network.weight.shape == (2, 768) and rest == [128, (1, 2), 4] and network.training
    assert front["ch_name"] == "Fz" and front["loc"][1] > 0.03 > -0.03 > back["loc"][1]


@pytest.mark.parametrize(
    ("factory", "words"),
    [
        (lambda: nn.Flatten(), "must take one argument"),
        (lambda channels, classes: nn.Flatten(), "missing a required argument: 'classes'"),
        (lambda signal: nn.Linear(7, 2), r"fails on windows .* \(3, 3, 256\)"),
        (lambda signal: nn.Flatten(), r"logits .* \(3, 2\), but gave \(3, 768\)"),
    ],
)
def test_a_network_that_does_not_fit_is_explained(factory, words):
    with pytest.raises(InputError, match=words):
        build(factory)


def test_lazy_layers_have_their_sizes_before_training():
    assert build(lambda signal: nn.Sequential(nn.Flatten(), nn.LazyLinear(2)))[1].weight.shape == (2, 768)


def windows_of(experiment, data, tmp_path, **overrides):
    config = load_config(experiment, overrides)
    splits = Planner(data, make_launcher(Launch("local", 0, None), config.train, tmp_path)).plan(config).splits
    dataset = splits.dataset
    return (dataset.channels, dataset.sfreq, [entry.digest for entry in dataset.entries]), [
        [(dataset.names[r], s, dataset.classes[c]) for r, s, c in zip(w.recording, w.start, w.label, strict=True)]
        for sides in splits.folds
        for w in (sides.train, sides.val, sides.test)
    ]


@pytest.mark.parametrize("real", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_manifest_gives_the_windows_and_folds_of_the_eegmat_corpus(tmp_path, real_data, real):
    folder = real_data("eegmat") if real else simulate("eegmat", tmp_path / "eegmat", people=5, seconds=6)
    rows = [
        f"{r.source.files[0]},{r.subject},{r.spans[0].label},{r.spans[0].stop_s}"
        for r in read_corpus(Choice("eegmat"), folder).recordings
    ]
    (tmp_path / "labels.csv").write_text("\n".join(["path,subject,label,stop", *rows]))
    signal, sides = windows_of("custom", tmp_path / "labels.csv", tmp_path, **{"window.seconds": 3})
    assert (signal, sides) == windows_of("bandpower_eegmat", folder, tmp_path)
    assert len(sides) == 15 and all(sides)


@pytest.mark.slow
def test_the_doc_page_runs_and_learns_what_was_planted(tmp_path):
    done = run_page("docs/own-data.md", tmp_path)
    runs = [eeglight.load_run(tmp_path / "runs" / name) for name in ("eyes", "baseline", "bids")]
    for run in [*runs, *(done.names[name] for name in ("from_raws", "from_epochs", "from_arrays"))]:
        assert run.summary["test"]["auroc"]["mean"] > 0.9, run
        assert (tmp_path / run.report).exists() and not run.summary["fits"]["failed"]
    assert all(run.summary["simulated"] for run in runs)
    assert "Warning" not in done.outputs["eeglight inspect study/labels.csv"]


SCRIPT = """
import os, sys
import eeglight, numpy as np
from torch import nn

class Net(nn.Linear):
    def __init__(self, signal):
        super().__init__(signal.n_channels, signal.n_classes)
        assert os.getpid() != SCRIPT_PID, "it must be built in a worker"

    def forward(self, x):
        return super().forward(x.std(-1) - 1)

SCRIPT_PID = os.getpid()
y = np.arange(24) % 2
X = np.random.default_rng(0).normal(size=(24, 2, 256)) * (1 + 2 * y[:, None, None])
data = eeglight.Recording.from_arrays(X, y, subjects=np.arange(24) // 6, sfreq=128, unit="uV")
changes = {"split.folds": 2, "train.lr": 0.3, "train.max_epochs": 9}
run = eeglight.run("custom", changes, data=data, model=Net, workers=1, out=sys.argv[1])
print(run.summary["test"]["accuracy"]["mean"])
"""


@pytest.mark.slow
def test_a_script_without_a_main_guard_trains_its_network_in_a_worker(tmp_path, monkeypatch):
    (tmp_path / "script.py").write_text(SCRIPT)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    assert float(subprocess.check_output([sys.executable, tmp_path / "script.py", tmp_path / "run"])) > 0.9


PLUGIN = """
import numpy as np
from eeglight import register_corpus, register_model
from eeglight.corpora.recording import Recording, Span
from eeglight.io.source import Header, PartSource

def load(path, seed):
    return np.random.default_rng(seed).normal(0, 1 + 3 * (seed % 2), (1, 1024))

@register_corpus("generated")
def generated(path, people=2):
    sources = [PartSource(load, path, (seed,), Header.uniform(["Cz"], 128, 1024)) for seed in range(2 * people)]
    return [Recording(str(i), str(i // 2), source, (Span(0, 8, "ab"[i % 2]),)) for i, source in enumerate(sources)]

@register_model("linear")
def linear(signal):
    from eeglight.models.classical.bandpower import bandpower
    return bandpower(signal, classifier="logistic")
"""


@pytest.mark.slow
def test_a_plugins_corpus_and_model_reach_a_worker(tmp_path):
    (plugin := tmp_path / "mine.py").write_text(PLUGIN)
    words = ["run", "custom", "corpus=generated", "corpus.people=3", "model=linear", "--workers", "1"]
    assert main([*words, "--plugin", str(plugin), "--data", str(plugin), "--out", str(tmp_path / "run")]) == 0
    run = eeglight.load_run(tmp_path / "run")
    assert run.summary["test"]["accuracy"]["mean"] > 0.9 and set(run.predictions["subject"]) == {"0", "1", "2"}


def test_an_experiment_file_as_windows_and_web_pages_leave_it(tmp_path, capsys):
    text = "extends: custom\r\npositive:\xa0tâche\r\ntrain:\r\n\xa0\xa0lr: 1e-2\r\n"
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        (tmp_path / "x.yaml").write_bytes(text.encode(encoding))
        config = load_config(tmp_path / "x.yaml")
        assert (config.positive, config.train.lr) == ("tâche", 0.01)
        assert ("not UTF-8" in capsys.readouterr().err) == (encoding == "cp1252")
