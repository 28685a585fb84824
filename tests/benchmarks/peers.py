"""The five families over the Weibull as a user would type them into lifelines: the printed formula, one start."""

import autograd.numpy as np
from lifelines.fitters import ParametricUnivariateFitter


def _weibull_cdf(times, shape, scale):
    return 1 - np.exp(-((times / scale) ** shape))


class GOLE(ParametricUnivariateFitter):
    _fitted_parameter_names = ["a_", "b_", "c_", "shape_", "scale_"]

    def _cumulative_hazard(self, params, times):
        a, b, c, shape, scale = params
        powered = _weibull_cdf(times, shape, scale) ** c
        odds = powered / (1 - powered)
        return a * odds + b * odds**2 / 2


class GEMO(ParametricUnivariateFitter):
    _fitted_parameter_names = ["alpha_", "beta_", "shape_", "scale_"]

    def _cumulative_hazard(self, params, times):
        alpha, beta, shape, scale = params
        hazard = (times / scale) ** shape
        return beta * (hazard - np.log(alpha) + np.log(1 - (1 - alpha) * np.exp(-hazard)))


class ET(ParametricUnivariateFitter):
    _fitted_parameter_names = ["alpha_", "shape_", "scale_"]

    def _cumulative_hazard(self, params, times):
        alpha, shape, scale = params
        cdf = _weibull_cdf(times, shape, scale)
        return -np.log(1 - cdf * np.exp(-alpha * (1 - cdf)))


class AOLLOW(ParametricUnivariateFitter):
    _fitted_parameter_names = ["alpha_", "beta_", "shape_", "scale_"]

    def _cumulative_hazard(self, params, times):
        alpha, beta, shape, scale = params
        odds = np.expm1((times / scale) ** shape)
        return np.log1p(odds**alpha) + odds**beta


def _mo_wehl_hazard(cdf, delta, alpha, beta):
    hazard = (-np.log1p(-((cdf / (2 - cdf)) ** alpha))) ** beta
    return hazard - np.log(delta) + np.log(1 - (1 - delta) * np.exp(-hazard))


class MOWEHL(ParametricUnivariateFitter):
    _fitted_parameter_names = ["delta_", "alpha_", "beta_", "shape_", "scale_"]

    def _cumulative_hazard(self, params, times):
        delta, alpha, beta, shape, scale = params
        return _mo_wehl_hazard(_weibull_cdf(times, shape, scale), delta, alpha, beta)


class MOWEHLLogLogistic(MOWEHL):
    def _cumulative_hazard(self, params, times):
        delta, alpha, beta, shape, scale = params
        return _mo_wehl_hazard(1 / (1 + (times / scale) ** -shape), delta, alpha, beta)


OVER_WEIBULL = {"GOLE-W": GOLE, "GEMO-W": GEMO, "ET-W": ET, "AOLLOW-W": AOLLOW, "MO-WEHL-W": MOWEHL}
