"""The search looks where the objective alone, or an even subsample, would not send it."""

import io

import numpy as np
import pytest
from lifelines.datasets import load_rossi
from numpy.testing import assert_allclose

import survgen as sg
from survgen.cli.results.model import verdict_on
from survgen.samples.sample import right_censored
from survgen.search.maxima import first_of_each_value
from survgen.search.subsampling import Subsampler
from tests.samples import STANFORD_FORMULA

pytestmark = pytest.mark.filterwarnings("ignore::survgen.DiagnosisWarning")


def test_a_subsample_keeps_the_first_and_last_events_and_the_total_weight():
    rng = np.random.default_rng(0)
    times, observed = rng.weibull(1.2, 2000), rng.random(2000) < 0.5
    some = Subsampler(right_censored(times, observed)).subsample(400)
    events = np.sort(times[observed])
    assert len(some) < 450
    assert np.isin([*events[:5], *events[-5:]], some.lower).all()
    assert_allclose([some.weight.sum(), some.weight @ some.exact], [2000, observed.sum()])


def test_the_ends_of_one_ridge_count_as_one_maximum():
    values = np.array([0.0, -0.001, -0.002, -0.5, -0.501, -3.0])
    assert first_of_each_value(values, 0.02).tolist() == [True, False, False, True, False, True]


def test_a_ridge_that_leads_only_beyond_the_first_box_is_followed():
    rows = load_rossi()
    fit = sg.GeneratorPOFitter("GEMO-W").fit(rows, "week", "arrest", formula="fin + age + race + wexp + prio")
    predicted = fit.predict_distribution(rows)
    reached = np.where(rows["arrest"], predicted.logpdf(rows["week"]), predicted.logsf(rows["week"])).sum()
    # Within the first box, three other maxima are as high or nearly so, and the best of them has -680.36.
    assert reached == pytest.approx(fit.log_likelihood_) and reached > -679.95


def test_slopes_that_rest_on_a_step_are_noted_and_shrinkage_is_a_remedy():
    plain, shrunk = (
        sg.GeneratorAFTFitter("GEMO-LL", shrinkage=shrinkage).fit(
            sg.datasets.load_stanford(), "time", "event", formula=STANFORD_FORMULA
        )
        for shrinkage in (0.0, 0.5)
    )
    assert "sharp step" in plain.diagnosis_.message and "sharp step" not in shrunk.diagnosis_.message
    assert "surer" in verdict_on(plain.diagnosis_) and "surer" not in verdict_on(shrunk.diagnosis_)
    errors = [fit.standard_errors_["scale_"].drop("Intercept") for fit in (plain, shrunk)]
    assert (errors[1] > 1.5 * errors[0]).all()


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_long_search_shows_its_progress_on_a_terminal_only(is_terminal, monkeypatch):
    screen = type("Screen", (io.StringIO,), {"isatty": lambda _: is_terminal})()
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setattr("survgen.search.thresholds.SECONDS_UNSEEN", 0)
    sg.GeneratorFitter("ET-W").fit(sg.datasets.load_rock()["time"])
    assert ("searching" in screen.getvalue()) is is_terminal
