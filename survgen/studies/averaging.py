"""A weighted average of fitted models, which predicts as one."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from lifelines.exceptions import ApproximationWarning, StatisticalWarning
from scipy import special

from survgen.errors import NoEstimateError, silenced, warn
from survgen.inference.fitted import FittedModel
from survgen.inference.intervals.engine import Quantity
from survgen.inference.intervals.methods import bounds
from survgen.inference.posterior.density import search_maxima
from survgen.inference.prediction.ensemble import Ensemble
from survgen.inference.prediction.mixture import Members
from survgen.likelihood.penalties import Penalty
from survgen.parallel import with_progress
from survgen.search.diagnosis import listed
from survgen.search.fit import concluded
from survgen.search.space import SearchSpace
from survgen.search.starts import neutral_point
from survgen.search.strategy import search
from survgen.studies.tail_areas import averaged_bounds

SHRINKAGE = 0.1
# What each kind of weight divides the log of Akaike's by.
TEMPERATURES = {"tempered": 2.0, "akaike": 1.0}
# A model with less than this share of the largest weight is left out.
_LEAST_WEIGHT = 1e-3
# Models with at least this weight get likelihood intervals where they need them. The rest get the delta method's.
LEADING_WEIGHT = 0.1
# A generator's parameter that has run off is brought back to this on its link scale, as a start for shrinking.
_FURTHEST_START = 3.0


def shrunken(fitted: FittedModel, shrinkage: float) -> FittedModel:
    """The model fitted again with its generators shrunk towards doing nothing, unless it has shrinkage already."""
    problem, options = fitted.rows("Averaging with other settings"), fitted.options
    extra = Penalty.of(problem.model, shrinkage)
    if not extra or options.shrinkage or options.method != "mle":
        return fitted
    penalty = extra if problem.penalty is None else replace(problem.penalty, ridge=problem.penalty.ridge + extra.ridge)
    space = SearchSpace(problem := replace(problem, penalty=penalty))
    points = np.zeros((1 + len(fitted.fit.rivals), len(problem.model.free)))
    points[:, problem.model.free] = search_maxima(space, fitted.fit)
    points = np.where(extra.ridge > 0, points.clip(-_FURTHEST_START, _FURTHEST_START), points)
    starts = space.coordinates.coefficients(np.r_[neutral_point(space), problem.model.filled(points)])
    try:
        fit = concluded(space, search(space, 0.0, starts))
    except NoEstimateError:  # these few starts all led to spikes
        return fitted
    assert fitted.data is not None
    rows = replace(fitted.data, problem=problem)
    return replace(fitted, options=replace(options, shrinkage=shrinkage), fit=fit, data=rows, memo={})


def _merit(fitted: FittedModel) -> float:
    """-AIC / 2, with each penalised coefficient counted by the share of it that the data decide."""
    fit, penalty = fitted.fit, fitted.rows("Averaging").penalty
    spared = 0.0 if penalty is None else float(penalty.ridge @ (fit.curvature_root**2).sum(axis=1))
    return fit.log_likelihood - fit.degrees_of_freedom + min(spared, np.count_nonzero(penalty.ridge) if penalty else 0)


def _checked_weights(given: Any, labels: Sequence[str]) -> pd.Series:
    if not isinstance(given, Mapping | pd.Series):
        raise ValueError(f"weights is {listed(map(repr, TEMPERATURES))}, or a dictionary by label; got {given!r}.")
    weights = pd.Series(given, dtype=float)
    if unknown := [label for label in weights.index if label not in labels and weights[label] != 0]:
        raise ValueError(f"{unknown[0]!r} is not among the fitted models: {', '.join(labels)}.")
    if not (weights.between(0, np.inf, "left").all() and weights.sum() > 0):
        raise ValueError("The weights must be numbers, 0 or more, and not all 0.")
    return weights[weights > 0]


@dataclass(frozen=True, eq=False)
class Average(Ensemble):
    """``weights`` add up to 1, largest first, and have the labels of ``models``."""

    models: Mapping[str, FittedModel]
    weights: pd.Series

    @classmethod
    def of(cls, fits: Mapping[str, FittedModel], weights: Any = "tempered", shrinkage: float = SHRINKAGE) -> Average:
        if isinstance(weights, str) and weights in TEMPERATURES:
            temperature, models = TEMPERATURES[weights], {}
            reach = -temperature * np.log(_LEAST_WEIGHT)
            # Shrinking lowers the likelihood, and at best frees a model of the cost of its generators' parameters.
            hopes = {k: _merit(f) + Penalty.of(f.fit.model, 1.0).ridge.sum() * bool(shrinkage) for k, f in fits.items()}
            merits: dict[str, float] = {}
            for label in with_progress(sorted(hopes, key=hopes.__getitem__)[::-1], "shrink"):
                if hopes[label] > max(merits.values(), default=-np.inf) - reach:
                    models[label] = shrunken(fits[label], shrinkage)
                    merits[label] = _merit(models[label])
            found = pd.Series(special.softmax(np.array(list(merits.values())) / temperature), index=list(merits))
            found = found[found >= _LEAST_WEIGHT * found.max()]
        else:
            found = _checked_weights(weights, list(fits))
            models = {label: shrunken(fits[label], shrinkage) for label in found.index}
        found = (found / found.sum()).sort_values(ascending=False, kind="stable").rename("weight")
        return cls({label: models[label] for label in found.index}, found)

    @property
    def _members(self) -> Sequence[Members]:
        pairs = zip(self.models.values(), self.weights, strict=True)
        return [Members(fitted, fitted.fit.coefficients[None], np.array([weight])) for fitted, weight in pairs]

    def _table(self, function: Callable[..., pd.DataFrame], *args: Any, **options: Any) -> pd.DataFrame:
        method = options.pop("method", "auto")
        if not isinstance(method, str) or method not in ("auto", "likelihood", "delta"):
            raise ValueError(f"An average's method is 'auto', 'likelihood' or 'delta'; got {method!r}.")
        found: dict[str, np.ndarray] = {}
        failures: dict[str, ValueError] = {}

        def record(quantity: Quantity, alpha: float) -> np.ndarray:
            own = method if self.weights[label] >= LEADING_WEIGHT else "delta"
            # Our own shrinkage is meant as prior knowledge, so its pull is no cause for a warning.
            with silenced(*[ApproximationWarning] * bool(self.models[label].options.shrinkage)):
                result = bounds(quantity, self.models[label], alpha, own)
            assert result.linked is not None
            found[label] = result.linked
            return result.values

        for label in with_progress(self.models, "average"):
            try:
                function(self.models[label], *args, method=record, **options)
            except ValueError as error:
                failures[label] = error
                if self.weights[list(failures)].sum() >= 0.5:
                    raise
        if failures:
            warn(
                f"Left out of this average, with {self.weights[list(failures)].sum():.1%} of the weight:"
                f" {listed(failures)}. {next(iter(failures.values()))}",
                StatisticalWarning,
            )
        weights = self.weights[list(found)].to_numpy()

        def averaged(quantity: Quantity, alpha: float) -> np.ndarray:
            stacks = np.array(np.broadcast_arrays(*found.values()))
            return averaged_bounds(stacks, quantity.unlink, weights / weights.sum(), alpha)

        averaged.name = "averaged"  # type: ignore[attr-defined]
        return function(self.models[next(iter(found))], *args, method=averaged, **options)
