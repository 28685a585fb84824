"""Held-out log scores of a flexible family's maximum and of its posterior, against the Weibull's maximum.

Each CSV file in the folder is one sample, with the columns time and event. All three see the same five folds.

python -m tests.benchmarks.tails FOLDER [--family AOLLOW-W] [--rows 500]
"""

import argparse
import warnings
from pathlib import Path

import pandas as pd

import survgen as sg
from tests.benchmarks.prediction import folds_of, log_score


def fold_leads(family, train, test):
    weibull, flexible = (sg.GeneratorFitter(name).fit(train["time"], train["event"]) for name in ("W", family))
    predictions = {
        "maximum": flexible.distribution_,
        "posterior": flexible.posterior(random_state=0).predict_distribution(),
    }
    return pd.Series({name: log_score(each, test) for name, each in predictions.items()}) - log_score(
        weibull.distribution_, test
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--family", default="AOLLOW-W")
    parser.add_argument("--rows", type=int, default=500, help="a larger set is cut to a random sample of this many")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    leads = {}
    for path in sorted(options.folder.glob("*.csv")):
        df = pd.read_csv(path)[["time", "event"]].assign(event=lambda df: df["event"] > 0)
        df = df.sample(min(options.rows, len(df)), random_state=0)
        leads[path.stem] = sum(fold_leads(options.family, *pair) for pair in folds_of(df))
        print(path.stem, leads[path.stem].round(1).to_dict(), flush=True)
    table = pd.DataFrame(leads).T
    summary = {"median": table.median(), "worst": table.min(), "sets more than 5 behind": (table < -5).sum()}
    print(f"\nLog units ahead of the Weibull, on {len(table)} sets\n{pd.DataFrame(summary).T.round(1)}")


if __name__ == "__main__":
    main()
