"""The coordinates that the search moves in.

The parameters that shift and stretch log time are replaced by where two quantiles of the fit lie. Every value of the
generators' parameters is then a fair fit, and the ridges of these likelihoods become straight lines. These are Ross's
(1970) stable parameters. The coordinates that were replaced are called pivots.
"""

from __future__ import annotations

from copy import copy
from functools import cached_property

import numpy as np

from survgen.families.family import Family
from survgen.likelihood.effects import effect_position
from survgen.likelihood.model import Model
from survgen.likelihood.objective import RowFormula, row_program, triangle_places
from survgen.likelihood.structure import own_axes, pivot, symmetries, through_anchors
from survgen.search import thresholds
from survgen.search.placement import Frame, Placement, placement_by_effect, position_at
from survgen.search.thresholds import FIRST_BOX
from survgen.search.whitening import Whitening

Expansion = tuple[np.ndarray, np.ndarray, list[tuple[np.ndarray, np.ndarray]]]


def _outer(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[:, :, None] * b[:, None, :]


class Coordinates:
    """The map from the search's points to a model's coefficients. Both come one a row."""

    def __init__(self, model: Model, frame: Frame, whitening: Whitening | None = None) -> None:
        self.model, self.frame, self.whitening = model, frame, whitening
        family, k, size = model.family, model.n_parameters, len(model.owners)
        # A cured share has no quantiles, so the rest are placed.
        self._first = first = int(family.has_cure)
        self._placed = Family(family.generators[first:], family.base)
        free = tuple(j - first for j in range(first, k) if model.free[j])
        self.shift, self.stretch = (
            None if direction is None else np.r_[np.zeros(first), direction, np.zeros(size - k)]
            for direction in symmetries(self._placed, free)
        )
        # A baseline that nothing shifts, such as a spline, may bring axes of its own.
        self._axes = own_axes(model, frame.anchors, frame.positions) if self.shift is None else None
        if self.shift is None:
            self._placement = None if self._axes else placement_by_effect(model, frame)
        else:
            self._placement = Placement(position_at, np.array(frame.anchors), self.shift, frame.centre, frame.width)
        directions = [None if self._placement is None else self._placement.direction, self.stretch]
        self._directions = [direction for direction in directions if direction is not None]
        self.pivots = [pivot(direction) for direction in self._directions]
        self._others = np.array([j + first for j in free if j + first not in self.pivots], dtype=int)

        self.origin, self.unit = self._origin_and_unit()
        self._linear = np.diag(self.unit)
        self._linear[self.pivots] = 0.0
        self.limit = np.where(np.arange(size) < k, FIRST_BOX, thresholds.SLOPE_BOUND)
        if self._axes is not None:
            self._linear[np.ix_(self._axes.positions, self._axes.positions)] = self._axes.matrix
            self.limit[self._axes.positions] = thresholds.SLOPE_BOUND
        self.limit[self.pivots] = [thresholds.SLOPE_BOUND, thresholds.LOG_SPREAD_BOUND][: len(self.pivots)]

    def _origin_and_unit(self) -> tuple[np.ndarray, np.ndarray]:
        """Coefficients that are in the unit of time are measured from the data, and in units of their spread."""
        model, frame, k = self.model, self.frame, self.model.n_parameters
        origin, unit = np.zeros(len(model.owners)), np.ones(len(model.owners))
        for j, (name, declared) in enumerate(model.family.declarations.items()):
            if j in self.pivots or not model.free[j]:
                continue
            if declared.location:
                origin[j], unit[j] = frame.centre, frame.width
            elif name.startswith("scale") and (self.shift is None or not self.shift[j]):
                origin[j] = np.log(frame.width) if model.family.whole_line else frame.centre
        if self.shift is not None:
            unit[k:] = np.where((self.shift[model.owners[k:]] != 0) & model.free[k:], frame.width, 1.0)
        if (axes := self._axes) is not None:
            origin[axes.positions], unit[axes.positions] = axes.origin, axes.unit[axes.positions]
            of_slopes = axes.unit.copy()
            if (effect := effect_position(model.family)) is not None and model.label(effect) == "time":
                of_slopes[effect] = frame.width
            unit[k:] = np.where(model.free[k:], of_slopes[model.owners[k:]], 1.0)
        return origin, unit

    @cached_property
    def whitened(self) -> Coordinates:
        """The same points, as coefficients of the whitened covariates."""
        plain = copy(self)
        plain.whitening = None
        return plain

    @cached_property
    def is_placed(self) -> np.ndarray:
        """Which coordinates place the fit on the data: the pivots, or a baseline's own axes."""
        placed = np.zeros(len(self.unit), dtype=bool)
        placed[self.pivots if self._axes is None else self._axes.positions] = True
        return placed

    @cached_property
    def open_intercepts(self) -> np.ndarray:
        """The other free intercepts: the ones that starting points must cover."""
        return np.flatnonzero((self.model.free & ~self.is_placed)[: self.model.n_parameters])

    def on_the_data(self, points: np.ndarray) -> np.ndarray:
        """Starts, with a baseline's own axes set to suit their generators. Pivots need no such help."""
        if self._axes is None or not len(self.open_intercepts):
            return points
        coefficients = self.coefficients(self.model.filled(points))
        placed = self.points(through_anchors(self.model, coefficients, self.frame.anchors, self.frame.positions))
        return np.where(self.is_placed, placed.clip(-self.limit, self.limit), points)

    def _measured(self, formula: RowFormula, inputs: np.ndarray, coefficients: np.ndarray, order: int) -> np.ndarray:
        """A formula at two inputs, indexed by point, input and program output."""
        program = row_program(formula, self._placed, 1, tuple((self._others - self._first).tolist()), order)
        # On arrays this small, broadcasting costs more than the arithmetic, so every argument has the full shape.
        links = coefficients.T[self._first : self.model.n_parameters].repeat(2, axis=1)
        results = program.run(np.tile(inputs, len(coefficients)), *links)
        outputs = np.empty((len(results), links.shape[1]))
        for i, result in enumerate(results):
            outputs[i] = result
        return outputs.reshape(len(results), len(coefficients), 2).transpose(1, 2, 0)

    def _placed_values(self, coefficients: np.ndarray, order: int) -> np.ndarray:
        assert self._placement is not None
        return self._measured(self._placement.formula, self._placement.inputs, coefficients, order)

    def _place(self, points: np.ndarray, base: np.ndarray, q: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients, and the factor of the stretch. ``q`` are the placed values before any shift or stretch."""
        placement = self._placement
        assert placement is not None
        factor = np.ones(len(points))
        if self.stretch is not None:
            factor = placement.width * np.exp(points[:, self.pivots[1]]) / (q[:, 1] - q[:, 0])
            base = base + np.log(factor)[:, None] * self.stretch
        middle = placement.centre + placement.width * points[:, self.pivots[0]]
        return base + (middle - factor * (q[:, 0] + q[:, 1]) / 2)[:, None] * placement.direction, factor

    def coefficients(self, points: np.ndarray) -> np.ndarray:
        if self.whitening is not None:
            return self.whitening.to_model(self.whitened.coefficients(points))
        base = self.origin + points @ self._linear.T
        if self._placement is None:
            return base
        with np.errstate(all="ignore"):
            return self._place(points, base, self._placed_values(base, 0)[:, :, 0])[0]

    def points(self, coefficients: np.ndarray) -> np.ndarray:
        """The inverse of ``coefficients``."""
        if self.whitening is not None:
            return self.whitened.points(self.whitening.from_model(coefficients))
        base = coefficients
        for direction, j in zip(self._directions, self.pivots, strict=True):
            base = base - (base[:, j] / direction[j])[:, None] * direction
        points = (base - self.origin) / self.unit
        if (axes := self._axes) is not None:
            points[:, axes.positions] = np.linalg.solve(axes.matrix, (base[:, axes.positions] - axes.origin).T).T
        if (placement := self._placement) is not None:
            with np.errstate(all="ignore"):
                if self.shift is None:  # a map outside the effect, such as a frailty, may bend its move
                    q = self._placed_values(base, 0)[:, :, 0] + coefficients[:, self.pivots]
                else:
                    q = self._placed_values(coefficients, 0)[:, :, 0]
                points[:, self.pivots[0]] = (q.mean(axis=1) - placement.centre) / placement.width
                if self.stretch is not None:
                    points[:, self.pivots[1]] = np.log((q[:, 1] - q[:, 0]) / placement.width)
        return points

    def _bare_expansion(self, points: np.ndarray, base: np.ndarray) -> Expansion:
        """``expansion`` where only the two pivots move the quantiles, so that most of its terms are zero."""
        placement, (place, spread) = self._placement, self.pivots
        assert placement is not None
        jacobian, bend = np.zeros((2, len(points), *self._linear.shape))
        with np.errstate(all="ignore"):
            q = self._placed_values(base, 0)[:, :, 0]
            coefficients, factor = self._place(points, base, q)
            bend[:, spread, spread] = drift = -factor * (q[:, 0] + q[:, 1]) / 2
            jacobian[:, :, spread] = self.stretch + drift[:, None] * placement.direction
        jacobian[:, :, place] = placement.width * placement.direction
        return coefficients, jacobian + self._linear, [(placement.direction, bend)]

    def expansion(self, points: np.ndarray) -> Expansion:
        """The coefficients, their Jacobian, and for each direction the Hessian of the distance moved along it."""
        if self.whitening is not None:
            coefficients, jacobian, bends = self.whitened.expansion(points)
            return self.whitening.to_model(coefficients), self.whitening.basis @ jacobian, bends
        count, size = points.shape
        base, jacobian = self.origin + points @ self._linear.T, self._linear
        if (placement := self._placement) is None:
            return base, np.broadcast_to(jacobian, (count, size, size)), []
        others = self._others
        if not len(others) and self.stretch is not None:
            return self._bare_expansion(points, base)
        with np.errstate(all="ignore"):
            q = self._placed_values(base, 2)
            coefficients, factor = self._place(points, base, q[:, :, 0])
            slope, bend = np.zeros((count, 2, size)), np.zeros((count, 2, size, size))
            slope[:, :, others] = q[:, :, 1 : 1 + len(others)] * self.unit[others]
            bend[:, :, others[:, None], others] = q[:, :, triangle_places(len(others))]
            bend *= self.unit * self.unit[:, None]
            middle_slope, middle_bend = (slope[:, 0] + slope[:, 1]) / 2, (bend[:, 0] + bend[:, 1]) / 2
            bends = []
            if self.stretch is not None:
                gap, middle = (q[:, 1, :1] - q[:, 0, :1]), (q[:, 1, :1] + q[:, 0, :1]) / 2
                log_slope = (slope[:, 0] - slope[:, 1]) / gap
                log_bend = (bend[:, 0] - bend[:, 1]) / gap[:, :, None] + _outer(log_slope, log_slope)
                log_slope[:, self.pivots[1]] = 1
                cross = _outer(log_slope, middle_slope + middle * log_slope / 2)
                middle_bend += middle[:, :, None] * log_bend + cross + cross.swapaxes(1, 2)
                middle_slope += middle * log_slope
                jacobian = jacobian + self.stretch[:, None] * log_slope[:, None, :]
                bends.append((self.stretch, log_bend))
            shift_slope = -factor[:, None] * middle_slope
            shift_slope[:, self.pivots[0]] = placement.width
            bends.append((placement.direction, -factor[:, None, None] * middle_bend))
            return coefficients, jacobian + placement.direction[:, None] * shift_slope[:, None, :], bends

    def sensitivity(self, points: np.ndarray, parameter: int) -> np.ndarray:
        """How far x moves for a unit of one link-scale parameter."""
        coefficients, anchors, step = self.coefficients(points), np.array(self.frame.anchors), 1e-3
        with np.errstate(all="ignore"):
            before = self._measured(position_at, anchors, coefficients, 0)
            coefficients[:, parameter] += step
            return (self._measured(position_at, anchors, coefficients, 0) - before).mean(axis=(1, 2)) / step

    def past_wall(self, coefficients: np.ndarray) -> np.ndarray:
        """How far the log scale is past the soft wall, signed, in units of the wall's distance."""
        if self.shift is None or self.model.family.whole_line:
            return np.zeros(len(coefficients))
        j = self.pivots[0]
        distance = (coefficients[:, j] - self.shift[j] * self.frame.centre) / thresholds.WALL
        return distance - np.minimum(np.maximum(distance, -1), 1)
