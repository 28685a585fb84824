"""Users' columns to a ``Sample``, or an error that names the column, the rows and the remedy."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survgen.samples.sample import Sample
from survgen.times import as_times

_SHOWN_ROWS = 5
BACKGROUND_WITH_TRUNCATION = (
    "A background hazard cannot be combined with right truncation: the chance of being seen would depend on the"
    " population's survival over each row's whole window. Leave one of them out."
)
_OPEN_ENDS = {
    "lower_bound": " A left-censored row has the lower bound 0.",
    "upper_bound": " A right-censored row has the upper bound inf.",
    "truncation": " A row that is not truncated has inf.",
}


def describe_rows(faulty: np.ndarray, labels: Any = None) -> str:
    """Such as "2 rows (4, 17)", by index label where there are labels and by position otherwise."""
    rows = np.flatnonzero(faulty)
    shown = ", ".join(str(i if labels is None else labels[i]) for i in rows[:_SHOWN_ROWS])
    return f"{len(rows)} row{'s' * (len(rows) != 1)} ({shown}{', ...' * (len(rows) > _SHOWN_ROWS)})"


class Column:
    """One numeric input, with the name and row labels by which the user knows it."""

    def __init__(self, values: Any, name: str, length: int | None = None, gap_advice: str = "") -> None:
        self.name = name
        if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
            values = values.iloc[:, 0]
        self.labels = values.index if isinstance(values, pd.Series) else None
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(float), np.nan)
        raw = np.atleast_1d(np.asarray(values))
        if raw.ndim == 2 and raw.shape[1] == 1:
            raw = raw[:, 0]
        if raw.ndim != 1:
            raise ValueError(f"{name} must be one column of numbers, but has the shape {raw.shape}.")
        if length is not None and len(raw) != length:
            raise ValueError(f"{name} has {len(raw)} rows, but the times have {length}. Give one value a row.")
        self.values = as_times(raw, name) if raw.dtype.kind in "biufmM" else self._parsed(raw)
        if self.values is raw:  # the caller may change it later
            self.values = raw.copy()
        self.refuse(np.isnan(self.values), "is missing (NaN)", f"Fill in those values, or drop those rows.{gap_advice}")

    def _parsed(self, raw: np.ndarray) -> np.ndarray:
        cells = pd.Series(raw, dtype=object)
        is_number = cells.map(
            lambda cell: hasattr(cell, "__float__") and not isinstance(cell, str | np.complexfloating)
        )
        if (text := (~is_number & cells.notna()).to_numpy(dtype=bool)).any():
            self.refuse(text, f"is not a number (such as {cells[text].iloc[0]!r})", "Convert the column to numbers.")
        return cells.where(cells.notna(), np.nan).to_numpy(dtype=float)

    def refuse(self, faulty: np.ndarray, fault: str, remedy: str) -> None:
        if faulty.any():
            raise ValueError(f"{self.name} {fault} in {describe_rows(faulty, self.labels)}. {remedy}")


def _events(column: Column) -> np.ndarray:
    odd = (column.values != 0) & (column.values != 1)
    if odd.any():
        found = np.unique(column.values)
        remedy = (
            "If 2 is the event and 1 is censored, as in R, recode it as `event == 2` (or `event - 1`)."
            if set(found) <= {1, 2}
            else "Recode it, as in `event == value`, so that 1 is the event and 0 is censored."
        )
        shown = ", ".join(f"{value:g}" for value in found[:6])
        column.refuse(odd, f"must be 0/1 or True/False, but holds {shown}: it is neither", remedy)
    return column.values == 1


def _check_times(column: Column, whole_line: bool) -> None:
    if not whole_line:
        remedy = "Lifetimes start at 0: correct those rows. For values on the whole line, use the baseline 'N'."
        column.refuse(column.values < 0, "is negative", remedy)


def _infinite_unless(observed: np.ndarray, times: np.ndarray) -> np.ndarray:
    """``np.where`` takes twice as long, because the processor cannot guess which rows are censored."""
    return np.maximum(times, np.array([np.inf, -np.inf]).take(observed))


def validated_sample(
    censoring: str, inputs: Mapping[str, Any], names: Mapping[str, Any] | None = None, whole_line: bool = False
) -> Sample:
    """``censoring`` is "right", "left" or "interval". ``inputs`` has lifelines' argument names as its keys:
    durations (or lower_bound and upper_bound), and any of event_observed, entry, weights, background and truncation.
    ``names`` gives the frame's column for each, if they came from one."""
    origin = -np.inf if whole_line else 0.0

    def read(key: str, length: int | None = None) -> Column:
        return Column(inputs[key], f"Column {names[key]!r}" if names else key, length, _OPEN_ENDS.get(key, ""))

    first = read("lower_bound" if censoring == "interval" else "durations")
    n = len(first.values)
    if n == 0:
        raise ValueError(f"{first.name} is empty: there are no rows to fit.")
    _check_times(first, whole_line)
    events = None if inputs.get("event_observed") is None else read("event_observed", n)
    observed = np.ones(n, dtype=bool) if events is None else _events(events)

    if censoring == "interval":
        last = read("upper_bound", n)
        lower, upper = first.values, last.values
        first.refuse(lower > upper, f"is above {last.name}", "Each lower bound must be at most its upper bound.")
        first.refuse(np.isinf(lower) & (lower == upper), "is infinite", "Give the last time that the row was seen.")
        if events is not None:
            remedy = "It is 1 exactly where the two bounds are equal; or leave it out."
            events.refuse(observed != (lower == upper), "disagrees with the bounds", remedy)
    else:
        last, times = first, first.values
        first.refuse(np.isinf(times), "is infinite", "Give the last time that the row was seen, as censored.")
        lower = times if censoring == "right" else np.where(observed, times, origin)
        upper = times if censoring == "left" else _infinite_unless(observed, times)
    last.refuse(
        upper == origin,
        "has an event at time 0",
        "A lifetime cannot be exactly 0. If it ended before the first check, give that check's time as left-censored"
        " (fit_left_censoring) or as an interval from 0 (fit_interval_censoring).",
    )

    entry = np.full(n, origin)
    if inputs.get("entry") is not None:
        column = read("entry", n)
        entry = column.values
        _check_times(column, whole_line)
        late = np.where(np.isinf(upper), entry > lower, np.where(lower == upper, entry > upper, entry >= upper))
        column.refuse(
            late, f"is after the exit ({last.name})", "A row must enter before it leaves: correct those rows."
        )
        lower = np.maximum(lower, entry)

    weight = np.ones(n)
    if inputs.get("weights") is not None:
        column = read("weights", n)
        weight = column.values
        column.refuse((weight < 0) | np.isinf(weight), "is negative or infinite", "Weights count rows: use 0 or more.")
        column.refuse(np.full(n, not weight.any()), "is 0", "At least one weight must be positive.")
    sample = Sample(lower, upper, entry, weight, whole_line)

    if inputs.get("background") is not None and inputs.get("truncation") is not None:
        raise ValueError(BACKGROUND_WITH_TRUNCATION)
    if inputs.get("background") is not None:
        return replace(sample, background=_background(read("background", n), sample))
    if inputs.get("truncation") is not None:
        return replace(sample, truncation=_truncation(read("truncation", n), sample, first.name))
    return sample


def _background(column: Column, sample: Sample) -> np.ndarray:
    if sample.whole_line:
        raise ValueError("A background hazard is for lifetimes, so it cannot take a baseline on the whole line.")
    remedy = "Give the population's hazard at each row's exit, per unit of the fit's time."
    column.refuse((column.values < 0) | np.isinf(column.values), "is negative or infinite", remedy)
    return np.where(sample.ended, column.values, 0.0)  # censored rows do not use it, and can then be merged


def _truncation(column: Column, sample: Sample, time_name: str) -> np.ndarray | None:
    latest = column.values
    remedy = "It is the latest lifetime with which the row would have been seen; inf if there is none."
    column.refuse(latest < sample.lower, f"is before the row's own time ({time_name})", remedy)
    column.refuse(
        (latest == sample.lower) & ~sample.exact,
        "equals the time of censoring",
        "A right-truncated row has its event by then, so it cannot outlive that time. Use inf for a row that would"
        " have been seen whatever its lifetime.",
    )
    column.refuse(latest <= sample.entry, "is not after the entry", remedy)
    return latest if np.isfinite(latest).any() else None


def cluster_codes(labels: Any, name: str, length: int, least: int = 2) -> np.ndarray:
    """Each row's cluster as a number from 0."""
    if np.shape(labels) != (length,):
        raise ValueError(f"{name} must have one label for each of the {length} rows.")
    codes = pd.factorize(pd.Series(labels))[0]
    if (codes < 0).any():
        rows = describe_rows(codes < 0, labels.index if isinstance(labels, pd.Series) else None)
        raise ValueError(f"{name} is missing in {rows}. Give every row a cluster.")
    if codes.max() + 1 < least:
        raise ValueError(f"{name} has only one cluster, from which no variance can be estimated.")
    return codes
