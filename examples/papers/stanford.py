"""The regressions of log T in Table 4 of Altun et al. (2021)."""

from dataclasses import dataclass

import numpy as np

import survgen as sg

from .layout import pairs, printed, table
from .refits import Model

COVARIATES = ["year", "age", "surgery", "transplant"]
COEFFICIENTS = ["Intercept", *COVARIATES]


@dataclass(frozen=True)
class Regression(Model):
    """``from_paper`` gives the shape parameters; the coefficients are those of log scale in both notations."""

    def _split(self, estimates):
        shapes = self.from_paper(**{name: value for name, value in estimates.items() if name not in COEFFICIENTS})
        return shapes, np.array([estimates[name] for name in COEFFICIENTS])

    def fit(self, data, search, estimates):
        start = None
        if estimates:
            shapes, coefficients = self._split(estimates)
            start = {name: np.log(value) for name, value in shapes.items()} | {"scale": coefficients}
        fitter = sg.GeneratorAFTFitter(self.family, search=search)
        return fitter.fit(data, "time", "event", formula=" + ".join(COVARIATES), initial_point=start)

    def log_likelihood_at(self, data, estimates):
        shapes, coefficients = self._split(estimates)
        scale = np.exp(coefficients[0] + data[COVARIATES].to_numpy() @ coefficients[1:])
        lifetime, times = sg.family(self.family)(**shapes, scale=scale), data["time"].to_numpy()
        return float(np.where(data["event"] == 1, lifetime.logpdf(times), lifetime.logsf(times)).sum())

    def offset(self, data):
        return float(np.log(data.loc[data["event"] == 1, "time"]).sum())


MODELS = {
    "Log-Weibull": Regression("W", lambda sigma: {"shape": 1 / sigma}),
    "Log-TLOLL-W": Regression("TLOLL-W", lambda alpha, beta, sigma: {"alpha": alpha, "a": beta, "shape": 1 / sigma}),
    "LAOLLOW-W": Regression(
        "AOLLOW-W",
        lambda sigma, **rest: {**rest, "shape": 1 / sigma},
        lambda shape, **rest: {**rest, "sigma": 1 / shape},
    ),
}


def _with_error(value, error):
    return f"{value:.3f} ({'withheld' if np.isnan(error) else format(error, '.3f')})"


def coefficient_table(fits):
    """Estimates with their standard errors, and the AIC of log T."""
    figures, rows = printed("aollow_regression").set_index("model"), []
    for each in fits:
        label, summary = each.row["model"], each.fitter.summary
        estimates, errors = pairs(each.row["estimates"]), pairs(figures.loc[label, "errors"])
        slopes = summary.loc["scale_"]
        rows.append(
            {"Model": label, "Source": "printed"}
            | {name: f"{estimates[name]} ({errors[name]})" for name in COEFFICIENTS}
            | {"sigma": estimates["sigma"], "AIC": figures.loc[label, "AIC"]}
        )
        rows.append(
            {"Source": "computed"}
            | {name: _with_error(*slopes.loc[name, ["coef", "se(coef)"]]) for name in COEFFICIENTS}
            | {"sigma": f"{np.exp(-summary.loc[('shape_', 'Intercept'), 'coef']):.4g}"}
            | {"AIC": f"{2 * each.fitter.degrees_of_freedom_ - 2 * each.computed:.3f}"}
        )
    return table(rows)
