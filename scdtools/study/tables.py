"""Tables as the paper sets them, in CSV, Markdown and LaTeX."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from tabulate import tabulate

from scdtools.study.experiment import CONSTRUCTIVE, HEURISTICS

LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}


def label(method: str) -> str:
    """The paper's name for a method."""
    return {"local_x": "Local_x", "exact": "Exact"}.get(method, method.upper().replace("+", "&"))


# The paper picks a best mean gap among the constructive heuristics, and one among the others.
CONTESTS = [
    [label(method) for method in HEURISTICS if (method in CONSTRUCTIVE) == constructive]
    for constructive in (True, False)
]


@dataclass(frozen=True)
class Table:
    """Values, whose labels decide how they are printed. So the CSV file determines the rest."""

    values: pd.DataFrame

    def cells(self, escape: Callable[[str], str], bold: str) -> list[list[str]]:
        rows, group = [], None
        for _, row in self.values.astype(object).iterrows():
            statistic = str(row.get("Statistic", ""))
            text = {name: _format(value, statistic, str(name)) for name, value in row.items()}
            cells = {name: escape(cell) for name, cell in text.items()}
            if statistic.startswith("Avg. gap"):
                for contest in (names for names in CONTESTS if set(names) <= set(text)):
                    best = text[min(contest, key=row.get)]
                    cells |= {name: bold % cells[name] for name in contest if text[name] == best}
            if statistic and row["Consumers"] == group:
                cells["Consumers"] = ""
            group = row.get("Consumers")
            rows.append(list(cells.values()))
        return rows

    def _repr_markdown_(self) -> str:
        return self._render("pipe", _escape_markdown, "**%s**")

    def __repr__(self) -> str:
        return f"<table of {len(self.values)} rows>"

    def latex(self) -> str:
        text = self._render("latex_raw", _escape_latex, r"\textbf{%s}")
        return "% Wide: set it in \\resizebox{\\textwidth}{!}{...} or on a landscape page.\n" + text

    def _render(self, style: str, escape: Callable[[str], str], bold: str) -> str:
        numeric = [pd.api.types.is_numeric_dtype(kind) for kind in self.values.dtypes]
        return tabulate(
            self.cells(escape, bold),
            [escape(str(name)) for name in self.values],
            style,
            disable_numparse=True,
            colalign=["right" if is_number else "left" for is_number in numeric],
        )

    def save(self, folder: str, name: str) -> "Table":
        """Write name.csv, name.md and name.tex, unless the folder is blank."""
        if folder:
            Path(folder).mkdir(parents=True, exist_ok=True)
            self.values.to_csv(Path(folder, f"{name}.csv"), index=False)
            Path(folder, f"{name}.md").write_text(self._repr_markdown_() + "\n", encoding="utf-8")
            Path(folder, f"{name}.tex").write_text(self.latex() + "\n", encoding="utf-8")
        return self


def _format(value: object, statistic: str, column: str) -> str:
    if pd.isna(value):
        return "--"
    if not isinstance(value, float):
        return f"{value:,}" if isinstance(value, int) else str(value)
    kind = (statistic or column).lower()  # beside a statistic, a column is only a method's name
    if "time" in kind:
        return f"{value:,.1f}" if value >= 10 else f"{value:.4f}"
    if "gap" in kind or "difference" in kind:
        return f"{value:.2f}%"
    if 0 < abs(value) < 0.01:
        return f"{value:.1g}"
    return f"{value:,.0f}" if abs(value) >= 1000 or value.is_integer() else f"{value:.2f}"


def _escape_markdown(text: str) -> str:
    return re.sub(r"([\\`*_|<>$\[\]])", r"\\\1", text)


def _escape_latex(text: str) -> str:
    return re.sub(r"[\\~^<>|&%$#_{}]", lambda found: LATEX.get(found[0], "\\" + found[0]), text)
