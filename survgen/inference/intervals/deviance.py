"""How far a fit's objective falls from its maximum, in the coordinates of the search."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from survgen.likelihood.model import AT_LIMIT
from survgen.likelihood.objective import Derivatives
from survgen.likelihood.problem import Problem
from survgen.search.fit import Fit
from survgen.search.space import SearchSpace

# Where a parameter that sits on a closed limit is put, so that it can move.
_NEAR_LIMIT = 16.0


def design_effect(fit: Fit) -> float:
    """The mean ratio of the sandwich's variance to the curvature's. It is 1 for plain maximum likelihood."""
    if not fit.root.size or np.array_equal(fit.root, fit.curvature_root):
        return 1.0
    whitened = np.linalg.lstsq(fit.curvature_root, fit.root)[0]
    return float(np.sum(whitened**2) / fit.curvature_root.shape[1]) or 1.0


class Deviance:
    """Twice the fall in the objective, penalty included, divided by the design effect."""

    def __init__(self, problem: Problem, fit: Fit) -> None:
        self.fit, self.space = fit, SearchSpace(problem)
        self.subproblem, self.coordinates = self.space.subproblems[-1], self.space.coordinates
        self.free, self.effect = problem.model.free, design_effect(fit)
        self.maxima = self.points(np.array([fit.coefficients, *fit.rivals]))
        self.centre = self.maxima[0]
        self.limit = np.maximum(self.coordinates.limit, np.nan_to_num(np.abs(self.maxima)).max(axis=0))
        self._factor = -2 / self.subproblem.merit.scale / self.effect
        self._top = self.subproblem.merit.value(self.maxima[:1])[0]

    def points(self, coefficients: np.ndarray) -> np.ndarray:
        """Coefficient vectors in the search's coordinates."""
        on_limit = (np.abs(coefficients) == AT_LIMIT) & self.free
        return self.fit.model.filled(
            self.coordinates.points(np.where(on_limit, np.sign(coefficients) * _NEAR_LIMIT, coefficients))
        )

    def coefficients(self, points: np.ndarray) -> np.ndarray:
        return self.fit.model.filled(self.coordinates.coefficients(points))

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return self.of_merit(self.subproblem.merit.value(points)) if len(points) else np.zeros(0)

    def of_merit(self, value: np.ndarray) -> np.ndarray:
        return self._factor * (value - self._top)

    def derivatives(self, points: np.ndarray) -> Derivatives:
        distinct, places = np.unique(points, axis=0, return_inverse=True)  # climbers often start from one point
        value, gradient, hessian = (each[places.ravel()] for each in self.subproblem.merit.derivatives(distinct))
        with np.errstate(all="ignore"):
            return self.of_merit(value), self._factor * gradient, self._factor * hessian

    @cached_property
    def root(self) -> np.ndarray:
        """Columns that span the quadratic approximation: along each, a unit step adds 1 to the deviance."""
        jacobian, free = self.coordinates.expansion(self.centre[None])[1][0], self.free
        root = np.zeros(self.fit.curvature_root.shape)
        root[free] = np.linalg.lstsq(jacobian[np.ix_(free, free)], self.fit.curvature_root[free])[0]
        return root * np.sqrt(self.effect)

    @cached_property
    def _judges_spikes(self) -> bool:
        """A fit that stops dead at an extreme event was admitted by a laxer rule, and so are its neighbours."""
        self.space.admits_ends = bool(self.subproblem.spikes(self.maxima[:1])[0])
        return not self.subproblem.spikes(self.maxima[:1])[0]

    def spikes(self, points: np.ndarray) -> np.ndarray:
        if len(points) and self._judges_spikes:
            return self.subproblem.spikes(points)
        return np.zeros(len(points), dtype=bool)
