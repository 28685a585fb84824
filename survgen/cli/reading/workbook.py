"""The rows of an .xlsx workbook's sheets."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from survgen.cli.reading.cells import Cell, Row, key_of, quoted, some, tidy

MOST_UNPACKED_BYTES = 500 * 10**6
_MOST_CELLS = 20 * 10**6
_MOST_ROWS = 2**20  # Excel's own limit


class _TooLarge(ValueError):
    pass


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else tidy(str(value))


def _rows(sheet: Any, name: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs record them wrongly, which would cut rows off
    total = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        total += len(values)
        if total > _MOST_CELLS or number > _MOST_ROWS:
            raise _TooLarge(f"{name} has more than {_MOST_CELLS:,} cells or {_MOST_ROWS:,} rows in a sheet, the limit.")
        cells = list(map(_cell, values))
        while cells and cells[-1] == "":
            cells.pop()
        yield Row(number, cells)


def sheets_of(content: bytes, name: str, wanted: str | None) -> tuple[dict[str, list[Row]], list[str]]:
    """The rows of the wanted sheet, or else of every visible one; and the titles of all."""
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(part.file_size for part in archive.infolist())
        if size > MOST_UNPACKED_BYTES:
            raise _TooLarge(f"{name} unpacks to {size / 1e6:,.0f} MB; the limit is {MOST_UNPACKED_BYTES // 10**6} MB.")
        with closing(load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)) as book:
            sheets = book.worksheets
            if wanted is None:
                chosen = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
            else:
                chosen = [sheet for sheet in sheets if key_of(sheet.title) == key_of(wanted)]
                chosen = chosen or [sheet for i, sheet in enumerate(sheets, 1) if str(i) == wanted]
            found = {sheet.title: list(_rows(sheet, name)) for sheet in chosen}
    except (_TooLarge, MemoryError):
        raise
    except Exception:  # zipfile, zlib, the XML parser and openpyxl each have errors of their own
        raise ValueError(f"{name} is damaged, or is not an .xlsx workbook. Save it again as .xlsx or CSV.") from None
    titles = [sheet.title for sheet in sheets]
    if not found:
        raise ValueError(
            f"{name} has no sheet {wanted or 'that is visible'}. Give --sheet: {some([*map(quoted, titles)])}."
        )
    return found, titles
