"""A quick log-logistic fit, which tells the search where the data lie and how widely."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from survgen.families.baselines import LogLogistic
from survgen.likelihood.model import Model
from survgen.likelihood.terms import Likelihood
from survgen.samples.sample import Sample, weighted_quantiles
from survgen.search import thresholds
from survgen.search.coordinates import Coordinates
from survgen.search.merit import MeritFunction
from survgen.search.placement import Frame
from survgen.search.trust_region import ascend
from survgen.search.whitening import Whitening

_QUARTILE = float(np.log(3))


@dataclass(frozen=True)
class Pilot:
    """``slopes`` are the covariates' effects on x, for the first parameter that has any. ``spread`` is the
    logistic scale of x about them. The pilot ``collapsed`` if the data can be fitted with no spread at all."""

    frame: Frame
    slopes: np.ndarray
    spread: float
    collapsed: bool


def _least_squares_start(position: np.ndarray, design: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The log of the spread, the place and the slopes, as if no row were censored. ``position`` is standardised."""
    weighted = design * (weight / weight.sum())
    slopes = np.linalg.lstsq(weighted @ design.T, weighted @ position, rcond=1 / thresholds.WELL_CONDITIONED)[0]
    explained = min(slopes @ weighted @ position, thresholds.PILOT_MOST_EXPLAINED)
    return np.r_[np.log1p(-explained) / 2, 0.0, slopes][None]


def run_pilot(
    model: Model, sample: Sample, whitening: Whitening | None = None, hurried: bool = False, bare: bool = False
) -> Pilot:
    """A ``hurried`` pilot stops early, and for a ``bare`` location and scale it starts from least squares."""
    if whitening is not None:
        sample = whitening.applied_to(sample)
    position, weight = sample.typical_position, sample.weight
    centre = float(np.average(position, weights=weight))
    ends = sample.position(np.r_[sample.lower, sample.upper])
    width = float(np.sqrt(np.average((position - centre) ** 2, weights=weight)))
    if width <= 1e-13 * max(abs(centre), 1):
        width = float(np.ptp(ends[np.isfinite(ends)])) or (abs(centre) if sample.whole_line else 0.0) or 1.0
    design = sample.covariates[model.slopes[0][0]] if model.slopes else np.zeros((0, len(sample)))

    # The pilot sees standardised positions, so it serves the whole line too.
    scaled = replace(sample.on_whole_line(centre, width), covariates={1: design} if len(design) else {})
    logistic = Model(LogLogistic(), tuple((1, str(i)) for i in range(len(design))))
    level = float(special.logit(np.average(sample.ended, weights=weight) / 2).clip(thresholds.ANCHOR_MIDDLE[0]))
    coordinates = Coordinates(logistic, Frame((level - _QUARTILE, level + _QUARTILE), 0.0, 1.0))
    start = np.zeros((1, 2 + len(design)))
    limit = np.r_[thresholds.PILOT_SPREAD_BOUND, np.full(1 + len(design), thresholds.PILOT_BOUND)]
    merit = MeritFunction(Likelihood(logistic, scaled), coordinates, 1 / sample.event_weight)
    first = _least_squares_start(scaled.typical_position, design, weight) if hurried and bare else start
    tolerance = thresholds.ON_ONE_PEAK if hurried else thresholds.PILOT_TOLERANCE
    top = ascend(merit, first, limit, ~logistic.free, tolerance=tolerance, most_steps=thresholds.PILOT_STEPS)
    collapsed = bool(top.points[0, 0] < 1 - thresholds.PILOT_SPREAD_BOUND)
    fitted = coordinates.coefficients(start if collapsed else top.points)[0]
    spread, slopes = float(np.exp(-fitted[0])), fitted[2:]

    # Quantiles are placed where the events are, which under heavy censoring is far from the quartiles.
    log_odds = (scaled.typical_position - fitted[1] - slopes @ design) / spread
    events = sample.ended if sample.ended.any() else slice(None)
    low, high = weighted_quantiles(log_odds[events], weight[events], [0.25, 0.75])
    middle = float(np.clip((low + high) / 2, *thresholds.ANCHOR_MIDDLE))
    gap = float(np.clip(high - low, *thresholds.ANCHOR_GAP))
    frame = Frame(
        (middle - gap / 2, middle + gap / 2), centre + width * (fitted[1] + spread * middle), width * spread * gap
    )
    if whitening is not None:
        block = model.blocks[model.slopes[0][0]]
        slopes = whitening.basis[block, block] @ slopes
    return Pilot(frame, slopes * width, spread * width, collapsed)
