"""The normal, gamma and beta cdfs as differentiable maps to log odds.

Each map returns (u, d), with d the log slope in its first argument. Slopes in that argument are exact.
Slopes in a shape come from fourth-order differences of the exact log odds, in coordinates where it varies
slowly; they are good to about 1e-10 (first) and 1e-7 (second), in the tails too.
The n-th derivatives of d also carry rounding of about 1e-16 |log tail|^n, which shows below a tail of exp(-1e5).
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from survgen.calculus import tails
from survgen.calculus.graph import Expr, Operation
from survgen.calculus.operations import absolute, exp, expm1, less, where
from survgen.calculus.stable import expit

_STEP = 2e-3


def _slope_of_log_slope(density_slope: Expr, u: Expr, d: Expr) -> Expr:
    return density_slope + exp(d) * (expit(u) - expit(-u))


def _fixed_step(*_: Any) -> Any:
    return _STEP


def _prentice_step(w: Any, asinh_q: Any) -> Any:
    # The log odds vary with q w, and so faster in q the further out w is.
    return _STEP / np.maximum(1, np.abs(w) * np.cosh(asinh_q) / 3)


def _differences(
    kernel: Callable[..., tails.Pair], step_at: Callable[..., Any], y: Any, *shapes: Any
) -> tuple[dict[tuple[int, ...], Any]]:
    """The derivatives of (u, d), keyed by the shapes that they are taken in."""
    centre, step = np.array(kernel(y, *shapes)), step_at(y, *shapes)

    def along(*moved: int) -> tuple[np.ndarray, np.ndarray]:
        far_back, back, on, far_on = (
            np.array(kernel(y, *[s + k * step * (i in moved) for i, s in enumerate(shapes)])) - centre
            for k in (-2, -1, 1, 2)
        )
        first = (8 * (on - back) - (far_on - far_back)) / (12 * step)
        return first, (16 * (on + back) - (far_on + far_back)) / (12 * step**2)

    table: dict[tuple[int, ...], Any] = {}
    for i in range(len(shapes)):
        table[i,], table[i, i] = along(i)
    if len(shapes) == 2:
        table[0, 1] = (along(0, 1)[1] - table[0, 0] - table[1, 1]) / 2
    return (table,)


def _tabulated(
    kernel: Callable[..., tails.Pair],
    density_slope: Callable[..., Expr],
    n_shapes: int,
    step_at: Callable[..., Any] = _fixed_step,
) -> Callable[..., tuple[Expr, Expr]]:
    """Make a kernel differentiable, given the slope in y of its log density."""
    values = Operation("values", kernel)
    differences = Operation("differences", partial(_differences, kernel, step_at))
    entries: dict[tuple[int, tuple[int, ...]], Operation] = {}

    def in_shape(part: int, taken: tuple[int, ...], _: Expr, *arguments: Expr) -> Expr:
        if len(taken) > 2:
            raise TypeError("The gamma and beta functions have two derivatives in a shape, which cannot vary in time.")
        return entries[part, tuple(sorted(taken))](*arguments)

    def in_y(part: int, _: Expr, *arguments: Expr) -> Expr:
        u, d = evaluate(*arguments)
        return _slope_of_log_slope(density_slope(*arguments), u, d) if part else exp(d)

    def entry(part: int, taken: tuple[int, ...]) -> Operation:
        source = differences if taken else values
        pick = Operation("pick", lambda found: found[0][taken][part] if taken else found[part])
        # Mixed derivatives are always taken in y first, so only the values need a rule in y.
        rules = [None if taken else partial(in_y, part)]
        rules += [partial(in_shape, part, (*taken, i)) for i in range(n_shapes)]
        return Operation("entry", rules=rules, expansion=lambda *arguments: pick(source(*arguments)))

    def evaluate(*arguments: Expr) -> tuple[Expr, Expr]:
        return entries[0, ()](*arguments), entries[1, ()](*arguments)

    orders: list[tuple[int, ...]] = [(), (0,), (1,), (0, 0), (0, 1), (1, 1)]
    entries.update({(part, taken): entry(part, taken) for part in (0, 1) for taken in orders})
    return evaluate


def _prentice_density_slope(w: Expr, asinh_q: Expr) -> Expr:
    y = np.sinh(asinh_q) * w
    small = less(absolute(y), 1e-3)
    safe = where(small, 1, y)
    return -w * where(small, 1 + y * (1 / 2 + y * (1 / 6 + y / 24)), expm1(safe) / safe)


def _beta_density_slope(y: Expr, log_a: Expr, log_b: Expr) -> Expr:
    v = y + log_a - log_b
    return exp(log_a) * expit(-v) - exp(log_b) * expit(v)


_gamma = _tabulated(tails.gamma_tails, lambda y, log_a: -exp(log_a) * expm1(y), 1)
_beta = _tabulated(tails.beta_tails, _beta_density_slope, 2)
prentice_map = _tabulated(tails.prentice_tails, _prentice_density_slope, 1, _prentice_step)


def gamma_map(log_z: Expr, log_a: Expr) -> tuple[Expr, Expr]:
    """P(a, z), with its slope in log z."""
    return _gamma(log_z - log_a, log_a)


def beta_map(logit_x: Expr, log_a: Expr, log_b: Expr) -> tuple[Expr, Expr]:
    """I(x; a, b), with its slope in logit x."""
    return _beta(logit_x - log_a + log_b, log_a, log_b)


def _normal_log_odds(z: Any) -> Any:
    log_tail = special.log_ndtr(-np.abs(z))
    return np.sign(z) * (np.log1p(-np.exp(log_tail)) - log_tail)


def _normal_log_slope(z: Any) -> Any:
    mills = np.sqrt(np.pi / 2) * special.erfcx(np.abs(z) / np.sqrt(2))
    return -np.log(mills * (1 - mills * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)))


def _normal_slope_of_log_slope(d: Expr, z: Expr) -> Expr:
    """The hazard less z. Far out that difference cancels, so the series of Mills' ratio takes over."""
    far = less(50, absolute(z))
    r = 1 / where(far, z, 50)
    series = r * (1 + r * r * (-2 + r * r * (10 + r * r * (-74 + r * r * 706))))
    return where(far, series, _slope_of_log_slope(-z, normal_log_odds(z), d))


normal_log_odds: Operation = Operation("normal_log_odds", _normal_log_odds, (lambda u, z: exp(normal_log_slope(z)),))
normal_log_slope: Operation = Operation("normal_log_slope", _normal_log_slope, (_normal_slope_of_log_slope,))
normal_deviate = Operation(
    "normal_deviate",
    lambda u: -np.sign(u) * special.ndtri_exp(special.log_expit(-np.abs(u))),
    (lambda z, u: exp(-normal_log_slope(z)),),
)
