"""All the stored runs of a notebook, as one DataFrame."""

import json
import os
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from ..store.origin import out_folder
from ..store.project import PROJECT
from ..store.record import Record
from ..store.transaction import locked
from .tables import NUMBERS

PAPER = [*NUMBERS, "figure1", "figure2"]


def collect(name: str, part: str = "", root: str | os.PathLike[str] | None = None) -> pd.DataFrame:
    """Every stored run of a notebook, in `data` and in `scratch`, as one DataFrame.

    Parameters
    ----------
    name, part
        They name the table as `Run.save` does: data/NAME.csv, or data/NAME_PART.csv.
    root
        The folder that holds `data` and `scratch`. The default is the one that a `Run` would use.

    Returns
    -------
    DataFrame
        A column for each parameter, then the table's columns, and then each run's `folder`. A
        parameter that has the name of another column is called NAME_parameter, and a list becomes
        a tuple. A run that is stored twice appears once.

    Warns
    -----
    UserWarning
        If two runs have the same parameters and other numbers, as after a change to the code.
    """
    root = out_folder() if root is None else Path(root).expanduser()
    file = f"data/{name}_{part}.csv" if part else f"data/{name}.csv"
    runs: dict[str, tuple[dict[str, Any], pd.DataFrame]] = {}
    with locked(root):
        for folder in [root, *sorted(root.glob("scratch/*"))]:
            if (parameters := _parameters(folder, name, file)) is not None:
                runs[folder.relative_to(root).as_posix()] = parameters, _table(folder / file)
    if not runs:
        raise ValueError(
            f"no run of {name} has written {file} in {root.absolute()} or its scratch; "
            "run the notebook first, or give the results folder as root"
        )

    runs = _distinct(runs)
    taken = {column for _, table in runs.values() for column in table}
    folder_column = _free("folder", "_of_run", taken)
    keys = dict.fromkeys(key for parameters, _ in runs.values() for key in parameters)
    headings = {key: _free(key, "_parameter", taken) for key in keys}
    rows = [
        [parameters.get(key) for key in keys] + [place]
        for place, (parameters, table) in runs.items()
        for _ in range(len(table))
    ]
    labels = pd.DataFrame(rows, columns=[*headings.values(), folder_column])
    tables = pd.concat([table for _, table in runs.values()], ignore_index=True)
    return pd.concat([labels.iloc[:, :-1], tables, labels.iloc[:, -1]], axis=1)


def _parameters(folder: Path, name: str, file: str) -> dict[str, Any] | None:
    """The parameters of the run of this name that wrote `file`, or None if no such run did."""
    if not (folder / file).is_file():
        return None
    record = Record.find(folder, name)
    if record is None:  # version 0.1 kept no record of a user's own notebook
        return None if (folder / "data/runs").exists() else {}
    if file not in record.files_in(folder):
        return None
    # The default of a parameter that one of the paper's notebooks gains is what it did before.
    paper = Record.read(PROJECT, name) if name in PAPER else None
    values = (paper.parameters if paper else {}) | record.parameters
    return {key: _hashable(value) for key, value in values.items()}


def _hashable(value: Any) -> Any:
    """The value in a form by which pandas can group rows."""
    if isinstance(value, dict):
        return json.dumps(value, sort_keys=True)
    return tuple(map(_hashable, value)) if isinstance(value, list) else value


def _table(path: Path) -> pd.DataFrame:
    try:
        return pd.read_csv(path)
    except pd.errors.EmptyDataError:
        return pd.DataFrame()
    except ValueError as error:
        raise ValueError(f"{path} cannot be read as a table: {error}") from None


def _distinct(
    runs: dict[str, tuple[dict[str, Any], pd.DataFrame]],
) -> dict[str, tuple[dict[str, Any], pd.DataFrame]]:
    """Leave out exact repeats, and warn of the runs that differ in their numbers alone."""
    by_parameters: dict[frozenset[Any], list[str]] = {}
    for place, (parameters, table) in runs.items():
        alike = by_parameters.setdefault(frozenset(parameters.items()), [])
        if not any(table.equals(runs[other][1]) for other in alike):
            alike.append(place)
    for alike in by_parameters.values():
        if len(alike) > 1:
            warnings.warn(
                f"the runs in {' and '.join(map(repr, alike))} have the same parameters and other "
                "numbers. Choose among them by the column 'folder', or delete those in scratch "
                "that you do not need",
                stacklevel=3,
            )
    return {place: runs[place] for alike in by_parameters.values() for place in alike}


def _free(heading: str, suffix: str, taken: set[str]) -> str:
    """The heading, with the suffix if it is taken. It is then added to `taken`."""
    while heading in taken:
        heading += suffix
    taken.add(heading)
    return heading
