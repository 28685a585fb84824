"""How well a mixture of fitted models describes rows, fitted or new."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from survgen.design.columns import as_frame
from survgen.design.counts import as_counts, quantile
from survgen.design.specification import counted_rows
from survgen.inference.assessment.pairs import harrell_concordance
from survgen.inference.fitted import FittedModel
from survgen.inference.prediction.mixture import Members, MixtureDistribution
from survgen.likelihood.model import Model
from survgen.likelihood.terms import Likelihood, shares_frailty
from survgen.parallel import counting
from survgen.samples.sample import Sample
from survgen.samples.validation import validated_sample


def _log_chance_seen(model: Model, sample: Sample, point: np.ndarray) -> np.ndarray | float:
    """The log of the chance that each row would enter the sample. A frailty's clusters are taken as they come."""
    if shares_frailty(model, sample) or not (sample.is_truncated or sample.truncation is not None):
        return 0.0
    lifetime = model.distribution(point, sample.covariates)
    entered = lifetime.logsf(sample.entry)
    if sample.truncation is None:
        return entered
    beyond = np.where(np.isinf(sample.truncation), -np.inf, lifetime.logsf(sample.truncation))
    return np.where(entered == -np.inf, -np.inf, entered + np.log(-np.expm1(beyond - entered)))


def _mean_log_likelihood(members: Sequence[Members], sample_for: Callable[[FittedModel], Sample]) -> float:
    """That a row was seen at all is evidence too, so each member's weight is multiplied by its chance of that."""
    joint: Any = -np.inf
    seen: Any = -np.inf
    total = sum(len(some.weights) for some in members)
    with counting("score", total) as on_step, np.errstate(all="ignore"):
        for fitted, coefficients, weights in members:
            sample = sample_for(fitted)
            likelihood = Likelihood(fitted.fit.model, sample)
            for point, weight in zip(coefficients, weights, strict=True):
                values, counts = likelihood.contributions(point)
                share = np.log(weight) + _log_chance_seen(fitted.fit.model, sample, point)
                joint, seen = np.logaddexp(joint, share + values), np.logaddexp(seen, share)
                on_step()
        return float(np.where(counts > 0, joint - seen, 0.0) @ counts / sample.weight.sum())


def score_frame(members: Sequence[Members], df: pd.DataFrame, scoring_method: str = "log_likelihood") -> float:
    if scoring_method not in ("log_likelihood", "concordance_index"):
        raise ValueError(f"Unknown scoring_method {scoring_method!r}. Choose 'log_likelihood' or 'concordance_index'.")
    design = members[0].fitted.design
    df = counted_rows(as_frame(df), design.outcome)
    if scoring_method == "log_likelihood":
        return _mean_log_likelihood(members, lambda fitted: fitted.design.sample(df))
    sample = design.sample(df)
    if not sample.is_right_censored:
        raise ValueError("Concordance needs exact and right-censored times.")
    # A mixture's medians may be infinite, so rows are ranked by the hazard accrued by a typical time.
    risk = MixtureDistribution(members, df).cumulative_hazard(quantile(sample.lower, as_counts(sample.weight), 0.5))
    return harrell_concordance(sample.entry, sample.lower, sample.exact, sample.weight, risk)


def score_sample(
    members: Sequence[Members],
    durations: Any,
    event_observed: Any = None,
    *,
    entry: Any = None,
    weights: Any = None,
    background: Any = None,
    truncation: Any = None,
) -> float:
    fitted = members[0].fitted
    if fitted.censoring == "interval" and len(durations) != 2:
        raise ValueError("For interval censoring, give the pair (lower_bound, upper_bound) as durations.")
    paired = fitted.censoring == "interval"
    inputs = {"lower_bound": durations[0], "upper_bound": durations[1]} if paired else {"durations": durations}
    inputs |= {"event_observed": event_observed, "entry": entry, "weights": weights}
    inputs |= {"background": background, "truncation": truncation}
    sample = validated_sample(fitted.censoring, inputs, whole_line=fitted.family.whole_line)
    return _mean_log_likelihood(members, lambda _: sample)
