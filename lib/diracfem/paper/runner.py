"""Run notebooks with papermill. Nothing reaches the output folder until all of them have passed."""

import ast
import json
import os
import shutil
import sys
import tempfile
import time
from asyncio import CancelledError
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd
import papermill
from nbclient.exceptions import DeadKernelError

from . import scorecard
from .output import OUT_VARIABLE, write_csv
from .settings import DEFAULTS, PROJECT
from .tables import TITLES

KERNELSPEC = {"display_name": "Python 3", "language": "python", "name": "python3"}
INJECTED = "injected-parameters"
KINDS = {int: "a whole number", float: "a number", str: "text"}


def reproduce(names: Sequence[str], out: Path, assignments: Sequence[str] = ()) -> None:
    """Run the named notebooks, or all that take the NAME=VALUE assignments, into `out`."""
    jobs = plan(names, assignments)
    for name, changes in jobs.items():
        if changes and _holds_default(out, name):
            raise ValueError(
                f"{out} holds the paper's {name}, which other parameters must not overwrite; "
                "choose another folder with --out"
            )
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, _kernel(Path(folder)) as stage:
        for number, (name, changes) in enumerate(jobs.items(), start=1):
            print(f"[{number:2}/{len(jobs)}] {name:<10}", end="", flush=True)
            start = time.perf_counter()
            try:
                _execute(name, changes, stage)
            except (Exception, KeyboardInterrupt, CancelledError) as error:
                print("failed", flush=True)
                raise RuntimeError(
                    f"{name} failed, so no result was changed: {_cause(error)}"
                ) from error
            print(f"{time.perf_counter() - start:5.1f} s")
            card = _score(stage, out)
        _publish(stage, out)
    print(f"Results are in {out}")
    if any(jobs.values()):
        print("Parameters were changed, so there is no comparison with the printed values.")
    elif card is not None:
        print(f"Scorecard: {scorecard.summary(card)}")


def plan(names: Sequence[str], assignments: Sequence[str]) -> dict[str, dict[str, Any]]:
    """For each notebook to run, the parameters that differ from its defaults."""
    names = [Path(name).stem for name in names]
    for name in names:
        if name not in DEFAULTS:
            raise ValueError(f"there is no notebook {name!r}; choose from {', '.join(DEFAULTS)}")
    texts = {key.strip(): text for key, _, text in (a.partition("=") for a in assignments)}
    names = names or [name for name in DEFAULTS if texts.keys() <= DEFAULTS[name].keys()]
    if not names:
        known = sorted({key for defaults in DEFAULTS.values() for key in defaults})
        raise ValueError(f"no notebook takes {' and '.join(texts)}; they take {', '.join(known)}")
    jobs = {}
    for name in sorted(set(names), key=list(DEFAULTS).index):
        values = {key: _parameter(name, key, text) for key, text in texts.items()}
        jobs[name] = {key: value for key, value in values.items() if value != DEFAULTS[name][key]}
    return jobs


def _parameter(name: str, key: str, text: str) -> Any:
    """`text` as a value of the same type as the default."""
    defaults = DEFAULTS[name]
    valid = ", ".join(f"{key}={value!r}" for key, value in defaults.items()) or "none"
    if key not in defaults:
        raise ValueError(f"{name} has no parameter {key!r}; its parameters are: {valid}")
    several = isinstance(defaults[key], list)
    kind = type(defaults[key][0] if several else defaults[key])
    if kind is str:
        return text
    try:
        value = ast.literal_eval(text.strip())
    except (ValueError, SyntaxError):
        value = None
    items = value if several and isinstance(value, list | tuple) else [value]
    if not items or not all(type(x) in (int, kind) and abs(x) < 1e300 for x in items):
        wanted = f"a list such as {defaults[key]}" if several else KINDS[kind]
        raise ValueError(f"{key} must be {wanted}, not {text!r}; {name}'s parameters are: {valid}")
    return [kind(x) for x in items] if several else kind(value)


def _holds_default(root: Path, name: str) -> bool:
    """Whether `root` has results of this notebook that no changed parameter made."""
    notebook = root / "notebooks" / f"{name}.ipynb"
    if notebook.exists():
        return f'"{INJECTED}"' not in notebook.read_text(encoding="utf-8")
    return any(any((root / folder).glob(f"{name}[._]*")) for folder in ("data", "figures"))


@contextmanager
def _kernel(folder: Path) -> Iterator[Path]:
    """Offer this interpreter as a kernel, and yield the folder that it writes to."""
    stage, home = folder / "stage", folder / "kernels" / "diracfem"
    (stage / "notebooks").mkdir(parents=True)
    home.mkdir(parents=True)
    # One thread gives the same digits on every run, and is the fastest at these sizes.
    env = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    argv.append("--log-level=CRITICAL")  # a failure is reported once, by `reproduce`
    spec = KERNELSPEC | {"argv": argv, "env": env | {OUT_VARIABLE: str(stage)}}
    (home / "kernel.json").write_text(json.dumps(spec))
    before = os.environ.get("JUPYTER_PATH")
    os.environ["JUPYTER_PATH"] = str(folder)
    try:
        yield stage
    finally:
        del os.environ["JUPYTER_PATH"]
        os.environ.update({} if before is None else {"JUPYTER_PATH": before})


def _execute(name: str, changes: dict[str, Any], stage: Path) -> None:
    source = PROJECT / "notebooks" / f"{name}.ipynb"
    options = {"progress_bar": False, "coalesce_streams": True, "shutdown_kernel": "immediate"}
    notebook = papermill.execute_notebook(source, None, changes, kernel_name="diracfem", **options)
    # Times, paths, versions and random ids go, so that equal results give equal bytes.
    notebook.metadata = {"kernelspec": KERNELSPEC, "language_info": {"name": "python"}}
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        cell.metadata = {"tags": tags} if tags else {}
        cell.id = INJECTED if INJECTED in tags else cell.id
        for output in cell.get("outputs", []):
            output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
    nbformat.write(notebook, stage / "notebooks" / source.name)


def _cause(error: BaseException) -> str:
    if isinstance(error, papermill.PapermillExecutionError):
        return f"{error.ename}: {error.evalue or error.source}"
    if isinstance(error, KeyboardInterrupt | CancelledError | DeadKernelError):
        return "it was interrupted, or its kernel died"
    return f"{type(error).__name__}: {error}"


def _score(stage: Path, out: Path) -> pd.DataFrame | None:
    """Stage the scorecard of all tables, new or earlier, that have the paper's parameters."""
    found = {}
    for number in TITLES:
        name = f"table{number}"
        root = stage if (stage / f"data/{name}.csv").exists() else out
        if (root / f"data/{name}.csv").exists() and _holds_default(root, name):
            found[number] = pd.read_csv(root / f"data/{name}.csv")
    if not found:
        return None
    card = scorecard.score(found)
    write_csv(card, stage / "data/scorecard.csv")
    return card


def _publish(stage: Path, out: Path) -> None:
    """Copy everything first and then rename, so that a full disk cannot leave half a file."""
    moves = {}
    try:
        for file in sorted(stage.glob("*/*")):
            target = out / file.relative_to(stage)
            target.parent.mkdir(exist_ok=True)
            moves[target] = target.with_name(f".{target.name}.part")
            shutil.copyfile(file, moves[target])
        for target, part in moves.items():
            part.replace(target)
    finally:
        for part in moves.values():
            part.unlink(missing_ok=True)
