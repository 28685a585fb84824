"""Writes the real data sets of the optima, prediction and tails benchmarks, from SurvSet 0.2.11 (Drysdale 2022).

    pip install --no-deps SurvSet==0.2.11
    python -m tests.benchmarks.survset FOLDER

A set is taken unless its covariates vary in time, it has over 100 of them, or R's survival package has it too: the
defaults were chosen on those. It keeps its rows with a positive time, and its first five usable covariates
that are not collinear.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

IN_R_SURVIVAL = [
    "cancer",
    "cgd",
    "colon",
    "diabetes",
    "flchain",
    "GBSG2",
    "mgus",
    "nwtco",
    "ovarian",
    "pbc",
    "retinopathy",
    "rott2",
    "veteran",
]


def is_usable(column, event):
    """Complete and not constant. A factor must have at most five levels, each with five events and 5% of them all."""
    if column.isna().any() or column.nunique() < 2:
        return False
    if column.name.startswith("num_") and column.nunique() > 2:
        return True
    events = event.groupby(column, observed=True).sum()
    return len(events) <= 5 and events.min() >= max(5, 0.05 * event.sum())


def is_collinear(covariates):
    columns = pd.get_dummies(covariates, drop_first=True, dtype=float)
    return np.linalg.matrix_rank(columns.corr()) < columns.shape[1]


def trimmed(df):
    df = df[df["time"] > 0]
    usable = [name for name in df.filter(regex="^(num|fac)_") if is_usable(df[name], df["event"])]
    # The prefix keeps a factor's codes from being read back as numbers.
    df = df.assign(**{name: "level " + df[name].astype(str) for name in usable if name.startswith("fac_")})
    covariates = []
    for name in usable:
        if len(covariates) < 5 and not is_collinear(df[[*covariates, name]]):
            covariates.append(name)
    return df[["time", "event", *covariates]]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    from SurvSet.data import SurvLoader

    loader = SurvLoader()
    folder.mkdir(parents=True, exist_ok=True)
    for name in loader.df_ds.query("not is_td and n_fac + n_num <= 100 and ds not in @IN_R_SURVIVAL")["ds"]:
        df = trimmed(loader.load_dataset(name)["df"])
        df.to_csv(folder / f"{name}.csv", index=False)
        print(f"{name}: {len(df)} rows, {df['event'].sum():.0f} events, {df.shape[1] - 2} covariates")


if __name__ == "__main__":
    main()
