"""The rule that tells a spike from a maximum.

Each exact event is scored again as a short interval around its time. Its excess is how far its log density
lies above the interval's average. A smooth fit has none to speak of. A needle or a cliff has some, at the few
events that it sits on; a real cluster has some too, but shares it among many.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from survgen.calculus.graph import Expr
from survgen.distributions.families import Family
from survgen.distributions.formulas import state_at
from survgen.estimation.model import Model
from survgen.estimation.objective import RowSum, Term
from survgen.estimation.pilot import Pilot
from survgen.estimation.sample import Sample, columns_at

_MOST_EXCESS = 0.06
# A density that stops dead at an event has an excess of log 2 there, however sharply it stops. A needle's has no limit.
_MOST_EXCESS_AT_AN_END = 0.8
# An interval reaches a tenth of the data's spread, or to the fourth nearest distinct event if that is nearer.
_SHARE_OF_SPREAD = 0.1
_NEIGHBOURS = 4
# A cluster has this many distinct times and events, each with this share of the largest excess.
_CLUSTER_TIMES, _CLUSTER_EVENTS, _CLUSTER_SHARE = 2, 6, 0.2


def _log_density(family: Family, links: Sequence[Expr], x: Expr) -> Expr:
    return state_at(family, x, links).log_pdf


def _log_odds(family: Family, links: Sequence[Expr], x: Expr) -> Expr:
    return state_at(family, x, links).log_odds


def _neighbourhood(residuals: np.ndarray) -> np.ndarray:
    """The distance to the fourth nearest distinct value."""
    distinct, places = np.unique(residuals.round(9), return_inverse=True)
    n, k = len(distinct), _NEIGHBOURS
    padded = np.r_[np.full(k, -np.inf), distinct, np.full(k, np.inf)]
    windows = [np.maximum(distinct - padded[i : i + n], padded[i + k : i + k + n] - distinct) for i in range(k + 1)]
    return np.min(windows, axis=0)[places]


class SpikeRule:
    """For a sample whose tied rows are merged."""

    def __init__(self, model: Model, sample: Sample, pilot: Pilot) -> None:
        rows = np.flatnonzero(sample.exact & sample.informative)
        x, weight = sample.position(sample.lower[rows]), sample.weight[rows]
        if not model.slopes:  # rows that differ only in their entry are one time
            x, places = np.unique(x, return_inverse=True)
            weight = np.bincount(places, weight).astype(float)
        covariates = columns_at(sample.covariates, rows)
        residuals = x - pilot.frame.centre - (pilot.slopes @ covariates[model.slopes[0][0]] if model.slopes else 0)
        reach = pilot.spread * np.clip(_neighbourhood(residuals / pilot.spread), 1e-6, _SHARE_OF_SPREAD)
        self._events, self._log_width = weight / np.min(weight, initial=np.inf), np.log(2 * reach)
        self._sum = RowSum(model, [])
        points = ((_log_density, x), (_log_odds, x - reach), (_log_odds, x + reach))
        self._terms = [Term(formula, (at,), weight, covariates) for formula, at in points]

    def _excess(self, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each event's excess, and whether the distribution all but ends inside its interval."""
        log_density, below, above = (self._sum.row_values(term, coefficients)[0] for term in self._terms)
        # A formula that overflows beside an event has a wall there.
        below, above = np.where(np.isnan(below), -np.inf, below), np.where(np.isnan(above), np.inf, above)
        with np.errstate(all="ignore"):
            log_mass = np.log(-np.expm1(below - above)) + special.log_expit(above) + special.log_expit(-below)
            excess = log_density - log_mass + self._log_width
        at_end = np.maximum(above, -below) > 1 + np.log(self._events.sum())
        # An interval whose probability rounds to nothing lies in a tail too flat to hold a spike.
        return np.where(np.isfinite(excess), excess, 0.0), at_end

    def __call__(self, coefficients: np.ndarray, admit_ends: bool = False, leeway: float = 1.0) -> np.ndarray:
        """Which of these points are spikes. ``admit_ends`` lets pass a distribution that stops at an extreme event."""
        if not len(self._events):
            return np.zeros(len(coefficients), dtype=bool)
        excess, at_end = self._excess(coefficients)
        if admit_ends:
            excess[at_end & (excess < _MOST_EXCESS_AT_AN_END)] = 0.0
        largest = excess.max(axis=1, keepdims=True)
        sharing = excess >= _CLUSTER_SHARE * largest
        # Each slope lets a needle pass through one more event.
        extra = len(self._sum.model.slopes)
        cluster = (sharing.sum(axis=1) >= _CLUSTER_TIMES + extra) & (sharing @ self._events >= _CLUSTER_EVENTS + extra)
        return (largest[:, 0] > leeway * _MOST_EXCESS) & ~cluster
