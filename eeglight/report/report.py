"""`report.html`."""

import importlib
import pkgutil
from pathlib import Path
from typing import Any

from eeglight.report import sections
from eeglight.report.page import house_style, write_page
from eeglight.runs.status import shortfall
from eeglight.runs.stored import StoredRun


def write_report(run: StoredRun, summary: dict[str, Any]) -> Path:
    names = [module.name for module in pkgutil.iter_modules(sections.__path__)]
    modules = [importlib.import_module(f"{sections.__name__}.{name}") for name in names]
    with house_style():
        built = [module.section(run, summary) for module in sorted(modules, key=lambda module: module.ORDER)]
        return write_page(
            run.folder / "report.html",
            run.record.experiment,
            [s for s in built if s],
            run.record.stamps + ["INCOMPLETE"] * bool(shortfall(run)),
            run.tree["description"],
        )
