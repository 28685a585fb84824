"""Priors. The defaults are independent normals in the search's coordinates, which have no units."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy import special

from survgen.families.parameters import Parameter
from survgen.inference.fitted import FittedModel
from survgen.inference.tables.reported import labels, labels_named
from survgen.likelihood.frailty import VARIANCE
from survgen.likelihood.model import AT_LIMIT, neutral_links
from survgen.search.space import SearchSpace

DEFAULT_SD = {
    # Generators' parameters, the cured share and whatever else has a neutral value: within a factor of 20 of it.
    "generator": 1.5,
    # A gamma's or a Gompertz's shape sets the spread of the data, and so can be far from 1.
    "baseline": 4.0,
    # The middle of the distribution, in widths of the data; and the log of its width over the data's.
    "location": 5.0,
    "spread": 2.0,
    # The effect of one standard deviation of a covariate: in the main or the cure formula, and in any other.
    "covariates": 2.5,
    "ancillary": 1.0,
}
_LOGISTIC_SD = np.pi / np.sqrt(3)
# Between the quartiles of its log time.
_EXPONENTIAL_WIDTH = 1.57
# A frailty's variance is seldom above 2, and is often near 0.
_LOG_FRAILTY_VARIANCE = np.log(0.25)


def checked_sd(prior_sd: Any) -> dict[str, float]:
    given = {} if prior_sd is None else prior_sd if isinstance(prior_sd, Mapping) else {"generator": prior_sd}
    for role, value in given.items():
        if role not in DEFAULT_SD:
            raise ValueError(
                f"prior_sd has no group {role!r}. Choose from {', '.join(DEFAULT_SD)}; for one parameter, use priors."
            )
        if not isinstance(value, Real) or not 0 < float(value) < np.inf:
            raise ValueError(f"prior_sd must be a positive number for {role!r}; got {value!r}.")
    return DEFAULT_SD | dict(given)


def _roles(space: SearchSpace) -> list[str]:
    model = space.problem.model
    family = model.family
    roles = [
        "generator" if name in family._layout.generator_parameters or declared.neutral is not None else "baseline"
        for name, declared in family.declarations.items()
    ]
    for j, role in zip(space.coordinates.pivots, ("location", "spread"), strict=False):
        roles[j] = role
    for j, _ in model.slopes:
        roles.append("covariates" if j == model.slopes[0][0] or (j == 0 and family.has_cure) else "ancillary")
    return roles


def _covariates_reach(space: SearchSpace) -> float:
    """How much more widely the times vary than they do at fixed covariates. Effects can be that much larger."""
    sample = space.subproblems[0].sample
    variance = np.cov(sample.typical_position, aweights=sample.weight, ddof=0)
    return max(1.0, float(np.sqrt(variance)) / (_LOGISTIC_SD * space.pilot.spread))


def _widening(space: SearchSpace) -> float:
    """How many times wider than the search's frame the priors take the data to be.

    Data look no narrower than their own intervals; nor, to a family of fixed spread, than the exponential is.
    """
    sample, coordinates = space.subproblems[0].sample, space.coordinates
    spans = sample.position(sample.upper) - sample.lower_position
    known = np.isfinite(spans)
    least = float(np.average(spans[known], weights=sample.weight[known])) if known.any() else 0.0
    if coordinates.stretch is None and not sample.whole_line:
        least = max(least, _EXPONENTIAL_WIDTH)
    return max(1.0, least / coordinates.frame.width) if coordinates.shift is not None else 1.0


@dataclass(frozen=True)
class Normals:
    """Independent normal distributions, one for each free search coordinate."""

    centre: np.ndarray
    sd: np.ndarray

    @classmethod
    def default(cls, space: SearchSpace, sd_by_role: Mapping[str, float]) -> Normals:
        model, roles = space.problem.model, np.array(_roles(space))
        neutral = np.r_[neutral_links(model.family), np.zeros(len(model.slopes))]
        centre = np.where((roles == "generator") & (np.abs(neutral) < AT_LIMIT), neutral, 0.0)
        centre[[j for j, name in enumerate(model.family.parameters) if name == VARIANCE]] = _LOG_FRAILTY_VARIANCE
        sd = np.array([sd_by_role[role] for role in roles], dtype=float)
        sd[roles == "covariates"] *= _covariates_reach(space)
        widening, coordinates = _widening(space), space.coordinates
        in_widths = (roles == "covariates") & (coordinates.unit == coordinates.frame.width)
        sd[in_widths | (roles == "location")] *= widening
        centre[roles == "spread"] = np.log(widening)
        return cls(centre[model.free], sd[model.free])


@dataclass(frozen=True)
class GivenPrior:
    """A user's prior for the reported value of ``row @ coefficients``, which ``link`` takes to its own scale."""

    row: np.ndarray
    distribution: Any
    link: Parameter

    def log_density(self, coefficients: np.ndarray) -> np.ndarray:
        linked = coefficients @ self.row
        return self.distribution.logpdf(self.link.from_link(linked)) + np.log(np.abs(self.link.slope(linked)))

    def as_normal(self) -> tuple[float, float]:
        """A mean and standard deviation on the link scale, from the part of the prior that the parameter can reach."""
        least, most = self.distribution.cdf([self.link.lower, self.link.upper])
        shares = least + (most - least) * special.ndtr([-1.0, 0.0, 1.0])
        with np.errstate(invalid="ignore"):
            low, middle, high = self.link.to_link(self.distribution.ppf(shares))
            return float(middle), float(abs(high - low)) / 2


def given_priors(fitted: FittedModel, priors: Mapping[Any, Any] | None) -> list[GivenPrior]:
    if priors is not None and not isinstance(priors, Mapping):
        raise ValueError(f"priors is a dictionary, such as {{'shape': scipy.stats.lognorm(0.5)}}; got {priors!r}.")
    model, found = fitted.fit.model, {}
    for name, distribution in (priors or {}).items():
        label, *others = labels_named(fitted, name)
        if others or label in found:
            raise ValueError(f"Give each coefficient one prior, under its own label, such as {label!r}; got {name!r}.")
        if not all(hasattr(distribution, method) for method in ("logpdf", "cdf", "ppf")):
            raise ValueError(
                f"The prior for {name!r} must be a frozen distribution, such as scipy.stats.norm(0, 1); got"
                f" {distribution!r}."
            )
        position = labels(fitted).get_loc(label)
        if fitted.regression is None:
            j = np.flatnonzero(model.free)[position]
            row, link = np.eye(model.n_parameters)[j], model.family.declarations[model.label(j)]
        else:
            row, link = fitted.design.matrix.to_numpy()[position], Parameter(-np.inf, location=True)
        found[label] = GivenPrior(row, distribution, link)
        if not 0 < found[label].as_normal()[1] < np.inf:
            raise ValueError(f"The prior for {name!r} gives no probability to {link.describe(str(name))}.")
    return list(found.values())
