"""The executed notebooks and the manual as a book, by Sphinx. Nothing in it needs a network."""

import copy
import re
import shutil
import sys
import tempfile
from pathlib import Path

import nbformat
from nbformat.v4 import new_markdown_cell
from sphinx.application import Sphinx
from sphinx.util.docutils import docutils_namespace, patch_docutils

from ..store.project import LIBRARY, PROJECT, contents, project_notebooks
from . import downloads, mathjax
from .chapter import chapter
from .markdown import Formula, Page, source_page

MANUAL = [
    "reproduction",
    "extending",
    "notebooks",
    "glossary",
    "method",
    "api",
    "recipes",
    "formats",
    "accuracy",
    "data",
    "upgrading",
    "references",
]
SPHINX_CONFIG = {
    "project": "diracfem",
    "extensions": ["myst_nb", "sphinx_copybutton", __name__],
    "nb_execution_mode": "off",
    "nb_code_prompt_show": "Show code",
    "nb_code_prompt_hide": "Hide code",
    "nb_render_markdown_format": "myst",
    "myst_enable_extensions": ["strikethrough", "tasklist"],
    "suppress_warnings": ["myst.strikethrough", "myst.header"],  # JupyterLab minds neither
    "myst_heading_anchors": 3,
    "mathjax_path": mathjax.SCRIPT.name,
    "mathjax3_config": {
        # Only what `Page` marked is typeset: a user's text in a table stays text.
        "options": {"ignoreHtmlClass": "bd-container", "processHtmlClass": "math"},
        "chtml": {"fontURL": "_static/woff-v2"},
    },
    "smartquotes": False,
    "html_theme": "sphinx_book_theme",
    "html_title": "diracfem",
    "html_theme_options": {
        "footer_content_items": [],
        "use_fullscreen_button": False,
        "use_download_button": False,  # it would offer our adapted copy of the page
        "navbar_persistent": [],
        "secondary_sidebar_items": {"docs-*": ["page-toc"]},  # the paper's tables need the width
    },
    "html_static_path": [
        str(Path(__file__).with_suffix(".css")),
        str(mathjax.SCRIPT),
        str(mathjax.FONTS),
    ],
    "html_copy_source": False,
    "copybutton_selector": "div.highlight:not(.output *, .highlight-text *) pre",  # code alone
    "html_show_search_summary": False,  # a browser would not fetch the pages from a disk
    "html_css_files": ["site.css"],
    "html_context": {"default_mode": "light"},
}


def setup(app: Sphinx) -> None:
    """What this module adds to Sphinx, as one of its extensions."""
    app.add_role("formula", Formula())
    app.connect("source-read", lambda _, page, __: print("Reading", page))
    app.connect("doctree-resolved", lambda _, __, page: print("Writing", page))
    app.set_html_assets_policy("always")  # Sphinx cannot see that a displayed formula needs MathJax


def build(results: Path) -> Path:
    """Write the site of the notebooks in `results`, and return its first page.

    Warnings, such as of a broken link or formula, go to standard error.
    """
    found = {path.stem: path for path in sorted(results.glob("notebooks/[!.]*.ipynb"))}
    order = dict.fromkeys([*project_notebooks(), *found])
    notebooks = {n: found[n] for n in order if n in found and not re.search(r"-kept\d+$", n)}
    if not notebooks:
        raise ValueError(
            f"{results} holds no notebooks; give the --out folder of 'diracfem reproduce'"
        )
    out = results / "build" / "html"
    with tempfile.TemporaryDirectory() as folder, patch_docutils(folder), docutils_namespace():
        _write_sources(Path(folder), notebooks, results)
        cache = Path(folder, "cache")
        config = copy.deepcopy(SPHINX_CONFIG)
        Sphinx(folder, None, out, cache, "html", config, status=None, warning=sys.stderr).build()
    shutil.rmtree(out.parent / "jupyter_execute", ignore_errors=True)  # myst-nb's scratch
    return out / f"{next(iter(notebooks))}.html"


def _write_sources(source: Path, notebooks: dict[str, Path], results: Path) -> None:
    pages = {}
    for name in MANUAL:
        path = PROJECT / ("data/README.md" if name == "data" else f"docs/{name}.md")
        pages[path] = Page(results / "docs", notebooks)  # so that its links lead to these results
        text = pages[path].translate(path.read_text(encoding="utf-8")) + downloads.section(path)
        (source / f"docs-{name}.md").write_text(text, encoding="utf-8")
    for name, path in notebooks.items():
        pages[path] = Page(path.parent, notebooks)
        notebook = chapter(path, pages[path])
        if name == "index":
            notebook.cells.append(new_markdown_cell(_contents(notebooks, hidden=True)))
        nbformat.write(notebook, source / path.name)
    for file in set().union(*(page.sources for page in pages.values())):
        if (path := LIBRARY / file).is_file():
            code = f"````python\n{path.read_text(encoding='utf-8')}````"
            text = f"---\norphan: true\n---\n# `{file}`\n\n{code}{downloads.section(path)}"
            (source / f"{source_page(file)}.md").write_text(text, encoding="utf-8")

    for fault in mathjax.faults({path: page.formulas for path, page in pages.items()}):
        print(f"diracfem: warning: {fault}", file=sys.stderr)
    if "index" not in notebooks:
        text = f"# diracfem\n\n{_contents(notebooks, hidden=False)}"
        (source / "index.md").write_text(text, encoding="utf-8")


def _contents(notebooks: dict[str, Path], hidden: bool) -> str:
    """The index's parts, with any other notebooks in the last, and then the manual."""
    parts = {title: [n for n in names if n in notebooks] for title, names in contents().items()}
    parts[list(parts)[-1]] += [name for name in notebooks if name not in project_notebooks()]
    parts["The manual"] = [f"docs-{name}" for name in MANUAL]
    options = ":maxdepth: 1\n" + ":hidden:\n" * hidden
    return "\n".join(
        f"```{{toctree}}\n:caption: {title}\n{options}\n" + "\n".join(names) + "\n```\n"
        for title, names in parts.items()
        if names
    )
