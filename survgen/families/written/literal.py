"""Any other piece, evaluated as written, with the tails that it rounds away recovered from its density."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from survgen.calculus.derivatives import derivative
from survgen.calculus.graph import Expr, Node, made_by, substitute
from survgen.calculus.operations import exp, frozen, steered
from survgen.calculus.program import Program
from survgen.calculus.stable import softplus
from survgen.families.chains import Chain, Scale, Step
from survgen.families.written.pieces import ANY_TIME, Piece, trial_values

_ROUNDING = 1e-16
_LAST_LOG_ODDS = 300.0
# Where 1 - G still has half its digits, and a map that tends to a straight line is as close to it.
_LAST_ROUNDED_LOG_ODDS = 18.0
_MOST_DRIFT = 1e-4
# Beyond this, on the link scale, a sum such as 1 + parameter has lost too many of the parameter's digits.
_LAST_LINK = 20.0


def _probability(u: Expr) -> Expr:
    return np.exp(-softplus(-u))


def _barred(value: Expr, where: Expr) -> Expr:
    """The value, with NaN slopes where a search would otherwise climb on the formula's errors."""
    return steered(value, value * np.where(where, np.nan, 1.0))


def _log_tail(naive: Expr, log_density: Expr, decay: Expr, bend: Expr) -> Expr:
    """The log of a tail probability.

    Where the formula would round it away, and the density falls exponentially at the rate ``decay``,
    the tail is density / decay, with a relative error of about bend / decay^2.
    """
    # The rate is taken as a constant. That spares most of the work, and bends slopes only in tails below 1e-8.
    error, decay = frozen(abs(bend) / decay**2), frozen(decay)
    far = (decay > 0) & (error < 1e-4) & (frozen(np.exp(log_density) / decay) * (error + 1e-8) < _ROUNDING)
    # The unused branch gets a harmless argument, so that its derivatives are finite.
    return np.where(far, log_density - np.log(np.where(far, decay, 1.0)), np.log(np.where(far, 1.0, naive)))


def _step(
    source: Scale,
    cdf: Callable[..., Expr],
    argument: Callable[[Expr], Expr],
    parameters: tuple[str, ...],
    trusted: tuple[float, float] = (-_LAST_LOG_ODDS, _LAST_LOG_ODDS),
    cancels: bool = False,
) -> Step:
    def forward(y: Expr, *values: Expr) -> tuple[Expr, Expr]:
        slot = Node()
        lower = cdf(argument(slot), *values)
        upper = 1 - lower
        log_lower, log_upper = np.log(lower), np.log(upper)
        exact = [made_by(tail, exp) for tail in (lower, upper)]  # such a tail's log never underflows
        if exact[0] or exact[1]:
            side, log_tail = (1, log_lower) if exact[0] else (-1, log_upper)
            log_rate = np.log(side * derivative(log_tail, slot))
            log_density = log_rate + log_tail
            if cancels:  # the other tail is lost to rounding all the same
                rise = derivative(log_density, slot)
                other = _log_tail(upper if exact[0] else lower, log_density, -side * rise, derivative(rise, slot))
                log_lower, log_upper = (log_tail, other)[::side]
            log_slope = log_rate - (log_upper if exact[0] else log_lower)
        else:
            log_density = np.log(derivative(lower, slot))
            rise = derivative(log_density, slot)
            bend = derivative(rise, slot)
            log_lower = _log_tail(lower, log_density, rise, bend)
            log_upper = _log_tail(upper, log_density, -rise, bend)
            log_slope = log_density - log_lower - log_upper
        if source is Scale.TIME:
            u, log_slope = substitute([log_lower - log_upper, log_slope], {slot: y})
            return u, log_slope
        # Before G or 1 - G is lost, the map goes on as the straight line that it tends to.
        inside = np.maximum(np.minimum(y, trusted[1]), trusted[0])
        u, log_slope, drift = substitute(
            [log_lower - log_upper, log_slope, derivative(log_slope, slot)], {slot: inside}
        )
        beyond = y - inside
        line = _barred(u + np.exp(log_slope) * beyond, abs(drift * beyond) > _MOST_DRIFT)
        # A line that starts in the opposite tail has the bulk still to cross, and will bend there.
        return _barred(line, u * beyond < 0), log_slope

    return Step(source, Scale.ODDS, forward, parameters)


def _generator_step(piece: Piece) -> Step:
    """A generator's map, believed only as far into each tail as its formula keeps its digits."""

    def cdf(p: Expr, *values: Expr) -> Expr:
        pairs = zip(values, piece.declarations.values(), strict=True)
        return piece.cdf(p, *[_barred(value, abs(declared.to_link(value)) > _LAST_LINK) for value, declared in pairs])

    make = partial(_step, Scale.ODDS, cdf, _probability, tuple(piece.slots))
    slots = [Node() for _ in range(1 + len(piece.slots))]

    def probe(step: Step, log_odds: Any) -> np.ndarray:
        return Program(slots, step.forward(*slots))(np.array([log_odds]), *trial_values(piece.declarations))

    cancels = not np.isfinite(probe(make(), [-45.0, 45.0])).all()

    def reach(side: int) -> float:
        # A slope that has settled, and then changes just where G or 1 - G drops below rounding, is rounding.
        log_slopes = probe(make(cancels=cancels), side * np.array([14.0, 16, 34, 39, 45]))[1]
        with np.errstate(invalid="ignore"):
            drift = np.abs(log_slopes - log_slopes[:, [1]])
        rounded = (drift[:, 0] < 1e-4) & ~(drift[:, 2:] < 1e-2).all(axis=1)
        return side * (_LAST_ROUNDED_LOG_ODDS if rounded.any() else _LAST_LOG_ODDS)

    return make((reach(-1), reach(1)), cancels)


def literal_chain(piece: Piece) -> Chain:
    if not piece.takes_time:
        return (_generator_step(piece),)
    time = (lambda x: x) if piece.start_range == ANY_TIME else np.exp
    return (_step(Scale.TIME, piece.cdf, time, tuple(piece.slots)),)
