"""Links that save a file.

The file is in the link itself, as a data URL. A browser that reads a page from disk would open
any other link to a file, and not save it.
"""

import base64
from pathlib import Path

from ..store.record import Record


def link(path: Path, words: str = "") -> str:
    """HTML for a link that saves this file under its own name. `words` may be Markdown."""
    content = base64.b64encode(path.read_bytes()).decode()
    # Character references keep a name from being read as Markdown, or as a formula.
    name = "".join(c if c.isalnum() or c in "._-" else f"&#{ord(c)};" for c in path.name)
    url = f"data:application/octet-stream;base64,{content}"
    return f'<a download="{name}" href="{url}">{words or name}</a>'


def section(page: Path, results: Path | None = None) -> str:
    """HTML that offers a page's own file, and the tables and figures that its notebook stored."""
    record = Record.find(results, page.stem) if results else None
    stored = [results / file for file in record.files_in(results)] if results and record else []
    kinds = {
        "This page": [page],
        "Data": [path for path in stored if path.parent.name == "data"],
        "Figures": [path for path in stored if path.parent.name == "figures"],
    }
    lines = [
        f"<p><b>{kind}:</b> {' · '.join(map(link, paths))}</p>"
        for kind, paths in kinds.items()
        if paths
    ]
    return f'\n\n<div class="downloads"><p><b>Download</b></p>{"".join(lines)}</div>\n'
