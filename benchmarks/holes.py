"""Studies of pure noise with drawn layouts and settings: how many score above chance with no concern?"""

import contextlib
import io
import runpy
import shutil
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import ROOT, Comparison, Row

STUDIES = 300
MOST_SILENT = 0.05


def rows(scratch: Path, quick: bool) -> Iterator[Row]:
    studies, count = runpy.run_path(str(ROOT / "tests" / "noise_studies.py")), 3 if quick else STUDIES
    outcomes = Counter[str]()
    for seed in range(count):
        study = studies["draw"](seed)
        with contextlib.redirect_stderr(io.StringIO()):
            outcomes[outcome := studies["outcome"](study, scratch / "run")] += 1
        shutil.rmtree(scratch / "run")
        if outcome == "silent":
            print(f"holes: study {seed} scored with no concern: {study.layout} {study.settings}", file=sys.stderr)
    for outcome, words in {"chance": "at chance", "concern": "with a concern", "refused": "refused"}.items():
        yield Comparison(f"Of {count} studies of noise: {words}", str(outcomes[outcome]))
    share = outcomes["silent"] / count
    yield Comparison(
        "Above chance, with no concern", f"{share:.1%}", target=f"{MOST_SILENT:.0%}", met=share <= MOST_SILENT
    )
