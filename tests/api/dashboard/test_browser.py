"""The pages in Chromium, which may reach nothing but the dashboard."""

import re
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from toys import experiment, people, start, tiny_network, wait_for

import eeglight
from eeglight.core.files import write_json
from eeglight.study.jobs import FitJob

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")]
expect = pytest.importorskip("playwright.sync_api").expect


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def page(browser, server):
    page, faults = browser.new_page(), []
    page.set_default_timeout(90_000)
    page.route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), lambda route: route.abort())
    page.on("pageerror", lambda error: faults.append(error))
    page.goto(server.url)
    yield page
    page.close()
    assert not faults


def test_the_list_ranks_filters_remembers_and_compares(server, page):
    names = page.locator("a.name")
    page.get_by_label("Filter").fill("a,b python")
    page.get_by_role("button", name="Second score").click()
    expect(names).to_have_text(["strong", "blind", "group/swept", server.odd_name])
    page.get_by_role("button", name="Second score").click()
    expect(names).to_have_text(["blind", "strong", "group/swept", server.odd_name])
    page.get_by_label("stamped").check()
    page.get_by_label("failed").check()
    for name in ("strong", "blind"):
        page.get_by_label(f"Tick {name}").check()
    page.get_by_role("button", name="Compare 2 runs").click()
    expect(page.get_by_role("row", name="preprocess.channels")).to_contain_text("[Cz]")
    expect(page.get_by_role("columnheader", name="p Wilcoxon")).to_be_visible()
    for come_back in (page.go_back, page.reload):
        come_back()
        expect(names).to_have_text(["blind", "strong"])
        expect(page.get_by_label("Tick blind")).to_be_checked()
    assert server.token not in page.url


def test_a_stamp_follows_a_run_to_its_report(server, page):
    page.get_by_role("link", name=server.odd_name).click()
    expect(page.locator("h1")).to_have_text(server.odd_name)
    page.get_by_role("link", name="Report").click()
    expect(page.locator(".banner")).to_contain_text("SHUFFLED LABELS")
    assert page.evaluate("document.images.length && [...document.images].every(image => image.naturalWidth)")


def test_a_failed_fit_shows_its_error_and_log(server, page):
    (logs := server.root / "group" / "swept" / "logs").mkdir(exist_ok=True)
    (logs / "worker-0.log").write_text("<i>what the model printed</i>")
    page.get_by_role("link", name="group/swept").click()
    expect(page.locator(".banner")).to_contain_text("INCOMPLETE")
    expect(page.locator("#settings .xtitle")).to_have_text("train.lr")
    page.locator(".cell .failed").first.click()
    expect(page.locator("dialog pre")).to_contain_text(["planted failure", "<i>what the model printed</i>"])


def test_one_click_shows_the_signal_of_a_false_alarm(page):
    page.get_by_role("link", name="nights").click()
    page.locator(".events", has_text="False alarms: 1").get_by_role("link").click()
    expect(page.locator("#signal .ytick")).to_have_text(["C3", "Cz", "C4"])
    expect(page.locator("#signal .xtick", has_text="200 s")).to_be_visible()
    expect(page.locator(".legend")).to_contain_text("p(<b>fit</b>)")
    strip = page.locator("#whole .nsewdrag").bounding_box()
    page.mouse.click(strip["x"] + strip["width"] * 60 / 300, strip["y"] + 10)
    expect(page.locator("#signal .xtick", has_text=re.compile("^60 s"))).to_be_visible()
    page.evaluate("localStorage.clear()")
    page.reload()
    expect(page.get_by_role("alert")).to_contain_text("with its token")


def test_a_sweep_that_is_killed_in_its_controls_is_stopped_and_keeps_its_stamp(page, scratch):
    settings = (
        "model.classifier=logistic",
        "split.folds=2",
        "sweep.space={window.seconds: [2, 4]}",
        "permutations=999",
    )
    with start("sweep", "bandpower_eegmat", *settings, "--demo", "--workers", 0, "--out", scratch) as process:
        try:
            wait_for((scratch / "controls").exists)
            row = page.get_by_role("row", name="Tick scratch")
            expect(row).to_contain_text(re.compile(r"running\d+ of 999 controls"))
        finally:
            process.kill()
    expect(row).to_contain_text("stopped")
    opened = page.request.get(page.url + row.get_by_role("link", name="Optuna").get_attribute("href")[1:])
    study = page.request.get(opened.url.replace("/dashboard/", "/api/")).json()
    assert (study["name"], len(study["trials"])) == ("SIMULATED scratch", 2)
    assert study["objective_names"] == ["validation balanced accuracy"]
    row.get_by_role("link", name="scratch").click()
    expect(page.locator(".banner b")).to_have_text(["SIMULATED", "INCOMPLETE"])


def test_a_sweep_is_followed_until_it_is_stopped(page, scratch, monkeypatch):
    train, jobs, go_on = FitJob.__call__, [], threading.Semaphore(0)

    def held_up(job):
        jobs.append(job)
        if len(jobs) > 2:
            history = [{"stage": "main", "epoch": epoch, "<b>own</b>": 1 / epoch} for epoch in (1, 2, 3)]
            write_json(job.folder / "progress.json", {"format": 1, "history": history})
            if not go_on.acquire(timeout=180) or len(jobs) > 3:
                raise KeyboardInterrupt
        train(job)

    monkeypatch.setattr(FitJob, "__call__", held_up)
    config = experiment(sweep={"space": {"train.lr": [0.001, 0.05]}, "stack": False})
    with ThreadPoolExecutor() as pool:
        pool.submit(eeglight.sweep, config, data=people(), model=tiny_network, out=scratch, workers=0)
        page.get_by_role("link", name="scratch").click()
        expect(page.locator(".facts")).to_contain_text("2 of 6 fits")
        expect(page.locator(".cell .running")).to_have_text("ep. 3")
        expect(page.locator(".facts")).to_contain_text(re.compile("Time left(about|longer)"))
        page.locator("#curves .charts > div").last.scroll_into_view_if_needed()
        expect(page.locator("#curves .gtitle", has_text="<b>own</b>")).to_be_visible()
        go_on.release()
        expect(page.locator(".facts")).to_contain_text("3 of 6 fits")
        assert "Test" not in page.locator(".facts").inner_text() and not page.locator("#mistakes a").count()
        go_on.release()
    expect(page.locator(".facts")).to_contain_text("stopped")
    page.get_by_role("link", name="Report").click()
    expect(page.locator(".banner")).to_contain_text("INCOMPLETE")
    expect(page.get_by_text("Unfinished: 3 of 6 fits").first).to_be_visible()
