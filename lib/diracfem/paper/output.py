"""What a notebook shows and writes."""

import io
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import HTML, Image, display
from matplotlib.figure import Figure

from ..spectrum import html_table
from . import scorecard, tables
from .settings import DEFAULTS, PROJECT

OUT_VARIABLE = "DIRACFEM_OUT"


def show(frame: pd.DataFrame, form: str = ".6g", shaded: Iterable[bool] | None = None) -> None:
    """Display every row, with floats in the given format."""

    def cell(value: Any) -> str:
        return "" if pd.isna(value) else format(value, form if isinstance(value, float) else "")

    shaded = [False] * len(frame) if shaded is None else shaded
    display(HTML(html_table(frame.astype(object).map(cell), shaded)))


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(value: Any) -> Any:
        risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if risky else value

    text = {name: frame[name].map(inert) for name in frame if frame[name].dtype.kind == "O"}
    path.parent.mkdir(parents=True, exist_ok=True)
    frame.assign(**text).to_csv(path, index=False, float_format="%.15g", lineterminator="\n")


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", metadata={"Software": None})
    return buffer.getvalue()


class Run:
    """One run of a notebook. `default` says whether its parameters are the committed ones.

    Results go beside the `notebooks` folder, or into `scratch` there if a parameter was changed,
    so that playing never overwrites the paper's. The runner names another place in OUT_VARIABLE.
    """

    def __init__(self, name: str, variables: Mapping[str, Any]) -> None:
        self.name = name
        self.default = all(variables[key] == value for key, value in DEFAULTS[name].items())
        here = Path.cwd().parent if Path.cwd().name == "notebooks" else Path.cwd()
        self.root = Path(
            os.environ.get(OUT_VARIABLE) or (here if self.default else here / "scratch")
        )
        if not self.default:
            print("Parameters changed: the text describes the defaults, and their checks are off.")

    def _path(self, folder: str, part: str) -> Path:
        (self.root / folder).mkdir(parents=True, exist_ok=True)
        return self.root / folder / (f"{self.name}_{part}" if part else self.name)

    def save(self, frame: pd.DataFrame, part: str = "") -> None:
        write_csv(frame, self._path("data", part).with_suffix(".csv"))

    def figure(self, figure: Figure, part: str = "") -> None:
        """Save as PNG and PDF, with no dates or versions in them, and display."""
        path, image = self._path("figures", part), png(figure)
        path.with_suffix(".png").write_bytes(image)
        figure.savefig(path.with_suffix(".pdf"), metadata={"CreationDate": None})
        display(Image(image))

    def table(self, table: pd.DataFrame) -> None:
        """Save a table of the paper, and display it in the paper's layout."""
        self.save(table)
        show(tables.as_text(table, int(self.name[-1])), shaded=table["spurious"])

    def compare(self, table: pd.DataFrame) -> None:
        """Display the agreement with the printed table, and fail if a value differs."""
        if not self.default:
            print("No comparison: the paper prints no values for these parameters.")
            return
        card = scorecard.score({int(self.name[-1]): table})
        show(scorecard.agreement(card, by="column"))
        if (card["status"] == scorecard.DIFFERS).any():
            raise AssertionError(scorecard.summary(card))

    def scorecard(self) -> pd.DataFrame:
        """The scorecard among these results, or else the one that came with the project."""
        path = self.root / "data/scorecard.csv"
        return pd.read_csv(path if path.exists() else PROJECT / "data/scorecard.csv")
