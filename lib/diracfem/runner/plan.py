"""From a command line to the notebooks to run, and the parameters to inject into each."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..store.notebook import INJECTED, PARAMETERS, Notebook
from ..store.project import PROJECT, project_notebooks


@dataclass
class Job:
    """One notebook to run.

    Attributes
    ----------
    source, changes
        The notebook, and the parameters to inject into it.
    stage
        The temporary folder that takes its results until they are published.
    cells
        The cells that have run so far.
    failure, failed_check
        Why it stopped, if it did, and whether that was at an assert.
    """

    source: Notebook
    changes: dict[str, Any]
    stage: Path
    cells: list[Any] = field(default_factory=list)
    failure: str = ""
    failed_check: bool = False

    @property
    def executed(self) -> Path:
        return self.stage / "notebooks" / self.source.path.name


class Plan:
    """The named notebooks, or all that take the NAME=VALUE assignments, as `jobs` in `folder`.

    Attributes
    ----------
    refusals
        Why some notebooks could not take the values. If none was named, that is no error.
    failures
        Why notebooks of the user's own failed. The others go on without them.
    """

    def __init__(
        self, names: Sequence[str], assignments: Sequence[str], out: Path, folder: Path
    ) -> None:
        texts = {key.strip(): text for key, _, text in (a.partition("=") for a in assignments)}
        self._may_refuse = bool(texts) and not names
        self.jobs: list[Job] = []
        self.refusals: list[str] = []
        self.failures: list[str] = []

        paths = list(dict.fromkeys(_find(name, out) for name in names)) or _all_that_take(texts)
        if len({path.stem for path in paths}) < len(paths):
            raise ValueError("two of the notebooks have one name; rename one, or run them in turn")
        for path in paths:
            try:
                source = Notebook(path)
                self.jobs.append(Job(source, _changes(source, texts), folder / path.stem))
            except ValueError as error:
                if names:
                    raise
                self.drop(path.stem, str(error), refused=True)

    def drop(self, name: str, cause: str, refused: bool) -> None:
        """Go on without this notebook. If it is the project's, its job stays, with a `failure`."""
        job = next((job for job in self.jobs if job.source.name == name), None)
        if refused and self._may_refuse:
            self.refusals.append(f"{name} refuses these values, and is left out: {cause}")
        elif name not in project_notebooks():
            self.failures.append(f"{name} failed, so its results were not changed: {cause}")
        elif job:
            job.failure = cause
            return
        else:
            raise RuntimeError(f"{name} failed, so no result was changed: {cause}")
        self.jobs = [other for other in self.jobs if other is not job]


def _all_that_take(texts: dict[str, str]) -> list[Path]:
    """The notebooks that have all these parameters.

    If none is given, this includes any file that does not open, so that it is reported.
    """
    every = {path: Notebook.first(path) for path in sorted(PROJECT.glob("notebooks/[!.]*.ipynb"))}
    takes = {
        path: set(notebook.parameters() if notebook else ())
        for path, notebook in every.items()
        if not notebook or notebook.name in project_notebooks() or notebook.code(PARAMETERS)
    }
    if paths := [path for path, keys in takes.items() if texts.keys() <= keys]:
        return paths
    known = ", ".join(sorted(set().union(*takes.values())))
    raise ValueError(f"no notebook takes {' and '.join(texts)}; they take {known}")


def _find(name: str, out: Path) -> Path:
    file = Path(name).name.removesuffix(".ipynb") + ".ipynb"
    folders = [Path(name).parent] if name.endswith(".ipynb") else []
    for folder in (*folders, PROJECT / "notebooks", Path(), Path("notebooks"), out / "notebooks"):
        if (folder / file).is_file():
            return (folder / file).resolve()
    known = ", ".join(sorted(path.stem for path in PROJECT.glob("notebooks/*.ipynb")))
    raise ValueError(f"there is no notebook {name!r}; give a file's path, or choose from {known}")


def _changes(notebook: Notebook, texts: dict[str, str]) -> dict[str, Any]:
    """The values that differ from the defaults. Those injected by an earlier run still count."""
    parameters = notebook.parameters()
    defaults = notebook.defaults()
    injected = notebook.defaults(INJECTED)
    # An injected cell repeats the lines that compute one parameter from another.
    values = {k: v for k, v in injected.items() if not (v is ... and defaults.get(k) is ...)}
    for key, text in texts.items():
        try:
            if key not in parameters:
                raise ValueError(f"there is no parameter {key!r}")
            values[key] = parameters[key].parse(text)
        except ValueError as error:
            valid = ", ".join(f"{key}={value!r}" for key, value in defaults.items()) or "none"
            raise ValueError(f"{error}; {notebook.name}'s parameters are: {valid}") from None
    for key, value in values.items():
        if json.loads(json.dumps(value, skipkeys=True, default=repr)) != value:
            raise ValueError(
                f"papermill can pass only numbers, text, lists and dictionaries, and {key} is none "
                f"of these; set it in the parameters cell of {notebook.path.name}"
            )
    return {key: value for key, value in values.items() if value != defaults.get(key, ...)}
