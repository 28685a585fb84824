"""From a request and some rows to a ``Quantity``: a function of the coefficients, in batches and with its Jacobian."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd

from survgen.errors import warn
from survgen.inference.fitted import FittedModel
from survgen.inference.intervals.engine import Quantity
from survgen.inference.prediction.areas import cost_of
from survgen.inference.prediction.assumptions import Background
from survgen.inference.prediction.population import Population
from survgen.inference.prediction.requests import Request, survived_times
from survgen.inference.prediction.sloped import Sloped, where
from survgen.inference.prediction.subjects import Subjects
from survgen.parallel import with_progress

# (coefficient vectors, whether slopes are wanted) -> linked values, one set a vector, with slopes in the coefficients
Evaluator = Callable[[np.ndarray, bool], Any]

# A discount that leaves less than this of the last day of follow-up was probably meant for a longer unit of time.
_SUSPECT_DISCOUNT = 0.01
_VECTORS_AT_ONCE = 256
_FAR = 1e30


def as_quantity(evaluate: Evaluator, unlink: Callable[[Any], Any], coarse: Evaluator | None = None) -> Quantity:
    def batched(points: np.ndarray) -> np.ndarray:
        parts = np.array_split(points, 1 + len(points) // _VECTORS_AT_ONCE)
        shown = with_progress(parts, "draws", len(parts)) if len(parts) > 1 else parts
        with np.errstate(all="ignore"):
            return np.concatenate([evaluate(part, False).value for part in shown])

    @lru_cache(maxsize=1)  # an interval asks for the values, and then for the slopes once for each of its fits
    def sloped_at(*coefficients: float) -> Any:
        with np.errstate(all="ignore"):
            return evaluate(np.array([coefficients]), True)

    return Quantity(
        lambda coefficients: batched(coefficients[None])[0],
        unlink,
        batched,
        jacobian=lambda coefficients: np.moveaxis(sloped_at(*coefficients).slopes[:, 0], 0, -1),
        coarse=None if coarse is None else as_quantity(coarse, unlink),
        with_jacobian=lambda coefficients: sloped_at(*coefficients).value[0].copy(),
    )


def check_request(fitted: FittedModel, request: Request, background: Any, waning: Any) -> None:
    """Refuse what has no meaning for this model, and question a discount that does not suit its unit of time."""
    if (background is not None or waning is not None) and request.argument == "time" and (request.points < 0).any():
        raise ValueError("With background mortality or a waning effect, times cannot be negative.")
    if isinstance(background, Background) and background.how == "floor" and "a background hazard" in fitted.extras:
        raise ValueError(
            "This model describes the hazard in excess of the population's, so a floor has no meaning for it. Use"
            " how='added'."
        )
    if request.force:
        question_discount(request.force, fitted.timeline.max())


def question_discount(force: float, follow_up: float) -> None:
    if np.exp(-force * follow_up) < _SUSPECT_DISCOUNT:
        rate = np.expm1(force)
        warn(
            f"A discount of {rate:g} applies to each unit of the fit's time, so it leaves next to nothing of time"
            f" {follow_up:g}, where follow-up ends. For a yearly rate and times in days, give"
            f" {1 + rate:g} ** (1 / 365.25) - 1.",
            UserWarning,
        )


def row_quantity(
    fitted: FittedModel,
    request: Request,
    df: pd.DataFrame | None,
    conditional_after: Any = None,
    background: Any = None,
    waning: Any = None,
) -> Quantity:
    """The request for each row of ``df`` (None for one sample). Its values have a row a point and a column a row."""
    check_request(fitted, request, background, waning)
    count, whole_line = 1 if df is None else len(df), fitted.family.whole_line
    after = survived_times(conditional_after, count, whole_line)
    horizon = request.horizon + (0.0 if after is None else after.max(initial=0.0))
    subjects, width = Subjects.of(fitted, df, horizon, background, waning), len(request.points)
    is_area = request.name in ("restricted_mean", "mean", "mean_residual_life")
    cost = cost_of(request.points) * 8 if is_area and subjects.is_adjusted else width * (16 if is_area else 1)

    def evaluate(points: np.ndarray, sloped: bool) -> Sloped:
        values = np.empty((len(points), width, count))
        slopes = np.zeros((points.shape[1], *values.shape)) if sloped else None
        for some, rows in subjects.blocks(len(points), cost) if values.size else ():
            block, survived = subjects.take(rows), None if after is None else np.broadcast_to(after, count)[rows]
            found = request.linked(block.lifetimes(points[some], sloped), survived)
            values[some, :, rows] = found.value
            if slopes is not None and found.slopes is not None:
                slopes[:, some, :, rows] = block.pulled_back(found.slopes, points.shape[1])
        return Sloped(values, slopes)

    return as_quantity(evaluate, lambda linked: request.unlinked(linked, whole_line))


class Average:
    """A request for the average of some rows, weighted. ``coefficients`` are the estimates."""

    def __init__(self, request: Request, subjects: Subjects, weight: np.ndarray, coefficients: np.ndarray) -> None:
        self.request, self.rows, self.coefficients = request, subjects.merged(weight), coefficients
        self.few_rows = self.rows[0].coarsened(self.rows[1], coefficients, 3 if subjects.is_adjusted else 6)

    def linked(self, points: np.ndarray, sloped: bool, coarse: bool = False) -> Any:
        subjects, share = self.few_rows if coarse and self.few_rows else self.rows
        return self.request.linked(Population(subjects, share, points, sloped)).linear(lambda y: y[..., 0])

    def unlinked(self, linked: Any) -> Any:
        if isinstance(linked, Sloped):
            return self.request.unlinked(linked.linear(lambda y: y[..., None])).linear(lambda y: y[..., 0])
        return self.request.unlinked(linked[..., None])[..., 0]

    @property
    def quantity(self) -> Quantity:
        return as_quantity(self.linked, self.unlinked, partial(self.linked, coarse=True) if self.few_rows else None)

    @cached_property
    def _is_endless(self) -> np.ndarray:
        return np.isposinf(self.linked(self.coefficients[None], False).value)

    def _far_survival(self, points: np.ndarray) -> np.ndarray:
        subjects, share = self.few_rows or self.rows
        return Population(subjects, share, points, False).logs("log_sf", np.full((1, 1, 1), _FAR)).value[..., 0]

    def against(self, reference: Average, kind: str) -> Quantity:
        """The difference from the reference, or the ratio to it."""
        # A difference of probabilities lies in [-1, 1], and so does its interval.
        bounded = self.request.name in ("survival", "cdf")
        unlink: Any = np.exp if kind == "ratio" else np.tanh if bounded else np.asarray

        def linked(points: np.ndarray, sloped: bool, coarse: bool = False) -> Any:
            first, second = (each.unlinked(each.linked(points, sloped, coarse)) for each in (reference, self))
            if kind == "ratio":
                return np.log(second / first)
            if bounded:
                return np.arctanh(second - first)
            # On the way from the estimate to where both lives are endless, the longer one's lead grows without limit.
            endless = np.isinf(first.value) & np.isinf(second.value)
            if np.isinf(self.request.horizon) and endless.any():
                endless &= ~(self._is_endless & reference._is_endless)
                lead = np.sign(self._far_survival(points) - reference._far_survival(points)) * np.inf
                return where(endless, lead, second - first)
            return second - first

        has_stand_in = self.few_rows or reference.few_rows
        return as_quantity(linked, unlink, partial(linked, coarse=True) if has_stand_in else None)
