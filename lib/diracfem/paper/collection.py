"""All the stored runs of a notebook, as one DataFrame."""

import json
import os
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..store.origin import out_folder
from ..store.project import PROJECT
from ..store.record import Record, owner
from ..store.transaction import locked
from .tables import NUMBERS

PAPER = [*NUMBERS, "figure1", "figure2"]


class StoredRun(NamedTuple):
    folder: str
    parameters: dict[str, Any]
    edited: bool
    table: pd.DataFrame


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
        If two runs have the same parameters and other numbers, as after a change to the code, or
        if a run's record says that its code was not the project's.
    """
    root = out_folder() if root is None else Path(root).expanduser()
    file = f"data/{name}_{part}.csv" if part else f"data/{name}.csv"
    with locked(root):
        folders = [root, *sorted(root.glob("scratch/*"))]
        runs = [run for folder in folders if (run := _read(root, folder, name, file))]
    if not runs:
        raise ValueError(
            f"no run of {name} has written {file} in {root.absolute()} or its scratch; "
            "run the notebook first, or give the results folder as root"
        )

    runs = _distinct(runs)
    if edited := [run.folder for run in runs if run.edited]:
        _warn(f"the runs in {edited} were made with other code than the project's")
    taken = {column for run in runs for column in run.table}
    folder_column = _free("folder", "_of_run", taken)
    keys = dict.fromkeys(key for run in runs for key in run.parameters)
    row_runs = [run for run in runs for _ in range(len(run.table))]
    parameters = {
        _free(key, "_parameter", taken): [run.parameters.get(key) for run in row_runs]
        for key in keys
    }
    tables = pd.concat([run.table for run in runs], ignore_index=True)
    folder = pd.Series([run.folder for run in row_runs], name=folder_column)
    return pd.concat([pd.DataFrame(parameters), tables, folder], axis=1)


def _read(root: Path, folder: Path, name: str, file: str) -> StoredRun | None:
    """The run of this name that wrote `file` in the folder, if one did."""
    if not (folder / file).is_file():
        return None
    record = Record.find(folder, name)
    if record is None and owner(folder, file) is None:  # version 0.1 recorded no user's notebook
        record = Record(name, {}, {}, files=[file])
    if record is None or file not in record.files_in(folder):
        return None
    # The default of a parameter that one of the paper's notebooks gains is what it did before.
    paper = Record.read(PROJECT, name) if name in PAPER else None
    values = (paper.parameters if paper else {}) | record.parameters
    parameters = {key: _hashable(value) for key, value in values.items()}
    place = folder.relative_to(root).as_posix()
    return StoredRun(place, parameters, bool(record.edited), _table(folder / file))


def _hashable(value: Any) -> Any:
    """The value in a form by which pandas can group rows."""
    if isinstance(value, dict):
        return json.dumps(value, sort_keys=True)
    return tuple(map(_hashable, value)) if isinstance(value, list) else value


def _table(path: Path) -> pd.DataFrame:
    try:
        table = pd.read_csv(path)
    except pd.errors.EmptyDataError:
        return pd.DataFrame()
    except ValueError as error:
        raise ValueError(f"{path} cannot be read as a table: {error}") from None
    # pandas takes any cells beyond the headings for an index, which would shift the columns.
    has_other_separator = table.shape[1] == 1 and re.search("[;\t]", table.columns[0])
    if has_other_separator or not isinstance(table.index, pd.RangeIndex):
        raise ValueError(
            f"{path} is not separated by commas, as a run writes it. If a spreadsheet has saved "
            "it, restore it or run its notebook again"
        )
    return table


def _distinct(runs: list[StoredRun]) -> list[StoredRun]:
    """Leave out exact repeats, and warn of the runs that differ in their numbers alone."""
    by_parameters: dict[frozenset[Any], list[StoredRun]] = {}
    for run in runs:
        alike = by_parameters.setdefault(frozenset(run.parameters.items()), [])
        if not any(run.table.equals(other.table) for other in alike):
            alike.append(run)
    for alike in by_parameters.values():
        if len(alike) > 1:
            folders = [run.folder for run in alike]
            _warn(f"the runs in {folders} have the same parameters and other numbers", depth=2)
    return [run for alike in by_parameters.values() for run in alike]


def _warn(message: str, depth: int = 1) -> None:
    """Warn at the line that called `collect`, which is `depth` calls above this one."""
    cure = "Choose by the column 'folder', or delete from scratch those that you do not need"
    warnings.warn(f"{message}. {cure}", stacklevel=depth + 2)


def _free(heading: str, suffix: str, taken: set[str]) -> str:
    """The heading, with the suffix if it is taken. It is then added to `taken`."""
    while heading in taken:
        heading += suffix
    taken.add(heading)
    return heading
