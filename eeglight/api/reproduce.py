"""`eeglight reproduce`: every study of one publication, each in its own run folder, and one page about them all."""

import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from eeglight.api.dry_run import dry_run
from eeglight.api.request import Request, make_request
from eeglight.api.studies import carry_out
from eeglight.config.loading import parse_overrides
from eeglight.config.papers import Item, Study, load_publication
from eeglight.core.errors import InputError, listing, require, unknown
from eeglight.core.progress import say
from eeglight.corpora.corpus import CORPORA, access_to
from eeglight.data.reading import default_path, is_absent
from eeglight.report.page import saved_blocks
from eeglight.report.reproduction import Attempt, write_reproduction
from eeglight.runs.folder import default_folder
from eeglight.runs.pages import describes
from eeglight.runs.stored import StoredRun
from eeglight.study.launchers.choose import Launch

_STUDIES = "studies"
_DEMO_WINDOWS = 16


class Reproduction:
    """Reproduces one publication. The constructor checks each study's settings and corpus, and `carry_out` trains."""

    def __init__(
        self,
        system: str,
        overrides: Sequence[str] = (),
        data: Sequence[str] = (),
        only: Sequence[str] = (),
        demo: bool = False,
        out: Path | None = None,
    ) -> None:
        require(not (demo and data), "--demo simulates its own data. Give either --demo or --data, not both.")
        require(
            not parse_overrides(overrides).keys() & {"corpus", "corpus.name"},
            "A publication's tables belong to its own corpora. For another corpus, use `eeglight sweep`.",
        )
        paper = load_publication(system)
        self.paper = replace(paper, items=_chosen_items(paper.items, only))
        self._overrides, self._demo = list(overrides), demo
        self.folder = out or default_folder(f"reproduce-{system.lower()}", False, demo, {})
        _check_out(self.folder)
        corpus_of = {study: self._request(study, None).config.corpus.name for study in paper.studies}
        paths = {} if demo else _find_corpora(set(corpus_of.values()), data)
        self._requests = {study: self._request(study, paths.get(corpus_of[study])) for study in self.paper.studies}
        self.attempts = {study: Attempt(request.config, request.folder) for study, request in self._requests.items()}
        for study, attempt in self.attempts.items():
            if (path := paths.get(corpus_of[study])) and is_absent(path):
                attempt.problem, attempt.is_missing = _how_to_get(corpus_of[study], path), True

    def dry_run(self, launch: Launch) -> Iterator[str]:
        yield f"{self.paper.system} ({self.paper.publication}): {len(self.attempts)} studies, into {self.folder}"
        for study, attempt in self.attempts.items():
            names = [item.name for item in self.paper.items if study in item.studies]
            yield f"\n{study.command}\n  For: {'; '.join(names)}"
            lines = [attempt.problem] if attempt.problem else dry_run(self._requests[study], launch)
            yield from (f"  {line}" for line in lines)

    def carry_out(self, launch: Launch) -> Path:
        """Run the studies.

        One that is refused does not stop the others. The page is written even after an interruption.
        """
        (self.folder / _STUDIES).mkdir(parents=True, exist_ok=True)
        present = [study for study, attempt in self.attempts.items() if not attempt.problem]
        try:
            for number, study in enumerate(present, 1):
                say(f"\nStudy {number} of {len(present)}: {study.command}")
                try:
                    run = carry_out(self._requests[study], launch, self._command(study))
                    self.attempts[study].summary = run.summary
                    self._explain(study)
                except InputError as error:
                    self.attempts[study].problem = f"{study.command}: {error}"
        finally:
            page = write_reproduction(self.folder, self.paper, self.attempts, self._overrides, self._demo)
        return page

    def _settings(self, study: Study) -> list[str]:
        return [*study.overrides, *(self.paper.demo if self._demo else ()), *self._overrides]

    def _request(self, study: Study, data: Path | None) -> Request:
        name = re.sub(r"[^\w.]+", "-", " ".join([study.experiment, study.kind, *study.overrides]))
        try:
            out = self.folder / _STUDIES / name
            return make_request(study.kind, study.experiment, self._settings(study), data, None, self._demo, out)
        except InputError as error:
            raise InputError(f"In `{study.command}`: {error}") from None

    def _command(self, study: Study) -> str:
        """Return the command that resumes this study alone."""
        request = self._requests[study]
        source = ["--demo"] if self._demo else ["--data", str(request.data)]
        words = [study.kind, study.experiment, *self._settings(study), *source, "--out", str(request.folder)]
        return shlex.join(["eeglight", *words])

    def _explain(self, study: Study) -> None:
        """Explain each candidate once, with all that the items ask of it, unless its page has that already."""
        wishes = [item.explain for item in self.paper.items if item.explain and study in item.studies]
        whole = StoredRun(self._requests[study].folder)
        for name in filter(self.attempts[study].has_finished, dict.fromkeys(n for wish in wishes for n in wish.names)):
            own, run = [wish for wish in wishes if name in wish.names], whole.only(name or None)
            page = run.page_folder("explain")
            is_drawn = all(saved_blocks(page, pattern) for wish in own for pattern in wish.show)
            if not (is_drawn and describes(page, run.chosen())):
                from eeglight.api.explain import explain

                methods = [method for wish in own for method in wish.methods]
                windows = _DEMO_WINDOWS if self._demo else max(wish.windows or 0 for wish in own) or None
                views = [view for wish in own for view in wish.views]
                explain(run.folder, methods=methods, windows=windows, candidate=name or None, views=views)


def _chosen_items(items: Sequence[Item], only: Sequence[str]) -> tuple[Item, ...]:
    names = {item.name.lower(): item.name for item in items}
    for name in only:
        if name.lower() not in names:
            raise unknown("table or figure", name, [f'"{known}"' for known in names.values()])
    return tuple(item for item in items if not only or item.name.lower() in map(str.lower, only))


def _check_out(folder: Path) -> None:
    require(not folder.is_file(), f"--out {folder} is a file. Name a folder.")
    others = [name for name in ("run.json", "report.html", "figures", "tables") if (folder / name).exists()]
    require(
        not others or (folder / _STUDIES).is_dir(),
        f"{folder} was not made by `eeglight reproduce`, and it holds {listing(others)}. Choose another --out.",
    )


def _find_corpora(corpora: set[str], data: Sequence[str]) -> dict[str, Path]:
    """Find the corpora. Each item of `data` is `CORPUS=PATH`, a folder of corpora, or the folder of one corpus."""
    named, roots = {}, []
    for word in data:
        corpus, equals, text = word.partition("=")
        is_named = bool(equals) and not Path(word).exists() and corpus.isidentifier()
        if is_named and corpus not in corpora:
            raise unknown("corpus of this publication", corpus, sorted(corpora))
        path = Path(text if is_named else word).expanduser()
        require(path.exists(), f"--data {word}: there is nothing at {path}.")
        if is_named:
            named[corpus] = path
        else:
            roots.append(path)

    def find(corpus: str) -> Path:
        found = (path for root in roots if (path := _within(root, corpus, alone=len(corpora) == 1)))
        return next(found, roots[0] / corpus if roots else default_path(corpus))

    return {corpus: named.get(corpus) or find(corpus) for corpus in corpora}


def _within(root: Path, corpus: str, alone: bool) -> Path | None:
    children = {path.name.lower(): path for path in root.iterdir()} if root.is_dir() else {}
    if corpus in children:
        return children[corpus]
    is_named_so = re.search(rf"(?<![a-z]){corpus}(?![a-z])", root.resolve().name.lower())
    return root if is_named_so or (alone and not children.keys() & set(CORPORA.names())) else None


def _how_to_get(corpus: str, path: Path) -> str:
    access = access_to(corpus)
    assert access, "a publication's corpora are public"
    how = (
        f"Download it ({access.remote.size}) with `eeglight fetch {corpus}`"
        if access.remote
        else f"Get it from {access.homepage}; `eeglight fetch {corpus}` gives its terms and layout"
    )
    elsewhere = f"For a copy elsewhere, add --data {corpus}=PATH."
    return f"The corpus {corpus} is missing: there is nothing at {path}. {how}. {elsewhere}"
