"""Figures and theorems from the papers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import survgen as sg

GOLE = sg.family("GOLE-E")


@pytest.mark.parametrize(
    ("a", "b", "c", "printed"),
    [
        (0.5, 0.5, 1, (0.6704, 0.1330, 1.2979, 1.8368)),
        (0.5, 0.5, 5, (1.9517, 0.3004, 1.0960, 1.2512)),
        (0.5, 0.5, 100, (4.8587, 0.3701, 1.0218, 1.0571)),
        (1, 1, 1, (0.4614, 0.0824, 1.3869, 2.1392)),
        (1, 1, 10, (2.2721, 0.2776, 1.0699, 1.1839)),
        (1, 1, 50, (3.8303, 0.3114, 1.0294, 1.0774)),
        (2, 1.5, 1, (0.3091, 0.0488, 1.5119, 2.6112)),
        (2, 1.5, 2, (0.6860, 0.1130, 1.2703, 1.7688)),
        (2, 1.5, 20, (2.6430, 0.2514, 1.0494, 1.1308)),
    ],
)
def test_gole_table_1(a, b, c, printed):
    """Jamal et al. (2022), who cut off at four decimals. Their skewness and kurtosis are ratios of raw moments."""
    d = GOLE(a, b, c, 1)
    m2, m3, m4 = d.moment([2, 3, 4])
    assert_allclose([d.mean(), d.var(), m3 / m2**1.5, m4 / m2**2], printed, rtol=0, atol=1e-4)


def test_gole_true_skewness():
    assert GOLE(0.5, 0.5, 1, 1).skewness() == pytest.approx(0.1685, abs=5e-5)


def test_gole_asymptotes():
    a, b, c = 0.7, 1.3, 2.5
    d, baseline = sg.family("GOLE-W")(a, b, c, 1.5, 2), sg.family("W")(1.5, 2)
    t = baseline.ppf(1e-12)
    slope = c * a * baseline.pdf(t) * 1e-12 ** (c - 1)
    assert_allclose([d.cdf(t), d.pdf(t), d.hazard(t)], [a * 1e-12**c, slope, slope], rtol=1e-10)
    t, rest = baseline.isf(1e-12), c * 1e-12  # 1 - G^c
    assert d.cumulative_hazard(t) == pytest.approx(a / rest + b / 2 / rest**2, rel=1e-10)
    assert d.hazard(t) == pytest.approx(b * c * baseline.pdf(t) / rest**3, rel=1e-10)


def test_gole_ordering_theorems():
    rng = np.random.default_rng(0)
    (a, b, c), (more_a, more_b, less_c) = rng.uniform(0.2, 3, (3, 20)), rng.uniform(1.05, 3, (3, 20))
    y = GOLE(a, b, c, 1)
    x = GOLE(a * more_a, b * more_b, c / less_c, 1)
    assert x.is_smaller_than(y).all()
    assert not y.is_smaller_than(x).any()
    x = GOLE(a * more_a, b, c, 1)
    for order in ("likelihood_ratio", "hazard_rate", "reversed_hazard", "mean_residual_life", "stochastic"):
        assert x.is_smaller_than(y, order).all(), order
        assert not y.is_smaller_than(x, order).any(), order


def test_et_exponential_mean_in_closed_form():
    """With v = exp(-t/scale), the mean is scale times the integral of (1 - (1 - v) exp(-alpha v))/v over (0, 1)."""
    alpha = np.array([0.01, 1, 7.174, 33.66, 1e5])
    expected = np.euler_gamma + np.log(alpha) + special.exp1(alpha) - np.expm1(-alpha) / alpha
    assert_allclose(sg.family("ET-E")(alpha, 2).mean(), 2 * expected, rtol=1e-11)


def test_gemo_residual_lives():
    """At Azad and Mohsin's estimates for the bladder data. Their Table 1 misprints these."""
    d = sg.family("GEMO-W")(alpha=25.5629, beta=0.2846, gamma=4.0532, shape=0.5946, scale=3.6174)
    t = [1.67, 6.65, 45.47]
    assert_allclose(d.mean_residual_life(t), [8.642, 9.348, 16.55], rtol=4e-4)
    assert_allclose(d.mean_past_lifetime(t), [0.767, 3.222, 36.87], rtol=7e-4)
