"""Where a run comes from: its notebook's file, its folder, and the program that started it.

A kernel is not told which notebook it runs, so the file is a guess. It gives a copy its own name,
and lists the run's parameters. No stored result depends on the guess for its safety.
"""

import os
import re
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
SESSION_VARIABLE = "JPY_SESSION_NAME"  # the file that JupyterLab started the kernel for


def home_folder() -> Path:
    """The folder that holds the running notebook's `notebooks`, or else the current one."""
    return Path.cwd().parent if Path.cwd().name == "notebooks" else Path.cwd()


def out_folder() -> Path:
    """The folder that takes the results of a run in this process."""
    return Path(os.environ.get(OUT_VARIABLE) or home_folder()).absolute()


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
    named_by_session
        Whether that name is the one that the copy had when JupyterLab started its kernel.
    renamed
        Whether its file has lost that name since, and could be any of several.
    """

    def __init__(self, name: str, variables: Mapping[str, Any]) -> None:
        by_runner, session = map(_own_variable, (NOTEBOOK_VARIABLE, SESSION_VARIABLE))
        self.under_runner = by_runner is not None
        self.home, self.out = home_folder(), out_folder()

        file = f"{name}.ipynb"
        original = Notebook.first(Path.cwd() / file, self.home / "notebooks" / file)
        if by_runner:
            running = Notebook.first(Path(by_runner))
        else:
            paths = _named_files(variables, session)
            named = (Notebook.first(path.absolute(), Path.cwd() / path.name) for path in paths)
            running = next((n for n in named if n and name in "".join(n.code())), None)
        self.notebook = running or original or Notebook.first(PROJECT / "notebooks" / file)
        name_is_taken = original or (self.under_runner and name in project_notebooks())
        self.name = running.name if running and name_is_taken else name

        opened = Path(session or "")
        self.named_by_session = self.name != name and opened.name == f"{self.name}.ipynb"
        is_gone = opened.suffix == ".ipynb" and not (opened.exists() or Path(opened.name).exists())
        self.renamed = bool(is_gone and original and not running and _has_copies(name))

    def reload(self) -> None:
        """Read the notebook again, as it may have been saved or renamed while its kernel ran."""
        if self.notebook:
            self.renamed |= self.named_by_session and not self.notebook.path.exists()
            self.notebook = Notebook.first(self.notebook.path) or self.notebook


def _has_copies(name: str) -> bool:
    """Whether a notebook in this folder, other than NAME.ipynb, makes a run of this name."""
    call = re.compile(rf"Run\(\s*(name\s*=\s*)?['\"]{re.escape(name)}['\"]")
    others = (Notebook.first(path) for path in Path().glob("*.ipynb") if path.stem != name)
    return any(other and call.search("\n".join(other.code())) for other in others)


def _starter() -> psutil.Process:
    """The program that started this process.

    On Windows, an environment's python.exe is a launcher that starts the real one with the same
    arguments, and so stands between the two.
    """
    arguments = psutil.Process().cmdline()[1:]
    parent = psutil.Process(os.getppid())
    while arguments and parent.cmdline()[1:] == arguments:
        parent = psutil.Process(parent.ppid())
    return parent


def _own_variable(key: str) -> str | None:
    """An environment variable, unless it is inherited, as from a notebook that runs others."""
    value = os.environ.get(key)
    with suppress(psutil.Error):
        if value and _starter().environ().get(key) == value:
            return None
    return value


def _named_files(variables: Mapping[str, Any], session: str | None) -> Iterator[Path]:
    """What VS Code, JupyterLab, or the command line of papermill or nbconvert say is running."""
    if "__vsc_ipynb_file__" in variables:
        yield Path(variables["__vsc_ipynb_file__"])
    if session:  # the server's command line names the file that it opened first, not this kernel's
        yield Path(session)
        return
    with suppress(psutil.Error):
        starter = _starter()
        words = starter.cmdline()
        files = [
            word
            for before, word in pairwise(words)
            if word.endswith(".ipynb") and not word.startswith("-") and before != "--output"
        ]
        # papermill's second file is its output; any other program runs each file that it is given.
        if any("papermill" in word for word in words[:3]):
            files = files[:1]
        if len(files) == 1:
            yield Path(starter.cwd(), files[0])
