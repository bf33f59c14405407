import http.client
import json
import shutil
import threading

import numpy as np
import pytest
from toys import CHANNELS, SFREQ, experiment, people, recording, signal_of, tiny_network

import eeglight
from eeglight.api.dashboard import Dashboard
from eeglight.simulation.waves import write_edf

ODD_NAME = "<img src=x onerror=alert(1)> #1?&"


def patients():
    """Each has a seizure at 60 s. One also has a look-alike at 200 s, and another a seizure that shows nothing."""
    made = []
    for number in range(3):
        values = np.random.default_rng(number).standard_normal((3, 300 * SFREQ))
        spans = [(0, 60, "a"), (60, 72, "<b>fit</b>"), (72, 300, "a")]
        if number == 1:
            spans[2:] = [(72, 240, "a"), (240, 252, "<b>fit</b>"), (252, 300, "a")]
        for start in (60, 200) if number == 0 else (60,):
            values[:, start * SFREQ : (start + 12) * SFREQ] += 4 * np.sin(2 * np.pi * 5 * np.arange(12 * SFREQ) / SFREQ)
        made.append(recording(f"night{number}", f"p{number}", values, spans))
    return made


def clinic(folder):
    """A user's own files, with a manifest whose labels are numbers."""
    folder.mkdir()
    rows = ["file,subject,label"]
    for number in range(9):
        write_edf(folder / f"{number}.edf", 10 * signal_of(people(1, 4, number, number)[0]), CHANNELS, SFREQ)
        rows.append(f"{number}.edf,s{number},{20 + 5 * number}")
    (folder / "manifest.csv").write_text("\n".join(rows))
    return folder / "manifest.csv"


def build_runs(home):
    root, own = home / "runs", {"data": people(), "workers": 0}
    eeglight.run(experiment(name="strong"), out=root / "strong", **own)
    eeglight.run(experiment(), "preprocess.channels=[Cz]", out=root / "blind", **own)
    eeglight.run(experiment(), "split.shuffle_labels=true", out=root / ODD_NAME, **own)
    config = experiment(sweep={"space": {"train.lr": [0.001, 0.05], "model.fail": [False, True]}})
    eeglight.sweep(config, model=tiny_network, out=root / "group" / "swept", **own)
    rule = {"enabled": True, "smoothing_s": [0], "threshold": [0.5], "min_duration_s": [4], "merge_s": [5]}
    config = experiment(events=rule, positive="<b>fit</b>", window={"seconds": 1, "negative_ratio": 5})
    eeglight.run(config, data=patients(), out=root / "nights", workers=0)
    config = experiment(corpus="manifest", objective="regression")
    eeglight.run(config, data=clinic(home / "clinic"), out=root / "ages", workers=0)
    return root


class Client(Dashboard):
    odd_name = ODD_NAME

    def get(self, path, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.server_port, timeout=120)
        connection.request("GET", path, headers=headers)
        response = connection.getresponse()
        return response.status, response.read()

    def json(self, path):
        status, body = self.get(path, **{"X-Token": self.token})
        assert status == 200, body
        return json.loads(body)

    def row(self, name):
        return next(row for row in self.json("/runs.json")["runs"] if row["name"] == name)


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("eeglight.report.report.write_report", lambda *_: None)
        root = build_runs(home)
    shutil.copytree(root / "strong", home / "private")
    (home / "secret.json").write_text("{}")
    (root / "link.json").symlink_to(home / "secret.json")
    (root / "linked").symlink_to(home / "private")
    with Client(root, 0) as dashboard:
        threading.Thread(target=dashboard.serve_forever, daemon=True).start()
        yield dashboard
        dashboard.shutdown()


@pytest.fixture
def scratch(server):
    """The path of a run that is gone again after the test."""
    yield server.root / "scratch"
    shutil.rmtree(server.root / "scratch", ignore_errors=True)


@pytest.fixture
def nights():
    return patients()
