"""The papers' tables that need only bundled data."""

import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest
from scipy import stats

import survgen as sg
from examples.papers import aollow, et, gole, mo_wehl
from examples.papers.layout import decimals, pairs, printed
from examples.papers.refits import HIGHER, NOT_REPRODUCED, REPRODUCED, TOLERANCE, verdict

COMMAND = Path(__file__).parents[2] / "examples" / "papers" / "reproduce.py"


@cache
def refits(paper):
    return {(each.row["data"], each.row["model"]): each for each in paper.refits()[0]}


def run(*arguments):
    return subprocess.run([sys.executable, COMMAND, *map(str, arguments)], capture_output=True, text=True)


def test_verdicts():
    assert [verdict(-10, value) for value in (-10.005, -9.98, -10.02)] == [REPRODUCED, HIGHER, NOT_REPRODUCED]


def test_every_et_row_reproduces():
    assert [each.verdict for each in refits(et).values()] == [REPRODUCED] * 24


@pytest.mark.parametrize("paper, count", [(aollow, 8), (mo_wehl, 18)])
def test_every_printed_maximum_is_reached_by_the_default_search(paper, count):
    rows = {key: each for key, each in refits(paper).items() if key[0] != "stanford"}
    assert len(rows) == count
    assert [key for key, each in rows.items() if each.verdict == NOT_REPRODUCED or each.retried] == []


def test_printed_estimates_give_printed_likelihoods_so_the_rivals_are_the_papers_models():
    rows = refits(aollow) | refits(mo_wehl)
    # One has an estimate rounded to a single digit, and the other has one that the scan lost.
    unusable = {("kevlar", "AOLLOW-W"), ("rainfall", "EHLOL-W")}
    usable = {key: each for key, each in rows.items() if key[0] != "stanford" and key not in unusable}
    assert {key: each.at_printed for key, each in usable.items()} == pytest.approx(
        {key: each.claimed for key, each in usable.items()}, abs=TOLERANCE
    )


@pytest.mark.parametrize(
    "paper, key",
    [
        *((et, (data, "ET-Exp")) for data in ("growth_hormone", "flood", "rock", "ball_bearings")),
        (mo_wehl, ("kevlar", "MO-WEHL-LLoG")),
    ],
)
def test_fit_statistics_agree_to_the_last_printed_digit(paper, key):
    each = refits(paper)[key]
    computed = each.fitter.goodness_of_fit()
    for name, figure in pairs(each.row["statistics"]).items():
        if name != "KS_p":  # the papers' is asymptotic
            unit = 0.01 if "IC" in name else 10.0 ** -decimals(figure)  # criteria are padded with zeros
            assert computed[name] == pytest.approx(float(figure), abs=unit), name


def test_stanford_weibull_agrees_with_lifelines_and_laollow_falls_short_of_the_paper():
    from lifelines import WeibullAFTFitter

    patients, weibull = sg.datasets.load_stanford(), refits(aollow)["stanford", "Log-Weibull"]
    expected = WeibullAFTFitter().fit(patients, "time", "event").log_likelihood_ + weibull.model.offset(patients)
    assert weibull.computed == pytest.approx(expected, abs=1e-3)
    laollow = refits(aollow)["stanford", "LAOLLOW-W"]
    assert laollow.computed > weibull.computed
    assert laollow.verdict == NOT_REPRODUCED


def test_gole_table_1_is_truncated_raw_moments():
    rows = list(gole.table_1())
    assert len(rows) == 21
    for row, computed, _ in rows:
        assert computed == pytest.approx({name: float(row[name]) for name in computed}, abs=1e-4)


def test_information_bound_of_an_exponential_rate():
    assert aollow.information_bound(gole.MODELS["E"], {"lam": 3.0}, 100) == pytest.approx({"lam": 0.3}, rel=1e-3)


def test_summed_ranks_of_mo_wehl_table_3_are_its_printed_totals():
    assert printed("mo_wehl_ranks")[list(mo_wehl.METHODS)].astype(float).sum().tolist() == [22, 66, 47, 30.5, 59, 27.5]


def test_et_table_1_agrees_within_monte_carlo_error():
    results = et.table_1(replicates=200, sizes=[50])
    assert results["estimates"].tolist() == [200] * 16
    assert results["z"].abs().max() < stats.norm.isf(0.01 / 2 / len(results))  # 1% over all the figures


def test_command_names_what_it_skips_and_rewrites_only_its_own_block(tmp_path):
    page = tmp_path / "papers.md"
    page.write_text(
        "Before\n<!-- gemo: written by examples/papers/reproduce.py -->\nstale\n<!-- end of gemo -->\nAfter\n"
    )
    result = run("--paper", "gemo", "--write", page)
    assert result.returncode == 0, result.stderr
    assert "Skipped Table 3: it needs `bladder.csv`" in result.stdout
    text = page.read_text()
    assert text.startswith("Before\n") and text.endswith("After\n") and "stale" not in text
    assert "20.28 / 16.55" in text


def test_a_file_in_the_data_folder_must_hold_times(tmp_path):
    (tmp_path / "carbon_fibres.csv").write_text("stress\n1.3\n")
    with pytest.raises(SystemExit, match="lacks the column time"):
        gole.refits(tmp_path)
