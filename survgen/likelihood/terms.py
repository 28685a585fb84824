"""The one log-likelihood, on the time scale, for every kind of censoring and truncation, and for excess hazards."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from survgen.calculus.graph import Expr
from survgen.calculus.stable import log_one_minus_exp, softplus
from survgen.families.family import Family
from survgen.families.formulas import state_at
from survgen.likelihood.clusters import ClusterSum
from survgen.likelihood.frailty import frailty_of
from survgen.likelihood.model import Model
from survgen.likelihood.objective import Derivatives, RowFormula, RowSum, Term
from survgen.samples.sample import Sample, columns_at


def _log_density(family: Family, links: Sequence[Expr], x: Expr) -> Expr:
    return state_at(family, x, links).log_pdf - (0 if family.whole_line else x)


def _log_density_or_survival(family: Family, links: Sequence[Expr], x: Expr, event: Expr) -> Expr:
    state = state_at(family, x, links)
    return event * (state.log_hazard - (0 if family.whole_line else x)) + state.log_sf


def _log_cdf(family: Family, links: Sequence[Expr], x: Expr) -> Expr:
    return state_at(family, x, links).log_cdf


def _log_mass(family: Family, links: Sequence[Expr], low: Expr, high: Expr) -> Expr:
    """F(high) - F(low) = F(high) S(low) (1 - odds(low)/odds(high)), which cancels in neither tail."""
    below, above = state_at(family, low, links).log_odds, state_at(family, high, links).log_odds
    return log_one_minus_exp(below - above) - softplus(-above) - softplus(below)


def _log_excess_density_or_survival(
    family: Family, links: Sequence[Expr], x: Expr, event: Expr, log_background: Expr
) -> Expr:
    """d log(h* + h) - H. The population's own survival has no parameters, and is left out."""
    state = state_at(family, x, links)
    return event * np.logaddexp(state.log_hazard - x, log_background) + state.log_sf


def _log_excess_cdf(family: Family, links: Sequence[Expr], x: Expr, expected: Expr) -> Expr:
    """1 - S(x) exp(-expected), where ``expected`` is the population's hazard accrued over the interval."""
    return log_one_minus_exp(state_at(family, x, links).log_sf - expected)


def _log_excess_mass(family: Family, links: Sequence[Expr], low: Expr, high: Expr, expected: Expr) -> Expr:
    before, after = state_at(family, low, links).log_sf, state_at(family, high, links).log_sf
    return before + log_one_minus_exp(after - before - expected)


def _point_term(sample: Sample, points: np.ndarray, entered: np.ndarray) -> Term:
    """Exact and right-censored rows. Dividing by S(entry) is a censored row of negative weight."""
    rows: Any = slice(None)
    x, events, weight, covariates = sample.lower_position, sample.exact, sample.weight, sample.covariates
    if not points.all() or entered.any():  # the common case copies nothing
        rows = np.r_[np.flatnonzero(points), np.flatnonzero(entered)]
        x = np.r_[x[points], sample.position(sample.entry[entered])]
        events = np.r_[events[points], np.zeros(entered.sum())]
        weight, covariates = np.r_[weight[points], -weight[entered]], columns_at(covariates, rows)
    if sample.background is not None:
        with np.errstate(divide="ignore"):
            inputs = (x, 1.0 * events, np.log(sample.background[rows]))
        return Term(_log_excess_density_or_survival, inputs, weight, covariates, rows)
    if events.all():
        return Term(_log_density, (x,), weight, covariates, rows)
    return Term(_log_density_or_survival, (x, 1.0 * events), weight, covariates, rows)


def _interval_terms(sample: Sample, chosen: np.ndarray, lower: np.ndarray, upper: np.ndarray, sign: int) -> list[Term]:
    """The log probability that each chosen row's lifetime lies between these bounds, times ``sign``."""
    terms = []
    for from_origin, plain, excess in ((True, _log_cdf, _log_excess_cdf), (False, _log_mass, _log_excess_mass)):
        rows = np.flatnonzero(chosen & ((lower == sample.origin) == from_origin))
        inputs = tuple(sample.position(bound[rows]) for bound in ([upper] if from_origin else [lower, upper]))
        formula: RowFormula = plain if sample.background is None else excess
        if sample.background is not None:
            inputs += (sample.background[rows] * (upper[rows] - lower[rows]),)
        terms.append(Term(formula, inputs, sign * sample.weight[rows], columns_at(sample.covariates, rows), rows))
    return terms


def _terms(sample: Sample) -> list[Term]:
    used, upper, bounded = sample.informative, sample.upper, sample.ended
    entered, windows = used & (sample.entry > sample.origin), []
    if sample.truncation is not None:
        # Such a row is divided by the probability of its window, and even a censored one ends within it.
        truncated = used & np.isfinite(sample.truncation)
        upper, bounded, entered = np.minimum(upper, sample.truncation), bounded | truncated, entered & ~truncated
        windows = _interval_terms(sample, truncated, sample.entry, sample.truncation, -1)
    bracketed = used & bounded & ~sample.exact
    intervals = _interval_terms(sample, bracketed, sample.lower, upper, 1) if bracketed.any() else []
    return [_point_term(sample, used & ~bracketed, entered), *_joined([*intervals, *windows])]


def _joined(terms: list[Term]) -> list[Term]:
    """One term a formula, so that samples can be stacked."""
    joined = []
    for formula in dict.fromkeys(term.formula for term in terms):
        first, *others = alike = [term for term in terms if term.formula is formula]
        if others:
            inputs = tuple(np.concatenate(values) for values in zip(*(term.inputs for term in alike), strict=True))
            covariates = {j: np.hstack([term.covariates[j] for term in alike]) for j in first.covariates}
            weight, rows = np.concatenate([term.weight for term in alike]), np.concatenate([t.rows for t in alike])
            first = Term(formula, inputs, weight, covariates, rows)
        joined.append(first)
    return joined


def shares_frailty(model: Model, sample: Sample) -> bool:
    """Whether the likelihood is a sum over clusters. Without clusters, each row has a frailty of its own."""
    return sample.cluster is not None and frailty_of(model.family) is not None


class Likelihood(RowSum):
    """A sum over rows; or, under a shared frailty, over ``clusters``, and then it cannot be stacked with others."""

    def __init__(self, model: Model, sample: Sample) -> None:
        frailty = frailty_of(model.family)
        self.clusters = ClusterSum(model, frailty, sample) if frailty and sample.cluster is not None else None
        super().__init__(model, [] if self.clusters else _terms(sample))
        self.sample = sample

    def value(self, points: np.ndarray, which: np.ndarray | None = None) -> np.ndarray:
        return self.clusters.value(points) if self.clusters else super().value(points, which)

    def derivatives(self, points: np.ndarray, which: np.ndarray | None = None) -> Derivatives:
        return self.clusters.derivatives(points) if self.clusters else super().derivatives(points, which)

    def contributions(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log-likelihood of each independent unit (a row, or a cluster under a frailty), and its weight."""
        if self.clusters:
            values, weights = self.clusters.contributions(point)
        else:
            values, weights = np.zeros(len(self.sample)), self.sample.weight
            for term in self.terms:
                signed = self.row_values(term, point[None])[0, 0] * np.sign(term.weight)
                with np.errstate(invalid="ignore"):
                    values += np.bincount(np.arange(len(values))[term.rows], signed, len(values))
        return np.where(np.isfinite(values), values, -np.inf), weights

    def total(self, point: np.ndarray) -> float:
        """The log-likelihood of any rows, fitted or new. An overflow is a probability below any float."""
        return float(np.nan_to_num(self.value(point[None])[0], nan=-np.inf, neginf=-np.inf))

    def scores(self, point: np.ndarray) -> np.ndarray:
        """The gradient of each row's own log-likelihood, unweighted."""
        if self.clusters:
            return self.clusters.scores(point)
        scores = np.zeros((len(self.sample), len(point)))
        for term in self.terms:
            signed = self.row_gradients(term, point) * np.sign(term.weight)[:, None]
            if isinstance(term.rows, slice):
                scores += signed
            else:
                np.add.at(scores, term.rows, signed)
        return scores

    def gradient_noise(self, point: np.ndarray) -> np.ndarray:
        """Rows R with R'R the gradient's variance: the meat of a sandwich. Weights count as sampling weights."""
        weighted = self.scores(point) * self.sample.weight[:, None]
        if self.sample.cluster is None:
            return weighted
        return np.column_stack([np.bincount(self.sample.cluster, column) for column in weighted.T])
