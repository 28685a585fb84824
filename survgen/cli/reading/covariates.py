"""A covariate's column, as numbers or as the levels of a factor."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from survgen.cli.reading.cells import Cell, is_missing, key_of, quoted, some, text_of
from survgen.cli.reading.events import TRUTHS
from survgen.cli.reading.numbers import is_gap, is_number
from survgen.cli.reading.table import DATE, Table

_SPREADSHEET_ERROR = re.compile(r"#(DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|SPILL!|#+)")
_GENOTYPE = re.compile(r"(([a-z])\2)+")  # AA, Aa and aa are three things
_MOST_PLAUSIBLE_LEVELS = 12


def _level_key(cell: Cell) -> str:
    return text_of(cell) if _GENOTYPE.fullmatch(key_of(cell)) else key_of(cell)


def _truths(column: pd.Series) -> pd.Series | None:
    cells = [cell for cell in column.unique() if not is_gap(cell)]
    if not all(key_of(cell) in TRUTHS for cell in cells):
        return None
    return column.map({cell: TRUTHS[key_of(cell)] for cell in cells}).astype(float)


def _levels(table: Table, column: pd.Series, exact: bool) -> pd.Series:
    counts = column[~column.map(is_missing)].value_counts()
    if errors := [cell for cell in counts.index if _SPREADSHEET_ERROR.fullmatch(text_of(cell))]:
        raise table.fault(column, errors, "is a spreadsheet's error. Correct it, or leave it empty if it is missing.")
    commonest: dict[str, str] = {}
    spelled = {
        cell: text_of(cell) if exact else commonest.setdefault(_level_key(cell), text_of(cell))
        for cell in sorted(counts.index, key=lambda cell: (-counts[cell], text_of(cell)))
    }
    if merged := [f"{quoted(cell)} as {quoted(level)}" for cell, level in spelled.items() if text_of(cell) != level]:
        table.notes.append(
            f"In column {quoted(str(column.name))}, read {some(merged)}; --exact-levels keeps them apart."
        )
    return column.map(spelled).astype(object)


def _is_measurement(counts: pd.Series) -> bool:
    """Whether cells that are not all numbers were meant to be: most are, or they have decimals, units or dates."""
    numbers = [cell for cell in counts.index if is_number(cell)]
    texts = list(map(text_of, counts.index))
    return (
        2 * counts[counts.index.isin(numbers)].sum() >= counts.sum()
        or any(re.search(r"[.,]0*[1-9]", text_of(cell)) for cell in numbers)
        or sum(bool(re.match(r"[<>$€£]? ?[\d.]", text)) for text in texts) > _MOST_PLAUSIBLE_LEVELS
        or all(map(DATE.fullmatch, texts))
    )


def covariate_of(table: Table, column: pd.Series, name: str, declared_factor: bool, exact: bool) -> pd.Series:
    """A column that is mostly numbers is numbers, so that one slip cannot turn it into a factor."""
    counts = column[~column.map(is_gap)].value_counts()
    if all(map(is_number, counts.index)):
        return table.numbers(column)
    if (truths := _truths(column)) is not None:
        return truths
    if not declared_factor:
        advice = f" If the column is a factor, write C({name if name.isidentifier() else f'`{name}`'}) in the formula."
        if _is_measurement(counts):
            return table.numbers(column, advice)
        if len(counts) > max(_MOST_PLAUSIBLE_LEVELS, counts.sum() * 0.8):
            raise ValueError(f"Column {column.name!r} looks like an identifier: nearly every row differs.{advice}")
    return _levels(table, column, exact)


def covariate_like(table: Table, column: pd.Series, levels: Sequence[Any] | None) -> pd.Series:
    """The column as a saved model knows it: numbers if ``levels`` is None, and otherwise spelled as those are."""
    if levels is None or not any(isinstance(level, str) for level in levels):
        truths = _truths(column)
        values = table.numbers(column) if truths is None else truths
        unseen = [] if levels is None else column[values.notna() & ~values.isin([*map(float, levels)])].tolist()
    else:
        exact, loose = {str(level): level for level in levels}, {_level_key(str(level)): level for level in levels}
        if len(loose) < len(exact):  # the fit told such spellings apart
            loose = {}
        found = {cell: exact.get(text_of(cell), loose.get(_level_key(cell))) for cell in column.unique()}
        unseen = [cell for cell, level in found.items() if level is None and not is_missing(cell)]
        values = column.map(found).astype(object)
    if unseen and levels:
        raise table.fault(
            column, unseen, f"is a level that the model never saw. It knows {some([*map(repr, levels)])}."
        )
    return values
