"""Held-out log scores of a comparison's averaged prediction, against the routine of a flexsurv user.

The routine fits the classical distributions and Royston-Parmar splines with one to three knots on each scale, with
covariates where flexsurv puts them, and predicts from the best by AIC. Both see the same five folds.

Each CSV file in the folder, or below it, that has the columns time and event is a data set, and its other columns
are the covariates. Where event codes several causes, any of them counts.

python -m tests.benchmarks.prediction FOLDER [--rows 1000] [--jobs 2] [--cache FOLDER]
"""

import argparse
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import survgen as sg

FOLDS = 5
ROUTINE = [f"{name} AFT" for name in ("E", "W", "LL", "LN", "Ga", "GG")] + ["Go2 PH"]
ROUTINE += [f"RP{scale}{knots} {effect}" for scale, effect in (("H", "PH"), ("O", "PO")) for knots in (1, 2, 3)]


def log_score(predicted, rows):
    times = rows["time"].to_numpy(dtype=float)
    return float(np.where(rows["event"] == 1, predicted.logpdf(times), predicted.logsf(times)).sum())


def routine(comparison, rows, formula):
    """Its models are the comparison's own, but for the normal-scale splines, whose covariates act on gamma0."""
    fitted = comparison.table.index[comparison.table["status"] != "failed"]
    fits = [comparison[label] for label in ROUTINE if label in fitted]
    for knots in (1, 2, 3):
        try:
            fitter = sg.GeneratorAFTFitter(f"RPN{knots}")
            fits.append(fitter.fit(rows, "time", "event", formula="1", ancillary={"gamma0": formula}))
        except sg.NoEstimateError:
            continue
    return min(fits, key=lambda fit: fit.AIC_)


def fold_scores(train, test):
    warnings.simplefilter("ignore")
    formula = " + ".join(f"`{name}`" for name in train.columns.drop(["time", "event"])) or "1"
    comparison = sg.compare_regression(train, "time", "event", formula=formula, model="all")
    models = {
        "routine": routine(comparison, train, formula),
        "averaged": comparison,
        "Akaike, no shrinkage": comparison.averaged("akaike", shrinkage=0),
        "best by AIC": comparison.best,
    }
    return {name: log_score(model.predict_distribution(test), test) for name, model in models.items()}


def folds_of(df):
    """Folds share out the events evenly. A row whose level is in no other fold cannot be predicted, and stays in."""
    fold = np.argsort(np.lexsort([np.random.default_rng(0).random(len(df)), df["event"]])) % FOLDS
    for held_out in range(FOLDS):
        tested = fold == held_out
        for name in df.select_dtypes(exclude="number"):
            tested &= df[name].isin(df.loc[fold != held_out, name]).to_numpy()
        yield df[~tested], df[tested]


def scores(path, options):
    df = pd.read_csv(path).dropna()
    if not {"time", "event"} <= set(df):
        return None
    df = df.assign(event=(df["event"] > 0).astype(int))
    df = df.sample(options.rows, random_state=0) if options.rows and len(df) > options.rows else df
    kept = options.cache and Path(options.cache, f"{path.stem}-{len(df)}.json")
    if kept and kept.exists():
        return json.loads(kept.read_text())
    try:
        total = pd.DataFrame(Parallel(options.jobs)(delayed(fold_scores)(*pair) for pair in folds_of(df))).sum()
    except sg.NoEstimateError as error:
        print(f"{path.stem} is left out, since no model can be fitted to one of its folds. {error}", flush=True)
        return None
    found = {"rows": len(df), "events": int(df["event"].sum()), **(total.drop("routine") - total["routine"])}
    if kept:
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_text(json.dumps(found))
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rows", type=int, help="use a random sample of this many rows from any larger set")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--cache", help="a folder that keeps each set's result, so that a run can be resumed")
    options = parser.parse_args()
    results = {}
    for path in sorted(options.folder.rglob("*.csv")):
        if (found := scores(path, options)) is not None:
            results[path.stem] = found
            print(path.stem, {name: round(float(value), 1) for name, value in found.items()}, flush=True)
    if not results:
        parser.error(f"No CSV file in {options.folder} has the columns time and event.")
    table = pd.DataFrame(results).T
    leads = table.drop(columns=["rows", "events"])
    summary = {"total": leads.sum(), "median": leads.median(), "worst": leads.min(), "sets ahead": (leads > 0).sum()}
    print(f"\nLog units ahead of the routine\n{table.round(1)}\n\n{pd.DataFrame(summary).T.round(1)}")


if __name__ == "__main__":
    main()
