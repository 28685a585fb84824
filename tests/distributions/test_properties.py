"""Entropies, transforms, shapes, orderings and mixtures."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

import survgen as sg

pytestmark = pytest.mark.filterwarnings("error")
E, W, L, LL, LN, N, Ga, CURE = map(sg.family, ["E", "W", "L", "LL", "LN", "N", "Ga", "Cure-E"])


def test_entropies_of_the_weibull():
    k, order = 2.5, np.array([0.05, 0.5, 2, 40])
    c = (order * (k - 1) + 1) / k
    log_integral = (order - 1) * np.log(k / 3) + special.gammaln(c) - c * np.log(order)
    d = W(k, 3)
    assert_allclose(d.renyi_entropy(order), log_integral / (1 - order), rtol=1e-10)
    assert_allclose(d.tsallis_entropy(order), -np.expm1(log_integral) / (order - 1), rtol=1e-10)
    assert d.varma_entropy(1.2, 1.8) == pytest.approx(log_integral[2] / 0.6, rel=1e-10)
    assert_allclose([d.renyi_entropy(1), d.tsallis_entropy(1), d.renyi_entropy(1 + 1e-6)], d.entropy(), rtol=1e-6)


def test_entropies_of_heavy_tails_and_poles():
    assert L(0.01, 1).entropy() == pytest.approx(stats.lomax(0.01).entropy(), rel=1e-10)
    assert_allclose(L(1, 1).renyi_entropy([0.4, 0.5, 0.6]), [np.inf, np.inf, np.log(5) / 0.4], rtol=1e-10)
    assert W(0.5, 1).renyi_entropy(2) == -np.inf


def test_expect_follows_scipy():
    d, reference = Ga(3, 2), stats.gamma(3, scale=2)
    for options in ({}, {"lb": 2}, {"lb": 2, "ub": 9, "conditional": True}):
        for func in (None, np.cos, math.log, lambda t: max(t, 4.3), lambda t: 1.0):
            expected = reference.expect(func, epsabs=1e-12, epsrel=1e-12, limit=200, **options)
            assert d.expect(func, **options) == pytest.approx(expected, rel=1e-8)
    assert d.expect(lambda t: t > 4.3) == pytest.approx(d.sf(4.3), rel=1e-9)
    assert_allclose(E([1, 2]).expect(lb=[[0], [3]], conditional=True), [[1, 2], [4, 5]], rtol=1e-10)
    assert E(1).expect(lambda t: np.sqrt(t - 1), lb=1) == pytest.approx(np.sqrt(np.pi) / 2 / np.e, rel=1e-8)
    assert_allclose(L([1, 1.05], 1).expect(), [np.inf, 20], rtol=1e-8)
    assert CURE(0.25, 1).expect(lambda t: np.minimum(t, 2)) == pytest.approx(CURE(0.25, 1).restricted_mean(2))


def test_moment_generating_function():
    s = np.array([-1e6, -3, 0, 0.3, 0.4999])
    assert_allclose(Ga(2.5, 2).moment_generating_function(s), (1 - 2 * s) ** -2.5, rtol=1e-9)
    assert_array_equal(Ga([[0.3], [1], [2.5]], 2).moment_generating_function([0.5, 0.5001, 9]), np.inf)
    assert_allclose(N(1, 2).moment_generating_function([-9, 3]), np.exp([-9 + 162, 3 + 18]), rtol=1e-9)
    for heavy in (LN(0.1, 1), W(0.999, 1), L(50, 1), CURE(0.1, 1)):
        assert_allclose(heavy.moment_generating_function([0, 1e-3]), [1, np.inf])
    assert CURE(0.1, 1).moment_generating_function(-1) == pytest.approx(0.45)


def test_characteristic_function():
    s = np.array([-2, 0, 0.1, 30, 1e4])
    assert_allclose(Ga([[0.3], [4]], 2).characteristic_function(s), (1 - 2j * s) ** [[-0.3], [-4]], rtol=0, atol=1e-9)
    s = np.array([-0.7, 2, 90])
    assert_allclose(N(50, 2).characteristic_function(s), np.exp(50j * s - 2 * s**2), rtol=0, atol=1e-9)
    # Along the imaginary axis the Lomax integral does not oscillate.
    expected = integrate.quad(lambda y: 0.5j * (1 + 1j * y) ** -1.5 * np.exp(-y), 0, np.inf, complex_func=True)[0]
    assert L(0.5, 1).characteristic_function(1) == pytest.approx(expected, abs=1e-9)


def test_mode():
    k = np.array([1.001, 2, 300])
    assert_allclose(W(k, 3).mode(), 3 * (1 - 1 / k) ** (1 / k), rtol=1e-10)
    assert_allclose(LN([0.1, 12], 1).mode(), np.exp([-0.01, -144]), rtol=1e-9)
    assert_array_equal([W(0.5, 1).mode(), E(1).mode(), L(2, 1).mode(), sg.family("HL")(1).mode()], 0)
    assert N(-3, 2).mode() == pytest.approx(-3, rel=1e-12)
    t = np.linspace(0, 12, 120001)
    for width in (0.01, 0.2):  # the later of two modes is the higher only when it is narrow
        d = sg.family("series(LL,LN)")(2, 2, width, 9)
        assert d.mode() == pytest.approx(t[d.pdf(t).argmax()], abs=1e-4)


def test_quantile_skewness_and_kurtosis():
    assert_allclose(E([1, 9]).quantile_skewness(), np.log(4 / 3) / np.log(3))
    assert_allclose(E([1, 9]).quantile_kurtosis(), np.log(21 / 5) / np.log(3))


def test_hazard_shapes():
    d = sg.family("Exp-W")(a=[1, 2, 0.5, 0.2, 4], shape=[1, 2, 0.5, 2, 0.5], scale=1e9)
    assert list(d.hazard_shape()) == ["constant", "increasing", "decreasing", "bathtub", "upside-down bathtub"]
    assert sg.family("series(LL,W)")(4, 1, 8, 6).hazard_shape() == "increasing-decreasing-increasing"
    assert CURE(0.3, 1).hazard_shape() == "decreasing"
    assert N(0, 1).hazard_shape() == "increasing"


def test_order_statistics():
    d, t = sg.family("ET-W")(2, 1.5, 3), np.array([0.01, 2, 9])
    assert_allclose(d.order_statistic(3, 7).cdf(t), stats.binom.sf(2, 7, d.cdf(t)), rtol=1e-10)
    assert_allclose(d.order_statistic(1, 50).logsf(t), 50 * d.logsf(t), rtol=1e-10)
    assert_allclose(E(1).order_statistic(np.arange(1, 6), 5).mean(), np.cumsum(1 / np.arange(5, 0, -1)), rtol=1e-10)
    assert_allclose(L(1, 1).order_statistic([1, 2], 2).mean(), [1, np.inf], rtol=1e-10)
    assert N(0, 1).order_statistic(2, 2).mean() == pytest.approx(1 / np.sqrt(np.pi), rel=1e-10)


def test_stress_strength():
    ratio = np.array([1e-9, 0.5, 1, 1e9])
    assert_allclose(W(3, 1).stress_strength(W(3, ratio)), 1 / (1 + ratio**-3), rtol=1e-10)
    assert_allclose(LN([1e-4, 2], 1).stress_strength(LN(3, np.e)), special.ndtr(1 / np.hypot([1e-4, 2], 3)), 1e-10)
    assert N(30, 1).stress_strength(N(0, 1)) == pytest.approx(special.ndtr(-30 / np.sqrt(2)), rel=1e-9, abs=0)
    expected = 0.5 - np.exp(0.5) * special.ndtr(-1)
    assert_allclose([E(1).stress_strength(N(0, 1)), 1 - N(0, 1).stress_strength(E(1))], expected, rtol=1e-10)
    assert CURE(0.2, 1).stress_strength(CURE(0.5, 1)) == pytest.approx(0.8 * (0.5 + 0.5 / 2))


@pytest.mark.parametrize(
    ("smaller", "larger", "expected"),
    [
        (Ga(2, 1), Ga(3, 1), {"st", "hr", "rh", "mrl", "lr"}),
        (W(2, 1), W(2, 1), {"st", "hr", "rh", "mrl", "lr"}),
        (N(0, 1), N(1, 1), {"st", "hr", "rh", "mrl", "lr"}),
        (E(1), CURE(0.2, 1), {"st", "hr", "rh", "mrl", "lr"}),
        (Ga(3, 1), Ga(2, 1), set()),
        (W(2, 1), E(1), {"mrl"}),
        (LL(3, 1), LL(3, 2), {"st", "hr", "rh", "mrl", "lr"}),
        # The cliff at 2 adds hazard, but makes the density, and the cdf, rise faster there.
        (sg.series("E", "W")(1, 20, 2), E(1), {"st", "hr", "mrl"}),
    ],
)
def test_stochastic_orders(smaller, larger, expected):
    assert {order for order in ("st", "hr", "rh", "mrl", "lr") if smaller.is_smaller_than(larger, order)} == expected


def test_mixture_weights_are_exact_for_a_polynomial():
    mixture = sg.family("Kw-W")(a=2, b=[1, 2], shape=1.5, scale=3).mixture_weights(4)
    assert_allclose(mixture.weights.T, [[0, 1, 0, 0], [0, 2, 0, -1]], atol=1e-11)
    assert_allclose([mixture.cdf_error, mixture.pdf_error], 0, atol=1e-12)


def test_mixture_errors_are_those_of_the_mixture():
    d, t = sg.family("GOLE-E")(0.5, 0.5, 1.5, 1), np.linspace(0, 25, 100001)
    mixture = d.mixture_weights(8)
    parts = sg.family("Exp-E")(np.arange(1, 9)[:, None], 1)
    assert mixture.weights.sum() == pytest.approx(1)
    assert mixture.cdf_error == pytest.approx(np.abs(mixture.weights @ parts.cdf(t) - d.cdf(t)).max(), rel=1e-3)
    assert mixture.pdf_error == pytest.approx(np.trapezoid(np.abs(mixture.weights @ parts.pdf(t) - d.pdf(t)), t), 1e-3)


def test_mixture_weights_tend_to_the_series_where_there_is_one():
    weights = sg.family("ET-E")(alpha=2, scale=1).mixture_weights(14).weights
    assert_allclose(weights[:4], np.exp(-2) * np.array([1, 2, 2, 4 / 3]), rtol=1e-7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: E(1).renyi_entropy(0), "positive"),
        (lambda: E(1).varma_entropy(3, [2, 4]), "between b - 1 and b"),
        (lambda: CURE(0.2, 1).entropy(), "use E with"),
        (lambda: CURE(0.2, 1).order_statistic(1, 2), "cure fraction"),
        (lambda: E(1).order_statistic(4, 3), "from 1 to n"),
        (lambda: E(1).expect(lb=2, ub=1), "Swap"),
        (lambda: E(1).expect(lb=-2, ub=-1, conditional=True), "no probability"),
        (lambda: N(0, 1).expect(np.log), "func is nan"),
        (lambda: E(1).expect(lambda t: 1j * t), "real numbers"),
        (lambda: E(1).stress_strength(E), "frozen distribution"),
        (lambda: E(1).is_smaller_than(E(2), "convex"), "Choose from"),
        (lambda: E(1).mixture_weights(0), "from 1 to"),
        (lambda: E(1).hazard_shape(0), "between 0 and 0.5"),
    ],
)
def test_bad_arguments_are_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call()
