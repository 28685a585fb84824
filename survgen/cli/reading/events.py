"""A column that says whether each row had the event."""

from __future__ import annotations

import re
from collections.abc import Sequence

import pandas as pd

from survgen.cli.reading.cells import Cell, key_of, quoted, some
from survgen.cli.reading.numbers import is_gap, is_number, number_in
from survgen.cli.reading.table import Table


def _meanings(yes: str, no: str) -> dict[str, float]:
    return dict.fromkeys(yes.split(), 1.0) | dict.fromkeys(no.split(), 0.0)


TRUTHS = _meanings("true wahr vrai verdadero vero waar", "false falsch faux falso onwaar")
_ANSWERS = TRUTHS | _meanings("1 yes y t ja oui si sí sim", "0 no n f nein non não nee")
_OUTCOMES = _meanings(
    "dead died death deceased event failed failure fail observed uncensored",
    "alive living survived censored censor suspended suspension",
)
_EVENT_NAME = re.compile(r"(?<![a-z])(events?|status|fustat|cens\w*|dead|death|died|fail(ed|ure)?|delta|observed)\b")
_TERSE_NAMES = ("e", "d", "c", "ev", "evt", "outcome", "relapse", "relapsed", "arrest", "churn", "churned")
_MOST_CODES = 8
_REVERSED_NAME = re.compile(r"(?<![a-z])(cens|cnsr|alive|surviv(ed|or)|suspen)")


def _code(cell: Cell) -> str:
    """1, 1.0 and 1,0 are one code, and so are Dead and dead."""
    value = number_in(cell, ".")
    value = number_in(cell, ",") if value is None else value
    return key_of(cell if value is None else value)


def _codes(column: pd.Series) -> dict[Cell, str]:
    return {cell: _code(cell) for cell in column.unique() if not is_gap(cell)}


def is_binary(column: pd.Series) -> bool:
    cells = [cell for cell in column.unique() if not is_gap(cell)]
    return len(cells) <= _MOST_CODES and {_ANSWERS.get(_code(cell)) for cell in cells} == {0, 1}


def looks_like_events(column: pd.Series) -> bool:
    name, cells = key_of(str(column.name)).replace("_", " "), [c for c in column.unique() if not is_gap(c)]
    if not 0 < len(cells) <= _MOST_CODES:
        return False
    if _EVENT_NAME.search(name) or _REVERSED_NAME.search(name) or (name in _TERSE_NAMES and is_binary(column)):
        return True
    return all(_code(cell) in _OUTCOMES for cell in cells)


def _chosen(table: Table, column: pd.Series, values: Sequence[str]) -> dict[str, float]:
    codes, wanted = _codes(column), set(map(_code, values))
    found = sorted(set(codes.values()))
    if absent := sorted(wanted - set(found)):
        raise ValueError(f"--event-value {absent[0]} is not in column {column.name!r}, which holds {some(found)}.")
    words = [cell for cell in codes if not is_number(cell) and codes[cell] not in wanted]
    if words and all(map(is_number, wanted)) and len(found) > 2:
        raise table.fault(column, words, "is a word among numeric codes. Correct it.")
    return {code: float(code in wanted) for code in found}


def _understood(table: Table, column: pd.Series) -> dict[str, float]:
    codes = _codes(column)
    found, known = sorted(set(codes.values())), _ANSWERS | _OUTCOMES
    if "t" not in found:  # a lone F may be a failure
        del known["f"]
    if found == ["1", "2"] or found == ["2"]:
        raise ValueError(
            f"Column {column.name!r} is coded {'/'.join(found)}, so it is not clear which is the event. Give"
            " --event-value 2 (as in R's survival package) or --event-value 1."
        )
    if unknown := [cell for cell, code in codes.items() if code not in known]:
        advice = f"Correct it, or say which of {some([*map(quoted, found)])} is the event, with --event-value."
        raise table.fault(column, unknown, f"says neither event nor censored. {advice}")
    if _REVERSED_NAME.search(key_of(str(column.name))) and set(found) & set(_ANSWERS):
        raise ValueError(
            f"Column {column.name!r} may mark the rows without the event, going by its name. Say which value is the"
            f" event, with --event-value {' or --event-value '.join(found[:2])}."
        )
    return known


def events_of(table: Table, column: pd.Series, values: Sequence[str]) -> pd.Series:
    """1 for an event, 0 for censoring and NaN for a gap. ``values`` are the user's codes for the event, if any."""
    meaning = _chosen(table, column, values) if values else _understood(table, column)
    codes = column.map(_codes(column))
    counts = codes.value_counts().sort_index()
    if values or not set(counts.index) <= {"0", "1"}:
        events, censored = (
            some([f"{quoted(code)} ({count:,})" for code, count in counts.items() if meaning[code] == side]) or "none"
            for side in (1, 0)
        )
        table.notes.append(f"In column {quoted(str(column.name))}, events are {events}; censored are {censored}.")
    return codes.map(meaning).astype(float)
