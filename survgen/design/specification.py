"""From a regression's arguments to its model and its sample."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survgen.design.columns import column_of, missing_rows, weighted_rows
from survgen.design.outcome import Outcome
from survgen.design.predictor import Predictor
from survgen.design.terms import FORMULA_ADVICE, ONE, Terms, crossed_strata, is_call, parsed_terms, variables_of
from survgen.errors import NoEstimateError
from survgen.families.family import Family
from survgen.families.formulas import check_name
from survgen.likelihood.effects import effect_position
from survgen.likelihood.model import Model
from survgen.likelihood.redundancy import without_redundancy
from survgen.samples.sample import Sample
from survgen.samples.validation import describe_rows
from survgen.search.diagnosis import listed
from survgen.search.existence import separating_direction


def _position(family: Family, name: Any, role: str) -> int:
    name = name if name in family.parameters else str(name).removesuffix("_")
    check_name(family, name, f"parameter in {role}:")
    return family.parameters.index(name)


def terms_by_parameter(
    family: Family, primary: int, available: list[Any], formula: Any, ancillary: Any, regressors: Any, intercept: bool
) -> dict[int, Terms]:
    """Each parameter's formula, the primary one first, whatever the order in which they were given."""
    specs = {primary: available if formula is None else formula}
    if isinstance(ancillary, Mapping):
        given = {_position(family, name, "ancillary"): spec for name, spec in ancillary.items()}
    elif ancillary is None or ancillary is False:
        given = {}
    elif "shape" in family.parameters:  # lifelines' forms, which mean the baseline's shape
        given = {family.parameters.index("shape"): ancillary}
    else:
        raise ValueError(f"{family.name} has no shape. Name the parameter, as in ancillary={{'alpha': 'age'}}.")
    if primary in given:
        raise ValueError(f"The covariates of {family.parameters[primary]} go in formula, not in ancillary.")
    if regressors is not None:
        if formula is not None or not isinstance(regressors, Mapping):
            raise ValueError("regressors is a dictionary from parameters to formulas, and takes the place of formula.")
        specs[primary] = "1"
        given |= {_position(family, name, "regressors"): spec for name, spec in regressors.items()}
    for j, spec in sorted(given.items()):
        specs[j] = specs[primary] if spec is True else available if spec is None else spec
        if not isinstance(specs[j], str | list | tuple | pd.Index | pd.DataFrame):
            raise ValueError(f"The covariates of {family.parameters[j]} must be a formula or a list; got {spec!r}.")
    terms = {j: parsed_terms(spec, available, intercept or j != primary) for j, spec in specs.items()}
    return terms if family.has_cure and primary == 0 else _with_strata_on_the_shape(family, primary, terms)


def _with_strata_on_the_shape(family: Family, primary: int, terms: dict[int, Terms]) -> dict[int, Terms]:
    """As in R's survreg, strata(g) in the main formula gives each level of g its own shape, and nothing else."""
    strata = [term for term in terms[primary] if is_call(term, "strata")]
    if not strata:
        return terms
    if "shape" not in family.parameters:
        raise ValueError(
            f"strata gives each level its own shape, and this model has none: its parameters are"
            f" {', '.join(family.parameters)}. Name one to vary, as in"
            f" ancillary={{{family.parameters[-1]!r}: 'group'}}."
        )
    if len(strata) == len(terms[primary]):
        raise ValueError("Besides its strata the formula has neither covariates nor an intercept. Leave out '- 1'.")
    shape = family.parameters.index("shape")
    moved = {
        primary: [term for term in terms[primary] if term not in strata],
        shape: [*(term for term in terms.get(shape, [ONE]) if term not in strata), crossed_strata(strata)],
    }
    return {j: (terms | moved)[j] for j in [primary, *sorted({*terms, shape} - {primary})]}


def counted_rows(df: pd.DataFrame, outcome: Outcome) -> pd.DataFrame:
    """The frame without its rows of weight 0, which stand for nobody."""
    return weighted_rows(df, outcome.columns.get("weights"))


def _variables(terms: Mapping[int, Terms]) -> list[str]:
    return [name for each in terms.values() for name in variables_of(each)]


def _gaps(df: pd.DataFrame, outcome: Outcome, variables: Iterable[str]) -> dict[Any, np.ndarray]:
    return missing_rows(df, dict.fromkeys([*outcome.columns.values(), *outcome.table_columns, *variables]))


def refuse_incomplete(df: pd.DataFrame, outcome: Outcome, terms: Mapping[int, Terms]) -> None:
    if gaps := _gaps(df, outcome, _variables(terms)):
        details = listed(f"column {name!r} in {describe_rows(rows, df.index)}" for name, rows in gaps.items())
        raise ValueError(
            f"{np.any(list(gaps.values()), axis=0).sum()} of {len(df)} rows have missing values (NaN): {details}."
            " Fill them in, or pass drop_missing=True to leave those rows out."
        ) from None


def complete_rows(df: pd.DataFrame, outcome: Outcome, terms: Mapping[int, Terms], drop: bool) -> pd.DataFrame:
    """The frame, without its incomplete rows if the caller asked for that.

    Otherwise gaps are refused, except in floats that are terms by themselves. ``specified`` is sure to fail on those,
    so a large frame need not be read twice.
    """
    variables = {name: column_of(df, name, FORMULA_ADVICE) for name in _variables(terms)}
    for key in ("durations", "lower_bound", "upper_bound", "event_observed"):
        if key in outcome.columns and str(outcome.columns[key]) in variables:
            raise ValueError(f"Column {outcome.columns[key]!r} is the outcome, so it cannot also be a covariate.")
    if drop:
        gaps = _gaps(df, outcome, variables)
        return df[~np.any(list(gaps.values()), axis=0)] if gaps else df
    alone = {term[0][0] for each in terms.values() for term in each if len(term) == 1 and term[0][1] == "lookup"}
    if _gaps(df, outcome, [name for name, column in variables.items() if name not in alone or column.dtype != float]):
        refuse_incomplete(df, outcome, terms)
    return df


def with_offsets_held(model: Model, offsets: Mapping[int, np.ndarray]) -> Model:
    """An offset is a slope that is held at 1. ``offsets`` marks them among each parameter's slopes."""
    held = [(block.start + int(i), 1.0) for j, block in model.blocks.items() for i in np.flatnonzero(offsets[j])]
    return replace(model, fixed=(*model.fixed, *held))


def specified(
    model: Model, terms: Mapping[int, Terms], df: pd.DataFrame, sample: Sample, penalised: bool
) -> tuple[Model, Sample, dict[int, Predictor]]:
    """The model with its slopes, and the sample with its covariates."""
    predictors, covariates, fixed = {}, {}, list(model.fixed)
    for j, each in terms.items():
        name, held = model.family.parameters[j], not model.free[j]
        if held and variables_of(each) and j != effect_position(model.family):
            raise ValueError(f"{name} cannot both be fixed and depend on covariates. Take it out of fixed.")
        predictors[j], design = Predictor.learn(each, df, sample.weight, penalised, held)
        if len(design):
            covariates[j] = design
        if predictors[j].constant is None and not held:
            fixed.append((j, 0.0))
    slopes = tuple((j, name) for j in covariates for name in predictors[j].slope_names)
    offsets = {j: predictors[j].slopes_in("offset") for j in covariates}
    model = with_offsets_held(Model(model.family, slopes, tuple(fixed)), offsets)
    return without_redundancy(model, covariates), replace(sample, covariates=covariates), predictors


def _one_sided_level(predictor: Predictor, involved: list[str], sample: Sample, df: pd.DataFrame) -> str | None:
    """A level of one of these covariates whose rows all bound the lifetime from the same side."""
    outlived = sample.exact | (sample.lower > sample.entry)
    for name, levels in predictor.encoder.levels.items():
        column = column_of(df, name).astype(object)
        if any(name in slope for slope in involved) and (levels or column.nunique() == 2):
            for rows, fault in ((sample.ended, "has no events"), (outlived, "has only left-censored rows")):
                found = pd.Series(rows & sample.informative).groupby(column.to_numpy()).any()
                if not found.all():
                    return f"the level {found.index[~found].tolist()[0]!r} of column {name!r} {fault}"
    return None


def check_separation(predictor: Predictor, design: np.ndarray, sample: Sample, df: pd.DataFrame) -> None:
    estimated = ~predictor.slopes_in("offset")
    design = design if estimated.all() else design[estimated]
    direction = separating_direction(sample, design) if len(design) else None
    if direction is None:
        return
    involved = np.array(predictor.slope_names)[estimated][np.abs(direction) > 1e-6 * np.abs(direction).max()].tolist()
    cause = _one_sided_level(predictor, involved, sample, df)
    if cause is None:
        left_censored = (sample.ended & ~sample.exact & (sample.lower <= sample.entry))[sample.informative].any()
        cause = f"the covariates {listed(map(repr, involved))} set apart a group of rows that " + (
            "are all left-censored or all right-censored" if left_censored else "has no events"
        )
    raise NoEstimateError(
        f"No finite estimate exists: {cause}, so the likelihood rises for ever as that effect grows. Merge those"
        " rows with another level, leave the covariate out, or set a penalizer."
    )
