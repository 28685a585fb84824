"""The posterior distribution of a fitted model."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from lifelines.exceptions import ConvergenceWarning, StatisticalWarning

from survgen.errors import warn
from survgen.inference.fitted import FittedModel
from survgen.inference.intervals.engine import Quantity, percentiles
from survgen.inference.posterior.convergence import Convergence
from survgen.inference.posterior.density import LogPosterior, likelihood_space
from survgen.inference.posterior.draws import parameter_table
from survgen.inference.posterior.priors import Normals, checked_sd, given_priors
from survgen.inference.posterior.sampler import CHAINS, sample
from survgen.inference.prediction.ensemble import Ensemble
from survgen.inference.prediction.mixture import Members
from survgen.inference.tables.reported import labels
from survgen.parallel import check_count, root_seed, with_progress
from survgen.search.diagnosis import listed

_MOST_R_HAT, _LEAST_EFFECTIVE_SIZE = 1.02, 400
_CELLS_AT_ONCE, _MOST_CELLS = 200_000, 20_000_000
_LEAST_DRAWS_A_QUANTITY = 500
_SPIKE_CHECKS, _MOST_SPIKES = 100, 0.05


def _plain(label: Any) -> str:
    return f"{label[0][:-1]}: {label[1]}" if isinstance(label, tuple) else label[:-1]


class Percentiles:
    """The interval method of a posterior: the median and the central range of a quantity over the draws."""

    name = "posterior"

    def __init__(self, coefficients: np.ndarray) -> None:
        self.coefficients = coefficients

    def __call__(self, quantity: Quantity, alpha: float) -> np.ndarray:
        cells = max(1, quantity.at_each(self.coefficients[:1]).size)
        # A very large table makes do with fewer draws, evenly spaced, to bound its memory.
        count = max(_LEAST_DRAWS_A_QUANTITY, _MOST_CELLS // cells)
        points = self.coefficients[:: max(1, len(self.coefficients) // count)]
        size = int(np.clip(_CELLS_AT_ONCE // cells, 1, 100))
        starts = with_progress(range(0, len(points), size), "posterior")
        values = np.concatenate([quantity.at_each(points[start : start + size]) for start in starts])
        with np.errstate(all="ignore"):
            ends = np.sort(quantity.unlink(percentiles(values, alpha)), axis=0)
            return np.array([quantity.unlink(np.quantile(values, 0.5, axis=0, method="nearest")), *ends])


class Posterior(Ensemble):
    """What a fitter's ``posterior`` returns.

    ``estimate``, ``standardize`` and ``contrast`` give posterior medians with equal-tailed credible intervals, and
    ``predict_distribution`` gives the posterior predictive distribution.
    """

    name = Percentiles.name

    def __init__(self, fitted: FittedModel, chains: np.ndarray) -> None:
        self._fitted, self._coefficients = fitted, np.concatenate(chains)

    def __repr__(self) -> str:
        heading = f"Posterior of {self._fitted.family.name}: {len(self._coefficients)} draws in {CHAINS} chains"
        formats = {"r_hat": "{:.3f}".format, "ess_bulk": "{:.0f}".format, "ess_tail": "{:.0f}".format}
        return f"{heading}\n{self.summary.to_string(float_format='{:.4g}'.format, formatters=formats)}"

    def __call__(self, quantity: Quantity, alpha: float) -> np.ndarray:
        """A posterior can be given as the ``method`` of its own fit's intervals."""
        return Percentiles(self._coefficients)(quantity, alpha)

    @property
    def coefficients(self) -> np.ndarray:
        """The draws as the model's own coefficient vectors, one a row."""
        return self._coefficients.copy()

    @property
    def _members(self) -> Sequence[Members]:
        count = len(self._coefficients)
        return [Members(self._fitted, self._coefficients, np.full(count, 1 / count))]

    def _table(self, function: Callable[..., pd.DataFrame], *args: Any, **options: Any) -> pd.DataFrame:
        if "method" in options:
            raise TypeError("A posterior's intervals come from its draws, so it takes no method.")
        return function(self._fitted, *args, method=self, **options)

    @property
    def draws(self) -> pd.DataFrame:
        """One row a draw, chain after chain, and one column for each entry of the fitter's ``params_``."""
        table = parameter_table(self._fitted, self._coefficients)
        if self._fitted.regression is None:
            return table.add_suffix("_")[labels(self._fitted)]
        return table

    @property
    def _chains(self) -> np.ndarray:
        return self.draws.to_numpy().reshape(CHAINS, len(self._coefficients) // CHAINS, -1)

    @cached_property
    def _convergence(self) -> Convergence:
        return Convergence.of(self._chains)

    @property
    def summary(self) -> pd.DataFrame:
        """Each parameter's median, mean, SD and credible interval, with R-hat and the effective sample sizes.

        One sample's parameters are on their own scales, and a regression's coefficients on their link scales.
        """
        draws, tail, percent = self.draws, self._fitted.alpha / 2, self._fitted.percent
        size = draws.abs().max().clip(lower=1.0)  # the square of a scale far out on a ridge would overflow
        columns = {
            "median": draws.median(),
            "mean": draws.mean(),
            "sd": (draws / size).std() * size,
            f"lower {percent}": draws.quantile(tail),
            f"upper {percent}": draws.quantile(1 - tail),
        }
        return pd.DataFrame(columns | self._convergence._asdict())

    def to_arviz(self) -> Any:
        """The chains as ArviZ's inference data, for its plots and checks. It needs ``pip install survgen[arviz]``."""
        try:
            import arviz
        except ImportError:
            raise ImportError("to_arviz needs ArviZ. Install it with: pip install 'survgen[arviz]'") from None
        # ArviZ keeps variables in a tree, in which a slash would start a new branch.
        names = [_plain(label).replace("/", "\N{DIVISION SLASH}") for label in labels(self._fitted)]
        chains = dict(zip(names, np.moveaxis(self._chains, 2, 0), strict=True))
        if int(arviz.__version__.partition(".")[0]) < 1:
            return arviz.from_dict(posterior=chains)
        return arviz.from_dict({"posterior": chains})


def _warn_if_unreliable(result: Posterior, spike_share: float) -> None:
    convergence, fitted = result._convergence, result._fitted
    if spike_share > _MOST_SPIKES:
        warn(
            f"{spike_share:.0%} of the posterior's draws are spikes, which pile density on single observed times. If"
            " the times are rounded, fit them as intervals; otherwise use a simpler family or a smaller prior_sd.",
            ConvergenceWarning,
        )
    if (poor := convergence.poor(_MOST_R_HAT, _LEAST_EFFECTIVE_SIZE)).any():
        warn(
            f"The chains have not mixed well for {listed(repr(_plain(label)) for label in labels(fitted)[poor])}:"
            f" R-hat is up to {convergence.r_hat.max():.3f} (it should be at most {_MOST_R_HAT}), and the effective"
            f" sample size down to {np.min(convergence[1:]):.0f} (it should be at least {_LEAST_EFFECTIVE_SIZE})."
            " Ask for more draws, or use a simpler family or a smaller prior_sd.",
            ConvergenceWarning,
        )
    if fitted.robust:
        warn(
            "The posterior takes the rows as independent and the weights as counts, so it does not have this fit's"
            " robust errors. For clusters, fit a frailty; for sampling weights, use the fit's own intervals.",
            StatisticalWarning,
        )


def posterior(
    fitted: FittedModel,
    draws: int = 4000,
    *,
    priors: Mapping[Any, Any] | None = None,
    prior_sd: float | Mapping[str, float] | None = None,
    random_state: Any = None,
) -> Posterior:
    """Sample the posterior distribution, which stays finite and predicts safely where the maximum runs off.

    The default priors are weakly informative, and depend on no unit of time or of a covariate. Each generator
    parameter is normal on its link scale (the log, for most), about its neutral value, with SD 1.5. The fitter's
    ``shrinkage`` and ``penalizer`` act as further priors. A warning says if the chains have not mixed.

    Parameters
    ----------
    draws
        How many draws to keep, rounded up to fill 25 chains.
    priors
        Frozen distributions of ``scipy.stats`` for any entries of ``params_``, on the scale that they have there,
        as in ``{"shape": stats.lognorm(0.5)}`` or ``{"age": stats.norm(0, 0.1)}``.
    prior_sd
        The SD for the generators' parameters; or a dictionary of SDs for any of the groups "generator" (1.5),
        "baseline" (4), "location" (5), "spread" (2), "covariates" (2.5) and "ancillary" (1).
    random_state
        A seed or a numpy generator.

    Returns
    -------
    Posterior
        With ``summary``, ``draws``, ``estimate``, ``standardize``, ``contrast``, ``predict_distribution``, ``score``
        and ``to_arviz``.

    Examples
    --------
    >>> import survgen as sg
    >>> post = sg.GeneratorFitter("W").fit(sg.datasets.load_ball_bearings()["time"]).posterior(random_state=0)
    >>> post.estimate("survival", times=[50]).round(1)
       time  estimate  lower  upper
    0  50.0       0.7    0.5    0.8
    """
    length = -(-check_count("draws", draws, 4 * CHAINS) // CHAINS)
    problem, sd, given = fitted.rows("The posterior"), checked_sd(prior_sd), given_priors(fitted, priors)
    if not problem.model.free.any():
        raise ValueError("Every parameter of this model is fixed, so it has no posterior.")
    space = likelihood_space(problem)
    density = LogPosterior(space, Normals.default(space, sd), given)
    points = np.concatenate(sample(density, density.laplace_mixture(fitted.fit), length, root_seed(random_state)))
    result = Posterior(fitted, density.coefficients(points).reshape(CHAINS, length, -1))
    _warn_if_unreliable(result, density.spikes(points[:: len(points) // _SPIKE_CHECKS]).mean())
    return result
