"""Fused operations that stay exact in both tails, as do their derivatives.

Throughout, u = log(F/S) is the log odds, H = -log S the cumulative hazard, and g = log H.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from survgen.calculus.graph import Expr, Operation, made_by
from survgen.calculus.operations import (
    absolute,
    exp,
    expm1,
    fmax,
    less,
    log,
    log1p,
    maximum,
    negative,
    quotient,
    reciprocal,
    sign,
    subtract,
    where,
)

# Keeps 0/0 out of ratios whose limit is 1.
_TINY = 1e-300


def _decay(x: Expr) -> Expr:
    return exp(negative(absolute(x)))


def _log_of_other_tail(x: Expr) -> Expr | None:
    if made_by(x, negative) and made_by(x.arguments[0], softplus):
        return -softplus(-x.arguments[0].arguments[0])
    return None


def _hazard_over_cdf(g: Expr) -> Expr:
    minus_hazard = negative(maximum(exp(g), _TINY))
    return quotient(minus_hazard, expm1(minus_hazard))


expit: Operation = Operation(
    "expit",
    rules=(lambda y, x: y * expit(-x),),
    expansion=lambda x: maximum(_decay(x), sign(x)) * reciprocal(_decay(x) + 1),
)
softplus: Operation = Operation(
    "softplus", rules=(lambda y, x: expit(x),), expansion=lambda x: maximum(x, 0) + log1p(_decay(x))
)
logaddexp = Operation(
    "logaddexp",
    rules=(lambda y, a, b: expit(a - b), lambda y, a, b: expit(-(a - b))),
    # fmax drops the NaN of two equal infinities.
    expansion=lambda a, b: maximum(a, b) + fmax(log1p(_decay(a - b)), 0),
)
one_minus_exp = Operation("one_minus_exp", rules=(lambda y, x: -exp(x),), expansion=lambda x: negative(expm1(x)))
log_one_minus_exp = Operation(
    "log_one_minus_exp",
    rules=(lambda y, x: -exp(x - y),),
    expansion=lambda x: where(less(x, -np.log(2)), log1p(negative(exp(x))), log(negative(expm1(x)))),
    shortcut=_log_of_other_tail,
)

# From g to u: du/dg = H/F, its log, and u itself.
odds_slope: Operation = Operation(
    "odds_slope", rules=(lambda y, g: y * (1 - y * exp(-exp(g))),), expansion=_hazard_over_cdf
)
log_odds_slope = Operation(
    "log_odds_slope", rules=(lambda y, g: 1 - odds_slope(g) * exp(-exp(g)),), expansion=lambda g: log(odds_slope(g))
)
log_odds = Operation(
    "log_odds", rules=(lambda y, g: odds_slope(g),), expansion=lambda g: exp(g) - fmax(log_odds_slope(g) - g, 0)
)

# A slope whose square underflows would leave a wrong second derivative, so it is made NaN, which no search climbs.
_squarable = Operation("squarable", lambda slope: np.where(slope > 1e-150, slope, np.nan), (lambda *_: 1.0,))

# From u to g: dg/du = F/H, its log, and g itself.
hazard_slope: Operation = Operation(
    "hazard_slope",
    rules=(lambda y, u: y * (expit(-u) - y),),
    expansion=lambda u: quotient(maximum(expit(u), _TINY), maximum(softplus(u), _TINY)),
)
log_hazard_slope = Operation(
    "log_hazard_slope", rules=(lambda y, u: expit(-u) - hazard_slope(u),), expansion=lambda u: log(hazard_slope(u))
)
log_softplus = Operation(
    "log_softplus",
    rules=(lambda y, u: _squarable(hazard_slope(u)),),
    expansion=lambda u: where(less(u, -40), u, log(softplus(u))),
)


def _other_log_hazard_kernel(factor: Any, offset: Any) -> Any:
    hazard = factor * np.exp(offset)
    # Plain exp and log are much faster than expm1 and log1p, and lose under three digits in the bulk.
    result = np.asarray(np.log(-np.log(1 - np.exp(-hazard))))
    outer = np.flatnonzero(~((hazard > 0.005) & (hazard < 6)))
    if len(outer):
        factor, offset = (np.broadcast_to(each, result.shape).flat[outer] for each in (factor, offset))
        g = np.log(factor) + offset
        exact = np.log(np.log1p(1 / np.expm1(np.exp(g))))
        result.flat[outer] = np.where(g > 6, -np.exp(g), np.where(g < -40, np.log(-g), exact))
    return result


_other_log_hazard = Operation("other_log_hazard", _other_log_hazard_kernel)


def other_log_hazard(g: Expr) -> Expr:
    """From log(-log S) to log(-log F), or back, without passing through u. It has no derivatives."""
    minus_g = negative(g)
    if made_by(minus_g, subtract) and made_by(minus_g.arguments[1], log):  # spares a log that exp would undo
        return _other_log_hazard(minus_g.arguments[1].arguments[0], -minus_g.arguments[0])
    return _other_log_hazard(1.0, g)
