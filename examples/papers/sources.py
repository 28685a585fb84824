"""Where each data set comes from."""

import pandas as pd

import survgen as sg

BUNDLED = ("growth_hormone", "flood", "rock", "ball_bearings", "kevlar", "rainfall")


def data_file(name, folder):
    """The data set's file in the user's folder, or None."""
    return folder / f"{name}.csv" if folder and (folder / f"{name}.csv").is_file() else None


def load(name, folder):
    """The data set, or None if it is neither bundled nor in the folder."""
    if name in BUNDLED:
        return getattr(sg.datasets, f"load_{name}")()
    path = data_file(name, folder)
    if path is None:
        return sg.datasets.load_stanford() if name == "stanford" else None
    data = pd.read_csv(path)
    needed = sg.datasets.load_stanford().columns if name == "stanford" else ["time"]
    if missing := [column for column in needed if column not in data]:
        raise SystemExit(f"{path} lacks the column {', '.join(missing)}.")
    if data.empty or not (pd.to_numeric(data["time"], errors="coerce") > 0).all():
        raise SystemExit(f"{path} needs a positive number in every row of its column time.")
    return data


def skipped(tables, name):
    return f"Skipped {tables}: it needs `{name}.csv` in the `--data` folder."
