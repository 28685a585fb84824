"""Residuals hold one maximum's slopes, which is unfair to its rivals."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import survgen as sg
from survgen.search import multistart
from survgen.search.maxima import first_of_each_value
from survgen.search.trust_region import resume

pytestmark = pytest.mark.filterwarnings("ignore::survgen.DiagnosisWarning")


@pytest.fixture(scope="module")
def log_normal():
    rng, n = np.random.default_rng(0), 21_000
    df = pd.DataFrame(rng.normal(size=(n, 10))).add_prefix("x")
    life, limit = np.exp(0.5 * df["x0"]) * rng.lognormal(size=n), rng.exponential(5, n)
    return df.assign(T=np.minimum(life, limit), E=life <= limit)


def test_a_rival_is_finished_if_slopes_of_its_own_would_close_the_gap(log_normal, monkeypatch):
    on_residuals = multistart._on_residuals

    def fitted(gap_in_gains):
        """With the second maximum put so far behind the first, in multiples of what it can really gain."""

        def with_gap(space, *arguments):
            maxima, scale = on_residuals(space, *arguments)
            whole, two = space.subproblems[-1], maxima[first_of_each_value(maxima.value, 0.05)][:2]
            rival = two[1:].evaluated(whole.merit)
            gain = resume(whole.merit, rival, 1e-6, 20).value[0] - rival.value[0]
            assert gain > 0.05
            return replace(two, value=two.value[0] - np.array([0, gap_in_gains * gain * scale])), scale

        monkeypatch.setattr(multistart, "_on_residuals", with_gap)
        return sg.GeneratorAFTFitter("GEMO-W").fit(log_normal, "T", "E")

    assert len(fitted(0.9).diagnosis_.rivals) == 1
    assert not fitted(10).diagnosis_.rivals
