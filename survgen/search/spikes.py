"""The rule that tells a spike from a maximum.

Each exact event is scored again as a short interval around its time. Its excess is how far its log density
lies above the interval's average. A smooth fit has none to speak of. A needle or a cliff has some, at the few
events that it sits on; a real cluster has some too, but shares it among many.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from survgen.calculus.derivatives import derivative
from survgen.calculus.graph import Expr
from survgen.families.family import Family
from survgen.families.formulas import state_at
from survgen.likelihood.model import Model
from survgen.likelihood.objective import RowSum, Term
from survgen.samples.sample import Sample, columns_at
from survgen.search import thresholds
from survgen.search.pilot import Pilot


def _log_density(family: Family, links: Sequence[Expr], x: Expr) -> Expr:
    return state_at(family, x, links).log_pdf


def _log_odds(family: Family, links: Sequence[Expr], x: Expr) -> Expr:
    return state_at(family, x, links).log_odds


def _sharpness(family: Family, links: Sequence[Expr], x: Expr) -> Expr:
    """-f''/f: positive on a peak or a shoulder, and negative in a tail, however steep."""
    slope = derivative(_log_density(family, links, x), x)
    return -derivative(slope, x) - slope * slope


def _neighbourhood(residuals: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The distance from the residuals ``at`` to the fourth nearest distinct one."""
    distinct, k = np.unique(residuals.round(9)), thresholds.NEIGHBOURS
    places, padded = np.searchsorted(distinct, at.round(9)), np.r_[np.full(k, -np.inf), distinct, np.full(k, np.inf)]
    return np.min([np.maximum(at - padded[places + i], padded[places + i + k] - at) for i in range(k + 1)], axis=0)


def _examined(residuals: np.ndarray) -> np.ndarray:
    """All the events; or of very many, the extremes, where spikes form, and an even spread of the rest."""
    order, part = np.argsort(residuals), thresholds.MOST_EVENTS // 4
    if len(order) <= thresholds.MOST_EVENTS:
        return order
    return np.r_[order[:part], order[part : -part : len(order) // (2 * part)], order[-part:]]


class SpikeRule:
    """For a sample whose tied rows are merged."""

    def __init__(self, model: Model, sample: Sample, pilot: Pilot) -> None:
        rows = np.flatnonzero(sample.exact)
        x, weight = sample.typical_position[rows], sample.weight[rows]
        if model.slopes:
            residuals = x - (pilot.slopes @ sample.covariates[model.slopes[0][0]])[rows]
        else:  # rows that differ only in their entry are one time
            x, places = np.unique(x, return_inverse=True)
            residuals, weight = x, np.bincount(places, weight).astype(float)
        residuals = (residuals - pilot.frame.centre) / pilot.spread
        some = _examined(residuals)
        some = some[np.argsort(x[some], kind="stable")]
        _, self._time_starts, repeats = np.unique(x[some], return_index=True, return_counts=True)
        reach = _neighbourhood(residuals, residuals[some])
        if repeats.max(initial=0) > 1:  # slopes of zero line tied times up again, however the pilot spread them
            times = (x - pilot.frame.centre) / pilot.spread
            reach = np.where(np.repeat(repeats, repeats) > 1, _neighbourhood(times, times[some]).clip(reach), reach)
        # Without slopes the neighbours see to this. With them, an event far out by the pilot may be on the fit's peak.
        self._fineness = min(1.0, np.sqrt(thresholds.MANY_TIMES / max(len(repeats), 1))) if model.slopes else 1.0
        reach = pilot.spread * np.clip(reach, 1e-6, thresholds.SHARE_OF_SPREAD * self._fineness)
        # A step that the user put in the hazard is no spike.
        self._at_jump = (np.abs(x[some, None] - np.log(model.family.jumps)) <= reach[:, None]).any(axis=1)
        counts = weight / np.min(weight, initial=np.inf)
        self._total, self._events, self._log_width = counts.sum(), counts[some], np.log(2 * reach)
        self._spread, self._free_slopes = pilot.spread, int(model.free[model.n_parameters :].sum())
        self._sum, covariates = RowSum(model, []), columns_at(sample.covariates, rows[some])
        points = ((_log_density, x[some]), (_log_odds, x[some] - reach), (_log_odds, x[some] + reach))
        self._terms = [Term(formula, (at,), self._events, covariates) for formula, at in points]

    def _excess(self, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each event's excess, and whether the distribution all but ends inside its interval."""
        log_density, below, above = (self._sum.row_values(term, coefficients)[0] for term in self._terms)
        # A formula that overflows beside an event has a wall there.
        below, above = np.where(np.isnan(below), -np.inf, below), np.where(np.isnan(above), np.inf, above)
        with np.errstate(all="ignore"):
            log_mass = np.log(-np.expm1(below - above)) + special.log_expit(above) + special.log_expit(-below)
            excess = log_density - log_mass + self._log_width
        at_end = np.maximum(above, -below) > 1 + np.log(self._total)
        # An interval whose probability rounds to nothing lies in a tail too flat to hold a spike.
        return np.where(np.isfinite(excess) & ~self._at_jump, excess, 0.0), at_end

    def balanced_events(self, coefficients: np.ndarray) -> np.ndarray:
        """How many events lie on a bump or a step, if its sharpness is much of the slopes' information; or else 0."""
        # With covariates on a second parameter, a small group may rightly be sharper than the rest.
        if len(self._sum.model.blocks) != 1 or not len(self._events):
            return np.zeros(len(coefficients))
        term = replace(self._terms[0], formula=_sharpness)
        sharpness = self._sum.row_values(term, coefficients)[0] * self._spread**2
        sharp = sharpness > thresholds.SHARP
        allowed = max(thresholds.MOST_SHARPNESS_AN_EVENT * self._events.sum(), thresholds.MOST_SHARPNESS_IN_ALL)
        return (sharp @ self._events) * (np.where(sharp, sharpness, 0.0) @ self._events > allowed)

    def __call__(self, coefficients: np.ndarray, admit_ends: bool = False, leeway: float = 1.0) -> np.ndarray:
        """Which of these points are spikes. ``admit_ends`` lets pass a distribution that stops at an extreme event."""
        if not len(self._events):
            return np.zeros(len(coefficients), dtype=bool)
        excess, at_end = self._excess(coefficients)
        if admit_ends:
            excess[at_end & (excess < thresholds.MOST_EXCESS_AT_AN_END)] = 0.0
        largest = excess.max(axis=1, keepdims=True)
        sharing = excess >= thresholds.CLUSTER_SHARE * largest
        # Each slope lets a needle pass through one more event.
        extra = self._free_slopes
        times = np.logical_or.reduceat(sharing, self._time_starts, axis=1).sum(axis=1)
        cluster = (times >= thresholds.CLUSTER_TIMES + extra) & (
            sharing @ self._events >= thresholds.CLUSTER_EVENTS + extra
        )
        balanced = self.balanced_events(coefficients)
        real = max(thresholds.CLUSTER_EVENTS + extra, thresholds.REAL_SHARE * self._fineness * self._events.sum())
        return (largest[:, 0] > leeway * thresholds.MOST_EXCESS) & ~cluster | (balanced > 0) & (balanced < real)
