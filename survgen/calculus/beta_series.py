"""The incomplete beta function, and its exact derivatives in its shapes, from its hypergeometric series.

I(x; a, b) = density / a * sum of c_n x^n, with c_n = (a + b)_n / (a + 1)_n. Every term is positive, and rows that
share their shapes share the c_n, so all the derivatives of all the rows are one matrix product. Where x would
be above 1/2 a row is *mirrored*: it takes the upper tail instead, as I(1 - x; b, a).

Derivatives are in log a and log b, at a fixed y = logit x - log(a/b). A *jet* stacks them as (a, b, aa, ab, bb).
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import special

_TERMS = 64
_NEGLIGIBLE = 1e-14
# The series gives one tail. The other's derivatives lose as many digits as its odds have.
_LOG_MOST_ODDS = np.log(3e3)
_MIRRORED = [1, 0, 4, 3, 2]


def _peak_slopes(a: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first two derivatives of log(a^a e^-a / Gamma(a)) in log a."""
    r = 1 / a**2
    first, large = a * (np.log(a) - special.digamma(a)), a > 25
    second = first + a - a**2 * special.zeta(2, a)
    return (
        np.where(large, 0.5 + (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240))) / a, first),
        np.where(large, -(1 / 12 - r * (1 / 40 - r * (5 / 252 - 7 * r / 240))) / a, second),
    )


def _log_density_jet(y: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    # Only with the smaller shape first does nothing cancel.
    swapped = a > b
    y, a, b = np.where(swapped, -y, y), np.minimum(a, b), np.maximum(a, b)
    total = a + b
    mean, rest = a / total, b / total
    x = special.expit(y + np.log(a / b))
    gain = np.where(y < 500, np.log1p(mean * np.expm1(y)), y + np.log(mean))
    excess = np.where(y < 1, mean * (1 - x) * np.expm1(y), x - mean)
    bend = total * excess * (rest - x)
    (first_a, first_b, first), (second_a, second_b, second) = _peak_slopes(np.array([a, b, total]))
    own_a, own_b, shared = a * (y - gain), -b * gain, mean * rest * first
    jet = np.array(
        [
            own_a - total * excess + (first_a - mean * first),
            own_b + total * excess + (first_b - rest * first),
            own_a - 2 * a * excess - bend + (second_a - shared - mean**2 * second),
            (a - b) * excess + bend + (shared - mean * rest * second),
            own_b + 2 * b * excess - bend + (second_b - shared - rest**2 * second),
        ]
    )
    return np.where(swapped, jet[_MIRRORED], jet)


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


def beta_jets(y: np.ndarray, log_a: np.ndarray, log_b: np.ndarray, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The jets of the log odds u and of its log slope, indexed by derivative and then by which; and where they hold.

    ``y`` and ``u`` have a row for each set of shapes, and the shapes are columns.
    """
    a, b, v = np.exp(log_a), np.exp(log_b), y + log_a - log_b
    mirrored, x = v > 0, special.expit(-np.abs(v))
    sums = _times_powers(_columns, _TERMS, x, mirrored, a, b)[0].swapaxes(0, 1)
    ratio = _log_ratio_jet(sums, x)
    ratio = np.where(mirrored, ratio[_MIRRORED], ratio)

    side = np.where(mirrored, -1.0, 1.0)
    tail, odds = _log_density_jet(y, a, b) - ratio, np.exp(side * u)
    rest = -odds * tail
    rest[2:] -= odds * (1 + odds) * tail[[0, 0, 1]] * tail[[0, 1, 1]]
    jets = np.stack([side * (tail - rest), ratio - rest], axis=1)
    return jets, (sums[-1] < _NEGLIGIBLE * sums[0]) & (side * u < _LOG_MOST_ODDS) & np.isfinite(jets[2:, 0].sum(axis=0))
