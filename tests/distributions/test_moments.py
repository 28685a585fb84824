"""Moments and residual lives against closed forms, scipy and a second route through the survival function."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

import survgen as sg
from tests.distributions.cases import FAMILIES, member

pytestmark = pytest.mark.filterwarnings("error")
E, W, L, LL, LN, N = map(sg.family, ["E", "W", "L", "LL", "LN", "N"])

REDUCTIONS = [
    ("E", (2,), stats.expon(scale=2)),
    ("W", (0.4, 2), stats.weibull_min(0.4, scale=2)),
    ("Ga", (0.05, 2), stats.gamma(0.05, scale=2)),
    ("Ga", (300, 2), stats.gamma(300, scale=2)),
    ("L", (4.5, 2), stats.lomax(4.5, scale=2)),
    ("LN", (1.5, 2), stats.lognorm(1.5, scale=2)),
    ("LL", (6, 2), stats.fisk(6, scale=2)),
    ("HL", (2,), stats.halflogistic(scale=2)),
    ("N", (-3, 2), stats.norm(-3, 2)),
    ("Fr", (7, 2), stats.invweibull(7, scale=2)),
    ("GG", (0.5, 0.5, 8), stats.gamma(4, scale=2)),
    ("GEMO-W", (1, 2, 4, 3, 2), stats.weibull_min(3, scale=1)),
    ("ET-L", (0, 5, 2), stats.lomax(5, scale=2)),
    ("GOLE-LL", (1, 0, 1, 2.5, 2), stats.weibull_min(2.5, scale=2)),
    ("MO-E", (2, 3), stats.halflogistic(scale=3)),
    ("Exp-LL", (2.5, 6, 1), stats.burr(6, 2.5)),
    ("Lehmann-LL", (2.5, 3, 1), stats.burr12(3, 2.5)),
    ("Beta-LL", (2.5, 6, 1, 1), stats.betaprime(2.5, 6)),
    ("ZB-W", (3, 2, 1), stats.gengamma(3, 2)),
]


@pytest.mark.parametrize(("name", "values", "reference"), REDUCTIONS)
def test_agrees_with_scipy_where_a_family_reduces_to_one_of_its_own(name, values, reference):
    d = sg.family(name)(*values)
    t = reference.ppf([0.01, 0.5, 0.99])
    assert_allclose(d.logpdf(t), reference.logpdf(t), rtol=1e-9)
    assert_allclose(d.stats("mvsk"), reference.stats("mvsk"), rtol=1e-9, atol=1e-12)
    assert_allclose([d.mean(), d.std(), d.moment(3)], [reference.mean(), reference.std(), reference.moment(3)], 1e-9)
    assert d.entropy() == pytest.approx(reference.entropy(), rel=1e-8)


def area_under_survival(d, start, end):
    ends = np.unique(np.clip(np.r_[start, end, d.ppf(special.expit(np.arange(-30, 31)))], start, end))
    return integrate.tanhsinh(d.sf, ends[:-1], ends[1:], minlevel=3, maxlevel=4).integral.sum() / d.sf(start)


@pytest.mark.parametrize("name", FAMILIES)
def test_restricted_mean_is_the_area_under_the_survival_curve(name):
    d = member(name)
    start, end = d.ppf([0.2, 0.95])
    assert d.restricted_mean(end - start, after=start) == pytest.approx(area_under_survival(d, start, end), rel=1e-10)
    assert d.moment(0) == pytest.approx(1, rel=1e-11)


def test_moments_that_do_not_exist_are_infinite_and_heavy_ones_are_right():
    assert_allclose(L([0.01, 0.999, 1, 1.0001, 1.05], 1).mean(), [np.inf, np.inf, np.inf, 1e4, 20], rtol=1e-9)
    assert_allclose(L(1.05, 1).mean_residual_life([0, 9]), [20, 200], rtol=1e-9)
    assert_array_equal(LL([0.5, 1, 2], 1).var(), np.inf)
    assert_array_equal([L(1, 3).mean_residual_life(5), L(1, 3).mean_deviation(), L(2, 3).std()], np.inf)
    shape = np.array([0.5, 1, 2, 3, 3.01, 4, 4.01])
    assert_allclose(L(shape, 1).stats("mvsk"), stats.lomax(shape).stats("mvsk"), rtol=1e-8)
    assert_allclose(W(2, 1).moment([-3, -2, -1.99, 0.5]), [np.inf, np.inf, *special.gamma([0.005, 1.25])], rtol=1e-9)


def test_a_tail_that_turns_heavy_only_far_out_is_noticed():
    # S falls like exp(-sqrt(45 log t)): tiny soon, but slower than any power in the end.
    assert sg.family("WX-LL")(beta=0.5, shape=45, scale=1).mean() == np.inf
    assert sg.family("Exp-L")(a=1e-12, shape=0.9, scale=1).mean() == np.inf


def test_power_tails_on_the_whole_line():
    d = sg.family("LogisticX-N")(a=[0.4, 0.5, 0.6], loc=0, scale=1)  # S ~ (t²/2)^-a
    one = sg.family("LogisticX-N")(a=0.6, loc=0, scale=1)
    above = integrate.tanhsinh(lambda x: np.exp(x + one.logsf(np.exp(x))), [-40, 0, 5], [0, 5, 200]).integral.sum()
    assert_allclose(d.mean(), [np.inf, np.inf, above - integrate.quad(one.cdf, -12, 0)[0]], rtol=1e-8)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_unit_of_time_does_not_matter(scale):
    unit, d = (sg.family("GEMO-W")(3, 0.6, 2, 1.4, each) for each in (1, scale))
    assert_allclose(d.stats("mvsk"), np.multiply(unit.stats("mvsk"), [scale, scale**2, 1, 1]), rtol=1e-10)
    assert_allclose(
        np.array([d.mean_residual_life(scale), d.mean_past_lifetime(scale), d.mode(), d.mean_deviation()]) / scale,
        [unit.mean_residual_life(1), unit.mean_past_lifetime(1), unit.mode(), unit.mean_deviation()],
        rtol=1e-10,
    )
    assert d.entropy() - np.log(scale) == pytest.approx(unit.entropy(), abs=1e-10)
    assert d.characteristic_function(2 / scale) == pytest.approx(unit.characteristic_function(2), abs=1e-10)
    assert_allclose(N(5 * scale, scale).stats("mv"), [5 * scale, scale**2], rtol=1e-10)


def test_very_wide_and_very_narrow_distributions():
    shape = np.array([0.01, 0.1, 100, 1e5])
    assert_allclose(W(shape, 1).mean(), special.gamma(1 + 1 / shape), rtol=1e-10)
    sigma = np.array([1e-5, 5, 15])
    assert_allclose(LN(sigma, 1).var(), np.expm1(sigma**2) * np.exp(sigma**2), rtol=1e-9)
    assert_allclose(N(1e6, 1).stats("vsk"), [1, 0, 0], atol=1e-9)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("AOLLOW-W", (2000, 1500, 0.001, np.exp(366))),
        ("ET-W", (2e4, 0.24, 2e-4)),
        ("GOLE-W", (3, 5e-5, 6000, 0.2, 2e-5)),
        ("MO-WEHL-W", (20, 2e4, 0.35, 1.8, 0.6)),
        ("AOLLOW-W", (0.02, 0.3, 80, 80)),
        ("series(W,LN)", (0.5, 400, 1e-3, 30)),  # a needle at 30 on a wide density
        ("series(L,W)", (0.9, 1, 300, 1e6)),  # a cliff far out in a heavy tail
    ],
)
def test_ridges_and_several_modes(name, values):
    d = sg.family(name)(*values)
    end = d.isf(1e-25)
    ends = np.unique(np.r_[0, d.ppf(special.expit(np.arange(-30, 31, 0.25))), end * np.geomspace(1e-9, 1, 300)])
    ends = np.union1d(ends, end * np.linspace(0.8, 1, 200))
    for order in (1, 2):
        parts = integrate.tanhsinh(
            lambda t, n: n * t ** (n - 1) * d.sf(t), ends[:-1], ends[1:], args=(order,), maxlevel=3
        )
        assert d.moment(order) == pytest.approx(parts.integral.sum(), rel=1e-10)


def test_rows_from_links_keep_their_own_nan_and_are_smooth():
    log_scale = np.r_[np.linspace(-3, 400, 1200), np.nan]
    rows = sg.Distribution._from_links(W, [np.log(2), log_scale])
    assert_allclose(rows.mean(), np.exp(log_scale) * np.sqrt(np.pi) / 2, rtol=1e-11)
    for value in (rows.var(), rows.restricted_mean(2, after=1), rows.mean_residual_life(1)):
        assert_array_equal(np.isnan(value), np.isnan(log_scale))
    below, above = sg.Distribution._from_links(W, [np.array([-1e-5, 1e-5]), 0.0]).mean()
    assert (above - below) / 2e-5 == pytest.approx(-special.digamma(2), rel=1e-8)


def test_residual_life_from_before_the_start_to_the_far_tail():
    t = np.array([0, 1, 10, 316, 317, 1e4, 1e12])
    assert_allclose(W(2, 1).mean_residual_life(t), special.erfcx(t) * np.sqrt(np.pi) / 2, rtol=1e-10)
    assert_allclose(E(2).mean_residual_life([-3, 1e300, np.inf, np.nan]), [5, 2, 2, np.nan], rtol=1e-10)
    assert_allclose(E(2).residual_life_moment([[0], [2], [3]], [0, 5, 1e9]), np.tile([[1], [8], [48]], 3), rtol=1e-10)
    z = np.array([-1e4, -30, 0, 4])
    mills = 1 / (np.sqrt(np.pi / 2) * special.erfcx(z / np.sqrt(2)))
    assert_allclose(N(0, 1).mean_residual_life(z), mills - z, rtol=1e-10)
    assert_allclose(N(0, 1).mean_past_lifetime(-z), mills - z, rtol=1e-10)


def test_restricted_mean():
    horizon = np.array([0, 1e-12, 1, 50, np.inf])
    for after in (0, 3, 1e7):
        assert_allclose(E(2).restricted_mean(horizon, after), -2 * np.expm1(-horizon / 2), rtol=1e-10)
    assert_allclose(L(1, 1).restricted_mean([1, 1e100, np.inf]), np.log1p([1, 1e100, np.inf]), rtol=1e-10)
    assert_allclose(E(1).restricted_mean([1, 3], after=-2), [1, 3 - np.exp(-1)], rtol=1e-10)


def test_past_lifetime():
    t = np.array([1e-3, 1, 30])
    assert_allclose(E(1).mean_past_lifetime(t), t / -np.expm1(-t) - 1, rtol=1e-9)
    assert_array_equal(E(1).mean_past_lifetime([-1, 0, np.inf]), [0, 0, np.inf])
    # Near 0, T/t is Beta(3, 1).
    assert W(3, 1).past_lifetime_moment(2, 1e-50) == pytest.approx(1e-100 / 10, rel=1e-10, abs=0)


def test_a_cure_fraction_makes_means_infinite_but_not_restricted_ones():
    d = sg.family("Cure-E")(cure=[0, 0.3], scale=2)
    assert_allclose([d.mean(), d.mean_residual_life(1), d.restricted_mean(np.inf), d.std()], [[2, np.inf]] * 4)
    assert_allclose([d.moment(0), d.moment(2), d.skewness()], [[1, 1], [8, np.inf], [2, np.nan]])
    assert_allclose(d.conditional_moment([[0], [1]], 3), [[1, 1], [5, np.inf]])
    assert_allclose(d.incomplete_moment(1, np.inf), [2, 1.4])
    cured = np.array([0, 0.3 / (0.3 + 0.7 * np.exp(-1))])
    assert_allclose(d.restricted_mean(4, after=2), 4 * cured + (1 - cured) * 2 * -np.expm1(-2), rtol=1e-10)
    assert_allclose(d.mean_past_lifetime(1), E(2).mean_past_lifetime(1))


def test_partial_and_weighted_moments():
    d, t = sg.family("Ga")(2.5, 2), np.array([0, 0.01, 3, 200])
    assert_allclose(d.incomplete_moment(2, t), 35 * special.gammainc(4.5, t / 2), rtol=1e-10)
    assert_allclose(d.conditional_moment(2, t), 35 * special.gammaincc(4.5, t / 2) / d.sf(t), rtol=1e-10)
    far = np.array([1e3, 1e6, 5e7, 1e9, 1e20])
    assert_allclose(E(1).conditional_moment(1, far), far + 1, rtol=1e-8)
    assert_allclose(N(0, 1).incomplete_moment(1, [-2, 1]), -stats.norm.pdf([-2, 1]), rtol=1e-10)
    assert_allclose(L(0.5, 1).incomplete_moment(1, [3, np.inf]), [0.5, np.inf], rtol=1e-10)
    # Q(p) = (p/(1 - p))^(1/2), so this is a beta function.
    assert LL(2, 1).probability_weighted_moment(3, 1.5, 2) == pytest.approx(special.beta(4, 1.5), rel=1e-10)
    assert N(0, 1).probability_weighted_moment(1, 1) == pytest.approx(0.5 / np.sqrt(np.pi), rel=1e-10)
    assert_allclose(N(3, 2).central_moment([0, 1, 4, 6]), [1, 0, 48, 960], rtol=1e-10, atol=1e-12)


def test_mean_deviations_and_inequality_curves():
    assert_allclose([E(3).mean_deviation(), E(3).mean_deviation("median")], [6 / np.e, 3 * np.log(2)], rtol=1e-10)
    assert N(1, 2).mean_deviation() == pytest.approx(2 * np.sqrt(2 / np.pi), rel=1e-10)
    p = np.array([0, 1e-6, 0.4, 1])
    lorenz = special.ndtr(special.ndtri(p) - 1.5)
    assert_allclose(LN(1.5, 7).lorenz(p), lorenz, rtol=1e-10)
    assert_allclose(LN(1.5, 7).bonferroni(p[1:]), lorenz[1:] / p[1:], rtol=1e-10)
    assert_array_equal(L(1, 1).lorenz(p), [0, 0, 0, 1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: N(0, 1).moment(0.5), "can be negative"),
        (lambda: E(1).central_moment(-1), "0, 1, 2"),
        (lambda: E(1).moment("two"), "finite number"),
        (lambda: E(1).stats("mean"), "letters"),
        (lambda: E(1).restricted_mean(-1), "0 or more"),
        (lambda: E(1).lorenz(2), "probability"),
        (lambda: E(1).mean_deviation("mode"), "'mean' or 'median'"),
    ],
)
def test_bad_arguments_are_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call()
