"""The notes of a diagnosis: what the reader should know of a fit, besides the kind of its maximum."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from survgen.likelihood.frailty import variance_position
from survgen.likelihood.hazard_scale import excess_share
from survgen.likelihood.knots import level_notes
from survgen.likelihood.model import Model
from survgen.likelihood.terms import Likelihood
from survgen.samples.sample import Sample
from survgen.search import thresholds
from survgen.search.examination import Examination
from survgen.search.space import SearchSpace

ON_A_STEP = "lie on a sharp step or bump in the fitted density"


def _step(times: np.ndarray, events: float) -> float:
    """The spacing of the grid on which the times lie, if they are tied often; otherwise 0."""
    gaps = np.diff(np.unique(times))
    if not 2 <= len(gaps) < events / 2:
        return 0.0
    multiples = gaps / gaps.min()
    return float(gaps.min()) if np.abs(multiples - multiples.round()).max() < thresholds.OFF_GRID else 0.0


def _rounding_notes(model: Model, sample: Sample, coefficients: np.ndarray) -> list[str]:
    """A flexible density can rise at rounded times and sag between them, and no spike need show.

    Such a fit loses much when each event becomes the interval that it stands for.
    """
    events = sample.weight[sample.exact].sum()
    if sample.truncation is not None or not (step := _step(sample.lower[sample.exact], events)):
        return []
    exact = replace(sample.take(sample.exact), cluster=None)
    blurred = replace(exact, lower=np.maximum(exact.lower - step / 2, exact.entry), upper=exact.upper + step / 2)
    gain = Likelihood(model, exact).total(coefficients) - Likelihood(model, blurred).total(coefficients)
    gain += exact.weight @ np.log(blurred.upper - blurred.lower)
    if exact.background is not None:  # an interval also asks for survival of the background from its start
        gain -= exact.weight @ (exact.background * (exact.lower - blurred.lower))
    if not gain > max(thresholds.ROUNDING_GAIN, thresholds.ROUNDING_GAIN_AN_EVENT * events):
        return []
    return [
        f"The times look rounded to steps of {step:.3g}, and about {gain:.0f} of the log-likelihood comes from taking"
        " them as exact. That flatters this model's AIC and can bend its coefficients: fit the times as intervals."
    ]


def _step_notes(space: SearchSpace, coefficients: np.ndarray) -> list[str]:
    """Slopes can line up more events on a step than the spike rule can call a few, and still do so by chance."""
    if space.has_one_peak or not space.problem.model.slopes:
        return []
    if not (events := space.subproblems[-1].spike_rule.balanced_events(coefficients[None])[0]):
        return []
    return [
        f"About {events:.0f} events {ON_A_STEP}, and supply much of the"
        " information about the covariates' effects. If they were lined up by chance, the standard errors are too"
        " small: compare the effects with those of a simpler family, or of a fit with shrinkage."
    ]


def _excess_is_slight(model: Model, sample: Sample, coefficients: np.ndarray) -> bool:
    if sample.background is None:
        return False
    shares = excess_share(model.distribution(coefficients, sample.covariates), sample)
    return bool(shares @ sample.weight < thresholds.SLIGHT_EXCESS * (sample.ended @ sample.weight))


def notes_on(
    space: SearchSpace, found: Examination, coefficients: np.ndarray, limits: dict[int, float], stalled: bool
) -> list[str]:
    """``limits`` maps each coefficient that runs off to where it goes."""
    model, sample = space.problem.model, space.subproblems[0].sample
    no_frailty = limits == {variance_position(model.family): 0.0}
    unsettled = bool(found.running or found.flat or stalled) and not no_frailty
    notes = []
    if stalled:
        notes.append(
            "The fit was still improving, slowly, where the search or the arithmetic reached its limit, so this is not"
            " a proper peak, and its standard errors are rough."
        )
    if space.admits_ends:
        notes.append("In that limit the distribution stops dead at the first or last event.")
    if space.problem.method == "moments" and found.top.value[0] < -thresholds.MOMENTS_MATCHED:
        notes.append("No member of the family has exactly the sample's moments; this one comes nearest.")
    if unsettled and sample.truncation is not None:
        notes.append(
            "With right truncation only the shape within the windows is seen. If they cover just the start of the"
            " distribution, its scale runs off, and untruncated curves, quantiles and means cannot be estimated: fix"
            " the scale from outside knowledge, or follow up for longer."
        )
    if unsettled and _excess_is_slight(model, sample, coefficients):
        notes.append(
            "The excess hazard may be going to 0, if the background accounts for the deaths: check that it is per unit"
            " of the fit's time."
        )
    if no_frailty:
        notes.append("The clusters differ no more than chance explains, so this is the fit without a frailty.")
    notes += _rounding_notes(model, sample, coefficients) + _step_notes(space, coefficients)
    return notes + level_notes(model, space.subsampler.whole, coefficients)
