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
_FEW = 200
_GRID = np.sinh(np.linspace(-7, 7, 29))


def _bracketed(program: Program, goal: Any, like: np.ndarray, parameters: Sequence[Any]) -> tuple[np.ndarray, ...]:
    """A start, a bracket and a point with no overflow, from one pass over a grid: for small arrays, one step's work."""
    grid = _GRID.reshape(-1, *[1] * like.ndim) + np.zeros(like.shape)
    miss = np.arcsinh(program.run(grid, *parameters)[0]) - goal
    sound = _GRID[np.argmin(np.nan_to_num(np.abs(miss), nan=np.inf), axis=0)]
    above = np.where(np.isnan(miss), grid > sound, miss > 0)
    count = np.argmax(np.r_[above, np.ones((1, *like.shape), dtype=bool)], axis=0)
    edges = np.r_[-np.inf, _GRID, np.inf]
    low, high = edges[count], edges[count + 1]
    short, over = (np.take_along_axis(miss, np.clip(i, 0, len(_GRID) - 1)[None], 0)[0] for i in (count - 1, count))
    share = np.nan_to_num(short / (short - over), nan=0.5, posinf=0.5, neginf=0.5)
    return np.where(np.isinf(low), high, np.where(np.isinf(high), low, low + share * (high - low))), low, high, sound


def _newton(program: Program, target: Any, guess: Any, *parameters: Any) -> np.ndarray:
    """Newton's method inside a bracket. Values pass through asinh, which tames doubly exponential tails."""
    solvable = np.isfinite(target)
    y = np.where(np.isfinite(guess), guess, 0.0) + np.zeros(np.broadcast(target, *parameters).shape)
    goal = np.arcsinh(target)
    low, high = np.full(y.shape, -np.inf), np.full(y.shape, np.inf)
    previous_move, pending, computable = high, solvable, np.zeros(y.shape)
    if y.size <= _FEW and not np.any(guess):
        y, low, high, computable = _bracketed(program, goal, y, parameters)
    for _ in range(_MOST_STEPS):
        value, log_slope = program.run(y, *parameters)
        miss = np.arcsinh(value) - goal
        move = -miss * np.hypot(1, value) * np.exp(-log_slope)
        size, close = np.abs(move), np.abs(miss) < 1e-9
        if (close & (size < 1e-6)).all():  # the last step needs no safeguard, and after a good guess it is the first
            return np.where(pending, y + move, y)
        # A NaN is an overflow, far out on the side where y lies.
        above = np.where(np.isnan(miss), y > computable, miss > 0)
        low, high, reach = np.where(above, low, y), np.where(above, y, high), 8 + 8 * np.abs(y)
        sound = (y + move >= low) & (y + move <= high) & (size <= reach) & (close | (size < 0.9 * previous_move))
        if not sound.all():
            middle = np.sinh((np.arcsinh(low) + np.arcsinh(high)) / 2)
            fallback = np.where(np.isfinite(middle), middle - y, np.where(above, -reach, reach))
            move = np.where(sound, move, np.where(close, 0.0, fallback))
        previous_move = np.where(np.isfinite(high - low), np.abs(move), np.inf)
        y = np.where(pending, y + move, y)
        pending = pending & ~close & (np.abs(move) > 4e-16 * np.maximum(np.abs(y), 1))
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
