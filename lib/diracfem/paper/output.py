"""What a notebook shows and writes."""

import io
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import HTML, Image, Markdown, display
from matplotlib.figure import Figure
from matplotlib.text import Text

from ..spectrum import html_table
from . import plots, scorecard, tables
from .origin import Origin
from .project import PROJECT, listed
from .record import OUT_VARIABLE


def show(frame: pd.DataFrame, form: str = ".6g", shaded: Iterable[bool] | None = None) -> None:
    """Display every row, with floats in the given format."""

    def cell(value: Any) -> str:
        return "" if pd.isna(value) else format(value, form if isinstance(value, float) else "")

    shaded = [False] * len(frame) if shaded is None else shaded
    display(HTML(html_table(frame.astype(object).map(cell), shaded)))


def png(figure: Figure) -> bytes:
    for text in figure.findobj(Text):
        text.set_text(plots.minus(text.get_text()))
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", metadata={"Software": None})
    return buffer.getvalue()


class Run:
    """One run of a notebook, made before any of its results. `variables` is its `globals()`.

    Results go beside the `notebooks` folder, or to the folder that OUT_VARIABLE names. A run with
    other parameters or unsaved code gets a folder of its own under `scratch`, and says so.
    """

    def __init__(self, name: str, variables: Mapping[str, Any]) -> None:
        if not re.fullmatch(r"\w[\w .=+()-]*", name):
            raise ValueError(f"a run's name must be fit for a file, such as my_study, not {name!r}")
        home = Path.cwd().parent if Path.cwd().name == "notebooks" else Path.cwd()
        self._origin = Origin(name, variables, home)
        record = self._origin.record
        self.name, self._number = record.name, tables.NUMBERS.get(name, 0)
        self._given = os.environ.get(OUT_VARIABLE)
        self.root = self._home = Path(self._given or home)
        self._files: dict[str, bytes] = {}
        # Version 0.1's Table 4 has other hp-clouds than the paper, and never claimed its digits.
        self._other_clouds = name == "table4" and "Cloud" in variables and "clouds" not in variables
        if record.changed:
            print("Parameters changed: the text describes the defaults, and their checks are off.")
        self._settle()

    @property
    def default(self) -> bool:
        """Whether this is one of the project's notebooks, with the settings that it describes."""
        return self._origin.record.usual and self.name in listed()

    def _settle(self) -> None:
        """Choose the folder, again before each write: a cell may have been edited since."""
        record = self._origin.record
        reserved = not self._given and bool(record.changed or self._origin.at_home)
        root = record.place(self._home, reserved)
        if root != self.root:
            self.root, why = root, record.changes() or "other settings were there first"
            print(f"Results go to {root.relative_to(self._home).as_posix()} ({why}).")
            for file, content in list(self._files.items()):
                self._write(file, content)

    def _write(self, file: str, content: bytes) -> None:
        self._settle()
        if not (self._other_clouds and self.default):  # with no record, no scorecard takes it
            self._origin.record.write(self.root)
        (self.root / file).parent.mkdir(exist_ok=True)
        (self.root / file).write_bytes(content)
        self._files[file] = content

    def _stem(self, part: str) -> str:
        return f"{self.name}_{part}" if part else self.name

    def save(self, frame: pd.DataFrame, part: str = "") -> None:
        self._write(f"data/{self._stem(part)}.csv", tables.as_csv(frame))

    def figure(self, figure: Figure, part: str = "", *, caption: str = "", alt: str = "") -> None:
        """Save as PNG and PDF, with no dates or versions in them, and display with its caption."""
        image, pdf = png(figure), io.BytesIO()
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        self._write(f"figures/{self._stem(part)}.png", image)
        self._write(f"figures/{self._stem(part)}.pdf", pdf.getvalue())
        display(Image(image, alt=alt or None))
        if caption:
            display(Markdown(f"*{caption}*"), metadata={"caption": caption})

    def table(self, table: pd.DataFrame) -> None:
        """Display a table in the paper's layout, and save it unless it differs from the paper's."""
        show(tables.as_text(table, self._number), shaded=table["spurious"])
        self._score(table)
        self.save(table)

    def _score(self, table: pd.DataFrame) -> pd.DataFrame | None:
        if not (self.default and self._number):
            return None
        card = scorecard.score({self._number: table})
        if self._other_clouds:
            card = card[~card["column"].str.startswith("cloud")]
        if (card["status"] == scorecard.DIFFERS).any():
            raise AssertionError(scorecard.summary(card))
        return card

    def compare(self, table: pd.DataFrame) -> None:
        """Display the agreement with the printed table, and fail if a value differs."""
        if (card := self._score(table)) is None:
            print("No comparison: the paper prints no values for this run.")
        else:
            show(scorecard.agreement(card, by="column"))

    def scorecard(self) -> pd.DataFrame:
        """The scorecard among these results, or else the one that came with the project."""
        path = self.root / "data/scorecard.csv"
        return pd.read_csv(path if path.exists() else PROJECT / "data/scorecard.csv")
