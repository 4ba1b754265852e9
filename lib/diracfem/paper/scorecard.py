"""Compare computed tables with the printed ones."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..store.project import PROJECT
from ..store.tolerances import describe

AGREES, DIFFERS = "agrees", "differs"
# How far a value may lie from the printed one. docs/reproduction.md gives the reasons.
ENERGY_RTOL, HERMITE_RTOL = 1e-11, 2e-11
ERROR_ATOL = 1.2e-10  # for the columns of relative errors
LAST_DIGIT_UNITS = {6: 1.05, 7: 0.55}  # for the tables that print fewer digits
_PRINTED = pd.read_csv(PROJECT / "data/published/tables.csv", dtype={"printed": str})
_PRINTED["published"] = [float(text) for text in _PRINTED["printed"]]


def published(table: int | None = None, column: str | None = None) -> pd.DataFrame:
    """The paper's numbers: `printed` as text, and `published` as a float."""
    cells = _PRINTED.copy() if table is None else _PRINTED[_PRINTED["table"] == table].copy()
    return cells if column is None else cells[cells["column"] == column]


def last_digit(printed: str) -> float:
    """The value of one unit in the last printed place."""
    return 10.0 ** -len(printed.partition(".")[2])


def tolerance(table: int, column: str, printed: str) -> float:
    """The absolute difference that is allowed from this printed value."""
    if column.endswith("_error"):
        return ERROR_ATOL
    if table in LAST_DIGIT_UNITS:
        return LAST_DIGIT_UNITS[table] * last_digit(printed)
    return (HERMITE_RTOL if column == "hermite" else ENERGY_RTOL) * abs(float(printed))


def misfit(table: int, column: str, energies: np.ndarray) -> np.ndarray:
    """Computed minus printed, in units of the tolerance, from the top of a column down."""
    cells = published(table, column)[: len(energies)]
    allowed = [tolerance(table, column, text) for text in cells["printed"]]
    return (energies - cells["published"].to_numpy()) / allowed


def require(table: int, column: str, energies: np.ndarray) -> None:
    """Raise an AssertionError unless the energies agree with the top of a printed column."""
    cells = published(table, column)[: len(energies)]
    allowed = np.array([tolerance(table, column, text) for text in cells["printed"]])
    gaps = energies - cells["published"].to_numpy()
    if (wrong := ~(abs(gaps) <= allowed)).any():
        words = describe(column, len(cells), gaps[wrong], allowed[wrong])
        raise AssertionError(f"against the printed Table {table}, {words}")


def score(tables: Mapping[int, pd.DataFrame]) -> pd.DataFrame:
    """A line for each printed value of these tables. The grey cells must match too."""
    lines, rows = [], {number: frame.to_dict("records") for number, frame in tables.items()}
    keys = ["table", "row", "column", "printed", "spurious"]
    cells = _PRINTED[_PRINTED["table"].isin(list(tables))]
    for table, row, column, printed, grey in cells[keys].to_numpy():
        ours = rows[table][row - 1] if row <= len(rows[table]) else {}
        computed = ours.get(column, np.nan)  # a missing row or column differs
        allowed, difference = tolerance(table, column, printed), computed - float(printed)
        status = AGREES if abs(difference) <= allowed and ours.get("spurious") == grey else DIFFERS
        lines.append((table, row, column, float(printed), computed, difference, allowed, status))
    names = [*keys[:3], "published", "computed", "difference", "tolerance", "status"]
    return pd.DataFrame(lines, columns=names)


def differing(card: pd.DataFrame) -> pd.DataFrame:
    """The lines of a scorecard whose values do not agree."""
    return card[card["status"] == DIFFERS]


def differences(card: pd.DataFrame) -> list[str]:
    """For each column of one table's scorecard that differs: in how many values, and how far."""
    lines = []
    for column, cells in card.groupby("column", sort=False):
        wrong = differing(cells)
        gaps, allowed = wrong["difference"].to_numpy(), wrong["tolerance"].to_numpy()
        if (abs(gaps) <= allowed).any():
            lines.append(f"other rows of {column!r} are spurious than in the paper")
        if (beyond := ~(abs(gaps) <= allowed)).any():
            lines.append(describe(column, len(cells), gaps[beyond], allowed[beyond]))
    return lines


def agreement(card: pd.DataFrame, by: str) -> pd.DataFrame:
    """Counts for each table or column.

    The worst difference is shown only as an upper bound, because round-off changes its digits.
    """
    rows = []
    for name, part in card.groupby(by, sort=False):
        worst = (part["difference"].abs() / part["tolerance"]).max()
        bound = f"≤ {next((b for b in (0.6, 1) if worst <= b), np.inf)}"
        counts = [(part["status"] == status).sum() for status in (AGREES, DIFFERS)]
        rows.append((name, len(part), *counts, bound))
    names = [by, "printed values", "agree", "differ", "difference / tolerance"]
    return pd.DataFrame(rows, columns=names)


def summary(card: pd.DataFrame) -> str:
    """The scorecard's totals, as a sentence."""
    count = card["status"].value_counts()
    return (
        f"{count.get(AGREES, 0)} of {len(card)} printed values agree within tolerance, "
        f"and {count.get(DIFFERS, 0)} differ."
    )
