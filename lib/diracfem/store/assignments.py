"""How a notebook's cells assign its parameters, so that each run has the values that it records.

A value can fail to arrive, as when another is computed from it in the parameters cell. It can also
change during the run, as when a user sets it again in JupyterLab.
"""

import ast
from collections.abc import Collection, Iterator, Mapping
from functools import cache
from typing import Any

from .notebook import INJECTED, PARAMETERS, Notebook
from .parameters import declared, statements
from .record import as_json_value

INJECTED_HEADING = "# Parameters\n"  # how papermill begins the cell that it injects
# The names inside these are not the notebook's globals.
OWN_SCOPE = (ast.Lambda, ast.comprehension)


def injected_code(cell: str, texts: Mapping[str, str]) -> str:
    """The code to run after a parameters cell, to give some names the values written in `texts`.

    If the cell computes anything from those names, this is the whole cell again with the new
    values in place.

    >>> print(injected_code("Z = 30; n = 2; charge = Z - n", {"Z": "80"}))
    # Parameters
    Z = 80
    n = 2
    charge = Z - n
    """
    lines, left = [], dict(texts)
    for statement in statements(cell) if _dependents(cell, texts) else []:
        assigned = _assigned(statement)
        given = [name for name in texts if name in assigned]
        if not (given and len(assigned) == 1 and isinstance(statement, ast.Assign | ast.AnnAssign)):
            lines.append(ast.unparse(statement))
        for name in given:
            lines.append(f"{name} = {texts[name]}")
            left.pop(name, None)
    return INJECTED_HEADING + "\n".join(lines + [f"{k} = {text}" for k, text in left.items()])


def overwritten(notebook: Notebook, given: Collection[str]) -> Iterator[str]:
    """A warning for each of the `given` parameters that a later cell assigns afresh."""
    for cell in _later_cells(notebook):
        for statement in statements(cell):
            if isinstance(statement, ast.Assign | ast.AnnAssign):
                for name in sorted(_assigned(statement).intersection(given) - _read(statement)):
                    line = ast.unparse(statement)
                    yield f"the value given for {name} does not last, as a later cell has {line}"


def check_papermill(notebook: Notebook, variables: Mapping[str, Any]) -> list[str]:
    """Refuse a value that plain papermill has injected to no effect, and return any warnings.

    papermill assigns all the values in one cell, after the first cell with the tag `parameters`.
    """
    first, *others = notebook.code(PARAMETERS) or [""]
    history = [cell.strip() for cell in _history(variables)]
    if not first or first not in history:
        return []
    since = history[len(history) - history[::-1].index(first) :]
    cells = [cell for cell in since if cell.startswith(INJECTED_HEADING)]
    injected = declared(cell for cell in cells if cell not in others + _later_cells(notebook))
    defaults = notebook.defaults()
    given = {key: p.default for key, p in injected.items() if p.default != defaults.get(key)}

    cure = "or run the notebook with diracfem reproduce"
    for key in given.keys() & declared(others).keys():
        if given[key] is not ... and as_json_value(variables.get(key)) != given[key]:
            raise ValueError(
                f"papermill sets {key} after the first parameters cell, and a second one then "
                f"resets it. Join the two cells, {cure}"
            )
    if stale := sorted(_dependents(first, given) - injected.keys() - _functions(first)):
        raise ValueError(
            f"the parameters cell computes {', '.join(stale)} from the defaults, before papermill "
            f"sets {', '.join(given)}. Compute that in a later cell, {cure}"
        )
    known = f"its parameters are {', '.join(defaults) or 'none'}"
    unknown = [key for key in injected if key not in defaults]
    warnings = [f"{key} is no parameter of {notebook.name}; {known}" for key in unknown]
    return [*warnings, *overwritten(notebook, given)]


class Values:
    """The values of a notebook's parameters in its running kernel, from this moment on.

    They are those of its variables, with one exception. Later cells often reuse a parameter's name
    for something that they compute, as in ``Z = atomic_number(element)``. That does not change
    the parameter, which keeps the value that it was last given.
    """

    def __init__(self, notebook: Notebook | None, variables: Mapping[str, Any]) -> None:
        self._variables = variables
        self._cells_run = len(_history(variables))
        names = notebook.parameters() if notebook else {}
        self._given = as_json_value({key: variables[key] for key in names if key in variables})

    def read(self, notebook: Notebook | None) -> dict[str, Any]:
        """Their values now. `notebook` is the file as it was last saved."""
        if notebook is None:
            return {}
        saved = _later_cells(notebook)
        since = [cell.strip() for cell in _history(self._variables)[self._cells_run :]]
        # A cell that is not in the file may be an edited parameters cell, so its assignments count.
        reused = set().union(*(_reused(cell, cell in saved) for cell in saved + since))
        values = {key: value for key, value in self._given.items() if key in reused}
        for cell in since:
            for key, parameter in declared([cell]).items():
                if key in reused and parameter.default is not ...:
                    values[key] = parameter.default
                elif key in values and cell not in saved and key not in _dependents(cell, [key]):
                    del values[key]  # it is given anew, as in Z = 50 + 4
        known = {**self._variables, **values}
        return {key: known[key] for key in notebook.parameters() if key in known}


def _history(variables: Mapping[str, Any]) -> list[str]:
    """The cells that IPython has run, as they were typed. The last is the one that is running."""
    if "get_ipython" in variables and (shell := variables["get_ipython"]()):
        return shell.history_manager.input_hist_raw
    return []


def _later_cells(notebook: Notebook) -> list[str]:
    """The code cells after the first parameters cell, other than those that set parameters."""
    setting, cells = notebook.code(PARAMETERS) + notebook.code(INJECTED), notebook.code()
    start = cells.index(setting[0]) if setting else 0
    return [cell for cell in cells[start:] if cell not in setting]


@cache
def _reused(cell: str, with_assignments: bool) -> set[str]:
    """The names that the cell gives a computed value; by plain assignments too, if so asked."""
    names = set()
    for statement in statements(cell):
        if isinstance(statement, ast.Assign | ast.AnnAssign):
            assigned = declared([ast.unparse(statement)]).items()
            literal = {name for name, parameter in assigned if parameter.default is not ...}
            names |= _assigned(statement) - literal if with_assignments else set()
        elif not _is_sweep(statement):
            names |= _assigned(statement)
    return names


def _is_sweep(statement: ast.stmt) -> bool:
    """Whether it is a loop that saves the main table, so that each pass is a run of its own."""
    return isinstance(statement, ast.For | ast.While) and any(
        isinstance(node, ast.Call)
        and ast.unparse(node.func) in ("run.save", "run.table")
        and len(node.args + node.keywords) == 1
        for node in ast.walk(statement)
    )


def _dependents(cell: str, names: Collection[str]) -> set[str]:
    """The names that the cell computes from `names`, directly or through others."""
    found: set[str] = set()
    for statement in statements(cell):
        if _read(statement) & {*names, *found}:
            found |= _assigned(statement)
    return found


def _functions(cell: str) -> set[str]:
    """The cell's functions that read a parameter only when called, and so see its new value."""
    names = set()
    for statement in statements(cell):
        match statement:
            case ast.FunctionDef(name, arguments) | ast.Assign(
                [ast.Name(name)], ast.Lambda(arguments)
            ):
                if not _read(arguments) & declared([cell]).keys():  # as the default of an argument
                    names.add(name)
    return names


def _read(node: ast.AST) -> set[str]:
    return {n.id for n in ast.walk(node) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Load)}


def _assigned(node: ast.AST) -> set[str]:
    """The globals that this code binds or deletes, or changes in place, as ``x.sort()`` does."""
    match node:
        case ast.Name(name, ast.Store() | ast.Del()):
            return {name}
        case ast.FunctionDef(name) | ast.ClassDef(name):
            return {name}
        case ast.alias(module, name):
            return {name or module}
        case ast.Subscript(ast.Name(name), _, ast.Store()):
            return {name}
        case ast.Expr(ast.Call(ast.Attribute(ast.Name(name)))):
            return {name}
    children = [] if isinstance(node, OWN_SCOPE) else ast.iter_child_nodes(node)
    return {name for child in children for name in _assigned(child)}
