"""Fitting many families to the same data."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from survgen.design.columns import as_frame
from survgen.errors import NoEstimateError
from survgen.inference.assessment.fit_statistics import criteria
from survgen.parallel import check_count, each_result, root_seed
from survgen.studies.candidates import Candidate, candidates, effects_named, means_all, regressions
from survgen.studies.comparison import Comparison
from survgen.studies.jobs import Job, RegressionJob
from survgen.studies.twins import repeated_effects, repeated_fits

_CRITERIA = ("AIC", "AICc", "BIC", "HQIC")
_LEADERS = 3
_FITTER_OPTIONS = ("cure", "cure_model", "frailty", "penalizer", "l1_ratio", "shrinkage", "search", "alpha", "method")
# With any of these, PH and PO differ from AFT even for the Weibull and the log-logistic.
_PART_THE_EFFECTS = ("ancillary", "regressors", "penalizer", "frailty")


class _Outcome(NamedTuple):
    fitter: Any
    error: ValueError | None
    cv_log_score: float = np.nan


def _attempt(job: Job, candidate: Candidate, folds: int, seed: int) -> _Outcome:
    try:
        fitter = job.fit(candidate)
    except ValueError as error:
        return _Outcome(None, error)
    try:
        return _Outcome(fitter, None, job.cross_validated(candidate, fitter._fitted, folds, seed) if folds else np.nan)
    except ValueError as error:
        return _Outcome(fitter, NoEstimateError(f"Cross-validation failed. {error}"))


def _row(outcome: _Outcome) -> dict[str, Any]:
    row = {"cv_log_score": outcome.cv_log_score, "status": "failed", "reason": str(outcome.error or "")}
    if outcome.fitter is None:
        return row
    fitted = outcome.fitter._fitted
    numbers = {"parameters": fitted.fit.degrees_of_freedom} | criteria(fitted.fit, fitted.totals[0])
    return row | numbers | {"status": fitted.fit.diagnosis.status}


def _ranked(rows: Mapping[str, dict[str, Any]], criterion: str, cross_validated: bool) -> pd.DataFrame:
    table = pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="family")).astype({"parameters": "Int64"})
    table["delta_AIC"] = table["AIC"] - table["AIC"].min()
    table["weight"] = np.exp(-table["delta_AIC"].fillna(np.inf) / 2).pipe(lambda odds: odds / odds.sum())
    table = table.sort_values([criterion, "delta_AIC"], ascending=[criterion != "cv_log_score", True], kind="stable")
    numbers = ["parameters", "log_likelihood", *_CRITERIA, "delta_AIC", "weight", *["cv_log_score"] * cross_validated]
    return table[[*table.columns.intersection(["model"]), *numbers, "status", "same_as", "reason"]]


@dataclass(frozen=True)
class _Plan:
    """A label in ``deferred`` is the same model as another, and is fitted only if the user asks for it.

    The ``screened`` labels are fitted by the quick search, and again by the default one if they are among the leaders.
    """

    job: Job
    wanted: Mapping[str, Candidate]
    deferred: Mapping[str, str]
    screened: Collection[str] = ()

    def fit(self, label: str) -> Any:
        return self.job.fit(self.wanted[label])

    def on_rows(self, df: pd.DataFrame) -> Comparison:
        return replace(self, job=replace(self.job, data=(df, *self.job.data[1:]))).run()

    def run(self, criterion: str = "AIC", cv: Any = 0, random_state: Any = 0, n_jobs: int | None = None) -> Comparison:
        wanted, job = self.wanted, self.job
        quick = replace(job, options={**job.options, "search": "quick"})
        folds, seed = 5 if cv is True else check_count("cv", cv, 2) if cv else 0, root_seed(random_state)
        if job.censoring not in ("right", "left", "interval"):
            raise ValueError(f"Unknown censoring_type {job.censoring!r}. Choose 'right', 'left' or 'interval'.")
        if criterion not in (*_CRITERIA, *["cv_log_score"] * bool(folds)):
            raise ValueError(
                f"criterion is one of {', '.join(_CRITERIA)}, or 'cv_log_score' with cv set; got {criterion!r}."
            )
        tasks = {
            label: (quick if label in self.screened else job, each, folds, seed)
            for label, each in wanted.items()
            if label not in self.deferred
        }
        outcomes = dict(zip(tasks, each_result(_attempt, list(tasks.values()), n_jobs, "compare"), strict=True))
        fitters = {label: outcome.fitter for label, outcome in outcomes.items() if outcome.fitter is not None}
        if not fitters:  # the fault is in the data or the arguments, not in a family
            raise next(outcome.error for outcome in outcomes.values() if outcome.error is not None)
        for label in sorted(fitters, key=lambda label: fitters[label].AIC_)[:_LEADERS]:
            if label in self.screened:
                fitters[label] = _attempt(job, wanted[label], 0, seed).fitter or fitters[label]
                outcomes[label] = outcomes[label]._replace(fitter=fitters[label])

        repeats = repeated_fits(wanted, {label: fitter._fitted.fit for label, fitter in fitters.items()})
        repeats |= {label: repeats.get(twin, twin) for label, twin in self.deferred.items()}
        several_effects = len({each.effect for each in wanted.values()}) > 1
        rows = {
            label: _row(outcome)
            | {"same_as": ", ".join(other for other, twin in repeats.items() if twin == label)}
            | ({"model": wanted[label].effect} if several_effects else {})
            for label, outcome in outcomes.items()
            if label not in repeats
        }
        return Comparison(_ranked(rows, criterion, bool(folds)), fitters, self)


def _screened(families: Any, wanted: Mapping[str, Candidate], options: Mapping[str, Any]) -> list[str]:
    """The labels that make a built-in list long: those that "all" adds, or all of them under several effects."""
    if "search" in options or not (families is None or means_all(families)):
        return []
    if len({each.effect for each in wanted.values()}) > 1:
        return list(wanted)
    usual = candidates(None, bool(options.get("cure")))
    return [label for label in wanted if label not in usual]


def compare(
    durations: Any,
    event_observed: Any = None,
    families: Any = None,
    *,
    entry: Any = None,
    weights: Any = None,
    background: Any = None,
    truncation: Any = None,
    censoring_type: str = "right",
    criterion: str = "AIC",
    cv: int = 0,
    random_state: Any = 0,
    n_jobs: int | None = None,
    **options: Any,
) -> Comparison:
    """Fit many families to the same lifetimes, and rank them.

    Parameters
    ----------
    durations, event_observed, entry, weights, background, truncation
        As for ``GeneratorFitter.fit``. For interval censoring, ``durations`` is the pair (lower, upper).
    families
        A list of names, families or (family, fixed) pairs, or a dictionary of them by label. None is the classical
        baselines, Go2, cure models, splines with one to three knots, and the five families with Exp, MO, OLL and Kw
        over W, LL and LN. "all" adds every other baseline, and every generator over those three. Unless
        ``search`` is given, these additions get the quick search, and the default one only if they lead.
    censoring_type
        "right", "left" or "interval".
    criterion
        What to rank by: "AIC", "AICc", "BIC", "HQIC" or "cv_log_score".
    cv, random_state
        A number of folds adds ``cv_log_score``, the mean log-likelihood of held-out rows. The best of many flexible
        fits flatters itself, and this does not.
    n_jobs
        The number of joblib workers.
    **options
        For each fitter: ``method``, ``cure``, ``shrinkage``, ``search``, ``alpha``.

    Examples
    --------
    >>> import survgen as sg
    >>> comparison = compare(sg.datasets.load_rock()["time"], families=["W", "LL", "MO-LL", "ET-E"])
    >>> comparison.table["same_as"].to_dict()
    {'ET-E': '', 'LL': 'MO-LL', 'W': ''}
    """
    if censoring_type == "interval" and len(durations) != 2:
        raise ValueError("For interval censoring, give the pair (lower_bound, upper_bound) as durations.")
    data = tuple(durations) if censoring_type == "interval" else (durations,)
    arguments = {"event_observed": event_observed, "entry": entry, "weights": weights}
    arguments |= {name: v for name, v in (("background", background), ("truncation", truncation)) if v is not None}
    job = Job(options, censoring_type, data, arguments)
    wanted = candidates(families, bool(options.get("cure")))
    return _Plan(job, wanted, {}, _screened(families, wanted, options)).run(criterion, cv, random_state, n_jobs)


def compare_regression(
    df: pd.DataFrame,
    duration_col: Any,
    event_col: Any = None,
    formula: str | None = None,
    families: Any = None,
    *,
    model: str | Sequence[str] = "AFT",
    censoring_type: str = "right",
    criterion: str = "AIC",
    cv: int = 0,
    random_state: Any = 0,
    n_jobs: int | None = None,
    **options: Any,
) -> Comparison:
    """Fit the same regression with many families, and rank them.

    Parameters
    ----------
    df, duration_col, event_col, formula
        As for ``GeneratorAFTFitter.fit``. For interval censoring, ``duration_col`` is the pair of bounds' columns.
    model
        "AFT", "PH" or "PO"; or a list of them, or "all", to rank them together under labels such as "RPH2 PH". A model
        that is two of them at once, as the Weibull is, is fitted once.
    families, censoring_type, criterion, cv, random_state, n_jobs
        As for ``compare``.
    **options
        For each fitter or its ``fit``, such as ``cure``, ``penalizer``, ``frailty``, ``ancillary``, ``entry_col``,
        ``background_col`` or ``truncation_col``.

    Examples
    --------
    >>> import survgen as sg
    >>> df = sg.datasets.load_stanford()
    >>> compare_regression(df, "time", "event", formula="age", families=["E", "W"]).best.family.name
    'W'
    """
    if censoring_type == "interval" and (isinstance(duration_col, str) or len(duration_col) != 2):
        raise ValueError("For interval censoring, give the pair of the bounds' columns as duration_col.")
    parted = any(options.get(name) is not None and options[name] is not False for name in _PART_THE_EFFECTS)
    # An offset is on each effect's own scale, and so is a formula with no intercept.
    parted |= bool(re.search(r"offset\(|strata\(|-\s*1\b|\b0\s*\+|\+\s*0\b", str(formula)))
    parted |= options.get("fit_intercept") is False
    own = {name: options.pop(name) for name in _FITTER_OPTIONS if name in options}
    effects = effects_named(model)
    wanted = regressions(families, effects, bool(own.get("cure")))
    repeats = {} if parted else repeated_effects(wanted)
    df = as_frame(df).copy() if repeats else as_frame(df)  # a repeat may be fitted after the caller's frame has changed
    data = (df, *duration_col) if censoring_type == "interval" else (df, duration_col)
    job = RegressionJob(own, censoring_type, data, {"event_col": event_col, "formula": formula, **options})
    return _Plan(job, wanted, repeats, _screened(families, wanted, own)).run(criterion, cv, random_state, n_jobs)
