"""Text to rows of cells, by whichever separator it uses."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

from survgen.cli.reading.cells import Row, filled, places, text_of, tidy
from survgen.cli.reading.numbers import is_number_or_marked

SPACES = " "
ONE_COLUMN = "\x1f"  # a separator that no tidy text holds
_SAMPLED_LINES = 300
_DECORATION = re.compile(r"\s*(```|~~~)[\w -]*|#( .*)?|[\s|:+]*(-{3}|={3})[-=\s|:+]*")


def lines_of(text: str, notes: list[str]) -> tuple[list[str], str | None]:
    """The lines, with decoration blanked to "\\r" so that the rest keep their numbers; and a declared separator."""
    lines = re.split(r"\r*\n|\r", text.rstrip("\x1a\x00"))
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t ]*', lines[0], re.IGNORECASE)
    decorative = [i for i, line in enumerate(lines) if _is_decoration(line) or (declared and i == 0)]
    if decorative:
        notes.append(f"Skipped {places('line', [i + 1 for i in decorative])}: comments or formatting.")
    for i in decorative:
        lines[i] = "\r"
    return lines, declared[1] if declared else None


def _is_decoration(line: str) -> bool:
    # "# at risk,time" is a header, and "# 12,3.5" is a row.
    return bool(_DECORATION.fullmatch(line)) and not (line.startswith("#") and re.search(r"[,;\t]\S", line))


def _records(lines: Sequence[str], delimiter: str) -> Iterator[tuple[int, int, list[str]]]:
    """Each record's first and last line, and its fields."""
    source = (line.replace("\t", " ").strip(" ") for line in lines) if delimiter == SPACES else lines
    reader = csv.reader((line + "\n" for line in source), delimiter=delimiter, skipinitialspace=True)
    last = 0
    for fields in reader:
        first, last = last + 1, reader.line_num
        if lines[first - 1] != "\r":
            yield first, last, fields


def split(lines: Sequence[str], delimiter: str) -> list[Row]:
    rows: list[Row] = []
    try:
        for first, last, fields in _records(lines, delimiter):
            if last > first and _swallows_rows(lines[first - 1 : last], len(fields), delimiter):
                raise csv.Error
            rows.append(Row(first, list(map(tidy, fields))))
    except csv.Error:
        line = rows[-1].number + 1 if rows else 1
        raise ValueError(
            f"Line {line} opens a quotation mark that it does not close, or has a huge cell. Correct that line."
        ) from None
    return rows


def _swallows_rows(lines: Sequence[str], width: int, delimiter: str) -> bool:
    """Whether a cell that runs over several lines is really a stray quotation mark and the rows after it."""
    unclosed = sum(line.count('"') for line in lines) % 2
    return bool(unclosed) or all(line.count(delimiter) >= max(width - 1, 1) for line in lines if line.strip())


def _merit(lines: Sequence[str], delimiter: str) -> tuple[int, int]:
    """How many digits this separator leaves in whole numbers, and how many lines it gives the same width."""
    try:
        rows = [list(map(tidy, fields)) for _, _, fields in _records(lines, delimiter)]
    except csv.Error:
        return 0, 0
    width, count = Counter(len(row) for row in rows).most_common(1)[0]
    if width == 1 and delimiter != ONE_COLUMN:
        return -1, 0
    numbers = [text_of(cell) for row in rows for cell in row if is_number_or_marked(cell)]
    headed = any(
        len(row) >= width - 1 and len(filled(row)) > 1 and not any(map(is_number_or_marked, row)) for row in rows
    )
    if delimiter in (",", SPACES) and not headed:
        # Without names to go by, a comma may be a decimal mark and a space may be part of a level.
        whole = sum(is_number_or_marked(tidy(line)) for line in lines)
        if whole > len(lines) / 2 or (delimiter == SPACES and len(numbers) < len(rows) * width * 0.6):
            return -1, 0
    return sum(map(str.isdigit, "".join(numbers))), count if delimiter != ONE_COLUMN else _unsplit(lines)


def _unsplit(lines: Sequence[str]) -> int:
    """A file of one column has no separator in its header."""
    return 0 if re.search(r"[,;\t|]", lines[0]) else len(lines)


def delimiter_of(lines: Sequence[str]) -> str:
    sample = list(islice((line for line in lines if line.strip(' \r\t,;"')), _SAMPLED_LINES))
    if not sample:
        return ","
    merits = {delimiter: _merit(sample, delimiter) for delimiter in ("\t", ";", "|", ",", ONE_COLUMN)}
    best = max(merits, key=merits.__getitem__)
    return SPACES if best == ONE_COLUMN and _merit(sample, SPACES) > merits[best] else best
