"""Each kind of model and of result has its option, and gives the library's answer."""

import gzip
import io
import json
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter

import survgen as sg
from survgen.cli import main
from survgen.search import notes

DELTA = ["--intervals", "delta"]


@pytest.fixture
def cohort(survgen):
    rng, n = np.random.default_rng(3), 150
    arm, centre = np.resize(["Placebo", "Drug"], n), np.arange(n) % 15
    life = rng.weibull(1.5, n) * 5 * np.where(arm == "Drug", 1.6, 1) / rng.gamma(3, 1 / 3, 15)[centre]
    life[rng.random(n) < 0.2] = np.inf
    frame = pd.DataFrame({"time": np.minimum(life, 25).round(2) + 0.01, "event": (life < 25).astype(int), "arm": arm})
    frame = frame.assign(centre=centre, age=rng.integers(40, 70, n), sex=rng.integers(1, 3, n), rate=0.01, latest=40)
    frame["why"] = np.where(frame["event"] == 1, rng.choice(["Relapse", "Death"], n), "Censored")
    frame.to_csv("data.csv", index=False)
    return frame


def by_arm(fitter, frame, **options):
    return fitter.fit(frame, "time", "event", formula="arm", **options)


@pytest.mark.parametrize(
    ("options", "fit", "key"),
    [
        ("--family rpo --knots 2 6", lambda f: by_arm(sg.GeneratorAFTFitter(sg.spline("odds", [2, 6])), f), "knots"),
        (
            "--cure-model non-mixture",
            lambda f: by_arm(sg.GeneratorAFTFitter("W", cure=True, cure_model="non-mixture"), f),
            "cured",
        ),
        ("--background rate", lambda f: by_arm(sg.GeneratorAFTFitter("W"), f, background_col="rate"), "arms"),
        ("--truncation latest", lambda f: by_arm(sg.GeneratorAFTFitter("W"), f, truncation_col="latest"), "arms"),
        (
            "--model PH --frailty inverse-gaussian --cluster centre",
            lambda f: by_arm(sg.GeneratorPHFitter("W", frailty="inverse_gaussian"), f, cluster_col="centre"),
            "frailty",
        ),
    ],
)
def test_each_model_is_the_librarys(survgen, cohort, options, fit, key):
    found = survgen("fit", "data.csv", "--formula", "arm", *options.split(), *DELTA, "--json").json
    assert found["log_likelihood"] == pytest.approx(fit(cohort).log_likelihood_) and found[key]


def test_a_life_table_is_matched_by_age_sex_and_date(survgen, cohort):
    grid = pd.MultiIndex.from_product([range(40, 100), ["female", "male"], [2000, 2010]], names=["age", "sex", "year"])
    rates = grid.to_frame(index=False).eval("rate = age / 9000 * (1 + (sex == 'male')) * (1 + (year == 2010))")
    rates.to_csv("rates.csv", index=False, sep=";", decimal=",")
    options = "--life-table rates.csv --extend-life-table --unit years --female 2 --year day --times 5 --json"
    found = survgen("fit", "data.csv", *options.split(), *DELTA, data=cohort.assign(day="15JAN2005").to_csv()).json
    people = cohort.assign(sex=np.where(cohort["sex"] == 2, "female", "male"), year=2005 + 14 / 365)
    table = sg.LifeTable(rates, extend=True).match(unit="years")
    expected = sg.GeneratorAFTFitter("W").fit(people, "time", "event", formula="1", life_table=table)
    assert found["log_likelihood"] == pytest.approx(expected.log_likelihood_)
    shares = [row["estimate"] for rows in found["all_cause"].values() for row in rows]
    assert len(shares) == 3 and sum(shares) == pytest.approx(1)
    assert "--unit" in survgen("fit", "data.csv", "--life-table", "rates.csv").error


def test_competing_risks_are_fitted_saved_predicted_and_validated(survgen, cohort):
    options = ["--cause", "why", "--family", "E", "--formula", "arm", "--times", 5, *DELTA]
    found = survgen("fit", "data.csv", *options, "--save", "m.json", "--json").json
    risks = sg.CompetingRisksFitter(sg.GeneratorAFTFitter("E")).fit(cohort, "time", "why", "arm", censored="Censored")
    expected = risks.standardize("cumulative_incidence", times=[5], method="delta")
    assert [row["estimate"] for row in found["cumulative_incidence"]] == pytest.approx(list(expected["estimate"]))
    rows = pd.DataFrame(survgen("predict", "m.json", "data.csv", "--times", 5, *DELTA, "--json").json["rows"])
    np.testing.assert_allclose(rows[["survival_5", "incidence_Death_5", "incidence_Relapse_5"]].sum(axis=1), 1)
    judged = survgen("validate", "m.json", "data.csv", "--times", 5, "--json").json["validation"]
    brier = risks.validate(cohort, times=[5], cause="Relapse")["brier"].item()
    assert (judged[1]["cause"], judged[1]["measures"][0]["brier"]) == ("Relapse", pytest.approx(brier))


def test_the_report_of_competing_risks_has_each_cause_and_its_verdict(survgen, cohort, monkeypatch):
    step_notes = iter([[f"About 9 events {notes.ON_A_STEP}."]])  # for the first cause alone
    monkeypatch.setattr(notes, "_step_notes", lambda *_: next(step_notes, []))
    assert survgen("fit", "data.csv", "--cause", "why", "--family", "E", *DELTA, "--report", "r.html").status == 0
    page = Path("r.html").read_text(encoding="utf-8")
    assert "<h3>Death" in page and "<h3>Relapse" in page and "could not be drawn" not in page
    assert page.count("look surer than they are") == 1 and "Every fit is regular" not in page


def test_the_whole_sample_and_each_arm_are_described_by_their_own_rows(survgen, cohort):
    found = survgen("fit", "data.csv", "--formula", "arm + age", "--cure", "--times", 6, *DELTA, "--json").json
    fit = sg.GeneratorAFTFitter("W", cure=True).fit(cohort, "time", "event", formula="arm + age")
    for group in [found["overall"], *found["arms"]]:
        rows = cohort[cohort["arm"] == group["level"]] if "level" in group else cohort
        curves = fit.predict_survival_function(rows, [6, group["median"]["estimate"]]).mean(axis=1)
        assert sorted(curves) == pytest.approx(sorted([group["survival"][0]["estimate"], 0.5]))
        seen = KaplanMeierFitter().fit(rows["time"], rows["event"]).predict(6)
        assert group["survival"][0]["estimate"] == pytest.approx(seen, abs=0.08)


def test_a_comparison_leads_with_its_average_in_one_screen(survgen, cohort):
    command = ["compare", "data.csv", "--formula", "arm", "--model", "all", "--families", "E", "LL", *DELTA]
    lines = survgen(*command, "--report", "r.html").out.splitlines()
    expected = sg.compare_regression(cohort, "time", "event", "arm", ["E", "LL"], model="all")
    median = expected.standardize("median", method="delta")["estimate"].item()
    lead = next(line for line in lines if "median" in line)
    assert lead.startswith("Averaged over") and f" is {median:.3g} " in lead
    assert len(lines) <= 25 and lines[-1] == "The report is in r.html"


def test_an_average_is_saved_for_predict(survgen):
    options = ["--families", "E", "W", *DELTA, "--save-average", "m.json", "--json"]
    found = survgen("compare", "--dataset", "ball_bearings", *options).json
    (row,) = survgen("predict", "m.json", *DELTA, "--json").json["rows"]
    assert row["median"] == pytest.approx(found["overall"]["median"]["estimate"]) != found["median"]["estimate"]


def test_extrapolate_discounts_by_the_year_and_names_its_reference(survgen, cohort):
    options = "--arm arm --reference arm=Placebo --horizon 480 --families E --discount 0.035 --waning 20 40"
    assert "--unit" in survgen("extrapolate", "data.csv", *options.split()).error
    outputs = ["--json", "--report", "r.html", "--export", "e.xlsx"]
    found = survgen("extrapolate", "data.csv", *options.split(), "--unit", "months", *DELTA, *outputs).json
    given = {"reference": "Placebo", "discount": 1.035 ** (1 / 12) - 1, "waning": (20, 40), "method": "delta"}
    expected = sg.extrapolate(cohort, "time", "event", "arm", horizon=480, families=["E"], **given).table
    assert [row["discounted_mean"] for row in found["models"]] == pytest.approx(list(expected["discounted_mean"]))
    page = Path("r.html").read_text(encoding="utf-8")
    assert "Drug - Placebo" in page and page.count("<img") == 3 and "curves" in pd.ExcelFile("e.xlsx").sheet_names


def test_export_reaches_the_horizon_and_spares_the_input(survgen):
    options = ["--family", "E", "--cycle", 2, "--horizon", 10, "--draws", 5, *DELTA, "--json", "--export"]
    assert survgen("fit", "data.csv", *options, "m.xlsx", data="1\n2\n6\n").json["exported"] == ["m.xlsx"]
    last = pd.read_excel("m.xlsx", "survival").iloc[-1]
    assert last["time"] == 10 and np.isclose(last.astype(float), np.exp(-10 / 3)).any()
    Path("data.csv").rename("m_survival.csv")
    assert "overwrite the input" in survgen("fit", "m_survival.csv", *options, "m.csv").error


def test_the_posterior_and_cross_validation_are_added_on_request(survgen, cohort):
    options = ["--family", "E", "--formula", "arm", "--times", 5, "--seed", 2, *DELTA, "--json", "--report", "r.html"]
    found = survgen("fit", "data.csv", *options, "--posterior", 400, "--validate", 3).json
    fit = by_arm(sg.GeneratorAFTFitter("E"), cohort)
    medians = fit.posterior(400, random_state=2).summary["median"]
    assert [row["median"] for row in found["posterior"]["summary"]] == pytest.approx(list(medians))
    brier = fit.validate(cohort, times=[5], folds=3, random_state=2)["brier"].item()
    assert found["validation"]["measures"][0]["brier"] == pytest.approx(brier)
    page = Path("r.html").read_text(encoding="utf-8")
    assert "<h2>Posterior" in page and "<h2>Validation" in page and "could not be drawn" not in page


def test_validate_reads_new_rows_under_other_names(survgen, cohort):
    fit = by_arm(sg.GeneratorAFTFitter("E"), cohort)
    fit.save("m.json")
    new = (
        cohort[::3]
        .rename(columns={"time": "years"})
        .replace({"event": {1: "dead", 0: "alive"}, "arm": {"Drug": "DRUG"}})
    )
    found = survgen("validate", "m.json", "data.csv", "--time", "years", "--times", 5, "--json", data=new.to_csv()).json
    assert found["validation"]["measures"][0]["auc"] == pytest.approx(fit.validate(cohort[::3], [5])["auc"].item())


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("p.xlsx", pd.read_excel),
        ("p.tsv", lambda path: pd.read_csv(path, sep="\t")),
        ("p.csv.gz", lambda path: pd.read_csv(io.BytesIO(gzip.decompress(Path(path).read_bytes())))),
        ("p.json", lambda path: pd.DataFrame(json.loads(Path(path).read_text())["rows"])),
        ("p.dta", pd.read_stata),
        ("p.sav", pd.read_spss),
        ("p.parquet", pd.read_parquet),
    ],
)
def test_output_is_what_its_extension_says(survgen, name, read):
    if name == "p.parquet":
        pytest.importorskip("pyarrow")
    sg.GeneratorFitter("E").fit([1, 2, 3]).save("m.json")
    assert survgen("predict", "m.json", "data.csv", "-o", name, *DELTA, data="who,age\nŁukasz,40\n=1+1,5\n").status == 0
    assert read(name).loc[0, ["who", "median"]].tolist() == ["Łukasz", pytest.approx(2 * np.log(2))]
    if name == "p.xlsx":
        sheet = openpyxl.load_workbook(name).active
        assert (sheet["A3"].value, sheet["A3"].data_type, sheet["B2"].value) == ("=1+1", "s", 40)
        assert "cannot write .ods" in survgen("predict", "m.json", "-o", "p.ods").error


def test_redirected_csv_is_utf8(survgen, monkeypatch):
    sg.GeneratorFitter("E").fit([1, 2, 3]).save("m.json")
    Path("data.csv").write_text("who,age\nŁukasz,40\n", encoding="utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), "cp1252"))
    assert main(["predict", "m.json", "data.csv"]) == 0 and "Łukasz,40" in written.getvalue().decode()
