"""log E u^D exp(-u A): what a cluster with D events and the cumulative hazard A adds, its frailty u averaged out.

Each law has a finite sum for a few events, and an asymptotic series for more, so the cost does not grow with D.
Neither cancels as the variance goes to 0.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.polynomial import Polynomial
from scipy import special

from survgen.calculus.blocks import BLOCK
from survgen.calculus.derivatives import gradient_and_hessian
from survgen.calculus.graph import Expr, Node
from survgen.calculus.program import Program
from survgen.likelihood.frailty import LEAST_LOG_VARIANCE

# Clusters are grouped by the most events that a finite sum must serve. Beyond the last, the series are good to 1e-11.
TIERS = (2, 6, 20, np.inf)
_MOST_IN_A_SUM = int(TIERS[-2])
_DEBYE_TERMS = 9
_CLUSTERS_AT_ONCE = 2000


def _stirling(theta: Expr, count: Expr) -> Expr:
    """log(Gamma(1/theta + count) theta^count), less a part that is the same for every count."""
    step = theta / (1 + count * theta)
    square = step * step
    series = step * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680)))
    return (1 / theta + count - 0.5) * np.log1p(count * theta) - count + series


def _gamma(hazard: Expr, log_theta: Expr, events: Expr, most: float) -> Expr:
    theta = np.exp(log_theta)
    total = -(np.exp(-log_theta) + events) * np.log1p(theta * hazard)
    for m in range(1, int(min(most, _MOST_IN_A_SUM))):
        total = total + np.where(events > m, np.log1p(m * theta), 0.0)
    return total + _stirling(theta, events) - _stirling(theta, _MOST_IN_A_SUM) if np.isinf(most) else total


def _log_bessel_polynomial(x: Expr, degree: Expr, most: int) -> Expr:
    """log(K_(degree + 1/2)(1/x) / K_(1/2)(1/x)), by Horner's rule. The terms beyond ``degree`` vanish by themselves."""
    total: Expr = 0.0
    for k in reversed(range(most - 1)):
        total = (degree + k + 1) * (degree - k) / (2 * k + 2) * x * (1 + total)
    return np.log1p(total)


def _log_bessel_series(x: Expr, order: Expr) -> Expr:
    """The same ratio for a large order, by Debye's uniform expansion (Olver 1954)."""
    q = np.sqrt(1 + (order * x) * (order * x))
    p, ratio = order * x / q, -x / q
    term, total, power = Polynomial([1.0]), 0.0, 1.0
    for k in range(1, _DEBYE_TERMS):
        term = Polynomial([0, 0, 0.5, 0, -0.5]) * term.deriv() + (Polynomial([1, 0, -5]) * term).integ() / 8
        even: Expr = 0.0
        for coefficient in term.coef[k::2][::-1]:  # Debye's k-th polynomial is p^k times an even one
            even = even * (p * p) + float(coefficient)
        power = power * ratio
        total = total + power * even
    return order * np.arcsinh(order * x) - order * order * x / (1 + q) - np.log(q) / 2 + np.log1p(total)


def _inverse_gaussian(hazard: Expr, log_theta: Expr, events: Expr, most: float) -> Expr:
    log_r = np.log1p(2 * np.exp(log_theta) * hazard) / 2
    x = np.exp(log_theta - log_r)
    bessel = _log_bessel_series(x, events - 0.5) if np.isinf(most) else _log_bessel_polynomial(x, events - 1, int(most))
    return bessel - events * log_r - 2 * hazard / (1 + np.exp(log_r))


@cache
def cluster_program(law: str, most: float, order: int) -> Program:
    """From (A, log theta, D) to the value; with ``order`` 2, also its gradient and Hessian in A and log theta."""
    hazard, log_theta, events = inputs = [Node() for _ in range(3)]
    formula = _gamma if law == "gamma" else _inverse_gaussian
    value = formula(hazard, np.maximum(log_theta, LEAST_LOG_VARIANCE), events, most)  # type: ignore[call-overload]
    gradient, hessian = gradient_and_hessian(value, [hazard, log_theta]) if order else ([], [])
    return Program(inputs, [value, *gradient, *hessian])


def log_moment(law: str, hazard: np.ndarray, log_theta: np.ndarray, events: np.ndarray, order: int = 0) -> np.ndarray:
    """The outputs of ``cluster_program``, stacked. The last axis runs over clusters, in order of their ``events``."""
    outputs = np.empty((6 if order else 1, *hazard.shape))
    ends = np.searchsorted(events, TIERS, side="right")
    for most, start, end in zip(TIERS, [0, *ends], ends, strict=False):
        for left in range(start, end, BLOCK):
            some = slice(left, min(left + BLOCK, end))
            with np.errstate(all="ignore"):
                results = cluster_program(law, most, order).run(hazard[..., some], log_theta, events[some])
            for output, result in zip(outputs, results, strict=True):
                output[..., some] = result
    return outputs


def frailty_moments(law: str, hazard: np.ndarray, log_theta: float, events: np.ndarray) -> np.ndarray:
    """The mean and variance of each cluster's frailty given its rows: the first two derivatives in -A."""
    order = np.argsort(events)
    outputs = log_moment(law, hazard[order], np.array([log_theta]), events[order], 2)[:, np.argsort(order)]
    return np.array([-outputs[1], np.maximum(outputs[3], 0)])


def _inverse_gaussian_quantiles(hazard: np.ndarray, theta: float, events: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Given its rows, log u has the concave log density p v - (a e^v + b e^-v) / 2, which is summed on a grid."""
    p, a, b = events - 0.5, 1 / theta + 2 * hazard, 1 / theta
    mode = np.arcsinh(p / np.sqrt(a * b)) + np.log(b / a) / 2
    up, down = a * np.exp(mode) / 2, b * np.exp(-mode) / 2
    steps = np.sinh(np.linspace(-4, 4, 801))[:, None]
    v = steps / np.sqrt(1 + up + down)
    density = np.exp(p * v - up * np.expm1(v) - down * np.expm1(-v))
    cdf = np.cumsum((density[1:] + density[:-1]) * np.diff(steps, axis=0), axis=0)
    cdf, clusters = cdf / cdf[-1], np.arange(len(p))
    above = np.maximum((cdf < shares[:, None, None]).sum(axis=1), 1)
    part = (shares[:, None] - cdf[above - 1, clusters]) / (cdf[above, clusters] - cdf[above - 1, clusters])
    return np.exp(mode + (1 - part) * v[above, clusters] + part * v[above + 1, clusters])


def frailty_quantiles(
    law: str, hazard: np.ndarray, log_theta: float, events: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """Quantiles of each cluster's frailty given its rows, by share and cluster."""
    theta = np.exp(log_theta)
    if theta < 1e-12:
        return np.ones((len(shares), len(events)))
    if law == "gamma":
        return special.gammaincinv(1 / theta + events, shares[:, None]) / (1 / theta + hazard)
    blocks = [slice(start, start + _CLUSTERS_AT_ONCE) for start in range(0, len(events), _CLUSTERS_AT_ONCE)]
    return np.hstack([_inverse_gaussian_quantiles(hazard[some], theta, events[some], shares) for some in blocks])
