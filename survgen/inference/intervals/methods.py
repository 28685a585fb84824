"""The one way to an interval for any quantity, by whichever method is asked for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from lifelines.exceptions import ApproximationWarning

from survgen.errors import warn
from survgen.inference.fitted import FittedModel
from survgen.inference.intervals.adequacy import agree, plainly_adequate
from survgen.inference.intervals.bootstrap import Bootstrap, bootstrap_draws
from survgen.inference.intervals.engine import Quantity, percentiles
from survgen.inference.intervals.keeping import has_lasso, has_region
from survgen.inference.intervals.likelihood import SIDES, likelihood_ends
from survgen.inference.intervals.part import Part, parts_of
from survgen.inference.intervals.probes import has_close_rival, probes_of
from survgen.inference.levels import critical_value

METHODS = ("auto", "likelihood", "delta", "bootstrap")
# A penalty that moves the estimate by more standard errors than this is worth a warning.
_MOST_PULL = 1.0
# With nothing to check it by, the delta method is trusted while no shape has a larger error on its link scale.
_MOST_SHAPE_ERROR = 0.2


@dataclass(frozen=True)
class Bounds:
    """``values`` stacks the estimates, the lower and the upper bounds. ``methods`` names each estimate's method.

    ``linked`` is the same stack on the link scale, in that scale's order.
    """

    values: np.ndarray
    methods: np.ndarray
    linked: np.ndarray | None = None


def _looks_doubtful(fitted: FittedModel) -> bool:
    fit, names = fitted.fit, fitted.fit.model.family.parameters
    shapes = [j for j, name in enumerate(names) if not name.startswith(("scale", "loc"))]
    vague = (np.linalg.norm(fit.root[shapes], axis=1) > _MOST_SHAPE_ERROR).any()
    return bool(fit.diagnosis.status != "regular" or has_close_rival(fitted) or vague)


def _can_use_likelihood(fitted: FittedModel, method: str) -> bool:
    """Whether it can; with a warning if it cannot and that matters, or if a penalty makes any interval doubtful."""
    if has_lasso(fitted):
        warn(
            "These are delta-method intervals that take the lasso's choice of covariates as given, so they are too"
            " narrow: a lasso's likelihood has corners, and no chi-squared cut applies to it. For intervals that"
            " hold, fit without l1_ratio. method='delta' gives these without a warning.",
            ApproximationWarning,
        )
    elif not has_region(fitted):
        if method == "likelihood":
            raise ValueError(
                "This model was saved by an earlier release, without what likelihood intervals need. Fit it and save"
                " it again, or use method='delta'."
            )
        if _looks_doubtful(fitted):
            warn(
                "These delta-method intervals may be much too narrow, above all beyond follow-up, since the data do"
                " not settle this model's shape. The file was saved by an earlier release, without what likelihood"
                " intervals need: fit the model and save it again.",
                ApproximationWarning,
            )
    elif (pull := probes_of(fitted).pull) > _MOST_PULL:
        warn(
            f"The penalty moves the estimate by up to {pull:.1f} standard errors. These intervals treat it as prior"
            " knowledge, so they hold only if the true coefficients are as small as it supposes. For intervals that"
            " rest on the data alone, fit without the penalty.",
            ApproximationWarning,
        )
    return has_region(fitted)


def _delta_ends(parts: Sequence[Part], z: float) -> np.ndarray:
    centre, error = parts[0].centre, np.hypot.reduce([part.error for part in parts], axis=0)
    return centre + SIDES * np.where(np.isinf(centre), 0.0, z * error)


def _ends(parts: Sequence[Part], z: float, method: str) -> tuple[np.ndarray, np.ndarray]:
    """The ends on the link scale, and which of them are the delta method's."""
    everywhere = np.ones(len(parts[0].centre), dtype=bool)
    if method == "delta" or not all(_can_use_likelihood(part.fitted, method) for part in parts):
        return _delta_ends(parts, z), everywhere
    if method == "likelihood":
        return likelihood_ends(parts, z), ~everywhere
    delta, adequate = _delta_ends(parts, z), plainly_adequate(parts, z)
    if adequate.all():
        return delta, adequate
    likelihood = likelihood_ends(parts, z)
    adequate |= agree(parts, delta, likelihood, z)
    return np.where(adequate, delta, likelihood), adequate


def bounds(
    quantity: Quantity,
    fitted: FittedModel | Sequence[FittedModel],
    alpha: float | None = None,
    method: Any = "auto",
    **bootstrap_options: Any,
) -> Bounds:
    """The quantity with its interval.

    ``method`` is one of ``METHODS``, a ``Bootstrap``, an array of bootstrap draws, or a function of the quantity and
    alpha that returns the stacked values. Several models are independent parts of one likelihood, and the quantity
    takes their coefficients end to end.
    """
    models = [fitted] if isinstance(fitted, FittedModel) else list(fitted)
    alpha = models[0].level(alpha)
    if callable(method):
        values = np.asarray(method(quantity, alpha))
        return Bounds(values, np.full(values.shape[1:], getattr(method, "name", "custom"), dtype=object))
    if not isinstance(method, Bootstrap | np.ndarray) and not (isinstance(method, str) and method in METHODS):
        raise ValueError(
            f"Unknown method {method!r}. Choose 'auto', 'likelihood', 'delta' or 'bootstrap', or pass a Bootstrap."
        )
    needs_slopes = isinstance(method, str) and method != "bootstrap"
    values_at = quantity.with_jacobian if needs_slopes and quantity.with_jacobian else quantity.linked
    with np.errstate(all="ignore"):
        centre = np.asarray(values_at(np.concatenate([model.fit.coefficients for model in models])), dtype=float)
        if isinstance(method, str) and needs_slopes:
            ends, by_delta = _ends(parts_of(quantity, models, centre), critical_value(alpha), method)
            names = np.array(["likelihood", "delta"], dtype=object)[by_delta.astype(int)].reshape(centre.shape)
        else:
            draws = (
                method if isinstance(method, np.ndarray) else bootstrap_draws(models[0], method, **bootstrap_options)
            )
            ends, names = percentiles(quantity.at_each(draws), alpha), np.full(centre.shape, "bootstrap", dtype=object)
        linked = np.array([centre, *ends.reshape(2, *centre.shape)])
        return Bounds(np.array([quantity.unlink(centre), *np.sort(quantity.unlink(linked[1:]), axis=0)]), names, linked)
