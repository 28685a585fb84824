"""A costly smooth function of many rows, read from its Chebyshev interpolant (Trefethen 2013).

Rows that share their shapes differ in one number, so a few dozen evaluations serve thousands of them.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

_DEGREE = 64
_ANGLES = np.pi * (np.arange(_DEGREE) + 0.5) / _DEGREE
_NODES = np.cos(_ANGLES)
_TO_COEFFICIENTS = np.cos(np.outer(_ANGLES, np.arange(_DEGREE))) * np.r_[1, np.full(_DEGREE - 1, 2)] / _DEGREE
# An interpolant has converged if so many of its last coefficients are within the tolerance.
_LAST = 6
_FEWEST_ROWS = 3 * _DEGREE


def same_in_every_row(shapes: Sequence[Any]) -> bool:
    """Whether the shapes stay the same along the last axis."""
    return all(np.shape(each)[-1:] in ((), (1,)) for each in shapes)


def share_shapes(y: Any, shapes: Sequence[Any]) -> bool:
    """Whether y has more than a few rows, all with the same shapes."""
    return np.size(y) > 0 and np.shape(y)[-1:] >= (32,) and same_in_every_row(shapes)


def _polynomials(x: np.ndarray) -> np.ndarray:
    """T_n(x), indexed by set of shapes, n and row. T_(m+n) = 2 T_m T_n - T_(m-n) doubles their number at each step."""
    table, m = np.empty((len(x), _DEGREE + 1, x.shape[1])), 1
    table[:, 0], table[:, 1] = 1, x
    while m < _DEGREE:
        new = np.multiply(2 * table[:, m, None], table[:, 1 : m + 1], out=table[:, m + 1 : 2 * m + 1])
        new -= table[:, m - 1 :: -1]
        m *= 2
    return table[:, :-1]


def interpolate(
    function: Callable[..., Any],
    y: np.ndarray,
    shapes: Sequence[Any],
    wanted: np.ndarray,
    tolerances: Any,
    out: np.ndarray,
) -> np.ndarray:
    """Put ``function(y, *shapes)`` into ``out`` where it is ``wanted``, if that pays; and return where it was put.

    The function's results are stacked on a first axis, and each has a tolerance for its absolute error.
    """
    done = np.zeros(y.shape, dtype=bool)
    if not share_shapes(y, shapes) or not (many := wanted.sum(axis=-1) >= _FEWEST_ROWS).any():
        return done
    rows, inside = y[many], wanted[many]
    low, high = (extreme(np.where(inside, rows, np.nan), axis=1)[:, None] for extreme in (np.nanmin, np.nanmax))
    middle, reach = (low + high) / 2, (high - low) / 2
    columns = [np.broadcast_to(each, (*y.shape[:-1], 1))[many] for each in shapes]
    coefficients = np.swapaxes(function(middle + reach * _NODES, *columns), 0, 1) @ _TO_COEFFICIENTS
    converged = (np.abs(coefficients[:, :, -_LAST:]).max(axis=2) < tolerances).all(axis=1) & (reach[:, 0] > 0)
    done[many] = inside = inside & converged[:, None]
    if converged.any():
        x = np.where(inside, (rows - middle) / reach, 0.0)[converged]
        values, sets = coefficients[converged] @ _polynomials(x), done.any(axis=-1)
        out[:, sets] = np.where(inside[converged], values.swapaxes(0, 1), out[:, sets])
    return done
