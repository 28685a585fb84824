import math
import pickle
import subprocess
import sys

import autograd.numpy as anp
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import survgen as sg
from survgen.distributions.families import REGISTRY

TAILS = np.array([1e-20, 1e-9, 0.3])


@pytest.fixture(autouse=True)
def own_catalogue():
    before = dict(REGISTRY)
    yield
    REGISTRY.clear()
    REGISTRY.update(before)


@pytest.mark.parametrize(
    ("formula", "code", "values"),
    [
        (lambda G, a, b: 1 - (1 - G**a) ** b, "Kw", (1.7, 0.6)),
        (lambda G, alpha: G * anp.exp(-alpha * (1 - G)), "ET", (2.5,)),
        (lambda G, beta: 1 - anp.exp(-anp.power(G / (1 - G), beta)), "OW", (0.8,)),
        (lambda G, delta: G / (G + delta * (1 - G)), "MO", (3.0,)),
        (lambda G, a, b: special.betainc(a, b, G), "Beta", (2.2, 0.7)),
        (lambda G, a: special.gammainc(a, -np.log(1 - G)), "ZB", (2.2,)),
    ],
)
def test_a_generator_from_its_formula_matches_the_built_in(formula, code, values):
    own, built_in = sg.define_generator("Own", formula)("W")(*values, 1.5, 2), sg.family(f"{code}-W")(*values, 1.5, 2)
    sg.check_family("Own-W")
    t = np.r_[built_in.ppf(TAILS), built_in.isf(TAILS)]
    for method in ("logpdf", "logcdf", "logsf"):
        assert_allclose(getattr(own, method)(t), getattr(built_in, method)(t), rtol=1e-7)
    assert_allclose(np.r_[own.ppf(TAILS), own.isf(TAILS)], t, rtol=1e-7)
    assert_allclose([*own.stats("mvsk"), own.entropy()], [*built_in.stats("mvsk"), built_in.entropy()], rtol=1e-8)
    assert own.mode() == pytest.approx(built_in.mode(), rel=1e-8)


@pytest.mark.parametrize(
    ("formula", "name", "values"),
    [
        (lambda t, shape, scale: 1 - anp.exp(-((t / scale) ** shape)), "W", (1.5, 2)),
        (lambda t, shape, scale: 1 - (1 + t / scale) ** -shape, "L", (2.5, 2)),
        (lambda t, shape, scale: 1 / (1 + (t / scale) ** -shape), "LL", (3.5, 2)),
        (lambda t, shape, scale: special.ndtr(np.log(t / scale) / shape), "LN", (0.5, 2)),
    ],
)
def test_a_baseline_from_its_formula_matches_the_built_in(formula, name, values):
    sg.define_baseline("Own", formula)
    own, built_in = (sg.family(f"MO-{code}")(3, *values) for code in ("Own", name))
    t = np.r_[built_in.ppf(TAILS), built_in.isf(TAILS)]
    assert_allclose(own.logpdf(t), built_in.logpdf(t), rtol=1e-7)
    assert_allclose(own.stats("mv"), built_in.stats("mv"), rtol=1e-8)


def test_a_baseline_on_the_whole_line():
    location = sg.Parameter(-np.inf, location=True)
    gumbel = sg.define_baseline(
        "Gumbel", lambda t, loc, scale: np.exp(-np.exp((loc - t) / scale)), whole_line=True, loc=location
    )
    assert_allclose(gumbel()(-3, 2).stats("mv"), [2 * np.euler_gamma - 3, 4 * np.pi**2 / 6], rtol=1e-8)


@pytest.mark.parametrize(
    "formula",
    [lambda G, m: m.sin(m.pi / 2 * G), lambda G, m: m.sin(m.pi / 2 * G) ** 1.7, lambda G, m: (2 * G - G * G) ** 0.6],
)
def test_a_tail_that_the_formula_rounds_away_is_continued(formula):
    """Each has S ~ (1 - G)², so over a Lomax with shape 0.75 the mean exists and the variance does not."""
    d = sg.define_generator("Own", lambda G: formula(G, np))("L")(shape=0.75, scale=1)

    def sf(t):
        return 1 - formula(1 - (1 + t) ** -mp.mpf(0.75), mp)

    t = [1e3, 1e12, 1e30, 1e100]
    with mp.workdps(200):
        assert_allclose(d.logsf(t), [float(mp.log(sf(mp.mpf(each)))) for each in t], rtol=1e-7)
    with mp.workdps(55):
        mean = mp.quad(lambda x: sf(mp.exp(x)) * mp.exp(x), [-40, -10, -3, 0, 3, 10, 25, 60], maxdegree=3)
    assert d.mean() == pytest.approx(float(mean), rel=1e-8)
    assert d.var() == np.inf


def test_the_misprinted_gemo_cdf_is_refused():
    def misprinted(G, alpha, beta, gamma):
        return 1 - (alpha * (1 - G) ** gamma / (1 + (1 - alpha) * (1 - G) ** gamma)) ** beta

    with pytest.raises(ValueError, match=r"no distribution when alpha = .*not 0, at G = 0"):
        sg.define_generator("Misprint", misprinted)
    assert "Misprint" not in sg.catalogue().index


@pytest.mark.parametrize(
    ("code", "formula", "declared", "error", "message"),
    [
        ("Own", lambda G: G + np.sin(2 * np.pi * G) / 2, {}, ValueError, "it falls"),
        ("Own", lambda G, a: G**a / 2, {}, ValueError, "not 1"),
        ("MO", lambda G: G, {}, ValueError, "already names"),
        ("My-G", lambda G: G, {}, ValueError, "one word"),
        ("Own", lambda G, a: G**a, {"b": sg.Parameter()}, ValueError, "'b' is declared"),
        ("Own", lambda G: math.sin(G), {}, TypeError, "not math"),
        ("Own", lambda G: G if G < 0.5 else G, {}, TypeError, "numpy.where"),  # noqa: RUF034
    ],
)
def test_mistakes_in_a_definition_are_explained(code, formula, declared, error, message):
    with pytest.raises(error, match=message):
        sg.define_generator(code, formula, **declared)


def test_check_family_finds_a_jump():
    sg.define_generator("Jump", lambda G: np.where(G < 0.4, G / 2, (1 + G) / 2))
    with pytest.raises(ValueError, match="no continuous distribution"):
        sg.check_family("Jump-W")


def test_a_users_distribution_unpickles_in_a_new_process():
    d = sg.define_generator("Own", lambda G, a: np.sin(np.pi / 2 * G**a))("W")(2, 1.5, 3)
    script = "import pickle, sys; print(float(pickle.load(sys.stdin.buffer).cdf(2)))"
    run = subprocess.run([sys.executable, "-c", script], input=pickle.dumps(d), capture_output=True, check=True)
    assert float(run.stdout) == d.cdf(2)
    assert pickle.loads(pickle.dumps(d)).family == d.family
