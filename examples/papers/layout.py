"""Reading the printed figures, and setting results as Markdown."""

from pathlib import Path

import numpy as np
import pandas as pd


def printed(name):
    """A file of printed figures, as text so that their digits are kept. An empty cell is unprinted or unreadable."""
    return pd.read_csv(Path(__file__).parent / "printed" / f"{name}.csv", dtype=str, keep_default_na=False, comment="#")


def pairs(text):
    """'a=1 b=2' as a dictionary of text."""
    return dict(pair.split("=") for pair in text.split())


def numbers(text):
    return {name: float(value) for name, value in pairs(text).items()}


def decimals(figure):
    return len(figure.partition(".")[2])


def beside(figure, value):
    """A printed figure, then the computed one to as many decimals."""
    return f"{figure} / {value:.{decimals(figure)}f}" if figure else f"? / {value:.4g}"


def short(value):
    return "-" if np.isnan(value) else f"{value:.4g}"


def table(rows):
    """Dictionaries as the rows of a Markdown table."""
    frame = pd.DataFrame(list(rows)).fillna("")
    lines = [frame.columns, ["---"] * frame.shape[1], *frame.to_numpy()]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
