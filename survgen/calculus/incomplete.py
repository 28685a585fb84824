"""The normal, gamma and beta cdfs as differentiable maps to log odds.

Each map returns (u, d), with d the log slope in its first argument. Slopes in that argument are exact.
The beta's slopes in a shape mostly come from ``beta_jets``. All others are fourth-order differences of the exact
log odds, in coordinates where it varies slowly, good to about 1e-10 (first) and 1e-7 (second).
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from survgen.calculus import tails
from survgen.calculus.beta_jets import Jets, by_quadrature, by_series
from survgen.calculus.beta_series import suits_series
from survgen.calculus.graph import Expr, Operation
from survgen.calculus.interpolation import interpolate, same_in_every_row, share_shapes
from survgen.calculus.operations import absolute, both, exp, expm1, less, where
from survgen.calculus.stable import expit

_STEP = 2e-3
# Differences are interpolated within these log odds, if that adds no more to a first and a second than they have.
_BULK, _INTERPOLATION_ERRORS = 12.0, {1: 3e-11, 2: 3e-8}
# For fewer rows, numpy's own overhead makes differences the quicker.
_FEWEST_TO_INTEGRATE = 32
# The shapes that each derivative is taken in, for one shape and for two.
_ORDERS: dict[int, list[tuple[int, ...]]] = {1: [(0,), (0, 0)], 2: [(0,), (1,), (0, 0), (0, 1), (1, 1)]}


def _slope_of_log_slope(density_slope: Expr, u: Expr, d: Expr) -> Expr:
    return density_slope + exp(d) * (expit(u) - expit(-u))


def _fixed_step(*_: Any) -> Any:
    return _STEP


def _prentice_step(w: Any, asinh_q: Any) -> Any:
    # The log odds vary with q w, and so faster in q the further out w is.
    return _STEP / np.maximum(1, np.abs(w) * np.cosh(asinh_q) / 3)


def _differences(
    kernel: Callable[..., tails.Pair], step_at: Callable[..., Any], centre: tails.Pair, y: Any, *shapes: Any
) -> np.ndarray:
    """The derivatives of (u, d) in the shapes, in the order of ``_ORDERS``. The stencil is one call of the kernel."""
    directions = np.array([[1.0]] if len(shapes) == 1 else [[1.0, 0.0], [0.0, 1.0], [1.0, 1.0]])
    moves = np.multiply.outer([-2.0, -1.0, 1.0, 2.0], directions.T).reshape(
        4, len(shapes), -1, *[1] * np.ndim(centre[0])
    )
    step = step_at(y, *shapes)
    moved = kernel(y, *[shape + step * moves[:, i] for i, shape in enumerate(shapes)])
    far_back, back, on, far_on = np.stack(moved, axis=2) - np.array(centre)
    first = (8 * (on - back) - (far_on - far_back)) / (12 * step)
    second = (16 * (on + back) - (far_on + far_back)) / (12 * step**2)
    if len(shapes) == 1:
        return np.array([first[0], second[0]])
    return np.array([first[0], first[1], second[0], (second[2] - second[0] - second[1]) / 2, second[1]])


def _filled(row_by_row: Callable[..., np.ndarray], known: Jets, centre: tails.Pair, *arguments: Any) -> np.ndarray:
    """The ``known`` derivatives, with the rows where they do not hold taken from ``row_by_row``."""
    jets, done = known
    if (left := ~done).any():
        u, d, *arguments_left = (np.broadcast_to(each, left.shape)[left] for each in (*centre, *arguments))
        jets[:, :, left] = row_by_row((u, d), *arguments_left)
    return jets


def _interpolated(
    kernel: Callable[..., tails.Pair],
    row_by_row: Callable[..., np.ndarray],
    centre: tails.Pair,
    y: Any,
    *shapes: Any,
    known: Jets | None = None,
) -> np.ndarray:
    """The derivatives ``row_by_row``, interpolated in the bulk where rows share shapes. Some may be ``known``."""
    u, orders = centre[0], _ORDERS[len(shapes)]
    if not share_shapes(u, shapes) and known is None:
        return row_by_row(centre, y, *shapes)
    jets, done = known or (np.empty((len(orders), 2, *u.shape)), np.zeros(u.shape, dtype=bool))
    y, flat = np.broadcast_to(y, u.shape), jets.reshape(-1, *u.shape)

    def at_nodes(y: np.ndarray, *shapes: np.ndarray) -> np.ndarray:
        return row_by_row(kernel(y, *shapes), y, *shapes).reshape(-1, *y.shape)

    tolerances = np.repeat([_INTERPOLATION_ERRORS[len(order)] for order in orders], 2)
    done = done | interpolate(at_nodes, y, shapes, ~done & (np.abs(u) < _BULK), tolerances, flat)
    return _filled(row_by_row, (flat.reshape(jets.shape), done), centre, y, *shapes)


def _differenced(kernel: Callable[..., tails.Pair], step_at: Callable[..., Any]) -> Callable[..., np.ndarray]:
    return partial(_interpolated, kernel, partial(_differences, kernel, step_at))


def _integrated_or_differenced(centre: tails.Pair, y: Any, log_a: Any, log_b: Any) -> np.ndarray:
    differences = partial(_differences, tails.beta_tails, _fixed_step)
    if centre[0].size < _FEWEST_TO_INTEGRATE:
        return differences(centre, y, log_a, log_b)
    y, (log_a, log_b) = np.broadcast_to(y, centre[0].shape), np.broadcast_arrays(log_a, log_b)
    return _filled(differences, by_quadrature(y, log_a, log_b, centre[0]), centre, y, log_a, log_b)


def _beta_derivatives(centre: tails.Pair, y: Any, log_a: Any, log_b: Any) -> np.ndarray:
    u, known = centre[0], None
    if u.size and same_in_every_row((log_a, log_b)) and suits_series(log_a, log_b):
        rows = u.shape[-1] if u.ndim else 1
        tables = [np.broadcast_to(each, u.shape).reshape(-1, rows) for each in (y, log_a, log_b, u)]
        jets, sound = by_series(tables[0], tables[1][:, :1], tables[2][:, :1], tables[3])
        known = jets.reshape(5, 2, *u.shape), sound.reshape(u.shape)
    return _interpolated(tails.beta_tails, _integrated_or_differenced, centre, y, log_a, log_b, known=known)


def _tabulated(
    kernel: Callable[..., tails.Pair],
    shape_derivatives: Callable[..., np.ndarray],
    slope_of_log_slope: Callable[..., Expr],
    n_shapes: int,
) -> Callable[..., tuple[Expr, Expr]]:
    """Make a kernel differentiable, given its derivatives in the shapes, and the slope of d in y as a formula."""
    values = Operation("values", kernel)
    table = Operation("shape_derivatives", lambda *arguments: (shape_derivatives(*arguments),))
    orders = _ORDERS[n_shapes]
    entries: dict[tuple[int, tuple[int, ...]], Operation] = {}

    def in_shape(part: int, taken: tuple[int, ...], _: Expr, *arguments: Expr) -> Expr:
        if len(taken) > 2:
            raise TypeError("The gamma and beta functions have two derivatives in a shape, which cannot vary in time.")
        return entries[part, tuple(sorted(taken))](*arguments)

    def in_y(part: int, _: Expr, *arguments: Expr) -> Expr:
        u, d = evaluate(*arguments)
        return slope_of_log_slope(u, d, *arguments) if part else exp(d)

    def entry(part: int, taken: tuple[int, ...]) -> Operation:
        place = orders.index(taken) if taken else 0
        pick = Operation("pick", lambda found: found[0][place, part] if taken else found[part])

        def expansion(*arguments: Expr) -> Expr:
            return pick(table(values(*arguments), *arguments) if taken else values(*arguments))

        # Mixed derivatives are always taken in y first, so only the values need a rule in y.
        rules = [None if taken else partial(in_y, part)]
        rules += [partial(in_shape, part, (*taken, i)) for i in range(n_shapes)]
        return Operation("entry", rules=rules, expansion=expansion)

    def evaluate(*arguments: Expr) -> tuple[Expr, Expr]:
        return entries[0, ()](*arguments), entries[1, ()](*arguments)

    entries.update({(part, taken): entry(part, taken) for part in (0, 1) for taken in [(), *orders]})
    return evaluate


def _gamma_like_slope(u: Expr, d: Expr, fall: Expr, shape: Expr, unit: Expr) -> Expr:
    """The slope of d, for a gamma law whose log density falls at this rate, in steps of ``unit`` in its log variate.

    It is the hazard less that rate. Far out the difference cancels, so Legendre's continued fraction takes over.
    """
    far = both(less(2000 * shape, fall * fall), less(1000 * absolute(unit), absolute(fall)))
    gap, fraction = where(far, fall, 1e9), 0.0
    for n in (4, 3, 2, 1):
        fraction = n * (shape - n * unit * unit) / (gap + (2 * n + 1) * unit + fraction)
    return where(far, unit + fraction, _slope_of_log_slope(-fall, u, d))


def _gamma_slope(u: Expr, d: Expr, y: Expr, log_a: Expr) -> Expr:
    return _gamma_like_slope(u, d, exp(log_a) * expm1(y), exp(log_a), 1.0)


def _prentice_slope(u: Expr, d: Expr, w: Expr, asinh_q: Expr) -> Expr:
    q = np.sinh(asinh_q)
    y = q * w
    small = less(absolute(y), 1e-3)
    safe = where(small, 1, y)
    return _gamma_like_slope(u, d, w * where(small, 1 + y * (1 / 2 + y * (1 / 6 + y / 24)), expm1(safe) / safe), 1.0, q)


def _beta_slope(u: Expr, d: Expr, y: Expr, log_a: Expr, log_b: Expr) -> Expr:
    v = y + log_a - log_b
    return _slope_of_log_slope(exp(log_a) * expit(-v) - exp(log_b) * expit(v), u, d)


_gamma = _tabulated(tails.gamma_tails, _differenced(tails.gamma_tails, _fixed_step), _gamma_slope, 1)
_beta = _tabulated(tails.beta_tails, _beta_derivatives, _beta_slope, 2)
prentice_map = _tabulated(tails.prentice_tails, _differenced(tails.prentice_tails, _prentice_step), _prentice_slope, 1)


def gamma_map(log_z: Expr, log_a: Expr) -> tuple[Expr, Expr]:
    """P(a, z), with its slope in log z."""
    return _gamma(log_z - log_a, log_a)


def beta_map(logit_x: Expr, log_a: Expr, log_b: Expr) -> tuple[Expr, Expr]:
    """I(x; a, b), with its slope in logit x."""
    return _beta(logit_x - log_a + log_b, log_a, log_b)


def _beta_quantile(u: Any, a: Any, b: Any) -> Any:
    lower, upper = special.betaincinv(a, b, special.expit(u)), special.betaincinv(b, a, special.expit(-u))
    found = np.log(lower) - np.log(upper)
    # Where x or 1 - x underflows, the tail is a power of it.
    power_law = np.where(
        lower < upper,
        (special.log_expit(u) + np.log(a) + special.betaln(a, b)) / a,
        -(special.log_expit(-u) + np.log(b) + special.betaln(a, b)) / b,
    )
    return np.where(np.minimum(lower, upper) > 1e-300, found, power_law)


# logit x at which I(x; a, b) has the log odds u. It is a start for Newton's method, and has no derivative.
beta_quantile = Operation("beta_quantile", _beta_quantile)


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
