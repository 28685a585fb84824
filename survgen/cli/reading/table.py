"""A table of cells, whose columns are found by name and read as numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property

import numpy as np
import pandas as pd

from survgen.cli.reading.cells import Cell, Row, key_of, quoted, some, tidy
from survgen.cli.reading.numbers import OTHER_MARK, Habits, is_gap, is_number, number_in

DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}\b.*|\d{1,2}[- ][A-Za-z]{3,9}[- ]\d{2,4}|\d+:\d\d(:\d\d)?")
_SAMPLED_ROWS = 500


def _loose(name: str) -> str:
    return re.sub(r"[\s_.-]+", "_", key_of(name).lstrip("# "))  # numpy writes its header after a #


@dataclass
class Table:
    """``unit`` is what the source calls a row. ``notes`` gathers all that was skipped or assumed in reading it."""

    source: str
    names: list[str]
    rows: Sequence[Row]
    unit: str
    notes: list[str] = field(default_factory=list)
    delimiter: str | None = None
    decimal: str | None = None
    has_header: bool = True

    def cells(self, position: int) -> pd.Series:
        """One column, indexed by the source's own row numbers, which the library's errors then quote."""
        cells = [row.cells[position] if position < len(row.cells) else "" for row in self.rows]
        return pd.Series(cells, [row.number for row in self.rows], dtype=object, name=self.names[position])

    def find(self, name: str) -> int | None:
        """The column with this name, whatever its case, and with spaces for underscores if need be."""
        for spelling in (tidy, key_of, _loose):
            found = [j for j, header in enumerate(self.names) if spelling(header) == spelling(name)]
            if len(found) > 1:
                raise ValueError(f"Columns {some([j + 1 for j in found])} are all named {name!r}. Rename all but one.")
            if found:
                return found[0]
        return None

    def position(self, name: str, purpose: str) -> int:
        if (position := self.find(name)) is not None:
            return position
        if not self.has_header:
            raise ValueError(f"{self.source} has no header, so no column {name!r}. Add one, or give columns by number.")
        near = get_close_matches(key_of(name), map(key_of, self.names), n=1)
        hint = "".join(f" Did you mean {quoted(header)}?" for header in self.names if key_of(header) in near)
        if any("--encoding" in note for note in self.notes):
            hint += " The file is not UTF-8, and may need --encoding."
        raise ValueError(f"{self.source} has no column {name!r} ({purpose}).{hint} It has {self.listing}.")

    @property
    def listing(self) -> str:
        return some([quoted(name) for name in self.names], 12)

    def fault(self, column: pd.Series, cells: Sequence[Cell], complaint: str) -> ValueError:
        """An error that names the first of these cells to appear in the column."""
        faulty = column[column.isin(cells)]
        others = f" ({len(faulty) - 1:,} more like it)" if len(faulty) > 1 else ""
        return ValueError(
            f"{self.unit.capitalize()} {faulty.index[0]}, column {quoted(str(column.name))}{others}:"
            f" {quoted(faulty.iloc[0])} {complaint}"
        )

    def numbers(self, column: pd.Series, advice: str = "") -> pd.Series:
        """Floats, with NaN for a missing value."""
        cells = [cell for cell in column.unique() if not is_gap(cell)]
        mark = self.decimal or self._decimal_mark(column, cells)
        values = {cell: number_in(cell, mark) for cell in cells}
        if words := [cell for cell, value in values.items() if value is None]:
            if is_number(words[0]):
                raise self.fault(column, words, f"is not a number if the decimal mark is {mark!r}. See --decimal.")
            if DATE.fullmatch(str(words[0])):
                raise self.fault(column, words, "is a date or a time of day. Give elapsed time as a number.")
            raise self.fault(column, words, f"is not a number. Correct it, or leave it empty if it is missing.{advice}")
        if mark == "," and self.decimal is None and any("," in str(cell) for cell in cells):
            self.notes.append(f"In column {quoted(str(column.name))}, the comma was read as the decimal mark.")
        return pd.Series([values.get(cell, np.nan) for cell in column], column.index, dtype=float, name=column.name)

    @cached_property
    def _habits(self) -> Habits:
        """Those of the columns that hold only numbers."""
        sample = self.rows[:_SAMPLED_ROWS]
        columns = [[row.cells[j] for row in sample if j < len(row.cells)] for j in range(len(self.names))]
        return Habits.of(cell for cells in columns if all(is_number(c) or is_gap(c) for c in cells) for cell in cells)

    def _decimal_mark(self, column: pd.Series, cells: list[Cell]) -> str:
        own = Habits.of(cells)
        if len(own.decimals) == 2:  # the rarer kind is then reported as a fault
            return max(OTHER_MARK, key=lambda mark: sum(number_in(cell, mark) is not None for cell in cells))
        known = own.decimals or self._habits.decimals
        mark = next(iter(known)) if len(known) == 1 else "."
        written = [cell for cell in cells if isinstance(cell, str)]
        doubtful = [cell for cell in written if _has_two_readings(cell)]
        # That 1,234 groups thousands needs proof, such as a 1,234.5: among decimals it may well be a slip.
        unproved = [] if OTHER_MARK[mark] in own.groups | self._habits.groups else [OTHER_MARK[mark]]
        if len(known) != 1 and self._may_group_with_points(written):
            unproved.append(".")
        if ambiguous := [cell for cell in doubtful if any(sign in cell for sign in unproved)]:
            readings = " or ".join(f"--decimal {m} to read {number_in(ambiguous[0], m):g}" for m in OTHER_MARK)
            raise self.fault(column, ambiguous, f"is ambiguous. Give {readings}.")
        return mark

    def _may_group_with_points(self, written: list[str]) -> bool:
        return self.delimiter == ";" or (self.delimiter != "," and any(re.fullmatch(r"\d{3}", c) for c in written))


def _has_two_readings(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell))
