"""From a file, standard input or a bundled data set to a ``Table``."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from survgen.cli.reading.cells import Row, counted, filled, quoted, some, text_of
from survgen.cli.reading.decoding import decoded
from survgen.cli.reading.delimited import ONE_COLUMN, SPACES, delimiter_of, lines_of, split
from survgen.cli.reading.layout import body_of, check_widths, header_of, matches, skipped
from survgen.cli.reading.lists import are_columns, numbers_by_line
from survgen.cli.reading.numbers import is_number
from survgen.cli.reading.table import Table
from survgen.cli.reading.workbook import sheets_of
from survgen.cli.streams import readable

MOST_BYTES = 100 * 10**6
USUAL_NAMES = ("time", "event")


@dataclass(frozen=True)
class Hints:
    """What the user said about a file. ``names`` are columns to expect, by which the header and sheet are known."""

    names: Collection[str] = ()
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    as_list: bool = False
    by_number: bool = False  # columns were given by number, so a block of numbers is a table
    keep_gaps: bool = False


def _content(path: str, name: str) -> bytes:
    if path == "-":
        content = sys.stdin.buffer.read(MOST_BYTES + 1)
    else:
        with open(path, "rb") as file:
            content = b"" if os.fstat(file.fileno()).st_size > MOST_BYTES else file.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES or (path != "-" and os.path.getsize(path) > MOST_BYTES):
        raise ValueError(f"{name} is larger than the limit of {MOST_BYTES // 10**6} MB. Keep only the columns needed.")
    return content


def _table(name: str, rows: Sequence[Row], header: Row | None, unit: str, hints: Hints, notes: list[str]) -> Table:
    if not any(filled(row.cells) for row in rows):
        raise ValueError(f"{name} is empty.")
    body = body_of(rows, header, unit, hints.keep_gaps, notes)
    if not body:
        raise ValueError(f"{name} has a header but no rows of data.")
    if header is not None and unit == "line":
        check_widths(header, body, hints.delimiter == SPACES, notes)
    given = [] if header is None else list(map(text_of, header.cells))
    given += [""] * (max(len(row.cells) for row in body) - len(given))
    used = [j for j, text in enumerate(given) if text or any(j < len(r.cells) and r.cells[j] != "" for r in body)]
    if used != list(range(len(used))):
        body = [Row(number, [cells[j] for j in used if j < len(cells)]) for number, cells in body]
    names = [given[j] or f"column {i}" for i, j in enumerate(used, 1)]
    names = ["time"] if header is None and len(names) == 1 else names
    return Table(name, names, body, unit, notes, hints.delimiter, hints.decimal, header is not None)


def _list(name: str, rows: Sequence[Row], unit: str, hints: Hints, notes: list[str]) -> Table:
    single = [Row(row.number, [cell]) for row in rows for cell in filled(row.cells)]
    if not single:
        raise ValueError(f"{name} holds no numbers.")
    notes.append(f"There is no header, so the {counted(len(single), 'value')} were read as one list of times.")
    return Table(name, ["time"], single, unit, notes, None, hints.decimal, has_header=False)


def _refuse_pairs(rows: Sequence[Row]) -> None:
    """12,1 on every line may be 12.1, or a time and its status."""
    cells = [text_of(row.cells[0]) for row in rows if row.cells and is_number(row.cells[0])]
    pairs = [found[1] for cell in cells if (found := re.fullmatch(r"[\d.]+,(\d+)", cell))]
    headless = len(cells) == sum(bool(filled(row.cells)) for row in rows)
    undecided = len(pairs) == len(cells) > 1 and not any(re.match(r"0\d", after) for after in pairs)
    if undecided and (headless or set(pairs) <= {"0", "1"}):
        raise ValueError(
            f"{quoted(cells[0])} may be one number or two columns. Give --decimal , for one number, or"
            " --delimiter , with columns by number, as in --time 1 --event 2."
        )


def _has_one_number_a_line(rows: Sequence[Row]) -> bool:
    """If so, 1 234 is a thousand and more. The last line does not count, as any list may end in a lone number."""
    cells = [text_of(cell) for row in rows for cell in filled(row.cells)]
    alone = sum(is_number(cell) and " " not in cell and cell.count(",") < 2 for cell in cells[:-1])
    no_lists = all(is_number(cell) or not re.search(r"\d[,; ]+\d|\d[,;]$", cell) for cell in cells[1:])
    return alone >= len(cells) * 0.4 or (alone > 0 and no_lists)


def _may_be_list(rows: Sequence[Row], header: Row | None, hints: Hints) -> bool:
    """Whether there is no header, or what passed for one has too few or too many words to name the numbers below it."""
    if hints.by_number or hints.keep_gaps:
        return False
    if header is None or (words := len(filled(header.cells))) == 1:
        return True
    below = [len(filled(row.cells)) for row in rows if row.number > header.number][:200]
    surplus = max(below, default=words) - words
    return set(hints.names) <= set(USUAL_NAMES) and (surplus != 0 if hints.delimiter == SPACES else surplus > 1)


def _from_text(content: bytes, name: str, hints: Hints) -> Table:
    notes: list[str] = []
    lines, declared = lines_of(decoded(content, name, hints.encoding, hints.names, notes), notes)
    given = hints.delimiter or declared
    delimiter = given or delimiter_of(lines)
    if delimiter == ONE_COLUMN and hints.by_number and not hints.decimal:
        delimiter = "," if any("," in line for line in lines) else SPACES
    rows, hints = split(lines, delimiter), replace(hints, delimiter=delimiter)
    header = None if hints.as_list else header_of(rows, hints.names)
    if delimiter == ONE_COLUMN and not hints.as_list:
        if hints.decimal is None:
            _refuse_pairs(rows)
        if _has_one_number_a_line(rows):
            return _table(name, rows, header, "line", hints, notes)
    if _may_be_list(rows, header, hints):
        titles, numbers = numbers_by_line(lines, given, hints.decimal)
        if hints.as_list or (any(len(row.cells) > 1 for row in numbers) and not are_columns(numbers)):
            return _list(name, numbers, "line", hints, notes + skipped(titles, "line", "as words around the numbers"))
        if header is None and delimiter == ONE_COLUMN and numbers:
            return _table(
                name, numbers, None, "line", hints, notes + skipped(titles, "line", "as words around the numbers")
            )
    if header is not None and delimiter in (SPACES, "\t") and _has_row_names(rows, header):
        header.cells.insert(0, "")
    return _table(name, rows, header, "line", hints, notes)


def _has_row_names(rows: Sequence[Row], header: Row) -> bool:
    """R's write.table numbers the rows, and gives that column no header."""
    body = [row.cells for row in rows if row.number > header.number and filled(row.cells)]
    shifted = all(len(cells) == len(header.cells) + 1 and cells[-1] != "" for cells in body)
    return shifted and [cells[0] for cells in body] == [str(i + 1) for i in range(len(body))]


def _from_workbook(content: bytes, name: str, hints: Hints) -> Table:
    sheets, titles = sheets_of(content, name, hints.sheet)
    headers = {title: header_of(rows, hints.names) for title, rows in sheets.items()}

    def merit(title: str) -> tuple[int, bool]:
        header, numeric = headers[title], sum(any(map(is_number, row.cells)) for row in sheets[title][:200])
        return 0 if header is None else matches(header, hints.names), numeric > 2

    best = max(map(merit, sheets))
    fitting = [title for title in sheets if merit(title) == best and any(row.cells for row in sheets[title])]
    if len(fitting) > 1:
        raise ValueError(f"{name} has several sheets of data. Give --sheet: {some([*map(quoted, fitting)])}.")
    title = fitting[0] if fitting else next(iter(sheets))
    others = [quoted(other) for other in titles if other != title]
    notes = [f"Read the sheet {quoted(title)}, and not {some(others)}."] if others else []
    rows, header = sheets[title], headers[title]
    numbers = [Row(row.number, filled(row.cells)) for row in rows if any(map(is_number, row.cells))]
    is_block = header is None and any(len(row.cells) > 1 for row in numbers) and not are_columns(numbers)
    if hints.as_list or (is_block and _may_be_list(rows, header, hints)):
        words = [row for row in rows if row.cells and not any(map(is_number, row.cells))]
        return _list(name, numbers, "row", hints, notes + skipped(words, "row", "as words"))
    return _table(name, rows, header, "row", hints, notes)


def read_table(path: str, hints: Hints) -> Table:
    """``path`` is "-" for standard input. The content decides the format, whatever the file is called."""
    name = "Standard input" if path == "-" else readable(path)
    content = _content(path, name)
    is_workbook = content.startswith(b"PK\x03\x04")
    if hints.sheet is not None and not is_workbook:
        raise ValueError(f"--sheet is for .xlsx workbooks, and {name} is not one.")
    return _from_workbook(content, name, hints) if is_workbook else _from_text(content, name, hints)


def table_of(frame: pd.DataFrame, name: str) -> Table:
    rows = [Row(number, cells) for number, cells in enumerate(frame.astype(float).to_numpy().tolist(), 1)]
    return Table(name, list(frame.columns), rows, "row")
