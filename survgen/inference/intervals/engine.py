"""One engine that puts an interval on any function of a fit's coefficients."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from survgen.inference.levels import critical_value
from survgen.search.fit import Fit

# Central differences step this many standard errors along each principal direction of the covariance.
_STEP = 2e-4
# A quantity is evaluated at no more coefficient vectors at a time than give this many values.
VALUES_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Quantity:
    """``linked`` takes one coefficient vector to values on a scale without limits; ``unlink`` takes those back.

    The rest only save time. ``batched`` is ``linked`` for a matrix with one vector a row, and its result has one
    entry a row on a new first axis. ``jacobian`` is the derivative of ``linked``, with the coefficients on a new last
    axis. ``coarse`` is a cheap stand-in of the same shape, such as an average over fewer rows: it shows how far a
    likelihood interval departs from the delta method's, and never gives the estimate or its standard error.
    ``individual`` says that each value is a named quantity of one subject. It is then nearly linear in the slopes, as
    a contrast is not, so a few probes can show that the delta method is adequate. ``with_jacobian`` is
    ``linked`` for a vector whose ``jacobian`` will be asked for next, where one pass can give both.
    """

    linked: Callable[[np.ndarray], Any]
    unlink: Callable[[np.ndarray], np.ndarray] = np.asarray
    batched: Callable[[np.ndarray], np.ndarray] | None = None
    jacobian: Callable[[np.ndarray], np.ndarray] | None = None
    coarse: Quantity | None = None
    individual: bool = False
    with_jacobian: Callable[[np.ndarray], Any] | None = None

    def __call__(self, coefficients: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self.unlink(np.asarray(self.linked(coefficients), dtype=float))

    def at_each(self, points: np.ndarray) -> np.ndarray:
        """The linked values at each row of ``points``, stacked."""
        with np.errstate(all="ignore"):
            if self.batched is not None:
                return np.asarray(self.batched(points), dtype=float)
            return np.array([self.linked(point) for point in points], dtype=float)

    def slopes(self, coefficients: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """The derivative of the linked values along each column of ``directions``, stacked."""
        with np.errstate(all="ignore"):
            if not directions.shape[1]:
                return np.zeros((0, *np.shape(self.linked(coefficients))))
            if self.jacobian is not None:
                return np.moveaxis(self.jacobian(coefficients) @ directions, -1, 0)
            first = self._differences(coefficients, directions.T[:1])
            slopes, size = np.empty((directions.shape[1], *first.shape[1:])), VALUES_AT_ONCE // (first.size + 1) + 1
            slopes[:1] = first
            for start in range(1, len(slopes), size):
                slopes[start : start + size] = self._differences(coefficients, directions.T[start : start + size])
            return slopes

    def _differences(self, coefficients: np.ndarray, directions: np.ndarray) -> np.ndarray:
        ahead, behind = (self.at_each(coefficients + side * _STEP * directions) for side in (1, -1))
        return np.where(ahead == behind, 0.0, (ahead - behind) / (2 * _STEP))


def delta_variance(function: Callable[[np.ndarray], Any], fit: Fit) -> np.ndarray:
    variance = np.zeros(())
    with np.errstate(all="ignore"):
        for direction in _STEP * fit.root.T:
            ahead, behind = (np.asarray(function(fit.coefficients + side * direction)) for side in (1, -1))
            variance = variance + np.where(ahead == behind, 0.0, (ahead - behind) / (2 * _STEP)) ** 2
    return variance


def interval(quantity: Quantity, fit: Fit, alpha: float, draws: np.ndarray | None = None) -> np.ndarray:
    """The estimate and its lower and upper bounds, stacked.

    By the delta method on the quantity's link scale; or, given bootstrap ``draws`` of the coefficients, by percentiles.
    """
    z = critical_value(alpha)
    with np.errstate(all="ignore"):
        centre = np.asarray(quantity.linked(fit.coefficients), dtype=float)
        if draws is None:
            error = np.linalg.norm(quantity.slopes(fit.coefficients, fit.root), axis=0)
            margin = np.where(np.isinf(centre), 0.0, z * error)
            ends = np.array([centre - margin, centre + margin])
        else:
            ends = percentiles(quantity.at_each(draws), alpha)
        return np.array([quantity.unlink(centre), *np.sort(quantity.unlink(ends), axis=0)])


def percentiles(values: np.ndarray, alpha: float) -> np.ndarray:
    """The central 1 - alpha range along the first axis, rounded outwards to values that occur, so inf is safe."""
    lower = np.quantile(values, alpha / 2, axis=0, method="lower")
    return np.array([lower, np.quantile(values, 1 - alpha / 2, axis=0, method="higher")])
