import csv
import json
import re
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from scipy import stats
from toys import experiment, people

import eeglight
from eeglight.api.compare import compare
from eeglight.api.request import make_request
from eeglight.cli.main import main
from eeglight.corpora.corpus import Corpus
from eeglight.report.page import PValue, cell

PAPER = {"system": "TheirNet", "source": "table 9", "scores": {"accuracy": 0.987}, "differences": ["Ours is honest."]}


def run(out, *overrides, data=None, **options):
    return eeglight.run(experiment(paper=PAPER), *overrides, data=data or people(), out=out, workers=0, **options)


def table(folder, name):
    with (folder / "tables" / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


def test_the_paper_stands_beside_ours_only_on_the_whole_real_corpus(tmp_path):
    whole = Corpus(people(), ("a", "b"), complete=True)
    result = run(tmp_path, "train.max_epochs=1", "wandb.project=mine", data=whole)
    assert re.findall("<li>(.*?=.*?)</li>", result.report.read_text()) == ["train.max_epochs=1"]
    (row,) = table(tmp_path, "paper")
    assert (float(row["ours (bandpower)"]), row["published (TheirNet)"]) == (
        result.summary["test"]["accuracy"]["mean"],
        "0.987",
    )
    partial = run(tmp_path, data=replace(whole, complete=False)).report.read_text()
    assert "only part of the corpus" in partial and not (tmp_path / "tables" / "paper.csv").exists()
    leaky = run(tmp_path, "split.unit=window", "split.allow_leakage=true", data=whole)
    assert "TheirNet" not in leaky.report.read_text()
    assert all("LEAKY" in path.read_text() for kind in ("tables", "figures") for path in (tmp_path / kind).iterdir())


def test_the_overrides_include_those_of_a_file_that_extends_an_experiment(tmp_path):
    (tmp_path / "base.yaml").write_text("extends: mgcna_chbmit\ntrain: {lr: 0.1, patience: 3}\n")
    (tmp_path / "mine.yaml").write_text("extends: base\ndescription: mine\ntrain.lr: 0.2\n")
    request = make_request("run", tmp_path / "mine.yaml", ["seed=4"], data=tmp_path)
    assert request.overrides == {"train.lr": "0.2", "train.patience": "3", "seed": "4"}


def test_hostile_labels_stay_text_in_html_figures_latex_and_csv(tmp_path):
    labels = {"a": "=$x_1$&<b>", "b": "_<script>\\input"}
    made = [
        replace(one, subject=f"@{n}$", spans=tuple(span._replace(label=labels[span.label]) for span in one.spans))
        for n, one in enumerate(people())
    ]
    page = run(tmp_path, "description=</p><script>", data=made).report.read_text()
    assert "<script" not in page and "<b>" not in page and not re.search(r'(src|href)="(?!data:|#)', page)
    for name in ("confusion", "curves"):
        drawn = {text.strip() for text in ElementTree.parse(tmp_path / "figures" / f"{name}.svg").getroot().itertext()}
        assert labels["b"] in drawn and (name == "curves" or labels["a"] in drawn)
    latex = (tmp_path / "tables" / "classes.tex").read_text()
    assert r"=\$x\_1\$\&\textless{}b\textgreater{} & " in latex and r"\input" not in latex
    assert (
        table(tmp_path, "classes")[0]["class"] == "'=$x_1$&<b>" and table(tmp_path, "subjects")[0]["subject"] == "'@0$"
    )


def test_an_unfinished_sweep_has_a_report_that_says_so(tmp_path):
    space = {"window.overlap": [0, 0.5], "preprocess.highpass": [1, 3], "train.scaler": ["channel", None]}
    eeglight.sweep(experiment(sweep={"space": space}), data=people(effect=0.4), out=tmp_path, workers=0)
    assert {"sweep_settings", "sweep_pairs", "sweep_importance"} <= {path.stem for path in tmp_path.glob("figures/*")}
    assert "No setting measurably matters" in (tmp_path / "report.html").read_text()
    record = json.loads((tmp_path / "run.json").read_text())
    (tmp_path / "run.json").write_text(json.dumps(record | {"status": "running"}))
    for done in (1, 0):
        for key in (key for candidate in record["candidates"] for key in candidate["fits"][done:]):
            (tmp_path / "fits" / key / "result.json").unlink(missing_ok=True)
        assert main(["report", str(tmp_path)]) == 0
        page = (tmp_path / "report.html").read_text()
        assert f"Unfinished: {8 * done} of 24 fits" in page and "<b>INCOMPLETE</b>" in page
        assert not done or (
            "in 1 of 3 folds" in page and "INCOMPLETE" in (tmp_path / "tables/headline.tex").read_text()
        )


def test_controls_are_the_runs_that_they_claim_to_be(tmp_path):
    made = people(effect=0.4)
    result = run(tmp_path / "main", "seeds=[4,7]", data=made, leakage_gap=True)
    controls = result.summary["controls"]
    alone = [
        run(tmp_path / "one", *settings, data=made).summary["test"]["auroc"]["mean"]
        for settings in (["seed=4"], ["seed=7"], ["seed=4", "split.unit=window", "split.allow_leakage=true"])
    ]
    assert [scores["auroc"] for scores in (*controls["seeds"]["runs"].values(), controls["leaky"])] == alone
    assert controls["seeds"]["std"]["auroc"] == pytest.approx(abs(alone[0] - alone[1]) / 2**0.5)
    assert not result.summary["leaky"] and len(table(result.folder, "leakage_gap")) == 4
    assert run(tmp_path / "main", "seed=4", data=made).summary["controls"] == {}


def test_compare_tests_subjects_scores_and_warns_of_what_weakens_it(tmp_path, capsys):
    made = people(10, effect=0.8)
    runs = [run(tmp_path / "all", data=made), run(tmp_path / "blind", "preprocess.channels=[Cz]", data=made)]
    scores = [[row["balanced_accuracy"] for row in one.summary["per_subject"].values()] for one in runs]
    comparison = compare([one.folder for one in runs])
    p_ranks = 2 * stats.norm.sf(stats.norm.isf(stats.wilcoxon(*scores).pvalue / 2) / 2**0.5)  # folds share training
    p_t = 2 * stats.t.sf(abs(stats.ttest_rel(*scores).statistic) / 2**0.5, 9)
    assert comparison.pairs.rows[0][-2:] == pytest.approx([p_ranks, p_t])
    assert not comparison.warnings

    killed = shutil.copytree(tmp_path / "blind", tmp_path / "killed")
    next(killed.glob("fits/*/result.json")).unlink()
    assert compare([tmp_path / "all", killed]).warnings == ["killed is unfinished."]
    assert (cell(comparison.pairs.rows[0][-1]), cell(PValue(2e-7))) == (f"{p_t:.2g}", "2e-07")

    run(tmp_path / "few", data=made[:4])
    assert main(["compare", *(str(tmp_path / name) for name in ("all", "few")), "--out", str(tmp_path / "page")]) == 0
    said = capsys.readouterr().out
    assert "did not share their folds" in said and "4 subjects in common: too few" in said
    assert main(["compare", str(tmp_path / "all"), str(tmp_path)]) == 2
