"""The page of `eeglight reproduce`: a publication's tables and figures in its order, with ours beside them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from eeglight.config.naming import has_values, values_named
from eeglight.config.papers import Explanation, Item, Publication, Study
from eeglight.config.schema import Config
from eeglight.core.errors import listing
from eeglight.report.page import (
    Alert,
    Block,
    Bullets,
    Code,
    Link,
    Picture,
    Section,
    Table,
    house_style,
    saved_blocks,
    write_page,
)
from eeglight.report.sections import classification, subjects
from eeglight.report.words import metric_name, p_value, with_spread
from eeglight.runs.pages import describes
from eeglight.runs.results import summarise
from eeglight.runs.stored import StoredRun
from eeglight.runs.variants import by_subject
from eeglight.scoring.pairing import compare_subjects
from eeglight.scoring.statistics import holm

Scores = dict[str, Any]
"""A run's summary, or one of its variants."""


@dataclass
class Attempt:
    """How one study went. It has a `summary` once it has run, and a `problem` if it could not."""

    config: Config
    folder: Path
    summary: dict[str, Any] | None = None
    problem: str = ""
    is_missing: bool = False

    def has_finished(self, name: str) -> bool:
        """Tell whether the candidate of that name has every fold. The name "" stands for the run's main result."""
        return _variant(self.summary, name) is not None


@house_style()
def write_reproduction(
    folder: Path, paper: Publication, attempts: dict[Study, Attempt], overrides: Sequence[str], demo: bool
) -> Path:
    runs = {study: StoredRun(attempt.folder) for study, attempt in attempts.items() if attempt.summary}
    stamps = ["SIMULATED"] * demo + [stamp for run in runs.values() for stamp in run.record.stamps]
    sections = [Section("Overview", list(_overview(attempts, overrides, demo)))]
    for item in paper.items:
        blocks: list[Block] = [f"{item.title}. {item.note}".strip()]
        for number, study in enumerate(item.studies, 1):
            results = _results(item, attempts[study], runs.get(study), demo)
            blocks += [Code(study.command), *(_renamed(block, f"{item.name} {number}") for block in results)]
            if study in runs:
                report = runs[study].folder.relative_to(folder) / "report.html"
                blocks.append(Link("The full report of this study", report))
        if differences := _differences([attempts[study] for study in item.studies] if item.rows else []):
            blocks += ["Our protocol and data differ from the publication's:", Bullets(differences)]
        sections.append(Section(item.name, blocks))
    subtitle = f"The tables and figures of {paper.publication}"
    return write_page(folder / "report.html", paper.system, sections, list(dict.fromkeys(stamps)), subtitle)


def _renamed(block: Block, prefix: str, label: str = "") -> Block:
    """Give a block a file name of its own, because the blocks of many studies share the page's folder."""
    if not isinstance(block, Table | Picture):
        return block
    caption = f"{label}. {block.caption}".strip() if label else block.caption
    return replace(block, name=f"{prefix} {block.name}".strip(), caption=caption)


def _overview(attempts: dict[Study, Attempt], overrides: Sequence[str], demo: bool) -> Iterator[Block]:
    if demo:
        yield (
            "This demo trains very briefly on simulated signal, to show what the page holds. The published scores "
            "are left out, because ours say nothing about them."
        )
    if overrides:
        yield f"Every study ran with these changes to its settings: {' '.join(overrides)}."
    if problems := list(dict.fromkeys(attempt.problem for attempt in attempts.values() if attempt.problem)):
        yield Bullets(problems)
    rows = [
        [study.command, attempt.config.corpus.name, (attempt.summary or {}).get("held_out"), _state(attempt)]
        for study, attempt in attempts.items()
    ]
    yield Table("studies", ("study", "corpus", "held out", "state"), rows)


def _state(attempt: Attempt) -> str:
    if not attempt.summary:
        return "corpus missing" if attempt.is_missing else "refused" if attempt.problem else "not run yet"
    failed = attempt.summary["fits"]["failed"]
    return f"{failed} fits failed" if failed else "finished" if attempt.summary["complete"] else "unfinished"


def _results(item: Item, attempt: Attempt, run: StoredRun | None, demo: bool) -> Iterator[Block]:
    if not run:
        yield attempt.problem or "This study has not run yet. Repeat the command to go on."
    yield from map(Alert, run.record.concern_lines if run else ())
    if item.rows:
        yield from _score_tables(item, attempt, run, demo)
    if not run:
        return
    for row, name in item.rows.items():
        if item.for_each_row and _variant(attempt.summary, name):
            yield from (_renamed(block, row, row) for block in _of_one(run.only(name or None), item.for_each_row))
    for pattern in item.show:
        yield from _or_a_word(saved_blocks(run.folder, pattern), pattern)
    if item.explain:
        yield from _explanations(item.explain, attempt, run)


def _of_one(run: StoredRun, wanted: Sequence[str]) -> list[Block]:
    """Return parts of the report that a run of this one candidate would have."""
    summary = summarise(run, run.predictions())
    sections = filter(None, (module.section(run, summary) for module in (subjects, classification)))
    return [b for section in sections for b in section.blocks if isinstance(b, Table | Picture) and b.name in wanted]


def _explanations(wish: Explanation, attempt: Attempt, run: StoredRun) -> Iterator[Block]:
    for name in wish.names:
        if not attempt.has_finished(name):
            yield f"{name or 'This study'} has not finished, so there is no explanation to show."
            continue
        own = run.only(name or None)
        page = own.page_folder("explain")
        for pattern in wish.show:
            found = saved_blocks(page, pattern) if describes(page, own.chosen()) else []
            yield from _or_a_word([_renamed(block, name, name) for block in found], pattern)


def _or_a_word(found: Sequence[Block], pattern: str) -> Sequence[Block]:
    return found or [f"This study could not make {pattern}."]


def _score_tables(item: Item, attempt: Attempt, run: StoredRun | None, demo: bool) -> Iterator[Block]:
    """Return the tables of scores. Published ones stand beside ours only for an honest run on the whole real corpus."""
    paper = attempt.config.paper
    of_study = ({paper.system: paper.scores} | paper.others) if paper.scores else {}
    names = [*item.rows, *(name for name in of_study if item.other_rows and name not in item.rows)]
    published = {name: (of_study | item.published).get(name, {}) if of_study else {} for name in names}
    metrics = list(dict.fromkeys(metric for scores in published.values() for metric in scores)) or ["accuracy", "f1"]
    ours = {name: found for name, wanted in item.rows.items() if (found := _variant(attempt.summary, wanted))}
    is_simulated = demo or bool(run and run.record.simulated)
    comparable = bool(run and ours and run.record.data["complete"] and not run.record.stamps)

    if run and (unfinished := [name for name, wanted in item.rows.items() if wanted is not None and name not in ours]):
        yield f"These rows are unfinished, or were left out of the study: {listing(unfinished, 30)}."
    if ours:
        shown = names if comparable else list(ours)
        columns: dict[str, list[Any]] = {}
        for metric in metrics:
            if comparable and any(published.values()):
                columns[f"{metric_name(metric)}, published"] = [published[name].get(metric) for name in shown]
            columns[f"{metric_name(metric)}, ours"] = [
                with_spread(ours[name]["test"][metric]) if name in ours else None for name in shown
            ]
        assert attempt.summary
        spread = "subjects" if attempt.summary.get("averaged_over") == "subjects" else "folds"
        caption = f"Ours are means ± standard deviations over {spread}, holding out {attempt.summary['held_out']}."
        if run and item.paired and len(ours) > 1:
            tests = _against_first(run, ours, attempt.summary["variants"]["metric"])
            columns[f"p against {next(iter(ours))}"] = [p_value(tests.get(name)) for name in shown]
            units = "subjects" if run and run.record.data["subjects"] else "recordings"
            tested = metric_name(attempt.summary["variants"]["metric"])
            caption += f" p is from Wilcoxon's test of the {units}' {tested}, with Holm's correction."
        yield Table("scores", ("system", *columns), list(zip(shown, *columns.values(), strict=True)), caption)
    if not comparable and not is_simulated and any(published.values()):
        if ours:
            yield "This study used only a part of the corpus, or it is a control. Do not compare the two tables."
        rows = [[name, *map(scores.get, metrics)] for name, scores in published.items() if scores]
        yield Table("published", ("system", *map(metric_name, metrics)), rows, "As published; not measured here.")


def _variant(summary: dict[str, Any] | None, name: str | None) -> Scores | None:
    """Return the finished candidate of that name, or for "" the headline."""
    if not summary or name is None:
        return None
    if not name:
        return summary if summary["complete"] else None
    variants = (summary.get("variants") or {}).get("candidates", ())
    values = values_named(name, [variant["params"] for variant in variants])
    found = [variant for variant in variants if values and has_values(variant["params"], values)]
    return found[0] if len(found) == 1 else None


def _against_first(run: StoredRun, ours: dict[str, Scores], metric: str) -> dict[str, float | None]:
    predictions = {name: run.only(variant.get("number")).predictions() for name, variant in ours.items()}
    (_, first), *others = ((name, by_subject(run, rows, metric)) for name, rows in predictions.items() if rows)
    p_values = [compare_subjects(own, first).p_wilcoxon for _, own in others]
    return dict(zip((name for name, _ in others), holm(p_values), strict=True))


def _differences(attempts: Sequence[Attempt]) -> list[str]:
    """Return each difference from the paper once. One that holds for only some of the studies names their corpora."""
    holders: dict[str, list[str]] = {}
    for attempt in attempts:
        for difference in attempt.config.paper.differences:
            holders.setdefault(difference, []).append(attempt.config.corpus.name)
    return [
        text if len(corpora) == len(attempts) else f"On {', '.join(dict.fromkeys(corpora))}: {text}"
        for text, corpora in holders.items()
    ]
