"""Self-contained HTML pages made of sections, with each figure and table also saved for a paper."""

import base64
import csv
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from eeglight.core.files import read_json, write_json, write_text
from eeglight.core.tables import stamped, unguard, write_csv
from eeglight.report.latex import latex_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLOURS = ("#2563a8", "#d9711a", "#2e8b6b", "#b03a5b", "#7a5bb5", "#8a7248", "#3aa0b8", "#6b7280")
_LEDGER = ".page.json"
GREY = "#8a94a0"
MEANINGS = {
    "SIMULATED": "This signal was generated, with planted effects. The scores say nothing about real EEG.",
    "LEAKY": (
        "Windows of the same recording were used both for training and for testing. The scores are inflated: do "
        "not report them."
    ),
    "ADAPTED": "The model was adapted to each tested person's own signal. Compare it only with other adapted scores.",
    "SHUFFLED LABELS": "A control: the labels were permuted, so the scores should be at chance.",
    "INCOMPLETE": "A run was stopped, is still going, or had fits that failed. What follows is not a final result.",
}


class PValue(float):
    """A number that a table shows with two significant digits, because three decimals would show a small p as zero."""


@dataclass(frozen=True)
class Picture:
    """A figure on a page. `name` is the stem of its SVG file. `figure` is SVG text if it comes from another page."""

    name: str
    figure: "Figure | str"
    caption: str = ""


@dataclass(frozen=True)
class Table:
    """A table on a page.

    `name` is the stem of its CSV file. Floats are shown with three decimals, and None as a dash.
    """

    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    caption: str = ""


@dataclass(frozen=True)
class Facts:
    """The few things to read first, as (label, value, remark)."""

    items: Sequence[tuple[str, str, str]]


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Alert:
    """A paragraph that must not be overlooked."""

    text: str


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Link:
    """A link to the file `target`, which is relative to the page's folder."""

    text: str
    target: Path


Block = str | Picture | Table | Facts | Bullets | Alert | Code | Link
"""A string is a paragraph of plain text."""


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block] = ()


@contextmanager
def house_style() -> Iterator[None]:
    """Set the style in which to build figures and pages. It also keeps a `$` in a label from starting a formula."""
    import matplotlib
    from cycler import cycler

    style: dict[Any, Any] = {
        "text.parse_math": False,
        "font.size": 9,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.edgecolor": GREY,
        "axes.titlesize": 10,
        "xtick.color": "#52606d",
        "ytick.color": "#52606d",
        "legend.frameon": False,
        "figure.constrained_layout.use": True,
        "svg.fonttype": "none",
        "svg.hashsalt": "eeglight",
    }
    with matplotlib.rc_context(style):
        yield


def write_page(
    path: Path, title: str, sections: Sequence[Section], stamps: Sequence[str] = (), subtitle: str = ""
) -> Path:
    """Write the page, and beside it `figures/*.svg` and `tables/*.{csv,tex}`. Each carries the stamps."""
    saved: dict[str, str] = {}
    rendered = [(s.title, [_render(block, path.parent, stamps, saved) for block in s.blocks]) for s in sections]
    # A file that only an earlier page wrote would be mistaken for a result of this one.
    for name in (read_json(path.parent / _LEDGER) or {}).get("files", ()):
        if name not in saved and re.fullmatch(r"(figures|tables)/[\w-]+\.\w+", name):
            (path.parent / name).unlink(missing_ok=True)
    write_json(path.parent / _LEDGER, {"format": 1, "files": list(saved), "captions": saved})
    banners = {stamp: MEANINGS[stamp] for stamp in stamps}
    write_text(path, template("page.html").render(title=title, subtitle=subtitle, banners=banners, sections=rendered))
    return path


def saved_blocks(folder: Path, pattern: str) -> list[Picture | Table]:
    """Return the figures and tables of the page in `folder` whose file names fit a pattern such as `graph_*.svg`."""
    blocks: list[Picture | Table] = []
    for name, caption in (read_json(folder / _LEDGER) or {}).get("captions", {}).items():
        if not (fnmatchcase((path := folder / name).name, pattern) and path.is_file()):
            continue
        text = path.read_text(encoding="utf-8")
        if path.suffix == ".svg":
            blocks.append(Picture(path.stem, text, caption))
            continue
        header, *rows = csv.reader(io.StringIO(text))
        width = len(header) - (header[-1] == "stamp")
        cells = [[unguard(row[0]), *map(_number_or_text, row[1:width])] for row in rows]
        blocks.append(Table(path.stem, list(map(unguard, header[:width])), cells, caption))
    return blocks


def _number_or_text(text: str) -> int | float | str | None:
    for kind in (int, float):
        with suppress(ValueError):
            if str(kind(text)) == text:
                return kind(text)
    return unguard(text) or None


def template(name: str) -> Template:
    return Environment(
        loader=PackageLoader("eeglight.report"), autoescape=True, undefined=StrictUndefined
    ).get_template(name)


def _render(block: Block, folder: Path, stamps: Sequence[str], saved: dict[str, str]) -> dict[str, Any]:
    if isinstance(block, Table | Picture):
        stem = re.sub(r"[^\w-]+", "_", block.name)[:100]
        if isinstance(block, Table):
            saved |= {f"tables/{stem}.csv": block.caption, f"tables/{stem}.tex": ""}
            return _table(block, folder / "tables" / stem, " ".join(stamps))
        saved[f"figures/{stem}.svg"] = block.caption
        return _picture(block, folder / "figures" / f"{stem}.svg", " · ".join(stamps))
    return {"kind": "text", "text": block} if isinstance(block, str) else {"kind": type(block).__name__, "it": block}


def _table(table: Table, stem: Path, stamp: str) -> dict[str, Any]:
    write_csv(stem.with_suffix(".csv"), *stamped(table.header, table.rows, [stamp]))
    cells = [[cell(value) for value in row] for row in table.rows]
    numeric = [all(_is_number(row[i]) for row in table.rows) for i in range(len(table.header))]
    write_text(stem.with_suffix(".tex"), latex_table(table.header, cells, numeric, stamp))
    return {"kind": "table", "header": table.header, "rows": cells, "numeric": numeric, "caption": table.caption}


def _is_number(value: Any) -> bool:
    """Tell whether a cell is aligned as a number and kept on one line, as a mean with its spread is too."""
    return not isinstance(value, str) or bool(re.fullmatch(r"(-?\d+\.\d+( ± \d+\.\d+)?|–)?", value))


def _picture(picture: Picture, path: Path, stamp: str) -> dict[str, Any]:
    svg = picture.figure if isinstance(picture.figure, str) else _as_svg(picture.figure, stamp)
    write_text(path, svg)
    encoded = base64.b64encode(svg.encode()).decode()
    return {"kind": "picture", "svg": encoded, "caption": picture.caption, "name": picture.name}


def _as_svg(figure: "Figure", stamp: str) -> str:
    if stamp:
        figure.text(1, 1, stamp, ha="right", va="bottom", fontsize=7, color="#b42318")
    svg = io.StringIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # text stays text in the SVG, and the browser has the font
        figure.savefig(svg, format="svg", bbox_inches="tight", metadata={"Date": None})
    return svg.getvalue()


def cell(value: Any) -> str:
    if value is None or value != value:
        return "–"
    if isinstance(value, PValue):
        return f"{value:.2g}"
    return f"{value:.3f}" if isinstance(value, float) else str(value)
