"""From the lines of a text table to its rows of cells, and the titles and comments around them."""

import csv
import math
import os
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from statistics import median_low
from unicodedata import normalize

import numpy as np

from ..potentials.table import MIN_ROWS
from .text import numbered_lines, read_text

MAX_HEADER = 1_000_000  # characters of titles and comments
SAMPLE = 1000  # lines, from which the layout of a long file is judged
DELIMITERS = [";", "\t", ",", None, "|"]  # None is white space; the first wins a tie

# A decimal point or comma, and an exponent with E, D or, as Fortran writes large ones, no letter.
NUMBER = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+))(?:[ed]([+-]?\d+)|([+-]\d{3}))?", re.I)
# Letters without digits, other than the names of a missing number; or a tag such as <data>.
WORD = re.compile(r"(?!(nan?|inf\w*|null|none|n/a)$)[^\W\d]\D*|[<&\[][^\W\d].*", re.I)


@dataclass
class Cells:
    """A table as text.

    Attributes
    ----------
    rows, lines
        The cells of each row of data, all of one width, and each row's line in the file.
    above, below
        By line number, the titles and comments before the first row, and the comments after it.
    delimiter
        What separates the cells; None for white space.
    notes
        Which lines were not read as data, and why.
    """

    rows: list[tuple[str, ...]]
    lines: list[int]
    above: dict[int, str]
    below: dict[int, str]
    delimiter: str | None
    notes: list[str]

    def column(self, k: int) -> np.ndarray:
        """The numbers in column `k`, with NaN for any cell that is not one."""
        texts = [row[k] for row in self.rows]
        if "_" not in "".join(texts):  # Python would read 1_0
            with suppress(ValueError):
                return np.array([float(text) for text in texts])
        return np.array([number(text) for text in texts])

    def require_numbers(self, k: int, wrong: np.ndarray) -> None:
        """Refuse the first row that is marked as `wrong`, quoting its cell in column `k`."""
        if wrong.any():
            first = wrong.argmax()
            cell = self.rows[first][k]
            fault = f"{cell[:40]!r} is not a finite number" if cell else "a cell is missing"
            raise ValueError(
                f"line {self.lines[first]}: {fault}; correct the row, or start it with #"
            )

    def require_one_decimal_mark(self, i: int, j: int) -> None:
        """Refuse points beside commas in these two columns: one of them may mark thousands."""

        def first_line_with(mark: str) -> int | None:
            rows = zip(self.lines, self.rows, strict=True)
            return next((line for line, row in rows if mark in row[i] or mark in row[j]), None)

        point = first_line_with(".")
        comma = first_line_with(",")
        if point and comma:
            raise ValueError(
                f"line {point} has a point in a number and line {comma} a comma; "
                "use one decimal mark and no thousands separators"
            )


def read_cells(path: str | os.PathLike[str]) -> Cells:
    """Cut a file into cells. A row that does not fit the others is an error, and never skipped."""
    content, comments = numbered_lines(read_text(path))
    delimiter = _delimiter(list(content.values()))
    _require_rows_outside_comments(content, comments, delimiter)
    start = _first_data(content, delimiter)
    if sum(map(len, comments.values())) > MAX_HEADER:
        raise ValueError(f"its comments are over {MAX_HEADER:,} characters long; remove them")
    rows = {line: split(text, delimiter) for line, text in content.items()}
    widths = Counter(len(cells) for line, cells in rows.items() if line >= start)
    width = widths.most_common(1)[0][0]

    above, notes = {}, []
    for line, cells in list(rows.items()):
        damaged_row = _numbers(cells) and len(cells) <= width and not _is_text(cells)
        if line >= start or damaged_row:
            break
        notes.append(f"line {line}: read as a title or header")
        above[line] = content[line]
        del rows[line]
    for line in _numeric_header(rows, width):
        notes.append(f"line {line}: read as a title or header")
        above[line] = content[line]
        del rows[line]
        start = max(start, next(iter(rows)))
    above |= {line: text for line, text in comments.items() if line < start}
    below = {line: text for line, text in comments.items() if line > start}
    above = {line: normalize("NFKC", above[line]) for line in sorted(above)}  # full-width forms

    if any(len(cells) != width for cells in rows.values()):
        require_columns([cells for cells in rows.values() if len(cells) == width])
    if _starts_with_count(rows):
        line = min(rows)
        notes.append(f"line {line}: read as the number of rows")
        del rows[line]
    full_rows = [_full_row(line, cells, width) for line, cells in rows.items()]
    return Cells(full_rows, list(rows), above, below, delimiter, notes)


def _delimiter(lines: list[str]) -> str | None:
    """The one that makes numbers of the most rows, and of the most of their cells."""

    sample = [text[:2000] for text in lines[:: max(len(lines) // 100, 1)]]

    def score(delimiter: str | None) -> float:
        rows = [split(text, delimiter) for text in sample]
        return sum(_numbers(cells) / len(cells) for cells in rows if _is_data(cells))

    return max(DELIMITERS, key=score)


def _require_rows_outside_comments(
    content: dict[int, str], comments: dict[int, str], delimiter: str | None
) -> None:
    """Refuse a file whose table is commented out, as in a program's log."""

    def has_table(lines: Iterable[str], delimiter: str | None) -> bool:
        rows = (text for text in lines if _is_data(split(text, delimiter)))
        return len(list(islice(rows, MIN_ROWS))) == MIN_ROWS

    sample = list(islice(comments.values(), SAMPLE))
    if has_table(sample, _delimiter(sample)) and not has_table(content.values(), delimiter):
        raise ValueError(
            "its rows of numbers all start with a comment mark (#, !, % or //), so none is read; "
            "remove the marks"
        )


def require_columns(rows: list[tuple[str, ...]]) -> None:
    """Refuse rows that hold one quantity, several values to a line.

    Read like a text, such values rise or fall steadily. Those of a table turn twice in every row.
    """
    sample = np.array([[number(cell) for cell in row] for row in rows[:SAMPLE]])
    with np.errstate(invalid="ignore"):
        steps = np.sign(np.diff(sample.ravel()))
        varies_along_rows = np.any(abs(np.diff(sample)) > 0)
    turns = np.count_nonzero(np.diff(steps[abs(steps) == 1]))
    if len(sample) > 4 and varies_along_rows and turns < len(sample) / 2:
        raise ValueError(
            f"the file has no r column: it holds one quantity, {sample.shape[1]} values to a line. "
            "Build the grid and read the values in Python, and pass both to tabulated_potential"
        )


def _first_data(content: dict[int, str], delimiter: str | None) -> int:
    """The number of the first line that is mostly numbers."""
    skipped = 0
    for line, text in content.items():
        if _is_data(split(text, delimiter)):
            return line
        if (skipped := skipped + len(text) + 1) > MAX_HEADER:
            break
    raise ValueError(
        "no row holds two numbers; expected a column of r beside the column of V "
        "(a file with no r column needs its grid added)"
    )


def _numeric_header(rows: dict[int, tuple[str, ...]], width: int) -> list[int]:
    """The lines above the first full row that hold a code's settings, such as "13.0 3.0 Z, Zion".

    They reach down to the last line that cannot be a damaged row. Any that follow it stay among the
    rows, and so are refused.
    """
    sample = list(islice(rows.items(), SAMPLE))
    counts = [_numbers(cells) for _, cells in sample if len(cells) == width]
    per_row = median_low(counts or [width])  # numbers, as a column may hold text
    end = wordless = 0
    for index, (_, cells) in enumerate(sample):
        numbers = [cell for cell in cells if NUMBER.fullmatch(cell)]
        if len(cells) == width and len(numbers) >= per_row:
            return [line for line, _ in sample[:end]]
        has_words = any(map(WORD.fullmatch, cells))
        if (wordless := wordless + (not has_words)) == MIN_ROWS:
            break  # these are the rows of another table
        integers_only = all(cell.lstrip("+-").isdigit() for cell in numbers)
        if not has_words:  # a lone number that is large enough is the count of rows
            is_count = len(cells) == 1 and number(cells[0]) >= MIN_ROWS
            is_header = end > 0 and integers_only and len(numbers) == len(cells) and not is_count
        elif integers_only:
            is_header = index > 0 or len(cells) != width
        else:
            is_header = len(cells) > width and len(numbers) != per_row
        if is_header:
            end = index + 1
    return []


def _starts_with_count(rows: dict[int, tuple[str, ...]]) -> bool:
    """Whether the first line holds the number of rows, perhaps beside Z or other numbers."""
    if len(rows) < 3:
        return False
    (line, first), (_, second) = islice(rows.items(), 2)
    counts = [int(cell) for cell in first if cell.isascii() and cell.isdigit() and len(cell) < 9]
    if len(first) == len(second) and any(cell.isdigit() for cell in second):
        return False  # it is like the row below it
    if len(rows) - 1 in counts:
        return True
    if len(first) == len(counts) == 1 and counts[0] >= MIN_ROWS:
        raise ValueError(
            f"line {line} announces {counts[0]} rows, but {len(rows) - 1} follow: the file is cut "
            "short or has several sections; if that is no count, start the line with #"
        )
    return False


def _full_row(line: int, cells: tuple[str, ...], width: int) -> tuple[str, ...]:
    """The row, if it has a cell for each column."""
    if len(cells) == width and not (cells[0][:1].isalpha() and _is_text(cells[-1:])):
        return cells
    if len(cells) == width - 1 and number(cells[0]) == 0:
        return (*cells, "")  # V has no value at the origin
    if _is_text(cells):
        raise ValueError(
            f"line {line}: the text {' '.join(cells)[:40]!r} follows numbers, so the file has "
            "several sections; keep only the columns of r and V, or start the line with #"
        )
    fault = "a cell is missing" if len(cells) < width else "there is a cell too many"
    raise ValueError(
        f"line {line}: {fault} ({len(cells)} where other rows have {width}); correct the row, or "
        "start it with # (a file in sections must be cut down to the columns of r and V)"
    )


def number(cell: str) -> float:
    """The value of a cell, or NaN if it is not a number."""
    match = NUMBER.fullmatch(cell)
    if not match:
        return math.nan
    mantissa = match[1].replace(",", ".")
    exponent = match[2] or match[3] or 0
    return float(f"{mantissa}e{exponent}")


def split(text: str, delimiter: str | None) -> tuple[str, ...]:
    """The cells of a line. None splits at white space, but keeps "V (eV)" in one piece."""
    quoted = '"' in text or "'" in text
    if delimiter is not None:
        reader = csv.reader([text], delimiter=delimiter, skipinitialspace=True) if quoted else None
        cells = next(reader) if reader else text.split(delimiter)
    elif quoted or "(" in text or "[" in text:
        cells = re.findall(r'"[^"]{0,99}"|\S+(?:\s{1,99}[\[(][^\])]{0,40}[\])])?', text)
    else:
        return tuple(text.split())
    cells = [cell.strip().strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return tuple(cells)


def _numbers(cells: tuple[str, ...]) -> int:
    return sum(NUMBER.fullmatch(cell) is not None for cell in cells)


def _is_data(cells: tuple[str, ...]) -> bool:
    """Whether at least two cells are numbers, and most of them."""
    return _numbers(cells) >= 2 and 2 * _numbers(cells) > sum(map(bool, cells))


def _is_text(cells: tuple[str, ...]) -> bool:
    return bool(cells and WORD.fullmatch(cells[0]))
