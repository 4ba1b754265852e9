"""What users do with notebooks and folders, for the tests that imitate them."""

import os
import shutil
import subprocess
import sys
from types import SimpleNamespace

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from diracfem.runner.execute import KERNELSPEC
from diracfem.store.origin import OUT_VARIABLE
from diracfem.store.project import PROJECT, project_notebooks
from diracfem.store.record import Record

# As in a user's shell: nothing is left of the pytest and the make that started us.
ENV = {
    key: value
    for key, value in os.environ.items()
    if key != OUT_VARIABLE and not key.startswith(("MAKE", "PYTEST"))
}
needs_make = pytest.mark.skipif(
    sys.platform == "win32" or not shutil.which("make"), reason="needs make and a Unix shell"
)
needs_signals = pytest.mark.skipif(
    sys.platform == "win32", reason="Windows cannot send SIGINT or SIGTERM to one process"
)


def own_files():
    """The project's notebooks, their records, and the files that those list."""
    for name in project_notebooks():
        yield from (f"notebooks/{name}.ipynb", f"data/runs/{name}.json")
        yield from Record.read(PROJECT, name).files


def contents(root, *folders):
    paths = [path for folder in folders or [""] for path in (root / folder).rglob("*")]
    return {path.relative_to(root): path.read_bytes() for path in paths if path.is_file()}


def edit(path, old, new, to=None):
    text = path.read_text(encoding="utf-8")
    assert old in text
    (to or path).write_text(text.replace(old, new), encoding="utf-8")


def write_notebook(path, parameters, *code):
    cells = [new_code_cell(parameters, metadata={"tags": ["parameters"]})]
    cells += [new_code_cell(source) for source in code]
    nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": KERNELSPEC}), path)


def kernel_globals(history):
    """The globals of a kernel that has run the cells in this list."""
    shell = SimpleNamespace(history_manager=SimpleNamespace(input_hist_raw=history))
    return {"get_ipython": lambda: shell}


def command(folder, *words, status=0, env=None):
    done = subprocess.run(
        [sys.executable, "-m", *words],
        cwd=folder,
        env=ENV | (env or {}),
        capture_output=True,
        text=True,
        errors="replace",
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr
