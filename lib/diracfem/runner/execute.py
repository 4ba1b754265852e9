"""Run notebooks with papermill, side by side, each in a folder of its own."""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

import nbformat
import papermill
from nbclient.exceptions import DeadKernelError
from nbformat.v4 import new_code_cell
from papermill.translators import PythonTranslator

from ..paper.tables import NUMBERS
from ..store.assignments import injected_code
from ..store.notebook import INJECTED, PARAMETERS
from ..store.origin import NOTEBOOK_VARIABLE, OUT_VARIABLE
from ..store.parameters import declared
from . import kernel
from .capacity import kernel_count
from .lab import drop_widget_ids
from .plan import Job, Plan
from .report import show_warnings

# As JupyterLab writes it, so that opening a notebook there changes nothing.
KERNELSPEC = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}
PROGRESS_SECONDS = 10.0  # the longest silence while notebooks run


def execute(job: Job, kernels: list[Any]) -> float:
    """Run the job's notebook into its stage, and return the seconds that it took.

    Its kernel is added to `kernels`. If a cell fails, the notebook is written as far as it ran.
    """
    job.executed.parent.mkdir(parents=True, exist_ok=True)
    job.executed.write_bytes(job.source.bytes)
    notebook = _prepared(job.executed)
    _inject(notebook, job.changes)
    env = {OUT_VARIABLE: str(job.stage), NOTEBOOK_VARIABLE: str(job.executed)}
    try:
        notebook = papermill.execute_notebook(
            notebook,
            None,
            progress_bar=False,
            coalesce_streams=True,
            resources={"metadata": {"path": str(job.source.path.parent)}},
            on_cell_executed=lambda cell, **_: job.cells.append(cell),
            **kernel.options(str(job.stage.parent), env, kernels),
        )
    except papermill.PapermillExecutionError:
        ran = {cell.id: cell for cell in job.cells}
        notebook.cells = [ran.get(cell.id, cell) for cell in notebook.cells]
        _write(notebook, job.executed)
        raise
    seconds = notebook.metadata.papermill["duration"]
    _require_every_cell(notebook)
    _write(notebook, job.executed)
    return seconds


def _prepared(path: Path) -> Any:
    """The notebook in today's format, without the outputs and parameters of an earlier run."""
    notebook = nbformat.read(path, as_version=4)
    if notebook.nbformat_minor < 5:
        notebook.nbformat_minor = 5
        for number, cell in enumerate(notebook.cells):
            cell.id = f"cell-{number}"  # nbformat's own upgrade gives random ones
    notebook.cells = [c for c in notebook.cells if INJECTED not in c.metadata.get("tags", [])]
    for cell in notebook.cells:
        if tags := cell.metadata.get("tags"):  # some of version 0.2's cells have a tag twice
            cell.metadata.tags = list(dict.fromkeys(tags))
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    notebook.metadata.kernelspec = KERNELSPEC
    nbformat.validate(notebook)
    return notebook


def _inject(notebook: Any, changes: dict[str, Any]) -> None:
    """Follow each parameters cell with one that gives its parameters their changed values.

    papermill's own injection follows only the first such cell, and leaves out whatever that cell
    computes from the values.
    """
    texts = {key: PythonTranslator.translate(value) for key, value in changes.items()}
    cells = {
        position: cell.source
        for position, cell in enumerate(notebook.cells, 1)
        if cell.cell_type == "code" and PARAMETERS in cell.metadata.get("tags", [])
    } or {0: ""}
    undeclared = texts.keys() - declared(cells.values()).keys()  # left by an earlier injection
    for number, (position, source) in reversed(list(enumerate(cells.items()))):
        names = declared([source]).keys() | undeclared
        if own := {key: text for key, text in texts.items() if key in names}:
            cell = new_code_cell(injected_code(source, own), metadata={"tags": [INJECTED]})
            cell.id = f"{INJECTED}-{number}" if number else INJECTED
            notebook.cells.insert(position, cell)


def _require_every_cell(notebook: Any) -> None:
    """Raise an error unless every cell ran to its end.

    papermill counts `sys.exit(0)` and a skipped cell as success, which could hide an assert.
    """
    cells = [cell for cell in notebook.cells if cell.cell_type == "code" and cell.source.strip()]
    for cell in cells:
        place = f"the cell that begins {cell.source.strip().splitlines()[0]!r}"
        if any(output.output_type == "error" for output in cell.outputs):
            raise RuntimeError(f"it exits early, in {place}; remove the exit")
        if cell.execution_count is None:
            raise RuntimeError(f"{place} was skipped; untag it or delete it")


def _write(notebook: Any, path: Path) -> None:
    """Write it without times, paths and random ids, so that equal runs give equal bytes."""
    for key in ("papermill", "widgets"):
        notebook.metadata.pop(key, None)
    drop_widget_ids(notebook)
    for cell in notebook.cells:
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
        if not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
    nbformat.validate(notebook)
    nbformat.write(notebook, path)


def _cause(error: BaseException) -> str:
    """Why a notebook failed, in one line."""
    if isinstance(error, papermill.PapermillExecutionError):
        # A bare assert has no message, but the end of its traceback quotes the line.
        message = (
            error.evalue or "".join(error.traceback[-2:-1]).strip().rpartition("\n")[2].strip()
        )
        return f"{error.ename}: {message} (in cell {error.exec_count})"
    if isinstance(error, DeadKernelError):
        return "its kernel died; it may have run out of memory, or a cell may have ended it"
    if isinstance(error, nbformat.ValidationError):
        return f"it is not a valid notebook ({error.message[:200]}); save it again in JupyterLab"
    return str(error) if type(error) is RuntimeError else f"{type(error).__name__}: {error}"


def run_all(plan: Plan, before_index: Callable[[Job], None]) -> None:
    """Run all the plan's jobs, report their progress, and tell the plan of those that fail."""
    kernels: list[Any] = []
    jobs: dict[Future[float], Job] = {}
    tables: list[Future[float]] = []

    def run(job: Job) -> float:
        # The index shows the scorecard, so it waits for the outcome of the tables.
        if job.source.name == "index" and not any(future.exception() for future in tables):
            before_index(job)
        return execute(job, kernels)

    pool = ThreadPoolExecutor(kernel_count(len(plan.jobs)))
    try:
        # The longest code tends to run longest, and starts first. The index is last.
        for job in sorted(
            plan.jobs,
            key=lambda job: (job.source.name == "index", -len("".join(job.source.code()))),
        ):
            future = pool.submit(run, job)
            jobs[future] = job
            if job.source.name in NUMBERS:
                tables.append(future)
        for number in range(1, len(plan.jobs) + 1):
            while not (done := wait(jobs, PROGRESS_SECONDS, FIRST_COMPLETED).done):
                busy = [
                    f"{j.source.name}, cell {len(j.cells) + 1}"
                    for f, j in jobs.items()
                    if f.running()
                ]
                print(f"        still running: {'; '.join(busy)}")
            future = done.pop()
            job, error = jobs.pop(future), future.exception()
            outcome = "stopped" if error else f"{future.result():5.1f} s"
            print(f"[{number:2}/{number + len(jobs)}] {job.source.name:<10} {outcome}")
            show_warnings(job)
            if error:
                kind = getattr(error, "ename", "")
                job.failed_check = kind == "AssertionError"
                refused = bool(job.changes) and kind == "ValueError"
                plan.drop(job.source.name, _cause(error), refused)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        while wait((future for future in jobs if future.running()), timeout=0.1).not_done:
            kernel.kill(kernels)  # more than once, as a kernel that is still starting escapes
