import json
import os
import shutil
import sys

import numpy as np
import pytest
from toys import ROOT, SFREQ, experiment, people, signal_of

import eeglight
from eeglight.api.dashboard.listing import data_name, differences
from eeglight.core.files import cache_dir
from eeglight.runs.folder import hold
from eeglight.study.coordinator import Coordinator
from eeglight.study.jobs import FitJob, PrepareJob


def test_nothing_outside_the_runs_folder_is_served(server):
    assert server.server_address[0] == "127.0.0.1" and server.get("/files/strong/summary.json")[0] == 200
    outside = ["../secret.json", "%2e%2e/secret.json", "link.json", "linked/summary.json", "a%00.json"]
    for name in (*outside, f"{server.root.parent}/secret.json", "strong"):
        assert server.get(f"/files/{name}")[0] == 404
    pages = ("report", "optuna", "run.json", "mistakes.json", "compare.json")
    assert {server.get(f"/{page}?run={run}")[0] for page in pages for run in ("../private", "linked")} == {404}
    assert server.get("/static/../server.py")[0] == 404
    assert server.get("/runs.json", Host="elsewhere.example")[0] == 403


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_a_name_that_is_not_utf8_has_a_link_that_works(server):
    folder = shutil.copytree(server.root / "strong", server.root / os.fsdecode(b"caf\xe9"))
    assert server.row(folder.name)["quoted"] == "caf%E9" and server.json("/run.json?run=caf%E9")["done"] == 3
    assert server.get("/files/caf%E9/summary.json")[0] == 200
    shutil.rmtree(folder)


def test_a_row_names_its_data_and_what_sets_it_apart(server):
    strong, blind, nights, ages = map(server.row, ("strong", "blind", "nights", "ages"))
    assert strong["group"] == blind["group"] and len({strong["group"], nights["group"], ages["group"]}) == 3
    assert (blind["model"], blind["classes"], blind["differences"]) == (
        "bandpower",
        ["a", "b"],
        ["preprocess.channels=[Cz]"],
    )
    assert ages["data_name"] == "clinic/manifest.csv" and [one["metric"] for one in ages["scores"]] == ["r2", "mae"]
    paths = {"/a/ward/eeg", "/b/ward/eeg", "/a/home/eeg"}
    assert [data_name({"corpus": "bids", "path": path}, paths) for path in sorted(paths)] == [
        "home/eeg",
        "a/ward/eeg",
        "b/ward/eeg",
    ]
    assert differences([{"seed": "0", "x": "1"}, {"seed": "1", "x": "1"}]) == [{"seed": "0"}, {"seed": "1"}]


def test_a_damaged_run_has_a_row_that_says_so(server, scratch):
    shutil.copytree(server.root / "strong", scratch)
    (scratch / "summary.json").write_text('{"format": 1}')
    (scratch / "config.yaml").write_text("{")
    assert server.row("scratch")["status"] == "unreadable" and server.row("strong")["status"] == "finished"


def test_a_killed_run_is_stopped_and_a_held_one_is_running(server, scratch):
    shutil.copytree(server.root / "strong", scratch)
    record = json.loads((scratch / "run.json").read_text())
    (scratch / "run.json").write_text(json.dumps(record | {"status": "running"}))
    fit = scratch / "fits" / record["candidates"][0]["fits"][0]
    (fit / "result.json").unlink()
    (fit / "failure.json").write_text('{"message": "out of luck"}')
    with hold(scratch):
        row = server.row("scratch")
    assert [row[key] for key in ("status", "done", "fits", "errors", "scores")] == [
        "running",
        2,
        3,
        ["out of luck"],
        [],
    ]
    assert server.row("scratch")["status"] == "stopped"


def test_a_run_that_its_model_refused_has_failed(server, scratch):
    def choosy(signal):
        raise eeglight.InputError("These windows are too short.")

    with pytest.raises(ValueError, match="too short"):
        eeglight.run(experiment(), model=choosy, data=people(), out=scratch, workers=0)
    assert server.row("scratch")["status"] == "failed" and server.row("scratch")["errors"]


@pytest.mark.parametrize(
    "stored", sorted((ROOT / "tests" / "stored").glob("**/run.json")), ids=lambda path: path.parent.name
)
def test_a_run_of_an_earlier_release_has_a_page(server, scratch, stored):
    shutil.copytree(stored.parent, scratch)
    assert server.json("/run.json?run=scratch")["status"] == "finished"
    assert server.json("/mistakes.json?run=scratch")["subjects"]


def test_the_status_is_true_from_the_first_recording_to_the_last_control(server, scratch, monkeypatch):
    seen = []

    def watch(kind, method):
        real = getattr(kind, method)

        def watched(*arguments):
            row = server.row("scratch")
            seen.append((row["status"], row["detail"], bool(row.get("scores"))))
            if row["detail"].startswith("1 of 2"):
                raise KeyboardInterrupt
            return real(*arguments)

        monkeypatch.setattr(kind, method, watched)

    watch(PrepareJob, "__call__"), watch(FitJob, "__call__")
    with pytest.raises(KeyboardInterrupt):
        eeglight.run(experiment(), "permutations=2", data=people(seed=41), out=scratch, workers=0)
    assert list(dict.fromkeys(seen)) == [
        ("preparing", "reading and preparing the data", False),
        *(("running", detail, False) for detail in ("", "0 of 2 controls are done", "1 of 2 controls are done")),
    ]
    assert server.row("scratch")["status"] == "stopped"
    (scratch / "report.html").write_text("an older report")
    assert server.get("/report?run=scratch")[0] == 303
    assert b"only 1 of its 2 controls" in server.get("/files/scratch/report.html")[1]
    assert "INCOMPLETE" in (scratch / "tables" / "headline.tex").read_text()


def test_a_pruned_sweep_fills_its_bar_once_and_shows_no_test_score(server, scratch, monkeypatch):
    def count(*arguments):
        page = server.json("/run.json?run=scratch")
        bars.append((page["done"], page["fits"]))
        assert not page["scores"] and {
            server.get(f"/{name}?run=scratch")[0] for name in ("report", "mistakes.json")
        } == {409}
        real(*arguments)

    real, bars = Coordinator._count, []
    monkeypatch.setattr(Coordinator, "_count", count)
    monkeypatch.setattr("eeglight.report.report.write_report", lambda *_: None)
    config = experiment(sweep={"space": {"window.overlap": [0, 0.25, 0.5, 0.75]}, "prune": True})
    trained = eeglight.sweep(config, data=people(), out=scratch, workers=0).summary["fits"]["trained"]
    assert bars == [(done, trained) for done in range(1, trained + 1)] and trained == 4 + 2 + 1


def test_the_page_of_a_sweep_agrees_with_its_files(server):
    page, trials = server.json("/run.json?run=group/swept"), eeglight.load_run(server.root / "group/swept").trials
    rows = page["grid"]["rows"]
    assert page["status"] == "failed" and [row["state"] for row in rows] == list(trials.state)
    assert [row["val"] for row in rows[::2]] == pytest.approx(list(trials.val_balanced_accuracy[::2]))
    assert page["landscape"]["axes"][0]["mean_y"] == pytest.approx([row["val"] for row in rows[::2]])
    assert "planted failure" in server.json("/fit.json?run=group/swept&candidate=1&fold=0")["trace"]


def test_signal_needs_the_token_and_is_that_of_the_mistake(server, nights):
    events, pooled = (
        server.json("/mistakes.json?run=nights")["events"],
        eeglight.load_run(server.root / "nights").summary["events"]["pooled"],
    )
    (missed,), (false_alarm,) = events["missed"], events["false_alarms"]
    assert (pooled["events"] - pooled["found"], pooled["false_alarms"]) == (1, 1)
    assert (missed["recording"], missed["start_s"], false_alarm["recording"]) == ("night1", 240, "night0")
    address = f"/signal.json?run=nights&recording=night0&fold={false_alarm['fold']}&start=195&seconds=10"
    assert server.get(address)[0] == server.get(address, **{"X-Token": "wrong"})[0] == 403
    shown = server.json(address)
    assert np.array(shown["values"]) == pytest.approx(signal_of(nights[0])[:, 195 * SFREQ : 205 * SFREQ], abs=1e-3)
    (line,) = shown["near"]
    during = np.array(line["x"]) > 200
    assert np.mean(line["y"], where=~during) < 0.3 < 0.8 < np.mean(line["y"], where=during)
    assert len(line["x"]) >= 10 and [60, 72, "<b>fit</b>"] in shown["spans"]


def test_a_cell_of_the_confusion_matrix_leads_to_its_windows(server):
    rows = eeglight.load_run(server.root / "blind").predictions
    wrong = rows[(rows.label == "a") & (rows.p_b > 0.5)].sort_values("p_b", ascending=False)
    assert server.json("/mistakes.json?run=blind")["confusion"][0][1] == len(wrong)
    moments = [
        (one["recording"], one["start_s"]) for one in server.json("/moments.json?run=blind&true=0&as=1")["moments"]
    ]
    windows = list(zip(wrong.recording, wrong.start_s, strict=True))
    assert moments[0] == windows[0] and set(moments) <= set(windows)


def test_signal_is_read_again_without_the_cache_and_is_called_gone_without_the_data(
    server, scratch, tmp_path, monkeypatch
):
    shutil.copytree(server.root / "ages", scratch)
    (scratch / "recordings.json").unlink()  # as in a run of an earlier release
    (moment, *_) = server.json("/moments.json?run=ages&subject=s3")["moments"]
    place = f"recording={moment['recording']}&fold={moment['fold']}&start=1&seconds=2"
    cached = server.json(f"/signal.json?run=ages&{place}")
    for store in cache_dir().glob("store/*"):  # another cache, whose stores hold something else
        (tmp_path / "store" / store.name).mkdir(parents=True)
        (tmp_path / "store" / store.name / "signal.f32").write_bytes(bytes(400))
    monkeypatch.setenv("EEGLIGHT_CACHE", str(tmp_path))
    for run in ("ages", "scratch"):
        again = server.json(f"/signal.json?run={run}&{place}")
        assert np.array(again["values"]) == pytest.approx(np.array(cached["values"]), abs=0.01)
        assert "read again" in again["note"] and float(again["spans"][0][2]) == 35
    clinic = server.root.parent / "clinic"
    clinic.rename(tmp_path / "moved")
    answers = [
        server.get(f"/signal.json?{query}", **{"X-Token": server.token})
        for query in (f"run=ages&{place}", "run=strong&recording=r0&fold=0&start=0&seconds=1")
    ]
    (tmp_path / "moved").rename(clinic)
    assert all(status == 409 and b"The signal is gone" in message for status, message in answers)


def test_the_pages_of_compare_and_reproduce_are_listed(server, scratch):
    (scratch / "studies").mkdir(parents=True)
    for name in ("report.html", "compare.html"):
        (scratch / name).touch()
    found = {page["kind"]: page["name"] for page in server.json("/runs.json")["pages"]}
    assert found == {"reproduction": "scratch/report.html", "comparison": "scratch/compare.html"}
