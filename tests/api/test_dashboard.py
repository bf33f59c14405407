import http.client
import json
import os
import shutil
import sys
import threading

import pytest
from toys import experiment, people

import eeglight
from eeglight.api.dashboard import Dashboard
from eeglight.runs.folder import hold

ODD_NAME = "<img src=x onerror=alert(1)> #1?&"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    root = home / "runs"
    eeglight.run(experiment(name="strong"), data=people(), out=root / "strong", workers=0)
    eeglight.run(experiment(), "split.shuffle_labels=true", data=people(), out=root / ODD_NAME, workers=0)
    config = experiment(sweep={"space": {"window.overlap": [0, 0.5]}})
    eeglight.sweep(config, data=people(effect=0.9), out=root / "group" / "swept", workers=0)
    shutil.copytree(root / "strong", home / "private")
    (home / "secret.json").write_text("{}")
    (root / "link.json").symlink_to(home / "secret.json")
    (root / "linked").symlink_to(home / "private")
    with Dashboard(root, 0) as dashboard:
        threading.Thread(target=dashboard.serve_forever, daemon=True).start()
        yield dashboard
        dashboard.shutdown()


def get(server, path, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", server.server_port, timeout=60)
    connection.request("GET", path, headers=headers)
    response = connection.getresponse()
    return response.status, response.read()


def test_nothing_outside_the_runs_folder_is_served(server):
    assert server.server_address[0] == "127.0.0.1" and get(server, "/files/strong/summary.json")[0] == 200
    outside = ["../secret.json", "%2e%2e/secret.json", "link.json", "linked/summary.json", "a%00.json"]
    for name in (*outside, f"{server.root.parent}/secret.json", "strong"):
        assert get(server, f"/files/{name}")[0] == 404
    assert {
        get(server, f"/{page}?run={run}")[0] for page in ("report", "optuna") for run in ("../private", "linked")
    } == {404}
    assert get(server, "/runs.json", Host="elsewhere.example")[0] == 403


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_a_name_that_is_not_utf8_has_a_link_that_works(server):
    folder = shutil.copytree(server.root / "strong", server.root / os.fsdecode(b"caf\xe9"))
    assert "caf%E9" in {row["quoted"] for row in json.loads(get(server, "/runs.json")[1])}
    assert (get(server, "/report?run=caf%E9")[0], get(server, "/files/caf%E9/report.html")[0]) == (303, 200)
    shutil.rmtree(folder)


def test_progress_and_failures_are_live(server):
    def row():
        return next(row for row in json.loads(get(server, "/runs.json")[1]) if row["name"] == "live")

    folder = shutil.copytree(server.root / "strong", server.root / "live")
    record = json.loads((folder / "run.json").read_text())
    (folder / "run.json").write_text(json.dumps(record | {"status": "running"}))
    fit = folder / "fits" / record["candidates"][0]["fits"][0]
    (fit / "result.json").unlink()
    (fit / "failure.json").write_text('{"message": "out of luck"}')
    with hold(folder):
        assert [row()[key] for key in ("status", "done", "fits", "errors")] == ["running", 2, 3, ["out of luck"]]
    assert row()["status"] == "stopped"
    assert get(server, "/report?run=live")[0] == 303 and b"Unfinished" in get(server, "/files/live/report.html")[1]
    shutil.rmtree(folder)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_the_index_sorts_filters_and_links_in_a_browser(server):
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.route("**", lambda route: route.continue_() if "//127.0.0.1:" in route.request.url else route.abort())
        page.goto(server.url)
        names = page.locator("tbody td:first-child a")
        page.get_by_role("button", name="AUROC").click()
        expect(names).to_have_text(["strong", "group/swept", ODD_NAME])
        page.get_by_role("button", name="AUROC").click()
        expect(names).to_have_text([ODD_NAME, "group/swept", "strong"])
        page.get_by_label("Filter").fill("shuffled finished")
        expect(names).to_have_text([ODD_NAME])
        names.click()
        expect(page.locator(".banner")).to_contain_text("SHUFFLED LABELS")
        assert page.evaluate("document.images.length && [...document.images].every(image => image.naturalWidth)")
        page.goto(server.url)
        page.get_by_role("link", name="Optuna").click()
        study = page.request.get(page.url.replace("/dashboard/", "/api/")).json()
        assert study["name"] == "group/swept" and len(study["trials"]) == 2
