"""Reproduce notebooks into a folder. Nothing reaches it until the project's own have passed."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ..paper import scorecard
from ..paper.tables import NUMBERS, as_csv
from ..store.notebook import Notebook
from ..store.record import Record
from ..store.results import Results, commit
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
        _publish(plan.jobs, out, with_parameters=bool(assignments))
    for refusal in plan.refusals:
        report.warn(refusal)
    if plan.failures:
        raise RuntimeError("; ".join([*plan.failures, "the other notebooks were published"]))


def _publish(jobs: list[Job], out: Path, with_parameters: bool) -> None:
    """Commit the jobs' files, say where they went, and score the tables that were recomputed."""
    runs = [_results(job, out) for job in jobs]
    scored = [run for run in runs if run.record.name in NUMBERS and not run.diverted]
    if scored and (card := _score(jobs, out)).size:
        scored[0].add({CARD: as_csv(card)})
    for job, run in zip(jobs, runs, strict=True):
        run.add_notebook(Notebook(job.executed), job.source)
    commit(runs)

    for job, run in zip(jobs, runs, strict=True):
        if with_parameters or run.diverted or not run.record.is_default:
            report.show_result(job, run)
    if not all(run.diverted for run in runs):
        print(f"Results are in {out}")
    numbers = [NUMBERS[run.record.name] for run in scored if run.record.is_default]
    if numbers:
        print(f"Scorecard: {scorecard.summary(card[card['table'].isin(numbers)])}")


def _results(job: Job, out: Path) -> Results:
    """What the job wrote, under the record of its `Run`, or of its cell if it had no `Run`."""
    defaults = job.source.defaults()
    values = {key: value for key, value in (defaults | job.changes).items() if value is not ...}
    written = [Record.read(job.stage, path.stem) for path in job.stage.glob("data/runs/*.json")]
    record = next(filter(None, written), None) or Record.of(job.source.name, defaults, values)
    # The kernel cannot tell that a parameter was injected if its cell computes it.
    injected = {key: value for key, value in job.changes.items() if defaults.get(key, ...) is ...}
    record.parameters |= injected
    record.changed |= injected

    results = Results(record, out, home=job.source.path.parent.parent)
    paths = [path for path in job.stage.rglob("*") if path.is_file() and path != job.executed]
    results.add({path.relative_to(job.stage).as_posix(): path.read_bytes() for path in paths})
    return results


def _score(jobs: Sequence[Job], out: Path) -> pd.DataFrame:
    """The scorecard of the tables that `out` will hold with the paper's settings."""
    sources = {name: (Record.find(out, name), out) for name in NUMBERS}
    for job in jobs:
        if job.source.name in NUMBERS and not (run := _results(job, out)).diverted:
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
