"""Compare computed tables with the printed ones."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .settings import PROJECT

AGREES, DIFFERS, NOT_REPRODUCED = "agrees", "differs", "not reproduced"
CLOUD_REASON = "the paper does not give enough of the hp-cloud method to recover its digits"


def published(table: int | None = None, column: str | None = None) -> pd.DataFrame:
    """The paper's numbers: `printed` as text, and `published` as a float."""
    cells = pd.read_csv(PROJECT / "data/published/tables.csv", dtype={"printed": str})
    cells["published"] = [float(text) for text in cells["printed"]]
    if table is not None:
        cells = cells[cells["table"] == table]
    return cells if column is None else cells[cells["column"] == column]


def last_digit(printed: str) -> float:
    """The value of one unit in the last printed place."""
    return 10.0 ** -len(printed.partition(".")[2])


def tolerance(table: int, column: str, printed: str) -> float:
    """The absolute difference allowed; docs/reproduction.md gives the reasons."""
    if column.startswith("cloud"):
        return np.nan
    if column.endswith("_error"):
        return 1.2e-10
    if column == "hermite":
        return 2e-8
    unit = last_digit(printed)
    return {6: 1.05 * unit, 7: 0.55 * unit}.get(table, 1e-11 * abs(float(printed)))


def score(tables: Mapping[int, pd.DataFrame]) -> pd.DataFrame:
    """A line for each printed value of these tables. The grey cells must match too."""
    lines = []
    keys = ["table", "row", "column", "printed", "spurious"]
    for table, row, column, printed, grey in published()[keys].to_numpy():
        if table not in tables:
            continue
        ours = tables[table].iloc[row - 1]
        allowed, difference = tolerance(table, column, printed), ours[column] - float(printed)
        status = AGREES if abs(difference) <= allowed else DIFFERS
        if np.isnan(allowed):
            status = NOT_REPRODUCED
        if ours["spurious"] != grey or np.isnan(difference):
            status = DIFFERS
        lines.append(
            (table, row, column, float(printed), ours[column], difference, allowed, status)
        )
    names = [*keys[:3], "published", "computed", "difference", "tolerance", "status"]
    return pd.DataFrame(lines, columns=names)


def agreement(card: pd.DataFrame, by: str) -> pd.DataFrame:
    """Counts for each table or column. The worst difference is a bound, as round-off moves it."""
    rows = []
    for name, part in card.groupby(by, sort=False):
        worst = (part["difference"].abs() / part["tolerance"]).max()
        bound = "" if np.isnan(worst) else f"≤ {next((b for b in (0.6, 1) if worst <= b), np.inf)}"
        counts = [(part["status"] == status).sum() for status in (AGREES, DIFFERS, NOT_REPRODUCED)]
        rows.append((name, len(part), *counts, bound))
    names = [by, "printed values", "agree", "differ", NOT_REPRODUCED, "difference / tolerance"]
    return pd.DataFrame(rows, columns=names)


def summary(card: pd.DataFrame) -> str:
    count = card["status"].value_counts()
    text = (
        f"{count.get(AGREES, 0)} of {len(card)} printed values agree within tolerance, "
        f"and {count.get(DIFFERS, 0)} differ."
    )
    if NOT_REPRODUCED in count:
        text += f" {count[NOT_REPRODUCED]} are not reproduced: {CLOUD_REASON}."
    return text
