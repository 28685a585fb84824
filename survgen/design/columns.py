"""Reading covariates from users' frames, with errors that name the column and the rows."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from survgen.design.counts import as_counts, mean, quantile
from survgen.samples.validation import describe_rows


def as_frame(df: Any) -> pd.DataFrame:
    if isinstance(df, pd.Series):
        return df.to_frame().T.infer_objects()
    if not isinstance(df, pd.DataFrame):
        raise ValueError(f"The data must be a pandas DataFrame, with one row a subject; got {type(df).__name__}.")
    return df


def column_of(df: pd.DataFrame, name: Any, advice: str = "") -> pd.Series:
    """The one column with this name. Formulas know a column named by a number by its text."""
    labels = [str(label) for label in df.columns.tolist()]
    places = [i for i, label in enumerate(labels) if label == str(name)]
    if len(places) > 1:
        raise ValueError(f"{len(places)} columns are named {name!r}. Rename or drop all but one.")
    if not places:
        nearest = get_close_matches(str(name).casefold(), {label.casefold() for label in labels}, n=1)
        hint = "".join(f" Did you mean {label!r}?" for label in labels if label.casefold() in nearest)
        shown = ", ".join(labels[:20]) + ", ..." * (len(labels) > 20)
        raise ValueError(f"There is no column {name!r}.{hint} The columns are: {shown or 'none'}.{advice}")
    return df[name] if isinstance(name, str) and df.columns[places[0]] == name else df.iloc[:, places[0]]


def missing_rows(df: pd.DataFrame, names: Iterable[Any]) -> dict[Any, np.ndarray]:
    """For each of these columns that has gaps, where they are."""
    gaps = {name: np.asarray(column_of(df, name).array.isna()) for name in names}
    return {name: rows for name, rows in gaps.items() if rows.any()}


def incomplete_rows(df: pd.DataFrame, names: Iterable[Any]) -> np.ndarray:
    return np.any([np.zeros(len(df), dtype=bool), *missing_rows(df, names).values()], axis=0)


def refuse_missing(df: pd.DataFrame, gaps: dict[Any, np.ndarray]) -> None:
    for name, rows in gaps.items():
        raise ValueError(f"Column {name!r} is missing in {describe_rows(rows, df.index)}. Fill in or drop those rows.")


def weighted_rows(df: pd.DataFrame, weights_col: Any) -> pd.DataFrame:
    """The frame without its rows of weight 0, if it has this column. Bad weights stay, to be refused by name."""
    if weights_col is None or str(weights_col) not in map(str, df.columns):
        return df
    empty = (column_of(df, weights_col) == 0).to_numpy(dtype=bool, na_value=False)
    return df[~empty] if empty.any() and not empty.all() else df


def plain_level(level: Any) -> Any:
    level = level.item() if isinstance(level, np.generic) else level
    return level if isinstance(level, str | int | float) else str(level)


def _without_half_floats(column: pd.Series) -> pd.Series:
    """pandas cannot hash them."""
    return column.astype(float) if column.dtype == np.float16 else column


def levels_of(column: pd.Series, factor: bool = False) -> list[Any] | None:
    """The levels that occur, in order. Numbers have None, unless they are declared to be a ``factor``."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return [plain_level(level) for level in column.cat.remove_unused_categories().cat.categories]
    if column.dtype.kind in "mM":
        raise ValueError(f"Column {column.name!r} holds dates or time spans. Convert it to a number, or leave it out.")
    if column.dtype.kind == "c":
        raise ValueError(f"Column {column.name!r} holds complex numbers. Take their real part, or leave it out.")
    if column.dtype.kind in "biuf" and not factor:
        return None
    try:
        found = _without_half_floats(column).unique()
    except TypeError:
        raise ValueError(f"Column {column.name!r} holds lists or other collections. Give one value a row.") from None
    words = [level for level in found if isinstance(level, str)]
    if not words and not factor and all(hasattr(level, "__float__") for level in found):
        return None
    if 0 < len(words) < len(found):
        rows = describe_rows(column.isin(words).to_numpy(), column.index)
        raise ValueError(
            f"Column {column.name!r} mixes numbers with text, such as {words[0]!r}, in {rows}. Correct those cells,"
            " or make the column a factor with .astype(str)."
        )
    return sorted(map(plain_level, found))


def as_numbers(column: pd.Series) -> np.ndarray:
    if column.dtype.kind in "biuf":
        return column.to_numpy(dtype=bool if column.dtype.kind == "b" else float)
    if column.dtype.kind in "mMc":
        levels_of(column)  # which refuses them by name
    numbers = pd.to_numeric(column.astype(object), errors="coerce").to_numpy(dtype=float)
    if (text := np.isnan(numbers)).any():
        raise ValueError(
            f"Column {column.name!r} must hold numbers, but has {column[text].iloc[0]!r} in"
            f" {describe_rows(text, column.index)}. Correct those cells."
        )
    return numbers


def as_factor(column: pd.Series, levels: list[Any], ordered: bool = False) -> pd.Categorical:
    codes, found = pd.factorize(_without_half_floats(column))
    places = {level: i for i, level in enumerate(levels)}
    codes = np.array([places.get(plain_level(level), -1) for level in found], dtype=int)[codes]
    if (unseen := codes < 0).any():
        raise ValueError(
            f"Column {column.name!r} has the level {plain_level(column[unseen].iloc[0])!r}, unseen in the fit, in"
            f" {describe_rows(unseen, column.index)}. Use one of {', '.join(map(repr, levels[:20]))}, or refit."
        )
    return pd.Categorical.from_codes(codes, pd.Index(levels, tupleize_cols=False), ordered)


def central_value(column: pd.Series, levels: list[Any] | None, weight: np.ndarray | None = None) -> Any:
    """The median of numbers, or the commonest level, with each row counted ``weight`` times."""
    counts = np.ones(len(column)) if weight is None else as_counts(weight)
    if levels is not None:
        levels = levels or levels_of(column, factor=True) or []
        return levels[int(np.bincount(as_factor(column, levels).codes, counts).argmax())]
    values = as_numbers(column)
    return bool(mean(values, counts) > 0.5) if values.dtype == bool else float(quantile(values, counts, 0.5))


def _aligned(ancillary: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    if ancillary.index.equals(index):
        return ancillary
    if not ancillary.index.is_unique:
        raise ValueError(
            "ancillary is joined to the data by index, but its index has repeated labels. Put its columns in the data."
        )
    places = ancillary.index.get_indexer(index)
    if (places < 0).any():
        raise ValueError(
            f"ancillary is joined to the data by index, and lacks {describe_rows(places < 0, index)}. Give it the"
            " data's index, as with ancillary.set_axis(df.index) if its rows are in the same order."
        )
    return ancillary.iloc[places]


def with_columns(df: pd.DataFrame, ancillary: Any) -> pd.DataFrame:
    """lifelines takes the shape's covariates as a frame of their own, and joins it by index."""
    if not isinstance(ancillary, pd.DataFrame):
        return df
    ancillary, known = _aligned(ancillary, df.index), set(map(str, df.columns))
    for name, column in ancillary.items():
        if str(name) in known:
            ours, theirs = (each.to_numpy(dtype=object, na_value=None) for each in (column_of(df, name), column))
            if (ours != theirs).any():
                raise ValueError(
                    f"Column {name!r} differs between the data and ancillary in"
                    f" {describe_rows(ours != theirs, df.index)}. Rename one of them."
                )
    joined = df.copy(deep=False)
    for name, column in ancillary.items():
        if str(name) not in known:
            joined[str(name)] = column.array
    return joined
