"""The maps that baselines and generators are chained from. Each returns a value and its log slope."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from math import factorial

import numpy as np
from scipy import special

from survgen.calculus import incomplete
from survgen.calculus.graph import Expr, Operation, made_by
from survgen.calculus.operations import exp, times_exp
from survgen.calculus.stable import (
    expit,
    log_odds,
    log_one_minus_exp,
    log_softplus,
    odds_slope,
    softplus,
)
from survgen.families.chains import Chain, Scale, State, Step, backwards, forwards

TIME, ODDS, HAZARD, REVERSED = Scale
Argument = str | float
Mapped = tuple[Expr, Expr]


def shift(source: Scale, target: Scale, factor: Argument, side: int) -> Step:
    """y -> y + side * log(factor)."""
    return Step(source, target, lambda y, k: (y + side * np.log(k), 0.0), (factor,), lambda y, k: y - side * np.log(k))


def _times(y: Expr, factor: Expr) -> Expr:
    return times_exp(y, *factor.arguments) if made_by(factor, exp) else factor * y


def multiply(source: Scale, target: Scale, factor: Argument) -> Step:
    return Step(source, target, lambda y, k: (_times(y, k), np.log(k)), (factor,), lambda y, k: y / k)


def divide(source: Scale, target: Scale, divisor: Argument) -> Step:
    return Step(source, target, lambda y, k: (y / k, -np.log(k)), (divisor,), lambda y, k: y * k)


def reread(source: Scale, target: Scale) -> Step:
    """The same number, taken on another scale."""
    return Step(source, target, lambda y: (y, 0.0), (), lambda y: y)


def tilt(delta: Argument) -> Step:
    """The odds are divided by delta (Marshall-Olkin)."""
    return shift(ODDS, ODDS, delta, -1)


def stretch(alpha: Argument) -> Step:
    """The odds are raised to the power alpha."""
    return multiply(ODDS, ODDS, alpha)


def lehmann(b: Argument) -> Step:
    """S -> S^b."""
    return shift(HAZARD, HAZARD, b, 1)


def power(a: Argument) -> Step:
    """F -> F^a."""
    return shift(REVERSED, REVERSED, a, -1)


def weibull_x(beta: Argument) -> Step:
    """H -> H^beta."""
    return multiply(HAZARD, HAZARD, beta)


def rescale(scale: Argument) -> Step:
    """t -> t / scale."""
    return shift(TIME, TIME, scale, -1)


ODDS_HAZARD = reread(ODDS, HAZARD)
NORMAL = Step(
    TIME, ODDS, lambda z: (incomplete.normal_log_odds(z), incomplete.normal_log_slope(z)), (), incomplete.normal_deviate
)


def added_hazards(source: Scale, first: Chain, second: Chain) -> Step:
    """H = H_first + H_second: the smaller of two independent lifetimes."""
    names = tuple(dict.fromkeys(a for step in first + second for a in step.arguments if isinstance(a, str)))

    def forward(y: Expr, *parameters: Expr) -> Mapped:
        values = dict(zip(names, parameters, strict=True))
        a, b = (forwards(chain, State(source, y), values).on(HAZARD) for chain in (first, second))
        gap = a.value - b.value
        return np.logaddexp(a.value, b.value), np.logaddexp(a.log_slope - softplus(-gap), b.log_slope - softplus(gap))

    def guess(g: Expr, *parameters: Expr) -> Expr:
        values = dict(zip(names, parameters, strict=True))
        return np.minimum(*(backwards(chain, State(HAZARD, g), values).on(source).value for chain in (first, second)))

    return Step(source, HAZARD, forward, names, guess=guess)


def linear_exponential(a: str, b: str) -> Step:
    """H = a w + b w^2 / 2, with w the odds."""

    def forward(u: Expr, a: Expr, b: Expr) -> Mapped:
        linear, quadratic = np.log(a), np.log(b) + u - np.log(2)
        return u + np.logaddexp(linear, quadratic), np.log1p(expit(-(linear - quadratic)))

    def inverse(g: Expr, a: Expr, b: Expr) -> Expr:
        log_2h = g + np.log(2)
        return log_2h - np.logaddexp(np.log(a), np.logaddexp(2 * np.log(a), np.log(b) + log_2h) / 2)

    return Step(ODDS, HAZARD, forward, (a, b), inverse)


_wright_omega = Operation("wright_omega", special.wrightomega)


def exponential_transform(alpha: str) -> Step:
    """F = G exp(-alpha (1 - G))."""

    def forward(u: Expr, alpha: Expr) -> Mapped:
        # S = Ḡ (1 + alpha G (1 - e^-z) / z) with z = alpha Ḡ, in which nothing cancels.
        log_z, weight = np.log(alpha) - softplus(u), alpha * expit(u)
        gain = np.log1p(weight / odds_slope(log_z))
        return u - np.exp(log_z) - gain, np.log1p(weight) - gain

    def guess(u: Expr, alpha: Expr) -> Expr:
        # Lambert's form is exact but loses the upper tail, where the map is a plain shift.
        minus_log_g = np.log(alpha) - np.log(_wright_omega(np.log(alpha) + alpha - softplus(-u)))
        return -log_odds(np.fmax(np.log(minus_log_g), log_softplus(-u) - np.log1p(alpha)))

    return Step(ODDS, ODDS, forward, (alpha,), guess=guess)


def with_series(x: Expr, reach: float, coefficients: list[float], direct: Callable[[Expr], Expr]) -> Expr:
    """``direct(x)``, or its power series near 0, where it cancels."""
    near = abs(x) < reach
    small: Expr = np.where(near, x, 0.0)
    series = reduce(lambda total, c: total * small + c, reversed(coefficients))
    return np.where(near, series, direct(np.where(near, reach, x)))


_LOG_EXPREL_SERIES = [0.0, 0.5, *(special.bernoulli(8)[n] / (n * factorial(n)) for n in range(2, 9))]


def log_exprel(y: Expr) -> Expr:
    """log((e^y - 1) / y)."""
    return with_series(y, 0.1, _LOG_EXPREL_SERIES, lambda y: np.maximum(y, 0) + np.log(-np.expm1(-abs(y)) / abs(y)))


def truncated_exponential(a: str) -> Step:
    """F = (1 - exp(-a G)) / (1 - exp(-a))."""

    def forward(u: Expr, a: Expr) -> Mapped:
        cdf, sf, even = expit(u), expit(-u), -abs(a)
        slope = log_exprel(even) - log_exprel(even * cdf) - log_exprel(even * sf)
        return u + log_exprel(a * cdf) - log_exprel(-a * sf), slope

    def inverse(u: Expr, a: Expr) -> Expr:
        log_cdf, log_sf = -softplus(-u), -softplus(u)
        a_times_sf, a_times_cdf = np.logaddexp(log_cdf, log_sf + a), -np.logaddexp(log_sf, log_cdf - a)
        return u + log_exprel(-a_times_sf) - log_exprel(a_times_cdf)

    return Step(ODDS, ODDS, forward, (a,), inverse)


def transmute(lam: str) -> Step:
    """F = G (1 + lam (1 - G))."""

    def forward(u: Expr, lam: Expr) -> Mapped:
        log_cdf, log_sf = -softplus(-u), -softplus(u)
        early, late = np.log(1 + lam) + log_sf, np.log(1 - lam) + log_cdf
        cdf_gain, sf_gain = np.logaddexp(log_cdf, early), np.logaddexp(log_sf, late)
        return u + cdf_gain - sf_gain, np.logaddexp(early, late) - cdf_gain - sf_gain

    def inverse(u: Expr, lam: Expr) -> Expr:
        log_more, log_less = np.log(1 + lam), np.log(1 - lam)
        log_root = np.logaddexp(2 * log_more - softplus(u), 2 * log_less - softplus(-u)) / 2
        return u + np.logaddexp(log_less, log_root) - np.logaddexp(log_more, log_root)

    return Step(ODDS, ODDS, forward, (lam,), inverse)


def lindley(y: Expr, log_theta: Expr) -> Mapped:
    """log H of Lindley's law at e^y: H = z - log(1 + z/(1 + theta)), z = theta e^y."""
    log_z, log_share = y + log_theta, -softplus(log_theta)
    log_v = log_z + log_share
    v = np.exp(np.minimum(log_v, 0))
    series = [0.0, *((-1) ** (n + 1) / (n + 1) for n in range(1, 12))]
    near = with_series(v, 0.03, series, lambda v: 1 - np.log1p(v) / v)
    shortfall = np.where(log_v < 0, near, -np.expm1(log_softplus(log_v) - log_v))
    log_ratio = np.log(np.exp(log_theta) + shortfall) + log_share
    return log_z + log_ratio, -softplus(-np.logaddexp(log_theta, log_z)) - log_ratio


def gamma(source: Scale, a: str, side: int = 1) -> Step:
    """F = P(a, e^y); or with side -1 its mirror image, F = 1 - P(a, e^-y)."""

    def forward(y: Expr, a: Expr) -> Mapped:
        u, log_slope = incomplete.gamma_map(side * y, np.log(a))
        return side * u, log_slope

    def guess(u: Expr, a: Expr) -> Expr:
        return side * np.log(_gamma_quantile(a, expit(side * u)))

    return Step(source, ODDS, forward, (a,), guess=guess)


_gamma_quantile = Operation("gamma_quantile", special.gammaincinv)


def beta(a: str, b: str) -> Step:
    """F = I(G; a, b)."""

    def forward(u: Expr, a: Expr, b: Expr) -> Mapped:
        return incomplete.beta_map(u, np.log(a), np.log(b))

    return Step(ODDS, ODDS, forward, (a, b), guess=incomplete.beta_quantile)


def cure_mixture(fraction: str) -> Step:
    """S -> fraction + (1 - fraction) S."""

    def forward(u: Expr, fraction: Expr) -> Mapped:
        cured_odds, log_sf = np.log(fraction) - np.log(1 - fraction), -softplus(u)
        remaining = np.logaddexp(cured_odds, log_sf)
        return -softplus(-u) - remaining, log_sf - remaining - np.log(1 - fraction)

    def inverse(u: Expr, fraction: Expr) -> Expr:
        used = u + np.log(fraction) - np.log(1 - fraction)
        return np.where(used < 0, u - np.log(1 - fraction) - np.log(-np.expm1(np.minimum(used, 0))), np.inf)

    return Step(ODDS, ODDS, forward, (fraction,), inverse)


def given_event(plateau: str) -> Step:
    """S -> (S - plateau) / (1 - plateau), which undoes a cure mixture."""

    def forward(u: Expr, plateau: Expr) -> Mapped:
        # Once S has rounded to its plateau, what is left of it is lost; the density stays exact all the same.
        log_left = log_one_minus_exp(np.minimum(np.log(plateau) + softplus(u), -1e-300))
        log_left = np.where(np.log(plateau) > -np.inf, log_left, 0.0)
        return u - log_left, np.log(1 - plateau) - log_left

    return Step(ODDS, ODDS, forward, (plateau,), lambda u, plateau: cure_mixture("").forward(u, plateau)[0])


def bounded_hazard(fraction: str) -> Step:
    """H = -log(fraction) F, so that S falls to the fraction."""

    def forward(u: Expr, fraction: Expr) -> Mapped:
        return np.log(-np.log(fraction)) - softplus(-u), -softplus(u)

    def inverse(g: Expr, fraction: Expr) -> Expr:
        log_cdf = g - np.log(-np.log(fraction))
        return np.where(log_cdf < 0, log_cdf - log_one_minus_exp(np.minimum(log_cdf, 0)), np.inf)

    return Step(ODDS, HAZARD, forward, (fraction,), inverse)
