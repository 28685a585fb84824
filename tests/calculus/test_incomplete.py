"""The gamma, beta and generalised gamma maps, and their derivatives in a shape, against mpmath."""

from functools import cache
from itertools import combinations_with_replacement

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from survgen.calculus import beta_jets, incomplete, tails
from survgen.calculus.derivatives import gradient_and_hessian
from survgen.calculus.graph import Node
from survgen.calculus.program import Program


def odds_and_slope(lower, upper, density):
    return mp.matrix([mp.log(lower / upper), mp.log(density / (lower * upper))])


def exact_gamma(log_z, log_a):
    z, a = mp.exp(log_z), mp.exp(log_a)
    density = mp.exp(a * log_z - z - mp.loggamma(a))
    if z < a + 1 + 8 * mp.sqrt(a):
        lower = density / a * mp.hyp1f1(1, a + 1, z, maxterms=10**6)
        return odds_and_slope(lower, 1 - lower, density)
    upper = mp.gammainc(a, z, mp.inf, regularized=True)
    return odds_and_slope(1 - upper, upper, density)


def exact_beta(v, log_a, log_b):
    x, y, a, b = 1 / (1 + mp.exp(-v)), 1 / (1 + mp.exp(v)), mp.exp(log_a), mp.exp(log_b)
    density = x**a * y**b / mp.beta(a, b)
    if x < (a + 1) / (a + b + 2):
        lower = density / a * mp.hyp2f1(a + b, 1, a + 1, x)
        return odds_and_slope(lower, 1 - lower, density)
    upper = density / b * mp.hyp2f1(a + b, 1, b + 1, y)
    return odds_and_slope(1 - upper, upper, density)


def exact_prentice(w, asinh_q):
    q = mp.sinh(asinh_q)
    u, d = exact_gamma(q * w - mp.log(q**2), -mp.log(q**2))
    return mp.matrix([mp.sign(q) * u, d + mp.log(abs(q))])


@cache
def program(function, n):
    slots = [Node() for _ in range(n)]
    outputs = [[part, *sum(gradient_and_hessian(part, slots), [])] for part in function(*slots)]
    return Program(slots, [each for pair in zip(*outputs, strict=True) for each in pair])


def compare(function, exact, point, others=()):
    """Values, and all first and second derivatives. Each error is relative to the largest of its order or below."""
    n = len(point)
    with mp.workdps(70):
        h = mp.mpf(10) ** -14

        @cache
        def at(*moved):
            return exact(*(mp.mpf(value) + h * moved.count(i) for i, value in enumerate(point)))

        first = [(at(i) - at()) / h for i in range(n)]
        second = [(at(i, j) - at(i) - at(j) + at()) / h**2 for i, j in combinations_with_replacement(range(n), 2)]
        expected = np.array([[float(part) for part in pair] for pair in (at(), *first, *second)])
    found = program(function, n)(np.r_[point[0], others], *point[1:])[:, 0].reshape(-1, 2)
    for stop, tolerance in ((1, 1e-11), (1 + n, 1e-9), (None, 1e-6)):
        size = np.maximum(np.abs(expected[:stop]).max(axis=0), 1)
        assert_allclose(found[:stop] / size, expected[:stop] / size, rtol=0, atol=tolerance)


@pytest.mark.parametrize("a", [0.003, 0.4, 2.5, 131.3, 9990.5, 30000.5])
@pytest.mark.parametrize("place", ["far below", 1e-20, 0.3, -0.01, -1e-20, "far above"])
def test_gamma_map(a, place):
    if isinstance(place, str):
        log_z = np.log(a) - 900 if place == "far below" else np.log(2000 + 20 * a)
    elif place > 0:
        log_z = max(np.log(special.gammaincinv(a, place) + 1e-300), (np.log(place) + special.gammaln(a + 1)) / a)
    else:
        log_z = np.log(special.gammainccinv(a, -place))
    compare(incomplete.gamma_map, exact_gamma, (log_z, np.log(a)))


@pytest.mark.parametrize(("a", "b"), [(0.02, 0.05), (0.4, 3.3), (25.2, 1.7), (300.5, 450.2), (2000.3, 0.3)])
@pytest.mark.parametrize("distance", [-900, -12, -1, 0.2, 9, 900])
def test_beta_map(a, b, distance):
    v = np.log(a / b) + distance * np.sqrt(1 / a + 1 / b)
    compare(incomplete.beta_map, exact_beta, (v, np.log(a), np.log(b)))


@pytest.mark.parametrize("q", [-2.1, -0.3, -0.011, 0.009, 0.07, 1.3])
@pytest.mark.parametrize("w", [-12, -1.5, 0.1, 7])
def test_prentice_map(q, w):
    compare(incomplete.prentice_map, exact_prentice, (w, np.arcsinh(q)))


def test_prentice_map_is_smooth_through_the_normal():
    w = np.array([-9, -1, 0, 0.5, 6])
    at_zero = program(incomplete.prentice_map, 2)(w, 0.0)
    assert_allclose(at_zero[0], special.log_ndtr(w) - special.log_ndtr(-w), rtol=1e-13, atol=1e-15)
    # F = Φ(w) + q φ(w) (w² + 2)/6 + O(q²), and exp(d) is φ/(F S).
    assert_allclose(at_zero[4], np.exp(at_zero[1]) * (w**2 + 2) / 6, rtol=1e-8)
    assert_allclose(program(incomplete.prentice_map, 2)(w, 1e-9), at_zero, rtol=1e-6, atol=1e-6)


def test_the_betas_series_and_differences_agree_wherever_both_hold():
    rng = np.random.default_rng(0)
    log_a, log_b = rng.normal(0, 4, (2, 60, 1))
    y = rng.normal(size=(60, 25)) * np.sqrt(np.exp(-log_a) + np.exp(-log_b))
    with np.errstate(all="ignore"):
        centre = tails.beta_tails(y, log_a, log_b)
        series, sound = beta_jets.by_series(y, log_a, log_b, centre[0])
        differences = incomplete._differences(tails.beta_tails, incomplete._fixed_step, centre, y, log_a, log_b)
    assert sound.mean() > 0.6
    size = np.maximum(np.abs(differences[:, :, sound]).max(axis=0), 1)
    assert_allclose(series[:, :, sound] / size, differences[:, :, sound] / size, rtol=0, atol=1e-6)


def test_the_betas_series_and_quadrature_agree_wherever_both_hold():
    rng = np.random.default_rng(2)
    log_a, log_b = rng.normal(1, 3, (2, 200, 1))
    y = 2 * rng.normal(size=(200, 25)) * np.sqrt(np.exp(-log_a) + np.exp(-log_b))
    with np.errstate(all="ignore"):
        u = tails.beta_tails(y, log_a, log_b)[0]
        series, converged = beta_jets.by_series(y, log_a, log_b, u)
        integrated, smooth = beta_jets.by_quadrature(y, log_a, log_b, u)
    both = converged & smooth
    assert both.mean() > 0.1 and (converged | smooth).mean() > 0.97
    size = np.maximum(np.abs(series[:, :, both]).max(axis=0), 1)
    assert_allclose(integrated[:, :, both] / size, series[:, :, both] / size, rtol=0, atol=1e-8)


@pytest.mark.parametrize(("a", "b"), [(1.0, 1e4), (0.3, 800.0), (25.2, 9.7), (300.5, 450.2), (2000.3, 7.5)])
@pytest.mark.parametrize("distance", [-40, -4, 0.2, 2.3, 9])
def test_beta_map_among_rows_with_shapes_of_their_own(a, b, distance):
    def own_shapes(v, log_a, log_b):
        return incomplete.beta_map(v, log_a + 1e-300 * v, log_b)

    v = np.log(a / b) + distance * np.sqrt(1 / a + 1 / b)
    compare(own_shapes, exact_beta, (v, np.log(a), np.log(b)), others=np.full(40, v))


def test_a_beta_that_is_all_but_a_gamma_has_no_slope_in_its_larger_shape():
    y, log_a = np.linspace(-6, 6, 40) * 1e-4, np.log(1e8)
    with np.errstate(all="ignore"):
        u = tails.beta_tails(y, log_a, 60.0)[0]
        jets, sound = beta_jets.by_quadrature(y, np.array(log_a), np.array(60.0), u)
    assert sound.all()
    assert_allclose(jets[[1, 3, 4]], 0, atol=1e-9)


@pytest.mark.parametrize("log_b", [50.0, 100.0])
def test_with_a_huge_shape_the_beta_is_the_gamma(log_b):
    with np.errstate(all="ignore"):
        y = np.log([0.1, 3.0, 300.0, 2000.0, 1e6])
        assert_allclose(tails.beta_tails(y, np.log(2.5), log_b), tails.gamma_tails(y, np.log(2.5)), rtol=1e-12)


def test_the_beta_is_the_same_for_rows_that_share_their_shapes():
    rng = np.random.default_rng(1)
    log_a, log_b = rng.normal(0, 5, (2, 200, 1))
    y = rng.standard_t(2, size=(200, 40)) * np.sqrt(np.exp(-log_a) + np.exp(-log_b))
    y[:, :4] = -np.inf, np.inf, np.nan, 0.0
    with np.errstate(all="ignore"):
        shared, apart = tails.beta_tails(y, log_a, log_b), tails.beta_tails(y, log_a + np.zeros(y.shape), log_b)
    assert_allclose(shared, apart, rtol=1e-11, atol=1e-11)


@pytest.mark.parametrize(("a", "b", "x"), [(0.3, 2e4, 4e-4), (57.5, 3e6, 4e-5), (1e-4, 0.7, 3e-8), (2.5, 1e9, 2e-8)])
def test_a_small_upper_tail_of_the_beta_keeps_its_digits(a, b, x):
    v = special.logit(x)
    with mp.workdps(60), np.errstate(all="ignore"):
        expected = [float(part) for part in exact_beta(*map(mp.mpf, (v, np.log(a), np.log(b))))]
        assert_allclose(tails.beta_tails(v - np.log(a / b), np.log(a), np.log(b)), expected, rtol=2e-13)


@pytest.mark.parametrize(
    ("function", "exact", "shapes", "centre", "spread"),
    [
        (incomplete.beta_map, exact_beta, np.log([420.0, 43.0]), np.log(420 / 43), 0.16),
        (incomplete.beta_map, exact_beta, np.log([30.5, 2e4]), np.log(30.5 / 2e4), 0.18),
        (incomplete.beta_map, exact_beta, np.log([1.3, 0.7]), 0.0, 2.0),
        (incomplete.gamma_map, exact_gamma, np.log([12.5]), np.log(12.5), 0.28),
        (incomplete.gamma_map, exact_gamma, np.log([0.01]), -50.0, 20.0),
        (incomplete.prentice_map, exact_prentice, np.arcsinh([0.4]), 0.0, 1.0),
    ],
)
def test_a_row_among_many_that_share_its_shapes_is_as_exact_as_alone(function, exact, shapes, centre, spread):
    others = centre + spread * np.linspace(-3, 2.5, 500)
    for distance in (-9, -2.9, 0.37, 2.4):
        compare(function, exact, (centre + spread * distance, *shapes), others)
