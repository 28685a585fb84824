"""The commands give the library's answers."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lifelines import WeibullAFTFitter, WeibullFitter

import survgen as sg

TRIAL = ["data.csv", "--time", "days", "--event", "status"]


def estimates(document):
    return {(row["parameter"], row.get("covariate")): row["estimate"] for row in document["estimates"]}


def test_fit_agrees_with_lifelines(survgen, trial):
    trial = trial.assign(start=trial["days"] / 10, n=np.resize([1, 2, 3], 36))
    found = survgen("fit", *TRIAL, "--entry", "start", "--weights", "n", "--json", data=trial.to_csv()).json
    expected = WeibullFitter().fit(trial["days"], trial["status"], entry=trial["start"], weights=trial["n"])
    assert found["log_likelihood"] == pytest.approx(expected.log_likelihood_, abs=1e-5)
    assert estimates(found)["shape", None] == pytest.approx(expected.rho_, rel=1e-3)
    assert found["diagnosis"]["status"] == "regular"
    assert (found["data"]["rows"], found["data"]["events"]) == (36, trial["status"].sum())


def test_a_regression_agrees_with_lifelines_and_matches_names_loosely(survgen, trial):
    data = trial.rename(columns={"age": " Age  at entry"}).to_csv(index=False)
    found = survgen("fit", *TRIAL, "--formula", "age_at_entry + ARM", "--json", data=data).json
    expected = WeibullAFTFitter().fit(trial, "days", "status", formula="age + arm")
    assert found["log_likelihood"] == pytest.approx(expected.log_likelihood_, abs=1e-5)
    ratios = {row["covariate"]: row["ratio"] for row in found["effects"]}
    assert ratios["ARM[T.Placébo]"] == pytest.approx(np.exp(expected.params_["lambda_", "arm[T.Placébo]"]), rel=1e-3)


@pytest.mark.parametrize(
    ("options", "fit"),
    [
        ("--left-censored", lambda f: sg.GeneratorFitter("W").fit_left_censoring(f["days"], f["status"])),
        ("--fixed shape=1.5", lambda f: sg.GeneratorFitter("W", {"shape": 1.5}).fit(f["days"], f["status"])),
        ("--cure", lambda f: sg.GeneratorFitter("W", cure=True).fit(f["days"], f["status"])),
        ("--cluster arm", lambda f: sg.GeneratorFitter("W").fit(f["days"], f["status"], cluster=f["arm"])),
        ("--no-event --method mps", lambda f: sg.GeneratorFitter("W", method="mps").fit(f["days"])),
        ("--formula .-ARM --model ph", lambda f: sg.GeneratorPHFitter("W").fit(f, "days", "status", formula="age")),
        (
            "--formula age --ancillary shape=arm --robust",
            lambda f: sg.GeneratorAFTFitter("W").fit(f, "days", "status", {"shape": "arm"}, formula="age", robust=True),
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::survgen.DiagnosisWarning")
def test_options_reach_the_library(survgen, trial, options, fit):
    columns = TRIAL[:3] if "--no-event" in options else TRIAL
    found = survgen("fit", *columns, *options.split(), "--json", data=trial.to_csv(index=False)).json
    expected = fit(trial)
    assert found["log_likelihood"] == pytest.approx(expected.log_likelihood_)
    errors = np.array([row["se"] for row in found["estimates"]], dtype=float)
    np.testing.assert_allclose(errors, expected.summary["se(coef)"], rtol=1e-5)


@pytest.mark.parametrize("command", ["fit", "compare"])
def test_empty_bounds_are_open_ends(survgen, command):
    data = "a,b\n,2\n1,3\n2,5\n4,4\n3,\n5,inf\n2,6\n"
    found = survgen(command, "data.csv", "--lower", "a", "--upper", "b", "--family", "W", "--json", data=data).json
    expected = sg.GeneratorFitter("W").fit_interval_censoring([0, 1, 2, 4, 3, 5, 2], [2, 3, 5, 4, np.inf, np.inf, 6])
    assert found["log_likelihood"] == pytest.approx(expected.log_likelihood_)
    assert [found["data"][f"{kind}_censored"] for kind in ("left", "interval", "right")] == [1, 3, 2]


def test_standard_input_takes_a_bare_list(survgen):
    result = survgen("fit", "-", "--family", "E", "--json", stdin="1, 2, 3,\n6.")
    assert estimates(result.json) == {("scale", None): pytest.approx(3)}
    assert "every time was taken as an observed event" in result.err


def test_json_is_strict_for_a_boundary_fit(survgen):
    found = survgen("fit", "-", "--family", "GG", "--json", stdin="1 2 3 4 5 6 7 8 9 10").json
    assert found["diagnosis"]["status"] == "boundary"
    assert None in [row["se"] for row in found["estimates"]]


def test_compare_ranks_as_the_library_does_and_saves_the_best(survgen):
    options = ["--families", "E,W", "LN", "--criterion", "cv", "--cv", 3, "--seed", 4, "--save", "best.json"]
    found = survgen("compare", "--dataset", "ball-bearings", *options, "--json").json
    times = sg.datasets.load_ball_bearings()["time"]
    expected = sg.compare(times, families=["E", "W", "LN"], criterion="cv_log_score", cv=3, random_state=4).table
    assert {row["family"]: row["cv_log_score"] for row in found["ranking"]} == pytest.approx(
        dict(expected["cv_log_score"])
    )
    assert found["family"] == sg.load("best.json").family.name == expected.index[0]


def test_stanfords_transplant_comes_with_a_caution(survgen):
    command = ["compare", "--dataset", "stanford", "--families", "W", "--formula"]
    assert "immortal-time" in survgen(*command, "age + Transplant", "--report", "r.html").out
    assert "immortal-time" in Path("r.html").read_text(encoding="utf-8")
    assert "immortal-time" not in survgen(*command, "age").out


def test_nothing_from_a_file_is_run(survgen, trial):
    code = "open('ran', 'w')"
    trial = trial.rename(columns={"age": f"`+{code}+`", "arm": f"{{{code}}}"}).replace("Drug A", code)
    found = survgen("fit", *TRIAL, "--formula", ".", "--json", "--save", "m.json", data=trial.to_csv(index=False)).json
    assert len(found["effects"]) == 3
    assert survgen("predict", "m.json", "data.csv").status == 0
    assert not Path("ran").exists()


@pytest.fixture
def saved(survgen, trial):
    trial = trial.assign(dose=np.resize([1, 2, 2, 4], 36), ill=np.resize([True, False, False, True, True], 36))
    survgen("fit", *TRIAL, "--formula", "age + arm + C(dose) + ill", "--save", "m.json", data=trial.to_csv())
    return sg.load("m.json")


def test_predict_reads_rows_as_the_model_knows_them_and_keeps_gaps_in_place(survgen, saved):
    data = "Ward 3\nid;AGE;Arm;dose;ill;median\n007;61,5;placébo;2,0;TRUE;x\n=1+1;;Drug A;1;false;x\n"
    data += ";;;;;\n@b;70;Drug A;4;false;x\n"
    result = survgen("predict", "m.json", "data.csv", "--times", "100,365", "--quantiles", 0.1, "--mean", data=data)
    found = pd.read_csv(io.StringIO(result.out), dtype={"id": str})
    rows = pd.DataFrame({"age": [61.5, 70], "arm": ["Placébo", "Drug A"], "dose": [2, 4], "ill": [1, 0]})
    assert found["id"].fillna("").tolist() == ["007", "'=1+1", "", "'@b"]
    assert found["median"].isna().tolist() == [False, True, True, False]
    found = found.dropna(subset="median")
    np.testing.assert_allclose(found["median"], saved.predict_median(rows))
    np.testing.assert_allclose(found["mean"], saved.predict_expectation(rows))
    np.testing.assert_allclose(found["quantile_0.1"], saved.predict_percentile(rows, p=0.9))
    np.testing.assert_allclose(found["survival_365_lower"], saved.estimate("survival", rows, [365])["lower"])
    assert "lines 4, 5" in result.err and list(found["median_given"]) == ["x", "x"]


def test_predict_names_what_the_model_cannot_take(survgen, saved):
    for row, message in {"61,Drug C,1,true": "'Drug C' is a level", "61,Drug A,3,true": "'3' is a level"}.items():
        error = survgen("predict", "m.json", "data.csv", data=f"age,arm,dose,ill\n{row}\n").error
        assert "Line 2" in error and message in error
    assert "no column 'arm'" in survgen("predict", "m.json", "data.csv", data="age\n61\n").error
    assert "Give a FILE" in survgen("predict", "m.json").error
    assert "overwrite the input" in survgen("predict", "m.json", "data.csv", "-o", "m.json").error


@pytest.mark.parametrize("levels", [["Drug 1", "Drug 2"], ["1", "x"], ["a, b", "c"], ["low dose", "high dose"]])
def test_predict_takes_a_single_column_of_levels(survgen, trial, levels):
    fit = sg.GeneratorAFTFitter("E").fit(trial.assign(arm=levels * 18), "days", "status", formula="arm")
    fit.save("m.json")
    rows = pd.DataFrame({"arm": [levels[0], None, levels[0], levels[1]]})
    found = survgen("predict", "m.json", "data.csv", "--json", data=rows.to_csv(index=False)).json
    np.testing.assert_allclose(np.array([row["median"] for row in found["rows"]], float), fit.predict_median(rows))


def test_simulate_gives_the_librarys_table(survgen):
    options = "--family W --params shape=2 scale=10 --sizes 20 --replicates 12 --censoring 0.2 --seed 3 -o t.csv"
    found = survgen("simulate", *options.split(), "--json").json
    expected = sg.simulation_study(sg.family("W")(shape=2, scale=10), 20, 12, censoring=0.2, random_state=3).table
    assert [row["bias"] for row in found["rows"]] == pytest.approx(list(expected["bias"]))
    assert list(pd.read_csv("t.csv")["RMSE"]) == pytest.approx(list(expected["RMSE"]))


def test_a_drawn_sample_gives_back_its_parameters(survgen):
    drawn = survgen("simulate", "--family", "W", "--params", "shape=2,scale=10", "--draw", 2000, "--censoring", 0.3)
    found = survgen("fit", "-", "--json", stdin=drawn.out).json
    assert list(estimates(found).values()) == pytest.approx([2, 10], rel=0.06)
    assert found["data"]["right_censored"] == pytest.approx(600, rel=0.12)


def test_families_lists_the_catalogue_and_describes_one(survgen):
    found = survgen("families", "--json").json
    assert {row["code"] for kind in found.values() for row in kind} == set(sg.catalogue()["code"])
    assert "Weibull" in survgen("families").out
    assert list(survgen("families", "mo-series(ll,w)", "--json").json["parameters"]) == list(
        sg.family("MO-series(LL,W)").parameters
    )
