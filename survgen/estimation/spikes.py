"""The rule that tells a spike from a maximum.

Each exact event is scored again as a short interval around its time. Its excess is how far its log density
lies above the interval's average. A smooth fit has none to speak of. A needle or a cliff has some, at the few
events that it sits on; a real cluster has some too, but shares it among many.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from survgen.calculus.graph import Expr
from survgen.distributions.families import Family
from survgen.distributions.formulas import state_at
from survgen.estimation.likelihood import log_mass
from survgen.estimation.model import Model
from survgen.estimation.objective import RowSum, Term
from survgen.estimation.pilot import Pilot
from survgen.estimation.sample import Sample, columns_at

_MOST_EXCESS = 0.06
# An interval reaches a tenth of the data's spread, or to the fourth nearest distinct event if that is nearer.
_SHARE_OF_SPREAD = 0.1
_NEIGHBOURS = 4
# A cluster has this many distinct times and events, each with this share of the largest excess.
_CLUSTER_TIMES, _CLUSTER_EVENTS, _CLUSTER_SHARE = 2, 6, 0.2


def _excess(family: Family, links: Sequence[Expr], x: Expr, reach: Expr) -> Expr:
    return state_at(family, x, links).log_pdf - log_mass(family, links, x - reach, x + reach) + np.log(2 * reach)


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
        events = weight / np.min(weight, initial=np.inf)
        self._sum = RowSum(model, [Term(_excess, (x, reach), events, covariates)])

    def __call__(self, coefficients: np.ndarray) -> np.ndarray:
        """Which of these points are spikes."""
        if not self._sum.terms:
            return np.zeros(len(coefficients), dtype=bool)
        term = self._sum.terms[0]
        excess = self._sum.row_values(term, coefficients)[0]
        # A formula that overflows this near an event has a wall there.
        walled = np.isnan(excess).any(axis=1)
        # An infinite excess is an interval whose probability rounds to nothing, in a tail too flat to hold a spike.
        excess[~np.isfinite(excess)] = 0.0
        largest = excess.max(axis=1, keepdims=True)
        sharing = excess >= _CLUSTER_SHARE * largest
        # Each slope lets a needle pass through one more event.
        extra = len(self._sum.model.slopes)
        cluster = (sharing.sum(axis=1) >= _CLUSTER_TIMES + extra) & (sharing @ term.weight >= _CLUSTER_EVENTS + extra)
        return walled | ((largest[:, 0] > _MOST_EXCESS) & ~cluster)
