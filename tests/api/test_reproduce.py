"""`eeglight reproduce`, and the lists of tables in `papers/`."""

import csv
import shlex

import pytest
from docs_runner import ROOT, run_page

import eeglight
from eeglight.cli.main import main
from eeglight.config.loading import load_config, parse_overrides
from eeglight.config.naming import has_values, values_named
from eeglight.config.papers import Item, Publication, Study, load_publication, systems
from eeglight.config.space import listed_points, parse_space

SYSTEMS = ("gist", "glepnet", "hass", "ics", "lggnet", "mgcna", "rpgcn", "tuh")


def table(folder, name):
    with (folder / "tables" / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def config_of(study):
    return load_config(
        study.experiment, parse_overrides(study.overrides), "sweeps" if study.kind == "sweep" else "experiments"
    )


@pytest.mark.parametrize("system", SYSTEMS)
def test_a_dry_run_names_every_study_and_how_to_get_its_corpus(system, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["reproduce", system, "--dry-run"]) == 0
    output, studies = capsys.readouterr().out, load_publication(system).studies
    assert all(study.command in output for study in studies)
    assert output.count("eeglight fetch") == len(studies) and not list(tmp_path.iterdir())


@pytest.mark.parametrize("system", systems())
def test_every_row_is_one_candidate_and_every_item_is_in_the_docs(system):
    paper, page = load_publication(system), (ROOT / "docs" / "systems" / f"{system}.md").read_text()
    configs = {study: config_of(study) for study in paper.studies}
    for item in paper.items:
        assert f"| {item.name} |" in page and (item.studies or item.note)
        for study in item.studies:
            assert study.command.removeprefix("eeglight ") in page
            config = configs[study]
            points = listed_points(config, parse_space(config.sweep.space))
            for name in filter(None, [*item.rows.values(), *(item.explain.candidates if item.explain else ())]):
                values = values_named(name, points)
                assert values and sum(has_values(point, values) for point in points) == 1, (study, name)
                assert not config.sweep.prune, "a pruned candidate has no score"
            assert {row for row, name in item.rows.items() if name is None} <= config.paper.others.keys()
    # A row that is misspelt would lose its published scores.
    shown = {row for item in paper.items for row in item.rows}
    whole = [configs[study].paper for item in paper.items if item.other_rows for study in item.studies]
    shown |= {name for published in whole for name in published.others}
    for study in {study for item in paper.items if item.rows for study in item.studies}:
        assert {configs[study].paper.system, *configs[study].paper.others} <= shown, study


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("mgnca", "mgcna"),
        ("gist --only 'Table 9'", "Table 2"),
        ("gist --demo --data .", "either --demo or --data"),
        ("gist --data deap=.", "dreamer"),
        ("gist --data nowhere", "nothing at nowhere"),
        ("gist train.max_epoch=1", "train.max_epochs"),
        ("gist corpus=manifest", "own corpora"),
        ("gist --out .", "report.html"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(words, message, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "report.html").write_text("mine")
    assert main(["reproduce", *shlex.split(words)]) == 2
    assert message in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_without_any_corpus_the_page_holds_the_published_scores_alone(tmp_path):
    assert main(["reproduce", "gist", "--data", str(tmp_path), "--out", str(tmp_path / "out")]) == 2
    assert table(tmp_path / "out", "Table_3_1_published")[0]["accuracy"] == "0.7918"
    assert {row["state"] for row in table(tmp_path / "out", "studies")} == {"corpus missing"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("system", "only", "figures"),
    [
        ("gist", ["Figure 3", "Figure 4", "Figure 5, a and b"], 4),
        ("glepnet", ["Table 4.1"], 4),
        ("rpgcn", ["Figure 6.5"], 2),
    ],
)
def test_a_demo_draws_its_figures_without_published_scores_and_resumes(system, only, figures, tmp_path, capsys):
    words = ["reproduce", system, "--demo", "--out", str(tmp_path), *(f"--only={name}" for name in only)]
    assert main(words) == 0
    page = (tmp_path / "report.html").read_text()
    drawn = [path.read_text() for path in tmp_path.glob("figures/*.svg")]
    assert len(drawn) == figures and all("SIMULATED" in svg for svg in drawn)
    assert "could not make" not in page and ", published" not in page and "As published" not in page
    explained = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("index.html")}
    capsys.readouterr()
    assert main(words) == 0 and "Fits: 0 trained" in capsys.readouterr().out
    assert all(path.stat().st_mtime_ns == time for path, time in explained.items())


@pytest.mark.slow
def test_ours_stand_beside_the_published_scores_where_the_corpus_is_whole(real_data, tmp_path, monkeypatch, capsys):
    names = ("glepnet_nsc", "glepnet_sehe", "mgcna_chbmit_loso")
    studies = tuple(Study.parse(f"run {name} model=bandpower") for name in names)
    item = Item(name="Table", title="Scores", studies=studies, rows={"GlepNet": ""}, other_rows=True)
    paper = Publication(system="Toy", publication="nobody", items=(item,))
    monkeypatch.setattr("eeglight.api.reproduce.load_publication", lambda _: paper)
    monkeypatch.chdir(tmp_path)
    words = ["model.classifier=logistic", "--data", f"nsc={real_data('nsc')}", "--out", "out", "--workers", "0"]
    assert main(["reproduce", "toy", *words, "--data", str(real_data("chbmit_mini"))]) == 0
    assert "The corpus sehe is missing" in capsys.readouterr().err
    (folder,) = (tmp_path / "out" / "studies").glob("*nsc*")
    ours, other = table(tmp_path / "out", "Table_1_scores")[:2]
    accuracy = eeglight.load_run(folder).summary["test"]["accuracy"]
    assert ours["accuracy, published"] == "0.933"
    assert ours["accuracy, ours"] == f"{accuracy['mean']:.3f} ± {accuracy['std']:.3f}"
    assert (other["system"], other["accuracy, published"], other["accuracy, ours"]) == ("SVM", "0.7281", "")
    assert "accuracy, published" not in table(tmp_path / "out", "Table_3_scores")[0]  # only excerpts of CHB-MIT
    assert table(tmp_path / "out", "Table_3_published")[0]["accuracy"] == "0.8945"


@pytest.mark.slow
def test_the_commands_of_the_docs_run(tmp_path):
    assert "3 of 3 studies ran" in "".join(run_page("docs/reproducing.md", tmp_path).outputs.values())
