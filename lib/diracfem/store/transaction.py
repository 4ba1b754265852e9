"""Changing the files of a results folder: one process at a time, and all of them or none."""

import errno
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

LOCK = ".diracfem.lock"
LOCK_TIMEOUT = 120  # seconds; a commit takes less than one
BUSY_TIMEOUT = 2  # seconds to wait for a file that another program has open
_held: set[tuple[int, Path]] = set()  # the thread and the folder of each lock of this process


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep every other thread and process out of `folder`. A thread may nest this.

    The operating system holds the lock, so a process that is killed cannot leave it taken.
    """
    key = threading.get_ident(), folder.resolve()
    if key in _held or not os.access(folder, os.W_OK):  # a missing or read-only one cannot change
        yield
        return
    path, deadline = folder / LOCK, time.monotonic() + LOCK_TIMEOUT
    while not (file := _try_lock(path)):
        if time.monotonic() > deadline:
            raise TimeoutError(f"another run holds {path}; if none is running, delete that file")
        time.sleep(0.02)
    _held.add(key)
    try:
        yield
    finally:
        _held.remove(key)
        if sys.platform == "win32":  # it cannot delete a file that any process has open
            file.close()
        with closing(file), suppress(OSError):
            path.unlink()


def _try_lock(path: Path) -> BinaryIO | None:
    """The lock's file, which holds the lock until it is closed, or None if it is taken."""
    try:
        file = path.open("ab")
    except PermissionError:  # on Windows, while its last holder deletes it
        return None
    with suppress(BlockingIOError, PermissionError, FileNotFoundError):
        _lock(file)
        # Its last holder may have deleted the file since we opened it.
        if os.path.samestat(os.fstat(file.fileno()), path.stat()):
            return file
    file.close()
    return None


def _lock(file: BinaryIO) -> None:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # some network file systems have no locks, and must still take results
        if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
            raise


class Transaction:
    """Writes and deletions that are undone, last first, if an error ends the ``with`` block.

    Each is one rename or one deletion. Even after a kill, the folder is therefore as it was
    between two of them, and the caller need only put them in a safe order.

    Attributes
    ----------
    messages
        What to tell the user, if the changes are not undone.
    """

    def __init__(self) -> None:
        self.messages: list[str] = []
        self._earlier: list[tuple[Path, bytes | None]] = []

    def write(self, path: Path, content: bytes | None) -> None:
        """Give the file this content, or delete it for None."""
        self._earlier.append((path, read(path)))
        _put(path, content)

    def __enter__(self) -> "Transaction":
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if error is None:
            return
        outcome = "no result was changed"
        try:
            for path, content in reversed(self._earlier):
                _put(path, content)
        except OSError:
            outcome = (
                "only some of the files were stored. Each is still beside its own record, and any "
                "earlier results are in place or under scratch"
            )
        if isinstance(error, OSError):
            cure = "Close any program that has the file open, and run again"
            message = f"{error}, so {outcome}." + f" {cure}." * isinstance(error, PermissionError)
            raise type(error)(message) from None


def read(path: Path) -> bytes | None:
    """The file's content, or None if there is no such file."""
    return path.read_bytes() if path.is_file() else None


def _put(path: Path, content: bytes | None) -> None:
    if read(path) == content:  # Windows refuses to replace a file that is open in a spreadsheet
        return
    if content is None:
        _when_free(path.unlink)
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    part = path.with_name(f".{path.name}.part")
    try:
        part.write_bytes(content)
        _when_free(lambda: part.replace(path))
    finally:
        part.unlink(missing_ok=True)


def _when_free(change: Callable[[], object]) -> None:
    """Rename or delete a file, and try again for a moment if that is refused.

    Windows refuses while any program has the file open, even one that only reads it briefly, as a
    virus scanner or an indexer does.
    """
    deadline = time.monotonic() + BUSY_TIMEOUT
    while time.monotonic() < deadline:
        with suppress(PermissionError):
            change()
            return
        time.sleep(0.05)
    change()
