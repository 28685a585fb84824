"""The coverage of 95% intervals in AFT regressions with 30% censoring, boundary fits included.

python -m tests.benchmarks.coverage [--replicates 1000] [--jobs 2]
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import survgen as sg

TRUTHS = {
    "GOLE-W": {"a": 0.5, "b": 0.5, "c": 2.0, "shape": 1.2},
    "GEMO-W": {"alpha": 3.0, "beta": 0.6, "shape": 1.2},
    "ET-W": {"alpha": 3.0, "shape": 1.2},
    "AOLLOW-W": {"alpha": 2.0, "beta": 0.6, "shape": 1.2},
    "MO-WEHL-W": {"delta": 2.0, "alpha": 0.8, "beta": 0.8, "shape": 1.2},
}
SLOPES = [0.5, -0.3]


def study(name, replicates, jobs, shrinkage):
    rng = np.random.default_rng(0)
    x = rng.normal(size=5000)
    pool = pd.DataFrame({"treated": np.tile([-0.5, 0.5], 2500), "x": x - x.mean()})
    central = sg.family(name)(**dict.fromkeys(sg.family(name).parameters, 1.0) | TRUTHS[name])
    model = sg.GeneratorAFTFitter(name, search="local").fit(pool.assign(T=central.rvs(5000, rng)), "T")
    truth = [0.0, *SLOPES, *np.log(list(TRUTHS[name].values()))]
    coefficients = pd.Series(
        truth, [("scale_", c) for c in ("Intercept", "treated", "x")] + [(f"{p}_", "Intercept") for p in TRUTHS[name]]
    )
    table = sg.simulation_study(
        model, [100, 500], replicates, censoring=0.3, coefficients=coefficients, times=central.ppf([0.25, 0.75]), q=0.5,
        shrinkage=shrinkage, random_state=1, n_jobs=jobs,
    ).table  # fmt: skip
    return table[table["parameter"].str.match(r"scale: [tx]|S\(|Q\(")]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--shrinkage", type=float, default=0.0)
    options = parser.parse_args()
    warnings.simplefilter("ignore", sg.DiagnosisWarning)
    print("| Family | n | Binary | Continuous | S early | S late | Median | Boundary | Failed |\n" + "|---" * 9 + "|")
    for name in TRUTHS:
        for n, rows in study(name, options.replicates, options.jobs, options.shrinkage).groupby("n"):
            shares = [*rows["coverage"], rows["boundary"].iloc[0], rows["failed"].iloc[0]]
            print(f"| {name} | {n} | " + " | ".join(f"{100 * share:.1f}" for share in shares) + " |", flush=True)
