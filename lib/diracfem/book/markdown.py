"""From Markdown as JupyterLab reads it to Markdown as Sphinx's parser, MyST, reads it."""

import base64
import html
import mimetypes
import re
import struct
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from docutils import nodes
from myst_parser.mdit_to_docutils.base import default_slugify
from sphinx.util.docutils import SphinxRole

from ..store.notebook import IMAGE, IMAGE_TAG
from ..store.project import PROJECT, project_notebooks
from . import downloads

# As in JupyterLab, formulas are found before any Markdown is read. They may stand anywhere but in
# code, and they end with their paragraph.
IN_PARAGRAPH = r"(?:\\.|(?!\n[ \t]*\n)[^\\])"
PIECE = re.compile(
    rf"""
      (?P<code> ^[ \t>]*(?P<fence>`{{3,}}|~{{3,}})[^`\n]*\n.*?(?:^[ \t>]*(?P=fence)|\Z)
              | (?<!`)(?P<ticks>`+)(?!`)[^\n]*?(?<!`)(?P=ticks)(?!`) )
    | \\\\\[ (?P<bracketed>.+?) \\\\\]
    | \\\\\( (?P<parenthesised>.+?) \\\\\)
    | (?P<dollar>\\{{1,2}}\$)
    | \$\$ (?P<display>{IN_PARAGRAPH}+?) \$\$
    | (?P<environment> \\begin\{{(?P<name>[a-zA-Z]+\*?)\}} {IN_PARAGRAPH}*? \\end\{{(?P=name)\}} )
    | \$ (?P<inline>{IN_PARAGRAPH}+?) \$
    """,
    re.M | re.S | re.X,
)
LINK = re.compile(r"(?<!!)\[([^\[\]]+)\]\((?!\w+:)([^)#\s]*)(?:#([^)]*))?\)")
PNG_URL = "data:image/png;base64,"
WIDE = 800  # pixels: a figure of one panel has fewer, and one of two panels has more


def picture(source: str, alt: str) -> str:
    """HTML for an image. A wide PNG would be illegible if it shrank to a phone, so it scrolls."""
    header = source.removeprefix(PNG_URL)[:32]
    is_png = source.startswith(PNG_URL) and re.fullmatch("[A-Za-z0-9+/]{32}", header)
    (width,) = struct.unpack(">I", base64.b64decode(header)[16:20]) if is_png else (0,)
    kind = "picture wide" if width > WIDE else "picture"
    return f'<span class="{kind}"><img alt="{html.escape(alt)}" src="{source}"></span>'


def source_page(file: str) -> str:
    """The name of the page that shows a file of the library, such as pencil/mesh.py."""
    return "source-" + file.removesuffix(".py").replace("/", "-")


class Formula(SphinxRole):
    """A formula that `Page` has hidden from MyST, in hexadecimal, after a letter for its style."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        tex = bytes.fromhex(self.text[1:]).decode()
        if self.text[0] == "i":
            return [nodes.math(tex, tex)], []
        # A paragraph may hold a displayed formula, but docutils has no node for that.
        block = f'<span class="math displayed">\\[{html.escape(tex)}\\]</span>'
        return [nodes.raw("", block, format="html")], []


@dataclass
class Page:
    """Translates the Markdown of one page, and collects its `formulas` and `sources`.

    The sources are the files of the library that the page links to.

    Parameters
    ----------
    folder
        Where its links and images are sought from.
    notebooks
        The names of the notebooks in the book.
    """

    folder: Path
    notebooks: Collection[str]
    formulas: list[str] = field(default_factory=list)
    sources: set[str] = field(default_factory=set)

    def translate(self, text: str, attachments: Mapping[str, Any] | None = None) -> str:
        """The text with its formulas protected, its links redirected and its images embedded."""
        code: list[str] = []

        def set_aside(match: re.Match[str]) -> str:
            if match["code"]:
                code.append(match["code"])
                return f"\0{len(code) - 1}\0"
            return "$" if match["dollar"] else self._formula(match)

        def image(match: re.Match[str]) -> str:
            source = self._embedded(match[2], attachments or {})
            return picture(source, match[1]) if source else match[0]

        def image_tag(match: re.Match[str]) -> str:
            return match[1] + (self._embedded(match[2], attachments or {}) or match[2])

        text = PIECE.sub(set_aside, text.replace("\0", ""))
        text = LINK.sub(self._link, text)
        text = IMAGE.sub(image, IMAGE_TAG.sub(image_tag, text))
        return re.sub(r"\0(\d+)\0", lambda match: code[int(match[1])], text)

    def _formula(self, match: re.Match[str]) -> str:
        inline = match["inline"] or match["parenthesised"]
        tex = inline or match["display"] or match["bracketed"] or match["environment"]
        self.formulas.append(tex)
        return f"{{formula}}`{'i' if inline else 'd'}{tex.encode().hex()}`"

    def _link(self, match: re.Match[str]) -> str:
        """Point a link at the book's page, or at a download. Any other link becomes its text."""
        words = match[1]
        path = Path(match[2])
        # JupyterLab keeps a heading's capitals and punctuation, and MyST does not.
        anchor = f"#{default_slugify(unquote(match[3]))}" if match[3] else ""
        if path.suffix == ".md":
            return f"[{words}](docs-{'data' if path.stem == 'README' else path.stem}.md{anchor})"
        in_book = path.stem in self.notebooks or path.stem not in project_notebooks()
        if not path.name or (path.suffix == ".ipynb" and in_book):
            return f"[{words}]({path.name}{anchor})"
        if source := re.fullmatch(r"\.\./lib/diracfem/([\w/]+\.py)", match[2]):
            self.sources.add(source[1])
            return f"[{words}]({source_page(source[1])}.md)"
        if re.fullmatch(r"\.\./data/[\w/]+\.csv", match[2]):
            for folder in (self.folder, PROJECT / "docs"):
                if (folder / path).is_file():
                    return downloads.link(folder / path, words)
        return words

    def _embedded(self, source: str, attachments: Mapping[str, Any]) -> str | None:
        """A pasted image, or an image file, as a data URL; None if there is no such image."""
        source = unquote(source)
        if source.startswith("attachment:"):
            for kind, content in attachments.get(source.removeprefix("attachment:"), {}).items():
                return html.escape(f"data:{kind};base64,{''.join(content).strip()}")
            return None
        kind = mimetypes.guess_type(source)[0] or ""
        if ":" in source or not kind.startswith("image/") or not (self.folder / source).is_file():
            return None
        return (
            f"data:{kind};base64,{base64.b64encode((self.folder / source).read_bytes()).decode()}"
        )
