"""Inverses of increasing functions that have no closed form."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from survgen.calculus.graph import Expr, Node, Operation
from survgen.calculus.operations import frozen, steered
from survgen.calculus.program import Program

# (y, *parameters) -> (value, log of d value / dy)
IncreasingFunction = Callable[..., tuple[Expr, Expr]]

_MOST_STEPS = 200


def _newton(program: Program, target: Any, guess: Any, *parameters: Any) -> np.ndarray:
    """Newton's method inside a bracket. Values pass through asinh, which tames doubly exponential tails."""
    solvable = np.isfinite(target)
    y = np.where(np.isfinite(guess), guess, 0.0) + np.zeros(np.broadcast(target, *parameters).shape)
    goal = np.arcsinh(target)
    low, high = np.full(y.shape, -np.inf), np.full(y.shape, np.inf)
    previous_move, pending = high, solvable
    for _ in range(_MOST_STEPS):
        value, log_slope = program.run(y, *parameters)
        miss = np.arcsinh(value) - goal
        # A NaN is an overflow, far out on the side where y lies.
        above = np.where(np.isnan(miss), y > 0, miss > 0)
        low, high = np.where(above, low, y), np.where(above, y, high)
        move = -miss * np.hypot(1, value) * np.exp(-log_slope)
        size, reach = np.abs(move), 8 + 8 * np.abs(y)
        close = np.abs(miss) < 1e-9
        sound = (y + move >= low) & (y + move <= high) & (size <= reach) & (close | (size < 0.9 * previous_move))
        if not sound.all():
            middle = np.sinh((np.arcsinh(low) + np.arcsinh(high)) / 2)
            fallback = np.where(np.isfinite(middle), middle - y, np.where(above, -reach, reach))
            move = np.where(sound, move, np.where(close, 0.0, fallback))
        previous_move = np.where(np.isfinite(high - low), np.abs(move), np.inf)
        y = np.where(pending, y + move, y)
        pending = pending & ~close & (np.abs(move) > 4e-16 * np.abs(y))
        if not pending.any():
            break
    return np.where(solvable, y, target)


@lru_cache(maxsize=512)
def _solver(function: IncreasingFunction, n_parameters: int) -> Operation:
    slots = [Node() for _ in range(1 + n_parameters)]
    program = Program(slots, function(*slots))
    return Operation("root", lambda *arrays: _newton(program, *arrays))


def root(function: IncreasingFunction, target: Expr, guess: Expr, parameters: Sequence[Expr]) -> Expr:
    """The y with ``function(y, *parameters) = target``, differentiable twice."""
    solution = _solver(function, len(parameters))(target, guess, *parameters)
    # Each chord step leaves the value alone and makes one more order of derivatives exact.
    value, log_slope = function(solution, *parameters)
    inverse_slope = frozen(np.exp(-log_slope))
    once = steered(solution, (target - value) * inverse_slope)
    return steered(solution, once + (target - function(once, *parameters)[0]) * inverse_slope)
