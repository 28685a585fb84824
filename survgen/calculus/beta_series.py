"""The incomplete beta function, and its exact derivatives in its shapes, from its hypergeometric series.

I(x; a, b) = density / a * sum of c_n x^n, with c_n = (a + b)_n / (a + 1)_n. Every term is positive, and rows that
share their shapes share the c_n, so all the derivatives of all the rows are one matrix product. Where x would
be above 1/2 a row is *mirrored*: it takes the upper tail instead, as I(1 - x; b, a). ``beta_jets`` says what a jet is.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

_TERMS = 64
_NEGLIGIBLE = 1e-14
# If both shapes are above this, those terms are too few for about half of the rows.
_LOG_LARGE_SHAPE = np.log(15)


def suits_series(log_a: np.ndarray, log_b: np.ndarray) -> bool:
    """Whether any of these sets of shapes is worth trying."""
    return bool((np.minimum(log_a, log_b) < _LOG_LARGE_SHAPE).any())


def _columns(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """c_n / unit^n times each factor that a derivative brings down, indexed by set of shapes, factor and n."""
    n = np.arange(_TERMS, dtype=float)
    top, bottom = a + b + n[:-1], a + 1 + n[:-1]
    p, q, r = a / top, b / top, a / bottom
    steps = np.array([p - r, q, p * (1 - p) - r * (1 - r), -p * q, q * (1 - q)])
    in_a, in_b, in_aa, in_ab, in_bb = np.concatenate([0 * steps[..., :1], steps.cumsum(axis=-1)], axis=-1)
    n = np.broadcast_to(n, in_a.shape)
    factors = [n**0, n, n * n, in_a, in_b, n * in_a, n * in_b]
    factors += [in_aa + in_a * in_a, in_ab + in_a * in_b, in_bb + in_b * in_b, n == _TERMS - 1]
    return np.stack(factors, axis=1) * _coefficients(a, b)[:, None]


def _powers(x: np.ndarray, count: int) -> np.ndarray:
    """x^n for n below ``count``, a power of two, indexed by set of shapes, n and row."""
    powers, filled = np.empty((len(x), count, x.shape[1])), 1
    powers[:, 0] = 1
    while filled < count:
        x = x * (x > 1e-30)  # subnormal numbers are a hundred times slower, and add nothing
        np.multiply(powers[:, :filled], x[:, None], out=powers[:, filled : 2 * filled])
        x, filled = x * x, 2 * filled
    return powers


def _unit(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """No ratio of two neighbouring c_n is above this. Taking it out keeps those of a huge b within range."""
    return np.maximum((a + b) / (a + 1), 1)


def _coefficients(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """c_n / unit^n, indexed by set of shapes and n."""
    n = np.arange(_TERMS - 1)
    return np.cumprod(np.hstack([np.ones(a.shape), (a + b + n) / (a + 1 + n) / _unit(a, b)]), axis=1)


def _times_powers(
    table: Callable[..., np.ndarray], count: int, x: np.ndarray, mirrored: np.ndarray, a: np.ndarray, b: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The product of ``table(a, b)`` with the powers of x times its unit, for each row on its own side; and those."""
    if mirrored.all() or not mirrored.any():
        a, b = (b, a) if mirrored.any() else (a, b)
        powers = _powers(x * _unit(a, b), count)
        return table(a, b) @ powers, powers
    powers = _powers(x * np.where(mirrored, _unit(b, a), _unit(a, b)), count)
    both = np.hstack([table(a, b), table(b, a)]) @ powers
    half = both.shape[1] // 2
    return np.where(mirrored[:, None], both[:, half:], both[:, :half]), powers


def series_sum(x: np.ndarray, mirrored: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The sum of c_n x^n, or NaN where it needs more terms. ``x`` has a row for each set of shapes, which are columns.

    It is taken as a polynomial in x^8, whose own coefficients are one product (Paterson and Stockmeyer 1973).
    """
    parts, powers = _times_powers(lambda a, b: _coefficients(a, b).reshape(len(a), -1, 8), 8, x, mirrored, a, b)
    eighth, total, last_terms = powers[:, 4] ** 2, parts[:, -1], parts[:, -1]
    for i in reversed(range(parts.shape[1] - 1)):
        total, last_terms = total * eighth + parts[:, i], last_terms * eighth
    return np.where(last_terms < _NEGLIGIBLE * total, total, np.nan)


def _log_ratio_jet(sums: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The jet of log(density / lower tail) = log a - log(series)."""
    n, nn, in_a, in_b, n_a, n_b, in_aa, in_ab, in_bb = sums[1:-1] / sums[0]
    # x moves with the shapes, since y is what is held.
    slope = 1 - x
    moved = slope * (slope * nn - x * n)
    first_a, first_b = in_a + slope * n, in_b - slope * n
    return -np.array(
        [
            first_a - 1,
            first_b,
            in_aa + 2 * slope * n_a + moved - first_a * first_a,
            in_ab + slope * (n_b - n_a) - moved - first_a * first_b,
            in_bb - 2 * slope * n_b + moved - first_b * first_b,
        ]
    )


def ratio_jet(x: np.ndarray, mirrored: np.ndarray, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The jet of log(density / tail), with each row's shapes in the order of its own side; and where it converged."""
    sums = _times_powers(_columns, _TERMS, x, mirrored, a, b)[0].swapaxes(0, 1)
    return _log_ratio_jet(sums, x), sums[-1] < _NEGLIGIBLE * sums[0]
