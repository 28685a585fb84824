"""A fitter's summary as text, HTML or LaTeX, laid out as lifelines lays it out."""

from __future__ import annotations

import html
import sys
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
}


def latex_text(text: Any) -> str:
    return "".join(_LATEX.get(character, character) for character in str(text))


def number_text(value: float, decimals: int) -> str:
    """Fixed decimals, unless they would hide the value or run on."""
    if np.isnan(value):
        return "withheld"
    plain = value == 0 or 0.5 * 10.0**-decimals <= abs(value) < 1e7
    return f"{value:.{decimals}{'f' if plain else 'e'}}"


def _cells(table: pd.DataFrame, decimals: int) -> pd.DataFrame:
    def cell(value: Any, column: str) -> str:
        least = 0.5 * 10.0**-decimals
        if isinstance(value, str):
            return value
        if column == "p" and value < least:
            return f"<{least:.{decimals + 1}f}"
        return (
            f"{value:.{decimals}f}" if column in ("z", "-log2(p)") and value == value else number_text(value, decimals)
        )

    return pd.DataFrame({name: [cell(value, name) for value in table[name]] for name in table}, index=table.index)


@dataclass
class Summary:
    title: str
    headers: list[tuple[str, Any]]
    table: pd.DataFrame
    footers: list[tuple[str, Any]]
    diagnosis: str
    decimals: int

    def __repr__(self) -> str:
        cells = _cells(self.table, self.decimals)
        tests = [name for name in cells if name in ("cmp to", "z", "p", "-log2(p)")] if cells.shape[1] > 8 else []
        tables = [part.to_string() for part in (cells.drop(columns=tests), cells[tests]) if part.size]
        return "\n".join(
            [
                self.title,
                *(f"{name:>25} = {value}" for name, value in self.headers),
                "\n---",
                "\n\n".join(tables),
                "---",
                *(f"{name} = {value}" for name, value in self.footers),
                textwrap.fill(f"diagnosis = {self.diagnosis}", 100, subsequent_indent="  "),
            ]
        )

    def _repr_html_(self) -> str:
        def pairs(rows: list[tuple[str, Any]]) -> str:
            cells = (f"<tr><th>{html.escape(a)}</th><td>{html.escape(str(b))}</td></tr>" for a, b in rows)
            return f"<table>{''.join(cells)}</table>"

        table = _cells(self.table, self.decimals).to_html(index_names=False)
        ending = f"<p>Diagnosis: {html.escape(self.diagnosis)}</p>"
        return pairs([("model", self.title), *self.headers]) + table + pairs(self.footers) + ending

    def latex(self) -> str:
        cells = _cells(self.table, self.decimals).reset_index()
        rows = [["" if name == "index" else name for name in cells], *cells.to_numpy().tolist()]
        layout = "l" * self.table.index.nlevels + "r" * self.table.shape[1]
        lines = [" & ".join(map(latex_text, row)) + r" \\" for row in rows]
        table = [rf"\begin{{tabular}}{{{layout}}}", *lines, r"\end{tabular}"]
        return "\n".join([*table, "", f"Diagnosis: {latex_text(self.diagnosis)}"])

    def show(self, style: str | None) -> None:
        styles = {None: self.__repr__, "ascii": self.__repr__, "html": self._repr_html_, "latex": self.latex}
        if style not in styles:
            raise ValueError(f"Unknown style {style!r}. Choose 'ascii', 'html' or 'latex'.")
        if style is None and "IPython" in sys.modules and sys.modules["IPython"].get_ipython() is not None:
            from IPython.display import display

            display(self)
        else:
            print(styles[style]())
