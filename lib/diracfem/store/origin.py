"""Where a run comes from: its notebook's file, its folder, and the program that started it.

The file gives a copy its own name, and lists the run's parameters. No stored result is protected
by knowing it.
"""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import psutil

from .notebook import Notebook
from .project import PROJECT, project_notebooks

NOTEBOOK_VARIABLE = "DIRACFEM_NOTEBOOK"  # the runner names the file that it runs
OUT_VARIABLE = "DIRACFEM_OUT"  # names another folder for a notebook's results


class Origin:
    """What a process can tell about the run that calls itself `name`, and has these globals.

    Attributes
    ----------
    under_runner
        Whether `make` or `diracfem reproduce` started it.
    home, out
        The folder that holds its `notebooks`, and the one that should take its results.
    notebook
        The file that declares its parameters, if one is found.
    name
        The name of its results. A copy beside its original has that of its own file.
    add_only
        Whether it must leave the stored results of that name as they are.
    """

    def __init__(self, name: str, variables: Mapping[str, Any]) -> None:
        self.under_runner = NOTEBOOK_VARIABLE in os.environ
        self.home = Path.cwd().parent if Path.cwd().name == "notebooks" else Path.cwd()
        self.out = Path(os.environ.get(OUT_VARIABLE) or self.home)

        file = f"{name}.ipynb"
        original = Notebook.first(Path(file), self.home / "notebooks" / file)
        if self.under_runner:
            running = Notebook.first(Path(os.environ[NOTEBOOK_VARIABLE]))
        else:  # a process inherits its environment, so a file counts only if it holds the name
            named = (Notebook.first(path, Path(path.name)) for path in _named_files(variables))
            running = next((n for n in named if n and name in "".join(n.code())), None)
        self.notebook = running or original or Notebook.first(PROJECT / "notebooks" / file)
        name_is_taken = original or (self.under_runner and name in project_notebooks())
        self.name = running.name if running and name_is_taken else name

        # A script that calls itself after a notebook, but has another name, is an exported copy.
        is_export = original is not None and Path(variables.get("__file__", file)).stem != name
        self.add_only = not self.under_runner and (self.name in project_notebooks() or is_export)


def _named_files(variables: Mapping[str, Any]) -> Iterator[Path]:
    """What VS Code, the command line of papermill or nbconvert, and JupyterLab say is running."""
    if "__vsc_ipynb_file__" in variables:
        yield Path(variables["__vsc_ipynb_file__"])
    session = os.environ.get("JPY_SESSION_NAME")
    with suppress(psutil.Error):
        parent = psutil.Process(os.getppid())
        words = parent.cmdline()
        files = [
            word
            for before, word in pairwise(words)
            if word.endswith(".ipynb") and not word.startswith("-") and before != "--output"
        ]
        # papermill's second file is its output; any other program runs each file that it is given.
        if any("papermill" in word for word in words[:3]):
            files = files[:1]
        # A server's command line names the file that it opened first, not this kernel's.
        inherited = session == parent.environ().get("JPY_SESSION_NAME")
        if len(files) == 1 and inherited:
            yield Path(parent.cwd(), files[0])
    if session:
        yield Path(session)
