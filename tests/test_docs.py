"""The docs say only what works."""

import argparse
import dataclasses
import re
import shlex

import pytest
from docs_runner import ROOT, run_page

from eeglight import __version__
from eeglight.cli import _study
from eeglight.config.loading import load_config, parse_overrides, shipped
from eeglight.config.schema import SECTIONS, Basics
from tools import reference

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/**/*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "page",
    [
        *("adapting", "auto", "configs", "detectors", "extending", "live", "lightning", "onnx", "protocols"),
        *("python", "reusing-models", "reviewing", "scikit-learn"),
    ],
)
def test_a_pages_commands_run(page, tmp_path):
    done = run_page(f"docs/{page}.md", tmp_path)
    assert all(done.outputs.values())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_on_real_corpora_name_real_experiments_and_settings(page):
    parser = argparse.ArgumentParser(exit_on_error=False)
    _study.add_arguments(parser)
    text = page.read_text().replace("\\\n", " ")
    for command, name, rest in re.findall(r"eeglight (run|sweep) ([a-z]\w+)((?: [^`\n]*)?)(?=`|\n)", text):
        if not any(word in rest for word in ("--plugin", "$", "model=braindecode.")):
            kind = "sweeps" if command == "sweep" else "experiments"
            arguments = parser.parse_intermixed_args([name, *shlex.split(rest, comments=True)])
            assert load_config(name, parse_overrides(arguments.overrides), kind).name == name
    for name in re.findall(r"EXP=([a-z]\w+)", text):
        assert name in shipped("experiments") | shipped("sweeps")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{path}#{anchor}"


def test_every_setting_is_documented():
    meanings = dict(re.findall(r"^\| `([\w.]+)` \|.*\| (.*) \|$", "\n".join(reference.settings()), re.MULTILINE))
    keys = [f"{name}.{field.name}" for name, schema in SECTIONS.items() for field in dataclasses.fields(schema)]
    keys += [field.name for field in dataclasses.fields(Basics)]
    assert [key for key in keys if not meanings.get(key)] == []


def test_the_citation_and_the_changelog_name_the_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text()
    assert f"\n## {__version__}\n" in (ROOT / "CHANGELOG.md").read_text()
