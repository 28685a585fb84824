"""Numerical kernels for the incomplete gamma and beta functions, exact in both tails.

Each returns (u, d): the log odds of the cdf, and log du/dy. scipy serves the bulk, unless many rows share a
series. Where its values underflow or lose digits, continued fractions and Temme's uniform expansion take over.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from survgen.calculus.beta_series import series_sum, suits_series
from survgen.calculus.interpolation import interpolate, share_shapes

Pair = tuple[np.ndarray, np.ndarray]

_FAR_TAIL = 1e-30
_LARGE_SHAPE = 1e4
# A tail below this would lose too many digits as 1 less the other.
_SMALL_TAIL = 0.02
# Rows may be interpolated where the log density is within the first of its peak, if that is as good as the second.
_BULK, _INTERPOLATION_ERROR = 10.0, 1e-13
_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)
_EXP_REMAINDER_SERIES = 2 / special.factorial(np.arange(16, 1, -1))


def _flat(shape: tuple[int, ...], *arrays: Any) -> np.ndarray:
    """The arrays broadcast and flattened, one a row. On the small arrays of a search it beats ``np.broadcast_to``."""
    rows = np.empty((len(arrays), *shape))
    for i, array in enumerate(arrays):
        rows[i] = array
    return rows.reshape(len(arrays), -1)


def _exp_remainder(y: np.ndarray) -> np.ndarray:
    """(e^y - 1 - y) / (y^2 / 2)."""
    result = 2 * (np.expm1(y) - y) / y**2
    small = np.abs(y) < 0.3
    result[small] = np.polyval(_EXP_REMAINDER_SERIES, y[small])
    return result


def _log_gamma_peak(a: np.ndarray) -> np.ndarray:
    """log(a^a e^-a / Gamma(a)), without its cancellation at large a."""
    r = 1 / a**2
    stirling = 0.5 * np.log(a) - _LOG_ROOT_TWO_PI - (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r / 1680))) / a
    return np.where(a > 25, stirling, a * np.log(a) - a - special.gammaln(a))


def _continued_fraction(first: np.ndarray, term: Callable[[int], tuple[Any, Any]]) -> np.ndarray:
    """first + a1/(b1 + a2/(b2 + ...)), where term(n) = (an, bn), by Lentz's method."""
    value, upper, lower = first, first, np.zeros_like(first)
    pending = np.isfinite(first)
    for n in range(1, 400):
        a, b = term(n)
        lower, upper = 1 / (b + a * lower), b + a / upper
        value = np.where(pending, value * upper * lower, value)
        pending = pending & (np.abs(upper * lower - 1) > 1e-15)
        if not pending.any():
            break
    return value


def _from_one_tail(log_density: np.ndarray, log_ratio: np.ndarray, side: Any) -> Pair:
    """(u, d) from log(density / tail), for the lower (side -1) or the upper (+1) tail."""
    log_tail = log_density - log_ratio
    log_rest = np.where(log_tail < -1, np.log1p(-np.exp(log_tail)), np.log(-np.expm1(log_tail)))
    return side * (log_rest - log_tail), log_ratio - log_rest


def _temme(w: np.ndarray, q: np.ndarray) -> Pair:
    """The gamma law with shape 1/q^2 near its centre, at y = q w. Here d is log du/dw."""
    y = q * w
    r = w * np.sqrt(_exp_remainder(y))
    eta, m = q * r, np.expm1(y)
    near = np.abs(eta) < 0.03
    c0 = np.where(near, np.polyval([-139 / 777600, 1 / 2835, 1 / 864, -2 / 135, 1 / 12, -1 / 3], eta), 1 / m - 1 / eta)
    c1 = np.where(near, np.polyval([1 / 378, -1 / 288, -1 / 540], eta), eta**-3 - m**-3 - m**-2 - 1 / (12 * m))
    side = np.where(r > 0, 1.0, -1.0)
    mills = np.sqrt(np.pi / 2) * special.erfcx(np.abs(r) / np.sqrt(2)) + side * q * (c0 + q**2 * c1)
    stirling = q**2 / 12 - q**6 / 360
    return _from_one_tail(-(r**2) / 2 - _LOG_ROOT_TWO_PI - stirling, -np.log(mills) - stirling, side)


def gamma_tails(y: Any, log_a: Any) -> Pair:
    """P(a, z) at z = a e^y."""
    shape = np.broadcast_shapes(np.shape(y), np.shape(log_a))
    y, a, peak = _flat(shape, y, np.exp(log_a), _log_gamma_peak(np.exp(log_a)))
    z = a * np.exp(y)
    log_density = peak - a * (np.expm1(y) - y)
    central = (a > _LARGE_SHAPE) & (np.abs(y) < 0.5)
    lower = special.gammainc(np.where(central, 1.0, a), z)
    upper = 1 - lower
    if (i := (upper < _SMALL_TAIL) & ~central).any():
        upper[i] = special.gammaincc(a[i], z[i])
    log_lower, log_upper = np.log(lower), np.log(upper)
    u, d = log_lower - log_upper, log_density - log_lower - log_upper

    if (i := ((lower < _FAR_TAIL) | (z < _FAR_TAIL)) & ~central).any():
        s, x = a[i], z[i]
        fraction = _continued_fraction(s, lambda n: (x * (n // 2) if n % 2 == 0 else -x * (s + n // 2), s + n))
        u[i], d[i] = _from_one_tail(log_density[i], np.log(fraction), -1)
    if (i := (upper < _FAR_TAIL) & (z > 1) & ~central).any():
        s, x = a[i], z[i]
        fraction = _continued_fraction(x + 1 - s, lambda n: (n * (s - n), x + 2 * n + 1 - s))
        u[i], d[i] = _from_one_tail(log_density[i], np.where(np.isinf(x), np.log(s) + y[i], np.log(fraction)), 1)
    if (i := central).any():
        q = a[i] ** -0.5
        u[i], slope = _temme(y[i] / q, q)
        d[i] = slope - np.log(q)
    return u.reshape(shape), d.reshape(shape)


def prentice_tails(w: Any, asinh_q: Any) -> Pair:
    """The generalised gamma law in Prentice's form, which is the normal law at q = 0."""
    shape = np.broadcast_shapes(np.shape(w), np.shape(asinh_q))
    w, q = _flat(shape, w, np.sinh(asinh_q))
    u, d = np.empty(w.shape), np.empty(w.shape)
    central = (q**2 * _LARGE_SHAPE < 1) & (np.abs(q * w) < 0.5)
    if (i := central).any():
        u[i], d[i] = _temme(w[i], q[i])
    if (i := ~central).any():
        log_size = np.log(np.abs(q[i]))
        odds, slope = gamma_tails(q[i] * w[i], -2 * log_size)
        u[i], d[i] = np.sign(q[i]) * odds, slope + log_size
    return u.reshape(shape), d.reshape(shape)


def _beta_tail_ratio(a: np.ndarray, b: np.ndarray, x: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """log(density / I(x; a, b)), for x well below the mean, by DiDonato and Morris's (1992) continued fraction.

    ``rest`` is 1 - x, with its own digits.
    """
    gap = a * rest - b * x + 1

    def term(n: int) -> tuple[np.ndarray, np.ndarray]:
        share = x / (a + (2 * n - 1))
        step = n * (b - n) * share
        top = (a + (n - 1)) * share * (a + b + (n - 1)) * step
        return top, n + step + (a + n) / (a + (2 * n + 1)) * (gap + n * (1 + rest))

    return np.log(_continued_fraction(a / (a + 1) * gap, term))


def _beta_fall(y: np.ndarray, smaller: np.ndarray, total: np.ndarray) -> np.ndarray:
    """The log density less its peak at y = 0, in a form that does not cancel at large shapes."""
    share = smaller / total
    return smaller * y - total * np.where(y < 500, np.log1p(share * np.expm1(y)), y + np.log(share))


def _upper_beta(a: np.ndarray, b: np.ndarray, x: np.ndarray, log_density: np.ndarray) -> np.ndarray:
    """1 - I(x; a, b). scipy's own complement is twelve times slower than its I(1 - x; b, a).

    So that is taken, with what the rounding of 1 - x has moved put back, for as long as that is a straight line.
    """
    rest = 1 - x
    upper = special.betainc(b, a, rest) + np.exp(log_density) * ((1 - rest) - x) / (x * rest)
    if (i := (x < 1e-8) | (b > 1e8)).any():
        upper[i] = special.betaincc(a[i], b[i], x[i])
    return upper


def _beta_row_by_row(a: np.ndarray, b: np.ndarray, x: np.ndarray, log_density: np.ndarray) -> Pair:
    """(u, d) for flat arrays, with x at most 1/2."""
    lower, vanishing = special.betainc(a, b, x), x * (1 + b) < _FAR_TAIL
    upper = 1 - lower
    if (i := (upper < _SMALL_TAIL) & ~vanishing).any():
        upper[i] = _upper_beta(a[i], b[i], x[i], log_density[i])
    log_lower, log_upper = np.log(lower), np.log(upper)
    u, d = log_lower - log_upper, log_density - log_lower - log_upper
    if (i := (lower < _FAR_TAIL**8) | vanishing).any():
        u[i], d[i] = _from_one_tail(log_density[i], _beta_tail_ratio(a[i], b[i], x[i], 1 - x[i]), -1)
    if (i := (upper < _FAR_TAIL**8) & ~vanishing).any():
        u[i], d[i] = _from_one_tail(log_density[i], _beta_tail_ratio(b[i], a[i], 1 - x[i], x[i]), 1)
    return u, d


def _beta_by_series(a: Any, b: Any, x: np.ndarray, mirrored: np.ndarray, log_density: np.ndarray) -> Pair:
    """(u, d) for rows that share their shapes; NaN where the series is slow, or leaves too little of the other tail."""
    rows = x.shape[-1]
    columns = (np.broadcast_to(each, (*x.shape[:-1], 1)).reshape(-1, 1) for each in (a, b))
    total = series_sum(x.reshape(-1, rows), mirrored.reshape(-1, rows), *columns).reshape(x.shape)
    log_ratio = np.log(np.where(mirrored, b, a) / total)
    log_tail = log_density - log_ratio
    log_rest = np.where(log_tail < np.log1p(-_SMALL_TAIL), np.log1p(-np.exp(log_tail)), np.nan)
    return log_tail - log_rest, log_ratio - log_rest


def beta_tails(y: Any, log_a: Any, log_b: Any) -> Pair:
    """I(x; a, b) at logit x = y + log(a/b)."""
    a, b = np.exp(log_a), np.exp(log_b)
    peak_a, peak_b, peak_total = _log_gamma_peak(np.array([a + 0 * b, b + 0 * a, a + b]))
    fall = _beta_fall(np.where(a < b, 1.0, -1.0) * y, np.minimum(a, b), a + b)
    v, log_density = np.asarray(y + log_a - log_b), peak_a + peak_b - peak_total + fall
    # Mirror so that x <= 1/2, where it has all its digits.
    mirrored, odds = v > 0, np.exp(-np.abs(v))
    x = odds / (1 + odds)
    pair, side = np.full((2, *v.shape), np.nan), np.where(mirrored, -1.0, 1.0)
    if share_shapes(v, (a, b)):
        if suits_series(log_a, log_b):
            pair[:] = _beta_by_series(a, b, x, mirrored, log_density)
            pair[0] *= side
        bulk = np.isnan(pair[0]) & (fall > -_BULK)
        interpolate(beta_tails, np.broadcast_to(y, v.shape), (log_a, log_b), bulk, _INTERPOLATION_ERROR, pair)
    if (left := np.flatnonzero(np.isnan(pair[0]))).size:
        a, b, x, log_density, side = _flat(v.shape, a, b, x, log_density, side).take(left, axis=1)
        u, d = _beta_row_by_row(np.where(side < 0, b, a), np.where(side < 0, a, b), x, log_density)
        pair.reshape(2, -1)[:, left] = side * u, d
    return pair[0, ...], pair[1, ...]
