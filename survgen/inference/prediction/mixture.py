"""A finite mixture of fitted distributions: the prediction of a posterior, or of an average of models."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize.elementwise import find_root

from survgen.distributions.distribution import Distribution
from survgen.inference.fitted import FittedModel
from survgen.parallel import with_progress

_CELLS_AT_ONCE = 200_000
# The log of a time, or the inverse sinh of a value on the whole line, lies within this of 0.
_FURTHEST = 700.0


class Members(NamedTuple):
    """Some members of one model: a coefficient vector and a weight for each."""

    fitted: FittedModel
    coefficients: np.ndarray
    weights: np.ndarray


class _Component(NamedTuple):
    distribution_of: Callable[[np.ndarray], Distribution]
    coefficients: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, members: Members, df: pd.DataFrame | None) -> _Component:
        fitted = members.fitted
        make = partial(fitted.fit.model.distribution, covariates={}) if df is None else fitted.distribution_of(df)
        return cls(make, members.coefficients, members.weights)


class MixtureDistribution:
    """S(t) = sum of w_k S_k(t), used like a frozen distribution of ``scipy.stats``.

    For a regression it holds one distribution a row, and every method broadcasts its argument against the rows.

    Examples
    --------
    >>> import survgen as sg
    >>> comparison = sg.compare(sg.datasets.load_ball_bearings()["time"], families=["W", "LL", "LN"])
    >>> mixture = comparison.predict_distribution()
    >>> float(mixture.sf(mixture.ppf(0.1)).round(9))
    0.9
    """

    def __init__(self, members: Sequence[Members], df: pd.DataFrame | None) -> None:
        self._components = [_Component.of(some, df) for some in members]
        self._whole_line = members[0].fitted.family.whole_line
        self._shape: tuple[int, ...] = () if df is None else (len(df),)

    def __repr__(self) -> str:
        count = sum(len(component.weights) for component in self._components)
        rows = f", for each of {self._shape[0]} rows" if self._shape else ""
        return f"<survgen mixture of {count} distributions{rows}>"

    def _blocks(self, function: Callable[..., Any], *arguments: ArrayLike) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """``function(distribution, *arguments)`` and the weights, for some members at a time along a first axis."""
        shape = np.broadcast_shapes(self._shape, *map(np.shape, arguments))
        size = max(1, _CELLS_AT_ONCE // max(1, int(np.prod(shape))))
        blocks = [(each, slice(i, i + size)) for each in self._components for i in range(0, len(each.weights), size)]
        for component, some in with_progress(blocks, "mixture"):
            coefficients, weights = component.coefficients[some], component.weights[some]
            members = component.distribution_of(np.expand_dims(coefficients, tuple(range(1, len(shape)))))
            values = np.broadcast_to(function(members, *arguments), (len(weights), *(shape or (1,))))
            yield values.reshape(len(weights), *shape), weights.reshape(-1, *[1] * len(shape))

    def _log_mean(self, function: Callable[..., Any], *arguments: ArrayLike) -> Any:
        """The log of the weighted mean of exp(function)."""
        total: Any = -np.inf
        with np.errstate(all="ignore"):
            for values, weights in self._blocks(function, *arguments):
                total = np.logaddexp(total, special.logsumexp(values + np.log(weights), axis=0))
        return total

    def _log_tail(self, t: ArrayLike, tail: Callable[..., Any]) -> Any:
        """Near a probability of 1 its log is taken from the other tail, which keeps its digits."""
        near: Any = -np.inf
        other: Any = 0.0
        with np.errstate(all="ignore"):
            for values, weights in self._blocks(tail, t):
                near = np.logaddexp(near, special.logsumexp(values + np.log(weights), axis=0))
                other = other - np.sum(weights * np.expm1(values), axis=0)
            return np.where(other < 0.5, np.log1p(-other), near)[()]

    def support(self) -> tuple[float, float]:
        """The ends of the range of values."""
        return (-np.inf if self._whole_line else 0.0, np.inf)

    def logpdf(self, t: ArrayLike) -> Any:
        """log f(t)."""
        return self._log_mean(lambda d, t: d.logpdf(t), t)

    def logsf(self, t: ArrayLike) -> Any:
        """log S(t)."""
        return self._log_tail(t, lambda d, t: d.logsf(t))

    def logcdf(self, t: ArrayLike) -> Any:
        """log F(t)."""
        return self._log_tail(t, lambda d, t: d.logcdf(t))

    def pdf(self, t: ArrayLike) -> Any:
        """The density f(t)."""
        return np.exp(self.logpdf(t))

    def sf(self, t: ArrayLike) -> Any:
        """The survival function S(t) = P(T > t)."""
        return np.exp(self.logsf(t))

    def cdf(self, t: ArrayLike) -> Any:
        """F(t) = P(T <= t)."""
        return np.exp(self.logcdf(t))

    def hazard(self, t: ArrayLike) -> Any:
        """f(t) / S(t); inf where no member leaves any survivor."""
        log_sf = self.logsf(t)
        with np.errstate(invalid="ignore", over="ignore"):
            return np.where(log_sf == -np.inf, np.inf, np.exp(self.logpdf(t) - log_sf))[()]

    def cumulative_hazard(self, t: ArrayLike) -> Any:
        """H(t) = -log S(t)."""
        return 0.0 - self.logsf(t)

    def _time_at(self, log_hazard: np.ndarray) -> Any:
        """The t at which log H reaches this value."""
        shape = np.broadcast_shapes(self._shape, log_hazard.shape)
        target = np.broadcast_to(log_hazard, shape).ravel()
        as_time = np.sinh if self._whole_line else np.exp

        def excess(x: np.ndarray, places: np.ndarray) -> np.ndarray:
            # The solver passes only the unsettled places, and the rows need every place.
            everywhere = np.zeros(len(target))
            everywhere[places] = x
            reached = np.log(self.cumulative_hazard(as_time(everywhere).reshape(shape))).ravel()
            return np.arcsinh((reached - target)[places].clip(-1e300, 1e300))

        with np.errstate(all="ignore"):
            places = np.arange(len(target))
            root = find_root(excess, (-_FURTHEST, _FURTHEST), args=(places,), tolerances={"xrtol": 1e-14})
            never, at_once = (root.f_bracket[1] < 0) | (target == np.inf), root.f_bracket[0] > 0
            x = np.select([never, at_once | (target == -np.inf)], [np.inf, -np.inf], root.x)
            known = ~np.isnan(self.logsf(1.0))  # a row with a missing covariate has no quantiles
            return np.where(known, as_time(x).reshape(shape), np.nan)[()]

    def ppf(self, q: ArrayLike) -> Any:
        """The t with F(t) = q; inf if a plateau keeps F below q. As in scipy, NaN for q outside [0, 1]."""
        with np.errstate(all="ignore"):
            return self._time_at(np.log(-np.log1p(-np.asarray(q, dtype=float))))

    def isf(self, q: ArrayLike) -> Any:
        """The t with S(t) = q. As in scipy, NaN for q outside [0, 1]."""
        with np.errstate(all="ignore"):
            return self._time_at(np.log(-np.log(np.asarray(q, dtype=float))))

    def median(self) -> Any:
        """The t with S(t) = 1/2."""
        return self.isf(0.5)

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The central range that holds this share of the distribution: a prediction interval."""
        tail = (1 - np.asarray(confidence, dtype=float)) / 2
        return self.ppf(tail), self.isf(tail)

    def mean(self) -> Any:
        """E[T]. It is inf if any member's is, as that of a cure model is; ``restricted_mean`` is always finite."""
        return sum(np.sum(values * weights, axis=0) for values, weights in self._blocks(lambda d: d.mean()))

    def restricted_mean(self, t: ArrayLike, after: ArrayLike = 0) -> Any:
        """E[min(T - after, t) | T > after]: the time lived in the next t, by those alive at ``after``."""

        def log_area(d: Distribution, t: ArrayLike, after: ArrayLike) -> np.ndarray:
            log_sf = d.logsf(after)
            return np.where(log_sf == -np.inf, -np.inf, np.log(d.restricted_mean(t, after)) + log_sf)

        return np.exp(self._log_mean(log_area, t, after) - self.logsf(after))

    def mean_residual_life(self, t: ArrayLike) -> Any:
        """E[T - t | T > t]: the life left to those alive at t."""
        return self.restricted_mean(np.inf, t)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Random draws, each from a member chosen by its weight. The cured draw inf."""
        rng = random_state if isinstance(random_state, np.random.RandomState) else np.random.default_rng(random_state)
        choice = np.asarray(rng.random(self._shape if size is None else size))
        if np.broadcast_shapes(choice.shape, self._shape) != choice.shape:
            raise ValueError(f"size {size} is too small for {self._shape[0]} rows.")
        ends = np.cumsum(np.concatenate([component.weights for component in self._components]))
        chosen, uniform = np.searchsorted(ends[:-1], choice), np.asarray(rng.random(choice.shape))
        drawn, first = np.empty(choice.shape), 0
        for component in self._components:
            for member in np.intersect1d(chosen - first, range(len(component.weights))):
                here = chosen == first + member
                distribution = component.distribution_of(component.coefficients[member])
                drawn[here] = distribution.ppf(uniform)[here] if self._shape else distribution.ppf(uniform[here])
            first += len(component.weights)
        return drawn[()]
