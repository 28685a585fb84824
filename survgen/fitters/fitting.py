"""From a fitter's options and the user's data to a fitted model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd

from survgen.calculus.blocks import dot
from survgen.design.columns import as_frame, with_columns
from survgen.design.design import Design
from survgen.design.outcome import Outcome
from survgen.design.predictor import from_reported
from survgen.design.specification import (
    check_separation,
    complete_rows,
    counted_rows,
    refuse_incomplete,
    specified,
    terms_by_parameter,
)
from survgen.families.family import Family
from survgen.families.formulas import checked_values
from survgen.inference.fitted import FittedModel, Options, Rows
from survgen.likelihood.effects import Effect
from survgen.likelihood.knots import with_knots
from survgen.likelihood.model import AT_LIMIT, Model, link_value
from survgen.likelihood.penalties import Penalty
from survgen.likelihood.problem import Problem
from survgen.likelihood.redundancy import without_redundancy
from survgen.samples.validation import cluster_codes, validated_sample
from survgen.search.fit import Fit, estimate
from survgen.search.strategy import effort_of
from survgen.search.thresholds import FIRST_BOX
from survgen.times import as_times


@dataclass(frozen=True)
class Formulas:
    """A regression's covariates, in each of the ways that ``fit`` takes them."""

    formula: Any
    ancillary: Any
    regressors: Any
    fit_intercept: bool

    @property
    def by_name(self) -> Formulas:
        """The same, for a frame that already holds the columns of an ancillary frame."""
        return replace(self, ancillary=list(self.ancillary)) if isinstance(self.ancillary, pd.DataFrame) else self


@dataclass(frozen=True)
class Refit:
    """A regression as it was asked for, before anything was learned. Call it on a frame to fit it there."""

    options: Options
    effect: Effect
    outcome: Outcome
    formulas: Formulas
    alpha: float
    robust: bool

    def __call__(self, df: pd.DataFrame) -> FittedModel:
        return fit_frame(
            self.options, self.effect, df, self.outcome, self.formulas, alpha=self.alpha, robust=self.robust
        )


def checked_timeline(timeline: Any) -> np.ndarray:
    times = np.sort(np.atleast_1d(as_times(timeline, "timeline")))
    if times.ndim != 1 or np.isnan(times).any():
        raise ValueError("timeline must be a list of times with no missing values.")
    return times


def _given_timeline(timeline: Any) -> np.ndarray | None:
    return None if timeline is None else checked_timeline(timeline)


def _fitted(
    options: Options, censoring: str, rows: Rows, fit: Fit, alpha: float, timeline: Any, **more: Any
) -> FittedModel:
    problem, sample = rows.problem, rows.problem.sample
    totals = float(sample.weight.sum()), float(dot(sample.weight, sample.exact))
    now = f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC"
    return FittedModel(
        options,
        fit,
        censoring,
        totals,
        problem.robust,
        alpha,
        rows,
        given_timeline=timeline,
        fitted_at=now,
        extras=tuple(sample.extras),
        **more,
    )


def sample_model(options: Options) -> Model:
    return without_redundancy(Model.of(options.family, options.fixed), {})


def _start(family: Family, model: Model, initial_point: Any) -> np.ndarray | None:
    if initial_point is None:
        return None
    parameters = family.parameters
    free = [name for name, is_free in zip(parameters, model.free, strict=True) if is_free]
    if isinstance(initial_point, Mapping | pd.Series):
        given = {name if name in parameters else str(name).removesuffix("_"): v for name, v in initial_point.items()}
    else:
        values = np.ravel(initial_point)
        given = dict(zip(parameters if len(values) == len(parameters) else free, values, strict=False))
        given = given if len(given) == len(values) else {}
    given = checked_values(family, given)
    if not set(free) <= set(given):
        raise ValueError(f"initial_point needs one value for each of {', '.join(free)}.")
    links = np.array([link_value(family, name, given[name]) if name in given else 0.0 for name in parameters])
    return np.where(np.abs(links) >= AT_LIMIT, np.sign(links) * FIRST_BOX, links)[None]


def fit_sample(
    options: Options,
    censoring: str,
    inputs: Mapping[str, Any],
    *,
    alpha: float,
    timeline: Any = None,
    initial_point: Any = None,
    robust: bool = False,
    cluster: Any = None,
) -> FittedModel:
    """``inputs`` are as for ``validated_sample``."""
    sample = validated_sample(censoring, inputs, whole_line=options.family.whole_line)
    if cluster is not None:
        sample = sample.clustered(cluster_codes(cluster, "cluster", len(sample)))
    options = replace(options, family=with_knots(options.family, sample))
    model = sample_model(options)
    problem = Problem(
        model, sample, options.method, Penalty.of(model, options.shrinkage), robust or cluster is not None
    )
    index = getattr(inputs["lower_bound" if censoring == "interval" else "durations"], "index", None)
    rows = Rows(problem, pd.DataFrame(index=index if isinstance(index, pd.Index) else range(len(sample))))
    start = _start(model.family, model, initial_point)
    timeline = _given_timeline(timeline)
    return _fitted(options, censoring, rows, estimate(problem, effort_of(options.search), start), alpha, timeline)


def _slope_penalties(penalizer: Any, design: Design) -> np.ndarray | float:
    if not np.ndim(penalizer):
        return float(penalizer)
    model, matrix = design.model, design.matrix
    values, k = np.asarray(penalizer, dtype=float), model.n_parameters
    slopes = matrix.to_numpy()[:, k:] * (matrix.to_numpy()[:, :k] == 0).all(axis=1)[:, None] != 0
    if len(values) == len(matrix):
        return values @ slopes
    estimated = slopes.any(axis=0)
    if len(values) not in (len(model.slopes), estimated.sum()):
        raise ValueError(
            f"penalizer has {len(values)} values. Give one, or one for each of the {estimated.sum()} covariates,"
            f" or one for each of the {len(matrix)} coefficients."
        )
    return values if len(values) == len(model.slopes) else values @ np.eye(len(estimated))[estimated]


def fit_frame(
    options: Options,
    effect: Effect,
    df: Any,
    outcome: Outcome,
    formulas: Formulas,
    *,
    alpha: float,
    timeline: Any = None,
    initial_point: Any = None,
    robust: bool = False,
    drop_missing: bool = False,
) -> FittedModel:
    family, primary = effect.applied_to(options.family)
    df = as_frame(df)
    available = [name for name in df.columns if name not in outcome.columns.values()]
    terms = terms_by_parameter(
        family, primary, available, formulas.formula, formulas.ancillary, formulas.regressors, formulas.fit_intercept
    )
    if isinstance(options.cure, str):
        terms |= terms_by_parameter(family, 0, available, options.cure, None, None, True)
    given = counted_rows(with_columns(df, formulas.ancillary), outcome)
    df = complete_rows(given, outcome, terms, drop_missing)
    sample, penalised = outcome.sample(df), bool(np.any(options.penalizer))
    if effect.frailty and sample.cluster is None:
        raise ValueError(
            "A shared frailty needs cluster_col, the column that says which rows share one. For a frailty of each"
            " row's own, give a column of row numbers."
        )
    refit = Refit(options, effect, outcome, formulas.by_name, alpha, robust)
    options = replace(options, family=with_knots(options.family, sample))
    model = Model.of(effect.applied_to(options.family)[0], options.fixed)
    try:
        model, sample, predictors = specified(model, terms, df, sample, penalised)
    except ValueError:
        refuse_incomplete(df, outcome, terms)  # a gap is the plainer cause, if there is one
        raise
    if primary in sample.covariates and not penalised and sample.ended.any():
        check_separation(predictors[primary], sample.covariates[primary], sample, df)

    design = Design(model, effect, outcome, predictors)
    strength = sample.weight.sum() * _slope_penalties(options.penalizer, design)
    penalty = Penalty.of(model, options.shrinkage, strength, options.l1_ratio)
    problem = Problem(model, sample, "mle", penalty, robust or (sample.cluster is not None and not effect.frailty))
    start = None if initial_point is None else from_reported(model, design.matrix, initial_point, "initial_point")[None]
    timeline = _given_timeline(timeline)
    fit = estimate(problem, effort_of(options.search), start)
    # The user's columns are copied only now, when the search has given its memory back.
    kept = {*design.levels, *map(str, outcome.table_columns), str(outcome.columns.get("cluster"))}
    rows = Rows(problem, df[[name for name in df.columns if str(name) in kept]], refit)
    return _fitted(
        options, outcome.censoring, rows, fit, alpha, timeline, regression=design, dropped=len(given) - len(df)
    )
