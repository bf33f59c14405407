"""The MkDocs hook that adds the pages which docs/ does not hold. `make docs` runs it."""

import ast
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

from tools import reference

ROOT = Path(__file__).parents[1]
_LINK = re.compile(r"\[([^\]]*)\]\((?!https?:|#)([^)#]+)(#[^)]*)?\)")
_SHORT_CODE = re.compile(r"<code>(?=[^<\s]{1,40}</code>)")
_OUTSIDE_DOCS = {"README.md": "index.md", "CHANGELOG.md": "changelog.md", "examples": "examples.md"}


def on_files(files: Files, config: Any) -> Files:
    pages = {
        "index.md": _relinked((ROOT / "README.md").read_text(encoding="utf-8"), ROOT, ""),
        "changelog.md": _relinked((ROOT / "CHANGELOG.md").read_text(encoding="utf-8"), ROOT, ""),
        "examples.md": _examples(),
    }
    for name, content in (pages | reference.pages()).items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    if page.file.generated_by:
        return markdown
    return _relinked(markdown, Path(page.file.abs_src_path).parent, "../" * page.file.src_uri.count("/"))


def on_page_content(html: str, **_: Any) -> str:
    """Mark the short names in code font, which docs/site.css keeps on one line."""
    return _SHORT_CODE.sub('<code class="name">', html)


def _relinked(markdown: str, folder: Path, to_top: str) -> str:
    """Links are written for the repository. Point them at the site's pages, and keep only the text of any other."""

    def relink(link: re.Match[str]) -> str:
        text, target, anchor = link[1], (folder / link[2]).resolve(), link[3] or ""
        if not target.exists() or not target.is_relative_to(ROOT):
            return link[0]  # MkDocs reports it
        name = target.relative_to(ROOT).as_posix()
        if name == "docs/reference.md":  # in the repository, each of its headings stands for a generated page
            return f"[{text}]({to_top}reference/{anchor[1:] or 'settings'}.md)"
        if name.startswith("docs/"):
            return f"[{text}]({to_top}{name.removeprefix('docs/')}{anchor})"
        if name.startswith("examples/"):
            return f"[{text}]({to_top}examples.md#{target.stem})"
        return f"[{text}]({to_top}{_OUTSIDE_DOCS[name]}{anchor})" if name in _OUTSIDE_DOCS else text

    return _LINK.sub(relink, markdown)


def _examples() -> str:
    parts = [
        "# Examples",
        "Each script is in the folder `examples/`. It makes its own simulated data, so it runs as it is: "
        "`python examples/NAME.py`. It writes into the current folder.",
    ]
    for path in sorted(ROOT.glob("examples/*.py")):
        source = path.read_text(encoding="utf-8")
        module = ast.parse(source)
        code = "\n".join(source.splitlines()[module.body[0].end_lineno :]).strip()
        parts += [f"## {path.stem}", ast.get_docstring(module) or "", f"```python\n{code}\n```"]
    return "\n\n".join(parts)
