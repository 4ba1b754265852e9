"""The `diracfem` command: its `parser`, and what each subcommand does."""

import errno
import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module
from typing import Any, TextIO

from .parser import build_parser

BOOKS = {"html": "site", "latex": "latex"}  # the module of `book` that builds each
CLOSED_PIPE = (errno.EPIPE, errno.EINVAL)  # Windows reports it as an invalid argument


class Output:
    """A wrapper of standard output or error, so that printing does not stop a command.

    It escapes the characters that the stream's encoding lacks. Once the reader has closed the
    pipe, as `head` does, it discards the rest.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        encoding = self._stream.encoding or "utf-8"
        try:
            self._stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
            self._stream.flush()
        except OSError as error:
            if not isinstance(error, BrokenPipeError) and error.errno not in CLOSED_PIPE:
                raise
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def _run(argv: Sequence[str]) -> None:
    args, rest = build_parser().parse_known_args(argv)
    # argparse leaves over the words that follow an option, as in: U --unit eV 2p3/2
    if rest and ("words" not in args or any(word.startswith("-") for word in rest)):
        raise ValueError(
            f"unknown arguments: {' '.join(rest)} (see diracfem {args.command} --help)"
        )
    args.words = [*getattr(args, "words", []), *rest]
    try:  # each command is a module, and only `levels` works without the paper extra
        if args.command in BOOKS:
            print(
                "Wrote", import_module(f"..book.{BOOKS[args.command]}", __package__).build(args.out)
            )
        else:
            import_module(f".{args.command}", __package__).run(args)
    except ModuleNotFoundError as error:
        raise ValueError(
            f"{args.command} needs {error.name}: install the paper extra (pip install '.[paper]')"
        ) from None


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, or the process's own, and return its exit status."""
    try:
        with redirect_stdout(Output(sys.stdout)), redirect_stderr(Output(sys.stderr)):
            _run(sys.argv[1:] if argv is None else argv)
    except (ValueError, OSError, RuntimeError) as error:
        print("diracfem: error:", " ".join(str(error).split()), file=sys.stderr)
        return 1
    except KeyboardInterrupt as interruption:
        print("diracfem: interrupted", *interruption.args, sep="; ", file=sys.stderr)
        return 130
    return 0
