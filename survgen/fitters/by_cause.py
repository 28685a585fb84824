"""Fitting each cause of competing risks to the same rows."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from survgen.design.columns import column_of, incomplete_rows
from survgen.errors import DiagnosisWarning, NoEstimateError, silenced
from survgen.fitters.regression import RegressionFitter
from survgen.inference.registry.causes import MISSING, CauseCoding
from survgen.samples.validation import describe_rows

_REFUSED = {
    "background": "a background hazard, which is for deaths whose cause is unknown",
    "life_table": "a life table, which is for deaths whose cause is unknown",
    "truncation": "right truncation, under which the likelihood does not split by cause",
}
_ROW_COLUMNS = ("entry", "weights", "cluster")


def _options_of(cause: Any, causes: tuple[Any, ...], options: Mapping[str, Any]) -> dict[str, Any]:
    """A dictionary whose keys are causes has each cause's own value."""
    own = {name: value for name, value in options.items() if value is not None}
    for name, value in options.items():
        if isinstance(value, Mapping) and (name == "formula" or (value and set(value) <= set(causes))):
            if name == "formula" and set(value) != set(causes):
                raise ValueError(
                    f"formula has the keys {list(value)}, but needs one for each of the causes {list(causes)}. A cause"
                    " without covariates has the formula '1'."
                )
            own[name] = value.get(cause)
    return own


def _fit_without_covariates(fitter: Any, df: pd.DataFrame, time: Any, event: str, options: dict[str, Any]) -> Any:
    if options.pop("formula", None) not in (None, "1") or options.pop("ancillary", None):
        raise ValueError(f"{type(fitter).__name__} takes no covariates. Use a regression, such as GeneratorPHFitter.")
    options.pop("drop_missing", None)
    arrays = {role: column_of(df, options.pop(f"{role}_col")) for role in _ROW_COLUMNS if f"{role}_col" in options}
    return fitter.fit(column_of(df, time), df[event], **arrays, **options)


def _fit_one(fitter: Any, cause: Any, df: pd.DataFrame, time: Any, event: str, options: dict[str, Any]) -> Any:
    fitter = copy.copy(fitter)
    try:
        with silenced(DiagnosisWarning):
            if isinstance(fitter, RegressionFitter):
                return fitter.fit(df, time, event, **options)
            return _fit_without_covariates(fitter, df, time, event, options)
    except NoEstimateError as error:
        raise NoEstimateError(f"For the cause {cause!r}: {error}") from None


def fitted_by_cause(
    fitters: Any, df: pd.DataFrame, time: Any, coding: CauseCoding, options: Mapping[str, Any]
) -> dict[Any, Any]:
    """A fitted copy of each cause's fitter. ``fitters`` is one for all, or a dictionary."""
    for name, what in _REFUSED.items():
        if options.get(name) is not None or options.get(f"{name}_col") is not None:
            raise ValueError(f"Competing risks cannot take {what}.")
    labels, drop = column_of(df, coding.column), options.get("drop_missing", False)
    outcome = [time, *(options[f"{role}_col"] for role in _ROW_COLUMNS if options.get(f"{role}_col") is not None)]
    counted = ~incomplete_rows(df, outcome) if drop else np.ones(len(df), dtype=bool)
    if options.get("weights_col") is not None:
        counted &= (column_of(df, options["weights_col"]) != 0).to_numpy(dtype=bool, na_value=True)
    if not counted.any():
        raise ValueError("There are no rows to fit: the frame is empty, or every weight is 0.")
    causes = tuple(fitters) if isinstance(fitters, Mapping) else coding.causes_in(labels[counted])
    if coding.censored in causes:
        raise ValueError(f"{coding.censored!r} is the label of censoring, so it takes no fitter. See censored=.")
    codes = np.full(len(df), MISSING)
    codes[counted] = coding.codes(labels[counted], causes)
    if (gaps := counted & (codes == MISSING)).any() and not drop:
        raise ValueError(
            f"Column {coding.column!r} is missing in {describe_rows(gaps, df.index)}. Give those rows their cause, or"
            f" {coding.censored!r} if they are censored; or pass drop_missing=True to leave them out."
        )
    if not causes:
        raise NoEstimateError(f"There are no events: every row of column {coding.column!r} is {coding.censored!r}.")
    for i, cause in enumerate(causes):
        if not (codes == i).any():
            raise NoEstimateError(
                f"The cause {cause!r} has no events in column {coding.column!r}, so its hazard cannot be estimated."
                " Check its spelling, or leave it out of the fitters or of the column's categories."
            )

    # Each fit sees its own event column and no other sign of the outcome, which a default formula would take in.
    others = df.loc[:, [str(name) != str(coding.column) for name in df.columns]]

    def fit_all(kept: np.ndarray) -> dict[Any, Any]:
        fitted = {}
        for i, cause in enumerate(causes):
            fitter, event = fitters[cause] if isinstance(fitters, Mapping) else fitters, coding.indicator(cause)
            # A regression counts the rows that it drops, so it is given them, with their events missing.
            frame = others.assign(**{event: np.where(kept, codes == i, np.nan if drop else 0.0)})
            frame = frame if isinstance(fitter, RegressionFitter) and not mixed else frame[kept]
            fitted[cause] = _fit_one(fitter, cause, frame, time, event, _options_of(cause, causes, options))
        return fitted

    given = fitters.values() if isinstance(fitters, Mapping) else [fitters]
    mixed = len({isinstance(fitter, RegressionFitter) for fitter in given}) > 1
    fitted = fit_all(kept := codes != MISSING)
    # A row that lacks one cause's covariate is left out for all, so that the causes describe one population.
    used = [
        name for each in fitted.values() if isinstance(each, RegressionFitter) for name in each._fitted.design.levels
    ]
    complete = kept & ~incomplete_rows(df, list(dict.fromkeys(used)))
    if drop and any(len(each._fitted.frame) != complete.sum() for each in fitted.values()):
        return fit_all(complete)
    return fitted
