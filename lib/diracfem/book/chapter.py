"""A notebook, adapted to be a page of the book."""

import html
import re
import sys
from pathlib import Path
from typing import Any

import nbformat
from nbformat.v4 import new_markdown_cell

from ..store.notebook import Notebook
from . import downloads
from .markdown import PNG_URL, Page, picture


def chapter(path: Path, page: Page) -> Any:
    """The notebook at `path`, as Sphinx should read it."""
    stale = Notebook(path).stale()
    notebook = nbformat.read(path, as_version=4)
    notebook.metadata.setdefault("language_info", {"name": "python"})
    # The theme has its own links to the neighbours.
    cells = [
        c for c in notebook.cells if not re.match(r"Previous: \[|Next: \[|\[Index\]", c.source)
    ]
    if not any(c.cell_type == "markdown" and re.search("(?m)^# ", c.source) for c in cells):
        cells.insert(0, new_markdown_cell(f"# `{path.stem}`"))
    if stale:
        note = "was edited after it was last reproduced, so its outputs are left out."
        print(f"diracfem: warning: {path} {note}", file=sys.stderr)
        cells.insert(1, new_markdown_cell(f"**This notebook {note}**"))
    for cell in cells:
        if cell.cell_type == "markdown":
            cell.source = page.translate(cell.source, cell.pop("attachments", None))
        elif cell.cell_type == "code":
            cell.outputs = [] if stale else [_adapted(o, path.stem, page) for o in cell.outputs]
    notebook.cells = [*_joined(cells), new_markdown_cell(downloads.section(path, path.parents[1]))]
    notebook.nbformat_minor = 5
    return nbformat.validator.normalize(notebook)[1]


def _joined(cells: list[Any]) -> list[Any]:
    """A run of folded cells makes one fold, as far as its first output."""

    def is_folded(cell: Any) -> bool:
        return cell.cell_type == "code" and "hide-input" in cell.metadata.get("tags", [])

    joined: list[Any] = []
    for cell in cells:
        if joined and is_folded(joined[-1]) and is_folded(cell) and not joined[-1].outputs:
            cell.source = f"{joined.pop().source}\n\n{cell.source}"
        joined.append(cell)
    return joined


def _adapted(output: Any, name: str, page: Page) -> Any:
    """The output with its frames as a slider, its image described, or its Markdown translated."""
    data, metadata = output.get("data", {}), output.get("metadata", {})
    text = data.get("text/markdown") or data.get("text/latex")
    if "frames" in metadata:
        output.data = {"text/html": _slider(metadata["frames"], metadata.get("start", 0))}
    elif "image/png" in data:
        alt = metadata.get("image/png", {}).get("alt") or f"A figure of {name}"
        output.data = {"text/html": picture(PNG_URL + data["image/png"].strip(), alt)}
    elif "caption" in metadata:  # in which only the formulas are special
        words = re.sub(
            r"(\$[^$]+\$)|[\n<&*_`\[]",
            lambda m: m[1] or f"&#{ord(m[0])};",
            metadata["caption"].strip(),
        )
        output.data = {"text/markdown": page.translate(f"*{words}*")}
    elif text and "text/html" not in data:
        output.data = {"text/markdown": page.translate(text)}
    return output


def _slider(frames: list[dict[str, str]], start: int) -> str:
    """A slider that shows one frame at a time. Each has a `label`, a `png` and its `html`."""
    shown = "".join(
        f'<div class="frame"{" hidden" * (number != start)}>'
        f"<p><b>{html.escape(frame['label'])}</b></p>"
        f"{picture(PNG_URL + frame['png'], frame['label'])}{frame['html']}</div>"
        for number, frame in enumerate(frames)
    )
    choose = (
        "this.parentNode.querySelectorAll('.frame')"
        ".forEach((frame, number) => frame.hidden = number != this.value)"
    )
    control = (
        f'<input type="range" min="0" max="{len(frames) - 1}" value="{int(start)}" '
        f'autocomplete="off" aria-label="Choose a frame" oninput="{choose}">'
    )
    return f'<div class="slider">{control}{shown}</div>'
