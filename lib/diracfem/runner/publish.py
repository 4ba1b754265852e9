"""Reproduce notebooks into a folder, whose results change only if the project's own all pass."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import pandas as pd

from ..paper import scorecard
from ..paper.tables import NUMBERS, as_csv
from ..store.notebook import Notebook
from ..store.record import Record, owner
from ..store.results import Results, commit
from ..store.transaction import locked
from . import report
from .execute import run_all
from .plan import Job, Plan

CARD = "data/scorecard.csv"


def reproduce(names: Sequence[str], out: Path, assignments: Sequence[str] = ()) -> None:
    """Run the named notebooks, or all that take the NAME=VALUE assignments, into `out`."""
    with tempfile.TemporaryDirectory() as folder:
        plan = Plan(names, assignments, out, Path(folder))
        out.mkdir(parents=True, exist_ok=True)

        def before_index(index: Job) -> None:
            if (card := _score(plan.jobs, out)).size:
                (index.stage / "data").mkdir(parents=True)
                (index.stage / CARD).write_bytes(as_csv(card))

        try:
            run_all(plan, before_index)
        except KeyboardInterrupt:
            raise KeyboardInterrupt(
                f"no result was changed, and {out.resolve()} is kept as it was"
            ) from None
        if not plan.jobs:
            raise RuntimeError("; ".join(plan.failures + plan.refusals[:1]))
        with locked(out):  # the scorecard must be that of the tables as they are when it is written
            if any(job.failure for job in plan.jobs):
                _fail(plan, out)
            _publish(plan.jobs, out, with_parameters=bool(assignments))
    for refusal in plan.refusals:
        report.warn(refusal)
    if plan.failures:
        raise RuntimeError("; ".join([*plan.failures, "the other notebooks were published"]))


def _publish(jobs: list[Job], out: Path, with_parameters: bool) -> None:
    """Commit the jobs' files, say where they went, and score the tables that were recomputed."""
    by_job = [_results(job, out) for job in jobs]
    runs = [run for several in by_job for run in several]
    scored = [run for run in runs if run.record.name in NUMBERS and not run.diverted]
    card = _score(jobs, out) if scored else pd.DataFrame()
    commit(runs, derived={out / CARD: as_csv(card)} if card.size and not owner(out, CARD) else {})

    for job, (run, *_) in zip(jobs, by_job, strict=True):
        if with_parameters or run.diverted or not run.record.is_default:
            report.show_result(job, run)
    if not all(run.diverted for run in runs):
        print(f"Results are in {out}")
    numbers = [NUMBERS[run.record.name] for run in scored if run.record.is_default]
    if numbers:
        print(f"Scorecard: {scorecard.summary(card[card['table'].isin(numbers)])}")


def _fail(plan: Plan, out: Path) -> NoReturn:
    """Raise the error of the project's notebooks that failed.

    If a check failed, values have moved. Then first say which, and keep them under scratch.
    """
    jobs = sorted(plan.jobs, key=lambda job: job.source.name)
    failed = [job for job in jobs if job.failure]
    kept = []
    for job in jobs if any(job.failed_check for job in failed) else []:
        run, *_ = _results(job, out)
        lines = report.differences(run) if run.record.of_project else []
        if job.failure and not any("the paper" in line for line in lines):
            lines.append(f"it stopped at {job.failure}")
        if lines:
            # With the default parameters, only a change to the code can have moved the values.
            run.record.edited = not run.record.changed
            run.divert("")
            run.messages.clear()
            kept.append(run)
            lines.append(f"its notebook and files are in {run.root}")
            print(f"\n{job.source.name}:", *lines, sep="\n  ")
    names, first = ", ".join(job.source.name for job in failed), failed[0]
    cause = first.failure if len(failed) == 1 else f"in {first.source.name}, {first.failure}"
    if kept:
        commit(kept)
        where = f"what differs is listed above, and is kept in {out / 'scratch'}"
        cause = f"{cause}; {where}" if len(failed) == 1 else where
    error = f"{names} failed, so no result was changed: {cause}"
    raise RuntimeError("; ".join([error, *plan.failures]))


def _results(job: Job, out: Path) -> list[Results]:
    """What the job wrote, under the record of each `Run`. The first also takes the notebook.

    There are several if the notebook made more than one `Run`, or changed a parameter as it ran.
    """
    home = job.source.path.parent.parent
    paths = {path for path in job.stage.rglob("*") if path.is_file()} - {job.executed}
    paths.discard(job.stage / CARD)  # the index was given it to read
    runs = []
    for root in [job.stage, *sorted(job.stage.glob("scratch/*"))]:
        stored = sorted(root.glob("data/runs/*.json"), key=lambda p: (p.stem != job.source.name, p))
        for record in filter(None, (Record.read(root, path.stem) for path in stored)):
            files = record.files_in(root)
            paths -= {Record.path(root, record.name), *(root / file for file in files)}
            runs.append(run := Results(record, out, home))
            run.add({file: (root / file).read_bytes() for file in files})
            if root != job.stage:
                run.divert("the notebook saves more than one set of results", root.name)

    defaults = job.source.defaults()
    if not runs:  # a notebook that saved nothing has the record of its parameters cell
        values = {key: value for key, value in (defaults | job.changes).items() if value is not ...}
        runs.append(Results(Record.of(job.source.name, defaults, values), out, home))
    # The notebook may also have written files of its own into `run.root`.
    runs[0].add({path.relative_to(job.stage).as_posix(): path.read_bytes() for path in paths})
    runs[0].add_notebook(Notebook(job.executed), job.source)
    # The kernel cannot tell that a parameter was injected if its cell computes it.
    injected = {key: value for key, value in job.changes.items() if defaults.get(key, ...) is ...}
    for run in runs:
        run.record.parameters |= injected
        run.record.changed |= injected
        run.choose_folder()
    return runs


def _score(jobs: Sequence[Job], out: Path) -> pd.DataFrame:
    """The scorecard of the tables that `out` will hold with the paper's settings."""
    sources = {name: (Record.find(out, name), out) for name in NUMBERS}
    for job in jobs:
        if job.source.name in NUMBERS and not (run := _results(job, out)[0]).diverted:
            sources[job.source.name] = run.record, job.stage
    tables = {
        NUMBERS[name]: pd.read_csv(path)
        for name, (record, root) in sources.items()
        if record and record.is_default and (path := root / f"data/{name}.csv").exists()
    }
    card = scorecard.score(tables)
    if (wrong := scorecard.differing(card)["table"]).size:
        raise RuntimeError(
            f"table{wrong.iloc[0]} differs from the paper's, so no result was changed; "
            "restore it, or reproduce it too"
        )
    return card
