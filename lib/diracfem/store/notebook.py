"""Reading a notebook's file as plain JSON, because nbformat is slow to import."""

import hashlib
import json
import mimetypes
import re
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from .parameters import Parameter, declared

PARAMETERS, INJECTED = "parameters", "injected-parameters"  # papermill's cell tags
# An image in Markdown and in HTML. The second group is its source.
IMAGE = re.compile(r"!\[([^\]]*)\]\(<?([^)>\"]+?)>?(?:\s+\"[^\"]*\")?\)")
IMAGE_TAG = re.compile(r"""(<img\b[^>]*?\bsrc=["'])([^"']+)""")


def digest(value: Any) -> str:
    """A short hash of a value that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


class Notebook:
    """A notebook as it stood on disk at one moment.

    The runner writes hashes of a notebook's cells, its `stamp`, into the metadata. From these the
    book can tell that the code was edited after it ran. The runner can tell that a notebook in a
    results folder is an unedited copy, which it may replace.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.name = path.stem
        self.bytes = path.read_bytes()
        try:
            content = json.loads(self.bytes)
            self.cells = [cell | {"source": "".join(cell["source"])} for cell in content["cells"]]
            self.stamp = content["metadata"].get("diracfem", {})
        except (ValueError, KeyError, TypeError):
            raise ValueError(f"{path} is not a notebook that Jupyter can open") from None

    @classmethod
    def first(cls, *paths: Path) -> "Notebook | None":
        """The first of these files that opens as a notebook."""
        for path in paths:
            with suppress(OSError, ValueError):
                return cls(path)
        return None

    def code(self, tag: str | None = None) -> list[str]:
        """The source of each code cell, or of those with this tag."""
        return [
            cell["source"].strip()
            for cell in self.cells
            if cell["cell_type"] == "code" and tag in (None, *cell["metadata"].get("tags", []))
        ]

    def images(self) -> list[Path]:
        """The image files that its text shows, by their paths from the notebook's folder."""
        text = "\n".join(cell["source"] for cell in self.cells if cell["cell_type"] == "markdown")
        sources = {unquote(m[2]) for pattern in (IMAGE, IMAGE_TAG) for m in pattern.finditer(text)}
        return [
            Path(source)
            for source in sorted(sources)
            if ":" not in source
            and (mimetypes.guess_type(source)[0] or "").startswith("image/")
            and (self.path.parent / source).is_file()
        ]

    def parameters(self) -> dict[str, Parameter]:
        return declared(self.code(PARAMETERS))

    def defaults(self, tag: str = PARAMETERS) -> dict[str, Any]:
        """The values in the cell with this tag; ``...`` for those that it computes."""
        return {name: parameter.default for name, parameter in declared(self.code(tag)).items()}

    def digests(self) -> dict[str, str]:
        """Hashes of its code, and of all that its author wrote, which leaves out the outputs."""
        written = [[c["source"], c["metadata"], c.get("attachments")] for c in self.cells]
        return {"code": digest(self.code()), "cells": digest(written)}

    def stamped(self, original: bool) -> bytes:
        """The file with its stamp, as nbformat lays it out.

        An `original` gets only the hash of its code, so that it is never taken for a copy.
        """
        content = json.loads(self.bytes)
        content["metadata"]["diracfem"] = (
            {"code": digest(self.code())} if original else self.digests()
        )
        return (json.dumps(content, indent=1, sort_keys=True, ensure_ascii=False) + "\n").encode()

    def stale(self) -> bool:
        """Whether its code was edited after the runner made its outputs."""
        # JupyterLab adds an empty last cell, which is no edit.
        as_run = [self.code(), [source for source in self.code() if source]]
        return bool(self.stamp) and self.stamp["code"] not in map(digest, as_run)
