"""Which folder takes a run's files, and how they get there. docs/notebooks.md gives the rules."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from . import tolerances
from .notebook import Notebook, digest
from .project import PROJECT
from .record import Record, in_words

Writes = dict[Path, bytes | None]  # the new content of each file; None deletes it


class Results:
    """The files of one run. All of them go to `out`, or else all go to a folder under its scratch.

    Nothing is written until `commit`.

    Parameters
    ----------
    record
        What makes them.
    out
        The folder that holds `data` and `figures`.
    home
        The notebook's own such folder. It, and the project's, take the usual parameters only.
    add_only
        Whether the run may only add to `out`, and must leave the files that are there.

    Attributes
    ----------
    root
        The folder that takes the files.
    messages
        What the user should be told once the files are written.
    """

    def __init__(self, record: Record, out: Path, home: Path, add_only: bool = False) -> None:
        self.record = record
        self.root = self.out = out
        self.messages: list[str] = []
        self._add_only = add_only
        self._files: dict[str, bytes] = {}
        self._pending: Writes = {}
        old = Record.find(out, record.name)
        differences = old.differences(record) if old else {}
        if record.changed and (differences or out.resolve() in (PROJECT.resolve(), home.resolve())):
            cell = f"a copy of {record.name}" if record.of_project else "the notebook"
            self.divert(
                f"this run has {record.changes()}. To store them in data and figures, save these "
                f"values in {cell}, or give diracfem reproduce a new folder with --out"
            )
        elif differences and record.of_project:
            self.divert(f"the results there were made with {in_words(differences)}")

    @property
    def diverted(self) -> bool:
        return self.root != self.out

    def add(self, files: Mapping[str, bytes]) -> None:
        """Take these files, whose paths count from the results folder."""
        name = self.record.name
        for file, content in files.items():
            path = self.root / file
            if file in (self.record.files or []) and path.exists():
                if not self.record.of_project and _writer(self.root, file) != name:
                    self.divert(
                        f"{file} was not written by {name}; move it, or rename your notebook"
                    )
                if self._add_only and (difference := tolerances.file_difference(content, path)):
                    self.divert(
                        f"its numbers differ from {file}, in {difference}. To adopt them, save the "
                        f"notebook as notebooks/{name}.ipynb. Then run 'make {name}' in a "
                        f"checkout, or else 'diracfem reproduce notebooks/{name}.ipynb --out .'"
                    )
            self._files[file] = self._pending[self.root / file] = content

    def divert(self, reason: str) -> None:
        """Send the files so far, and all later ones, to this run's scratch folder."""
        if not self.diverted:
            self.root = _scratch(self.out, self.record, self.record.changed)
            self._add_only = False
            self._pending = {self.root / file: content for file, content in self._files.items()}
            self.messages.append(f"Results go to scratch/{self.root.name}, because {reason}.")

    def add_notebook(self, executed: Notebook, source: Notebook) -> None:
        """Take the executed notebook, after all other files. An edited one in its way is kept."""
        path = self.root / "notebooks" / source.path.name
        in_place = path.resolve() == source.path.resolve()
        in_project = path.resolve().parent == (PROJECT / "notebooks").resolve()
        there = Notebook.first(path)
        if path.exists() and not (there and there.digests() == source.digests()):
            if in_place:
                self.messages.append(
                    f"{path} was edited during the run. The edit stays; run it again."
                )
                return
            if in_project or not (there and there.stamp == there.digests()):
                names = (path.with_stem(f"{path.stem}-kept{n}") for n in count(1))
                kept = next(name for name in names if not name.exists())
                self._pending[kept] = path.read_bytes()
                self.messages.append(f"{path} may hold your edits, so it is kept as {kept.name}")
        self._pending[path] = executed.stamped(original=in_place and not in_project)

    def _writes(self) -> Writes:
        """The pending files and their record. Results with other parameters move to scratch."""
        root, record = self.root, self.record
        writes, self._pending = self._pending, {}
        if self._add_only:
            writes = {path: content for path, content in writes.items() if not path.exists()}
            if Record.find(root, record.name):
                return writes
        old = Record.read(root, record.name)
        earlier = _files_of(root, record.name) if old else []
        if old and (differences := old.differences(record)):
            folder = _scratch(root, old, differences)
            writes |= {folder / file: (root / file).read_bytes() for file in earlier}
            writes[Record.path(folder, old.name)] = replace(old, files=earlier).as_json()
            # An older record lists no files, and the name alone is no reason to take one away.
            if old.files is not None:
                writes = dict.fromkeys(root / file for file in earlier) | writes
                earlier = []
            self.messages.append(
                f"The earlier results of {old.name}, with {in_words(differences)}, "
                f"are now in scratch/{folder.name}."
            )
        files = sorted({*earlier, *(record.files or [])})
        return writes | {Record.path(root, record.name): replace(record, files=files).as_json()}


def commit(runs: Sequence[Results]) -> None:
    """Write everything under other names and then rename, so that a full disk changes nothing."""
    writes = {path: content for run in runs for path, content in run._writes().items()}
    parts = {}
    try:
        for path, content in writes.items():
            if content is not None:
                path.parent.mkdir(parents=True, exist_ok=True)
                parts[path] = path.with_name(f".{path.name}.part")
                parts[path].write_bytes(content)
        for path, part in parts.items():
            part.replace(path)
        for path in writes.keys() - parts.keys():
            path.unlink()
    finally:
        for part in parts.values():
            part.unlink(missing_ok=True)
    for run in runs:
        while run.messages:
            print(run.messages.pop(0))


def _scratch(root: Path, record: Record, label: dict[str, Any]) -> Path:
    """The folder for a run with this record's parameters, named after those in `label`."""
    words = ", ".join(f"{key}={value}" for key, value in label.items())
    words = re.sub(r"[^\w.=-]+", "_", words, flags=re.A)[:40]
    parts = [record.name, words, digest([record.parameters, bool(record.edited)])[:6]]
    return root / "scratch" / "-".join(filter(None, parts))


def _files_of(root: Path, name: str) -> list[str]:
    """The files in `root` that were written under this name."""
    paths = [*root.glob("data/*.csv"), *root.glob("figures/*.png"), *root.glob("figures/*.pdf")]
    files = [path.relative_to(root).as_posix() for path in paths if path.name.startswith(name)]
    return sorted(file for file in files if _writer(root, file) == name)


def _writer(root: Path, file: str) -> str | None:
    """The name of the run that wrote `file`: data/claims_wall.csv is a part of `claims`.

    Where the records list no files, it is the longest name that fits.
    """
    words = Path(file).stem.split("_")
    for length in range(len(words), 0, -1):
        record = Record.find(root, "_".join(words[:length]))
        if record and (record.files is None or file in record.files):
            return record.name
    return None
