"""Quantities of competing hazards with their intervals: for each row, standardised, or contrasted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survgen.design.columns import as_frame, incomplete_rows, missing_rows, refuse_missing
from survgen.inference.fitted import Rows
from survgen.inference.intervals.methods import Bounds
from survgen.inference.prediction.members import members
from survgen.inference.prediction.requests import BOUNDS, check_memory, survived_times
from survgen.inference.prediction.subjects import with_values
from survgen.inference.registry import measures
from survgen.inference.registry.joint import joint_bounds
from survgen.inference.registry.risks import Risks
from survgen.inference.registry.subjects import Subjects, Wanted, population_quantity, row_quantity
from survgen.samples.validation import Column

_DEFAULT_TIMES = 50


def wanted_of(risks: Risks, quantity: Any, times: Any, cause: Any) -> Wanted:
    name = measures.measure_name(quantity, risks.measures)
    if name == "hazard" and cause is not None and "cause_specific_hazard" in risks.measures:
        name = "cause_specific_hazard"
    measure = risks.measures[name]
    if cause is not None and not measure.by_cause:
        own = ", ".join(repr(name) for name, each in risks.measures.items() if each.by_cause)
        raise ValueError(f"{name!r} is for all causes together, so it takes no cause. These do: {own}.")
    if times is None and measure.needs_horizon:
        raise ValueError(f"{name!r} needs its horizon, as in times=10.")
    if times is None:
        times = risks.models[0].timeline[-1] * np.linspace(0, 1, _DEFAULT_TIMES + 1)[1:] ** 1.5
    column = Column(times, "times")
    column.refuse(column.values < 0, "is negative", "Times count from 0.")
    if not len(column.values):
        raise ValueError("times is empty. Give one time or more.")
    # Only a life table makes sure that everyone dies, and soon enough for a mean to exist.
    if measure.per or name == "time_lost" or (measure.needs_horizon and risks.life_table is None):
        column.refuse(np.isinf(column.values), "is infinite", f"{name!r} needs finite times.")
    return Wanted(measure, column.values, risks.positions(cause))


def _table(risks: Risks, found: Bounds, wanted: Wanted, cause: Any, rows: pd.Index | None) -> pd.DataFrame:
    """One line for each row, cause and time. A single cause that was asked for by name gets no column."""
    count, (_, causes, times) = 1 if rows is None else len(rows), wanted.shape
    columns: dict[str, Any] = {} if rows is None else {"row": rows.to_flat_index().repeat(causes * times)}
    if wanted.measure.by_cause and (cause is None or isinstance(cause, list)):
        columns["cause"] = pd.Index(risks.causes)[np.tile(np.repeat(wanted.causes, times), count)]
    columns["time"] = np.tile(wanted.times, count * causes)
    table = pd.DataFrame(columns | dict(zip(BOUNDS, found.values.reshape(3, -1), strict=True)))
    table.attrs["method"] = found.methods.ravel().tolist()
    return table


def _checked(subjects: Subjects, wanted: Wanted) -> Subjects:
    """Errors of the life table are raised here, where they can name every row at fault."""
    if (people := subjects.people) is not None:
        people.check_covered(0.0, subjects.after + wanted.times.max())
        if np.isinf(wanted.times).any() and (people.hazard(np.inf) == 0).any():
            raise ValueError("The life table's last rate is 0, so nobody's life would end. Give finite times.")
    return subjects


def estimate(
    risks: Risks,
    quantity: str,
    df: pd.DataFrame | None = None,
    times: Any = None,
    *,
    cause: Any = None,
    conditional_after: Any = None,
    alpha: float | None = None,
    method: Any = "auto",
    replicates: int = 200,
    random_state: Any = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """A quantity for each row of ``df``, with its confidence interval, as a long table.

    The columns are ``row``, ``cause`` (unless one cause is named), ``time``, estimate, lower and upper. A row with a
    missing covariate is NaN in its own place.

    Parameters
    ----------
    quantity
        One of those that the class lists.
    df
        The covariates; by default their medians and commonest levels.
    times
        By default 50 times up to the last in the data.
    cause
        One cause, or a list of them; by default all.
    conditional_after
        The time already survived, for all rows or for each. Times then count from it.
    alpha, method, replicates, random_state, n_jobs
        As for a fitter's ``estimate``.
    """
    wanted, unlabelled = wanted_of(risks, quantity, times, cause), df is None and not risks.regressions
    df = risks.typical_subject() if df is None else as_frame(df)
    if not len(df):
        raise ValueError("df has no rows.")
    check_memory(len(df), int(np.prod(wanted.shape)), 16 + 2 * len(risks.coefficients))
    after, known = survived_times(conditional_after, len(df), False), ~incomplete_rows(df, risks.columns)
    values, methods = (
        np.full((3, len(df), *wanted.shape[1:]), np.nan),
        np.full((len(df), *wanted.shape[1:]), "", object),
    )
    if known.any():
        after = None if after is None else np.broadcast_to(after, len(df))[known]
        subjects, places = _checked(Subjects.of(risks, df[known], after, np.ones(known.sum())), wanted).distinct()
        resampling = {"replicates": replicates, "random_state": random_state, "n_jobs": n_jobs}
        found = joint_bounds(risks, row_quantity(subjects, wanted), alpha, method, **resampling)
        values[:, known], methods[known] = found.values[:, places], found.methods[places]
    return _table(risks, Bounds(values, methods), wanted, cause, None if unlabelled else df.index)


def _members(risks: Risks, df: pd.DataFrame | None) -> tuple[pd.DataFrame, np.ndarray]:
    if not risks.regressions:
        df = risks.typical_subject() if df is None else as_frame(df)
        return df, np.ones(len(df))
    model = risks.regressions[0]
    if df is not None:
        return members(model, df)
    if not risks.columns:
        return risks.typical_subject(), np.ones(1)
    frame, sample, _ = risks.fitted_rows("A default population")
    return members(replace(model, data=Rows(replace(model.rows("A population"), sample=sample), frame)), None)


def population(risks: Risks, wanted: Wanted, df: pd.DataFrame | None, at: Mapping[str, Any]) -> Subjects:
    df, weight = _members(risks, df)
    if not len(df):
        raise ValueError("The population has no rows.")
    df = with_values(risks.models[0], df, at, risks.columns)
    refuse_missing(df, missing_rows(df, risks.columns))
    return _checked(Subjects.of(risks, df, None, weight), wanted).distinct()[0]


def standardize(
    risks: Risks,
    quantity: str,
    df: pd.DataFrame | None = None,
    times: Any = None,
    *,
    cause: Any = None,
    at: Mapping[str, Any] | None = None,
    alpha: float | None = None,
    method: Any = "auto",
    replicates: int = 200,
    random_state: Any = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """A quantity for a whole population, as the mean over its rows, with an interval.

    A hazard is that among the population's survivors. The population's covariates are taken as given.

    Parameters
    ----------
    df
        The population; by default the fitted rows. The fit's column of weights is used if it is there.
    at
        Covariates to set for everyone, as in ``{"treated": 1}``.
    quantity, times, cause, alpha, method, replicates, random_state, n_jobs
        As for ``estimate``.
    """
    wanted = wanted_of(risks, quantity, times, cause)
    average = population_quantity([population(risks, wanted, df, at or {})], wanted, np.asarray, wanted.measure.link)
    resampling = {"replicates": replicates, "random_state": random_state, "n_jobs": n_jobs}
    return _table(risks, joint_bounds(risks, average, alpha, method, **resampling), wanted, cause, None)


def contrast(
    risks: Risks,
    quantity: str,
    covariate: str,
    values: Sequence[Any],
    df: pd.DataFrame | None = None,
    times: Any = None,
    *,
    cause: Any = None,
    kind: str = "difference",
    alpha: float | None = None,
    method: Any = "auto",
    replicates: int = 200,
    random_state: Any = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """The standardised quantity with a covariate at ``values[1]``, against the same with it at ``values[0]``.

    Parameters
    ----------
    covariate, values
        The column, and its reference and comparison values.
    kind
        "difference" or "ratio".
    quantity, df, times, cause, alpha, method, replicates, random_state, n_jobs
        As for ``standardize``.
    """
    if kind not in ("difference", "ratio"):
        raise ValueError(f"Unknown kind of contrast {kind!r}. Choose 'difference' or 'ratio'.")
    if np.ndim(values) != 1 or len(values) != 2:
        raise ValueError(f"values is a pair, the reference and then the comparison, such as (0, 1); got {values!r}.")
    wanted = wanted_of(risks, quantity, times, cause)
    reference, compared = (population(risks, wanted, df, {covariate: value}) for value in values)
    if kind == "ratio":
        contrasted = population_quantity([compared, reference], wanted, np.divide, measures.POSITIVE)
    else:
        bounded = wanted.measure.link in (measures.RISK, measures.SURVIVAL)
        link = measures.RISK_DIFFERENCE if bounded else measures.DIFFERENCE
        contrasted = population_quantity([compared, reference], wanted, np.subtract, link)
    resampling = {"replicates": replicates, "random_state": random_state, "n_jobs": n_jobs}
    found = joint_bounds(risks, contrasted, alpha, method, **resampling)
    if (undefined := np.isnan(found.values[0]).any(axis=0)).any():
        raise ValueError(
            f"The {kind} at time {wanted.times[undefined][0]:g} is undefined, since both values are zero or both"
            " infinite. Choose times inside the follow-up."
        )
    return _table(risks, found, wanted, cause, None)
