"""The incomplete beta function's derivatives in its shapes, without differences.

They are in log a and log b, at a fixed y = logit x - log(a/b). A *jet* stacks them as (a, b, aa, ab, bb). Each comes
from the ratio of the density to one tail. A series gives that where a shape is small, and quadrature gives it where
both are large or the row is far out. Both return the jets of the log odds u and of its log slope, indexed by
derivative and then by which; and where those hold.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from survgen.calculus import beta_series

Jets = tuple[np.ndarray, np.ndarray]

_MIRRORED = [1, 0, 4, 3, 2]
# The other tail's derivatives lose as many digits as the given one's odds have.
_LOG_MOST_ODDS = np.log(3e3)
_NODES, _WEIGHTS = special.roots_laguerre(32)
_LOG_WEIGHTS = np.log(_WEIGHTS) + _NODES  # for an integrand that brings its own decay
# The rule is good to 1e-10 if its integrand has no singularity within this distance of 0.
_SMOOTH_WITHIN = 6.0
# With both shapes above this, the scores lose their digits.
_LARGEST_SHAPE = 1e10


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


def _from_ratio(
    ratio: np.ndarray, mirrored: np.ndarray, y: np.ndarray, a: np.ndarray, b: np.ndarray, u: np.ndarray
) -> Jets:
    """``ratio`` is the jet of log(density / lower tail); in a ``mirrored`` row, that of the law of 1 - x."""
    ratio, side = np.where(mirrored, ratio[_MIRRORED], ratio), np.where(mirrored, -1.0, 1.0)
    tail, odds = _log_density_jet(y, a, b) - ratio, np.exp(side * u)
    rest = -odds * tail
    rest[2:] -= odds * (1 + odds) * tail[[0, 0, 1]] * tail[[0, 1, 1]]
    jets = np.stack([side * (tail - rest), ratio - rest], axis=1)
    return jets, (side * u < _LOG_MOST_ODDS) & np.isfinite(jets[2:, 0].sum(axis=0))


def by_series(y: np.ndarray, log_a: np.ndarray, log_b: np.ndarray, u: np.ndarray) -> Jets:
    """``y`` and ``u`` have a row for each set of shapes, and the shapes are columns."""
    a, b, v = np.exp(log_a), np.exp(log_b), y + log_a - log_b
    ratio, converged = beta_series.ratio_jet(special.expit(-np.abs(v)), v > 0, a, b)
    jets, sound = _from_ratio(ratio, v > 0, y, a, b, u)
    return jets, sound & converged


def _integrated_ratio_jet(v: np.ndarray, a: np.ndarray, b: np.ndarray) -> Jets:
    """The jet of log(density / lower tail) at logit x = v below the mean, by Gauss-Laguerre; and where it holds.

    The tail is an integral over x e^-w, for w > 0. Its log's derivatives are the mean and covariance of the scores.
    """
    x, rest, total = special.expit(v), special.expit(-v), a + b
    pull = np.maximum(b - 1, 0) * x / rest
    rate = a - pull + 2 * np.sqrt(pull / rest)  # the integrand's slope, and an allowance for its bend
    w = np.divide.outer(_NODES, rate)
    drop = -x * np.expm1(-w)
    gain = np.log1p(drop / rest)
    shares = np.exp((b - 1) * gain - a * w + _LOG_WEIGHTS.reshape(-1, *[1] * v.ndim))
    shares /= shares.sum(axis=0)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.einsum("i...,i...->...", shares, values)

    in_a, in_b = total * drop - a * w, b * gain - total * drop
    first_a, first_b, moved, bend = mean(in_a), mean(in_b), mean(drop), total * mean(drop * (x - rest - drop))
    in_a, in_b, slant = in_a - first_a, in_b - first_b, (a - b) * moved
    second_a = first_a + slant - bend + mean(in_a * in_a)
    second_b = first_b + slant - bend + mean(in_b * in_b)
    jet = -np.array([first_a, first_b, second_a, bend - slant + mean(in_a * in_b), second_b])
    singularity = rate * np.minimum(-special.log_expit(v), 2 * np.pi)
    return jet, (singularity > _SMOOTH_WITHIN) & (np.minimum(a, b) < _LARGEST_SHAPE)


def by_quadrature(y: np.ndarray, log_a: np.ndarray, log_b: np.ndarray, u: np.ndarray) -> Jets:
    """Each row takes the tail that lies away from the mean. The shapes may differ from row to row."""
    a, b, v, mirrored = np.exp(log_a), np.exp(log_b), y + log_a - log_b, y > 0
    own_side = np.where(mirrored, -v, v), np.where(mirrored, b, a), np.where(mirrored, a, b)
    ratio, smooth = _integrated_ratio_jet(*own_side)
    jets, sound = _from_ratio(ratio, mirrored, y, a, b, u)
    return jets, sound & smooth
