"""What the terminal shows of a run: its warnings, its main result, and where its files are."""

import html
import io
import re
import sys
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ..paper import scorecard
from ..paper.tables import NUMBERS
from ..store import tolerances
from ..store.assignments import overwritten
from ..store.record import CHANGED
from ..store.results import Results
from .plan import Job

MAX_LINES = 60  # of a notebook's warnings, and of its main result


def warn(message: str) -> None:
    print(f"diracfem: warning: {message}", file=sys.stderr)


def show_warnings(job: Job) -> None:
    """Repeat each line that the notebook wrote to standard error, and name any ignored value."""
    outputs = [output for cell in job.cells for output in cell.outputs]
    text = "".join(output.text for output in outputs if output.get("name") == "stderr")
    lines = re.sub(r"(?m)^(.*\r|\w*Warning: )", "", text).splitlines()  # a progress bar uses \r
    lines += overwritten(job.source, job.changes)
    for line in _shortened([*dict.fromkeys(filter(str.strip, lines))]):
        warn(f"{job.source.name}: {line}")


def show_result(job: Job, run: Results) -> None:
    """Print the notebook's text down to the first cell with a table, and list its files."""
    record = run.record
    lines = "\n".join(_main_result(job.cells)).replace(CHANGED, "").strip("\n").splitlines()
    files = [*sorted(run.files), f"notebooks/{job.source.path.name}"]
    note = (
        ", and is not compared with the paper"
        if record.of_project and not record.is_default
        else ""
    )
    print(f"\n{job.source.name} ran with {record.changes() or 'its default parameters'}{note}.")
    print(*_shortened(lines), f"Its files are in {run.root}: {', '.join(files)}", sep="\n")


def differences(run: Results) -> list[str]:
    """How a run's tables differ from the paper's, or else from those that are stored."""
    record, main = run.record, f"data/{run.record.name}.csv"
    if record.name in NUMBERS and record.is_default and main in run.files:
        card = scorecard.score({NUMBERS[record.name]: pd.read_csv(io.BytesIO(run.files[main]))})
        if lines := scorecard.differences(card):
            return [f"against the paper, {line}" for line in lines]
    stored = {file: run.out / file for file in sorted(run.files) if (run.out / file).is_file()}
    return [
        f"against {file}, {line}"
        for file, path in stored.items()
        if not run.diverted
        for line in tolerances.file_difference(run.files[file], path, True).split("; ")
        if line
    ]


def _main_result(cells: list[Any]) -> Iterator[str]:
    for cell in cells:
        tables = [_as_text(out.get("data", {}).get("text/html", "")) for out in cell.outputs]
        texts = [table or _words(out) for out, table in zip(cell.outputs, tables, strict=True)]
        yield from (text.rstrip("\n") for text in texts if text)
        if any(tables):
            return


def _words(output: Any) -> str:
    """What was printed, shown as Markdown, or left as a cell's value, but no figure's caption."""
    if output.output_type == "stream":
        return output.text if output.name == "stdout" else ""
    if "text/markdown" in output.data and "caption" not in output.metadata:
        return output.data["text/markdown"]
    return output.data["text/plain"] if list(output.data) == ["text/plain"] else ""


def _as_text(markup: str) -> str:
    """The rows of an HTML table in aligned columns, or nothing if there are none."""
    rows = [
        [html.unescape(re.sub("<.*?>", "", cell.replace("<br>", " "))).strip() for cell in cells]
        for row in re.findall(r"(?s)<tr\b.*?</tr>", markup)
        for cells in [re.findall(r"(?s)<t[hd]\b.*?>(.*?)</t[hd]>", row)]
    ]
    return pd.DataFrame(rows).fillna("").to_string(header=False, index=False) if rows else ""


def _shortened(lines: list[str]) -> list[str]:
    return lines[:MAX_LINES] + ["... The rest is in the notebook."] * (len(lines) > MAX_LINES)
