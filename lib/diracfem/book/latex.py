"""The recomputed tables as LaTeX."""

from pathlib import Path

import pandas as pd

from ..paper.tables import TITLES, as_text
from ..store.record import Record

ESCAPES = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "κ": r"$\kappa$",
    "-": "$-$",
}
DOCUMENT = r"""\documentclass{article}
\usepackage[margin=15mm]{geometry}
\usepackage{booktabs,colortbl}
\begin{document}
%s
\end{document}
"""


def escape(text: str) -> str:
    escaped = "".join(ESCAPES.get(char, char) for char in text)
    return escaped.replace("hp$-$", "hp-")


def tabular(table: pd.DataFrame, number: int) -> str:
    """A tabular with the spurious rows grey. It needs booktabs and colortbl."""
    text = as_text(table, number)
    head, *rows = (
        " & ".join(map(escape, row)) + r" \\" for row in [text.columns, *text.to_numpy()]
    )
    shades = [r"\rowcolor[gray]{0.8} " if spurious else "" for spurious in table["spurious"]]
    body = [shade + row for shade, row in zip(shades, rows, strict=True)]
    start = rf"\begin{{tabular}}{{{'r' * text.shape[1]}}}"
    return "\n".join(
        [start, r"\toprule", head, r"\midrule", *body, r"\bottomrule", r"\end{tabular}", ""]
    )


def build(results: Path) -> Path:
    """Write a file for each table in `results`, and a document that inputs them all."""
    sources = {n: path for n in TITLES if (path := results / f"data/table{n}.csv").exists()}
    if not sources:
        raise ValueError(
            f"{results} holds no tables; give the --out folder of 'diracfem reproduce'"
        )
    out = results / "build" / "latex"
    out.mkdir(parents=True, exist_ok=True)
    floats = []
    for n, source in sources.items():
        (out / f"table{n}.tex").write_text(tabular(pd.read_csv(source), n), encoding="utf-8")
        record = Record.find(results, source.stem)
        changes = "" if not record or record.is_default else f", with {escape(record.changes())}"
        floats.append(
            rf"\begin{{table}}[htp]\centering\footnotesize\setcounter{{table}}{{{n - 1}}}"
            rf"\caption{{{TITLES[n]}; recomputed{changes}, in hartree.}}"
            rf"\medskip\input{{table{n}}}\end{{table}}"
        )
    (out / "tables.tex").write_text(DOCUMENT % "\n".join(floats), encoding="utf-8")
    return out / "tables.tex"
