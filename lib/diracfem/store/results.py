"""Which folder takes a run's files, and how they get there without loss.

One rule protects results: before a run replaces a stored file that it did not itself write, with
other numbers, it keeps that file under `scratch`, and says so. `commit` applies it to every run,
so a wrong guess at a notebook's name may misplace a result, but cannot destroy one.
"""

import os
import re
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from . import tolerances
from .notebook import Notebook, digest
from .project import PROJECT
from .record import Record, in_words, owner
from .transaction import Transaction, locked, read

TIME_STEP = 1000  # nanoseconds; NTFS stores a file's time in steps of 100
MAX_LABEL = 40  # characters of a folder's name that show its parameters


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
        The notebook's own such folder. It, and the project's, take the default parameters only.
    add_only
        Whether the run may only add files to `out`, and must leave those that are there.

    Attributes
    ----------
    root
        The folder that takes the files.
    files
        The content of each file, by its path in that folder.
    messages
        Why the run was diverted, to be printed once the files are written.
    """

    def __init__(self, record: Record, out: Path, home: Path, add_only: bool = False) -> None:
        self.record = record
        self.root = self.out = out
        self.files: dict[str, bytes] = {}
        self.messages: list[str] = []
        self._takes_defaults_only = out.resolve() in (PROJECT.resolve(), home.resolve())
        self._add_only = add_only
        self._pending: dict[str, bytes] = {}
        self._notebooks: tuple[Notebook, Notebook] | None = None
        # The files that this run has written or has already kept, and so may replace.
        self._replaceable: dict[Path, tuple[int, bytes]] = {}

    @property
    def diverted(self) -> bool:
        return self.root != self.out

    def add(self, files: Mapping[str, bytes]) -> None:
        """Take these files, whose paths are relative to the results folder."""
        self.files |= files
        self._pending |= files

    def add_notebook(self, executed: Notebook, source: Notebook) -> None:
        """Take the executed notebook, and the file that it was run from."""
        self._notebooks = executed, source

    def divert(self, reason: str, folder: str = "") -> None:
        """Send the files so far, and all later ones, to this run's folder under scratch."""
        if not self.diverted:
            folder = folder or _folder_name(self.record, self.record.changed)
            self.root = self.out / "scratch" / folder
            self._add_only = False
            self._pending = dict(self.files)
            if reason:
                self.messages.append(f"Results go to scratch/{folder}, because {reason}.")

    def choose_folder(self) -> None:
        """Divert the run if its files do not belong in `out`, as that folder is now."""
        with locked(self.out):
            if not self.diverted and (reason := self._obstacle()):
                self.divert(reason)

    def _obstacle(self) -> str:
        """Why the files cannot go to `out`, or nothing."""
        record, name = self.record, self.record.name
        stored = Record.find(self.out, name)
        differences = stored.differences(record) if stored else {}
        if record.changed and (differences or self._takes_defaults_only):
            cell = f"a copy of {name}" if record.of_project else "the notebook"
            return (
                f"this run has {record.changes()}. To store them in data and figures, save these "
                f"values in {cell}, or give diracfem reproduce a new folder with --out"
            )
        if differences and record.of_project:
            return f"the results there were made with {in_words(differences)}"
        for file in self._pending:
            if not (self.out / file).exists():
                continue
            writer = name if stored and file in (stored.files or []) else owner(self.out, file)
            if writer not in (name, None) or (writer is None and self._would_lose(file)):
                return f"{file} was not written by {name}; move it, or rename your notebook"
            if self._add_only and (difference := self._difference(file)):
                return (
                    f"its numbers differ from {file}: {difference}. To adopt them, save the "
                    f"notebook as notebooks/{name}.ipynb. Then run 'make {name}' in a "
                    f"checkout, or else 'diracfem reproduce notebooks/{name}.ipynb --out .'"
                )
        return ""

    def _difference(self, file: str) -> str:
        """How the new content of a file differs from the stored one, beyond round-off."""
        path = self.root / file
        if not path.exists():
            return ""
        return tolerances.file_difference(self.files[file], path, self.record.of_project)

    def _would_lose(self, file: str) -> bool:
        """Whether writing the file would destroy other numbers, which this run did not write."""
        return not self._may_replace(file) and bool(self._difference(file))

    def _may_replace(self, file: str) -> bool:
        path = self.root / file
        return path in self._replaceable and self._replaceable[path] == _state(path)

    def _store(self, transaction: Transaction) -> dict[Path, tuple[int, bytes]]:
        """Write the pending files, and return the state of those that the run may now replace.

        The order lets a kill come at any moment. What would be lost is first copied to scratch.
        The files of other parameters are then removed, the record is written, and only then are
        the new files. No file is therefore ever beside another run's record, or beside none.
        """
        self.choose_folder()
        root, record, new = self.root, self.record, self._pending
        stored = Record.find(root, record.name)
        earlier = stored.files_in(root) if stored else []
        if self._add_only:
            new = {file: content for file, content in new.items() if not (root / file).exists()}
            record = stored or record
        lost = [file for file in new if self._would_lose(file)]

        # A file that only repeats another run's numbers still holds that run's result too.
        own = [file for file in new if self._may_replace(file) or not (root / file).exists()]

        kept = []
        if stored and _is_other_run(stored, record, numbers_differ=bool(lost)):
            kept = sorted({*earlier, *lost})
            self._keep(transaction, stored, kept, stored.differences(record))
            # An older record lists no files, and a name alone is no reason to take a file away.
            for file in kept if stored.files is not None else sorted(new.keys() & kept):
                transaction.write(root / file, None)
            earlier = []
        elif lost:
            kept = [file for file in sorted({*earlier, *lost}) if not self._may_replace(file)]
            self._keep(transaction, stored or Record(record.name, {}, {}, None), kept, {})

        if new or not self._add_only:
            listing = replace(record, files=sorted({*earlier, *new}))
            transaction.write(Record.path(root, record.name), listing.as_json())
        for file, content in new.items():
            self._require_own_file(file)
            transaction.write(root / file, content)
            _touch(root / file)
        if self._notebooks:
            self._store_notebook(transaction, *self._notebooks)
        paths = [root / file for file in [*kept, *own]]
        return {path: state for path in paths if (state := _state(path))}

    def _require_own_file(self, file: str) -> None:
        """Refuse a name that Windows and macOS take for that of another of the run's files."""
        for other in self.files:
            if other != file and other.lower() == file.lower():
                with suppress(FileNotFoundError):
                    if (self.root / file).samefile(self.root / other):
                        del self.files[file], self._pending[file]  # so that later saves can succeed
                        raise ValueError(
                            f"{file} and {other} are one file on this disk, which ignores "
                            "capitals, so no result was changed; give one of them another name"
                        )

    def _keep(
        self, transaction: Transaction, stored: Record, files: list[str], changes: dict[str, Any]
    ) -> None:
        """Copy these files and their record to scratch. The same results are kept there once."""
        if not files:
            return
        contents = {file: (self.root / file).read_bytes() for file in files}
        for attempt in count():  # the next attempt, if someone has edited what was kept
            mark = [attempt, {file: content.hex() for file, content in contents.items()}]
            folder = self.out / "scratch" / _folder_name(stored, changes or stored.changed, mark)
            if all(read(folder / file) in (None, contents[file]) for file in files):
                break
        transaction.write(Record.path(folder, stored.name), replace(stored, files=files).as_json())
        for file, content in contents.items():
            transaction.write(folder / file, content)
        which = f", with {in_words(changes)}," if changes else " differ from these, and"
        transaction.messages.append(
            f"The earlier results of {stored.name}{which} are kept in scratch/{folder.name}."
        )

    def _store_notebook(
        self, transaction: Transaction, executed: Notebook, source: Notebook
    ) -> None:
        """Write the executed notebook. If one with the user's edits is in its way, keep that."""
        path = self.root / "notebooks" / source.path.name
        in_place = path.resolve() == source.path.resolve()
        in_project = path.resolve().parent == (PROJECT / "notebooks").resolve()
        there = Notebook.first(path)
        if path.exists() and not (there and there.digests() == source.digests()):
            if in_place:
                transaction.messages.append(
                    f"{path} was edited during the run. The edit stays; run it again."
                )
                return
            if in_project or not (there and there.stamp == there.digests()):
                self._keep_beside(transaction, path)
        transaction.write(path, executed.stamped(original=in_place and not in_project))

        # Its images follow it. Those outside its folder may be results, and are never replaced.
        for image in source.images():
            copy = (path.parent / image).resolve()
            content = (source.path.parent / image).read_bytes()
            folder = path.parent if copy.exists() else self.root
            if copy.is_relative_to(folder.resolve()) and read(copy) != content:
                if copy.exists():
                    self._keep_beside(transaction, copy)
                transaction.write(copy, content)

    def _keep_beside(self, transaction: Transaction, path: Path) -> None:
        """Copy a file that is about to be replaced to a free name in its own folder."""
        names = (path.with_stem(f"{path.stem}-kept{n}") for n in count(1))
        kept = next(name for name in names if not name.exists())
        transaction.write(kept, path.read_bytes())
        self.messages.append(f"{path} may hold your edits, so it is kept as {kept.name}")


def commit(runs: Sequence[Results], derived: Mapping[Path, bytes] | None = None) -> list[str]:
    """Store the files of these runs, which share one `out`. After an error, none is stored.

    `derived` are files that are computed from stored results, and so need no keeping. The runs'
    messages are printed, and returned.
    """
    runs[0].out.mkdir(parents=True, exist_ok=True)
    with locked(runs[0].out), Transaction() as transaction:
        replaceable = [run._store(transaction) for run in runs]
        for path, content in (derived or {}).items():
            transaction.write(path, content)
    messages = [message for run in runs for message in run.messages] + transaction.messages
    for run, states in zip(runs, replaceable, strict=True):
        run._replaceable |= states
        run._pending = {}
        run.messages.clear()
    for message in messages:
        print(message)
    return messages


def _is_other_run(stored: Record, record: Record, numbers_differ: bool) -> bool:
    """Whether `record` would misdescribe the stored files, so that none of them may stay."""
    other_names = stored.parameters.keys() != record.parameters.keys()
    other_code = bool(stored.edited) != bool(record.edited)
    return bool(stored.differences(record)) or other_code or (other_names and numbers_differ)


def _state(path: Path) -> tuple[int, bytes] | None:
    """When the file was written, and its content."""
    return (path.stat().st_mtime_ns, path.read_bytes()) if path.is_file() else None


def _touch(path: Path) -> None:
    """Give the file a later time, even if its bytes are the same and the clock has not advanced.

    This shows an earlier writer that the file now holds another run's result too.
    """
    with suppress(OSError):
        later = max(time.time_ns(), path.stat().st_mtime_ns + TIME_STEP)
        os.utime(path, ns=(later, later))


def _folder_name(record: Record, label: dict[str, Any], kept: Any = None) -> str:
    """The name under scratch for a run with this record, which shows the parameters in `label`.

    For results that were replaced, `kept` identifies their content.
    """
    words = ", ".join(f"{key}={value}" for key, value in label.items())
    words = re.sub(r"[^\w.=-]+", "_", words, flags=re.A)[:MAX_LABEL]
    identity = [record.parameters, bool(record.edited)]
    ending = f"kept-{digest([identity, kept])[:8]}" if kept else digest(identity)[:6]
    return "-".join(filter(None, [record.name, words, ending]))
