"""Coefficients that add nothing to a model, found from its derivatives at a few generic points."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from survgen.likelihood.effects import effect_position
from survgen.likelihood.frailty import variance_position
from survgen.likelihood.model import AT_LIMIT, Model, neutral_links
from survgen.likelihood.structure import quantile_slopes

_DEPENDENT = 1e-8


def _priority(model: Model, spare: Collection[int]) -> list[int]:
    """Free coefficients in the order that they are kept: a redundant one is the last that could explain itself.

    The ``spare`` intercepts come last of all, so that none of them takes the place of a covariate.
    """
    family = model.family
    declared = list(family.declarations.values())
    outer = [name in family._layout.generator_parameters for name in family.parameters]

    def rank(i: int) -> tuple[int, int]:
        j = model.owners[i]
        if i >= model.n_parameters:
            return (3 + (j != model.slopes[0][0]), i)
        if i in spare:
            return (5, i)
        if outer[j]:
            return (0 if declared[j].neutral is None else 2, -i if j in model.blocks else i - len(declared))
        return (-1 if family.parameters[j].startswith(("scale", "loc")) else 1, -i)

    return sorted(np.flatnonzero(model.free).tolist(), key=rank)


@lru_cache(maxsize=2048)
def _redundant(model: Model, two_valued: tuple[bool, ...], spare: frozenset[int] = frozenset()) -> frozenset[int]:
    """The free coefficients whose effect on the quantiles the others can match, with made-up covariates."""
    rng = np.random.default_rng(0)
    count = 60 + 6 * len(model.owners)
    # One made-up column a name, so that two parameters that share a covariate share it here too.
    columns: dict[str, np.ndarray] = {}
    for (_, name), binary in zip(model.slopes, two_valued, strict=True):
        columns.setdefault(name, rng.choice([-1.0, 1.0], count) if binary else rng.uniform(-1, 1, count))
    design = np.array([*np.ones((model.n_parameters, count)), *(columns[name] for _, name in model.slopes)])
    covariates = {j: design[block] for j, block in model.blocks.items()}
    sizes = np.where(np.arange(len(design)) < model.n_parameters, 0.9, 0.6 / np.sqrt(1 + len(model.slopes)))

    def independent() -> list[int]:
        point = model.filled(sizes * rng.uniform(0.4, 1, len(sizes)) * rng.choice([-1, 1], len(sizes)))
        point[0] -= 2 * (model.family.has_cure and model.free[0])
        jacobian = quantile_slopes(model.family, model.links(point, covariates), count)[1][model.owners] * design
        jacobian /= np.maximum(np.abs(jacobian).max(axis=0), 1e-300)
        kept: list[int] = []
        basis = np.zeros((0, count))
        for i in _priority(model, spare):
            rest = jacobian[i] - (basis @ jacobian[i]) @ basis
            rest -= (basis @ rest) @ basis
            if np.linalg.norm(rest) > _DEPENDENT * np.linalg.norm(jacobian[i]):
                kept.append(i)
                basis = np.vstack([basis, rest / np.linalg.norm(rest)])
        return kept

    kept = max((independent() for _ in range(3)), key=len)
    return frozenset(np.flatnonzero(model.free).tolist()) - set(kept)


def _holding(model: Model, positions: Collection[int]) -> Model:
    neutral = np.r_[neutral_links(model.family), np.zeros(len(model.slopes))]
    return replace(model, redundant=model.redundant + tuple((i, float(neutral[i])) for i in sorted(positions)))


def _with_one_slope_on(model: Model, parameters: Collection[int]) -> Model:
    """The model with its covariates replaced by a column of its own for each of these parameters."""
    k = model.n_parameters
    return replace(
        model,
        slopes=tuple((j, f"column {j}") for j in parameters),
        fixed=tuple(pair for pair in model.fixed if pair[0] < k),
        redundant=tuple(pair for pair in model.redundant if pair[0] < k),
    )


def _without_second_level(model: Model, varied: list[int]) -> Model:
    """PH over the Weibull has one level of hazard, whether its intercept or its scale is said to carry it.

    Covariates on the shape would tell the two apart, by the time at which the curves cross. No peer fits that time:
    like flexsurv we hold the scale at 1, so that H = exp(b_0 + x'b) t^shape.
    """
    effect, names = effect_position(model.family), model.family.parameters
    if effect is None or effect not in _redundant(_with_one_slope_on(model, [effect]), (False,)):
        return model
    parameters = list(dict.fromkeys([effect, *varied]))
    if effect in _redundant(_with_one_slope_on(model, parameters), (False,) * len(parameters)):
        return model
    scale = names.index("scale") if "scale" in names else effect
    return _holding(model, [scale if model.free[scale] and scale not in varied else effect])


def _without_sliding_knots(model: Model) -> Model:
    """Over a spline, AFT's intercept would only move the knots away from where they were put."""
    effect = effect_position(model.family)
    if effect is None or not model.family.has_knots or not model.free[effect]:
        return model
    return _holding(model, [effect]) if model.family.parameters[effect] == "time" else model


def _is_two_valued(design: np.ndarray) -> np.ndarray:
    return ((design == design.min(axis=1, keepdims=True)) | (design == design.max(axis=1, keepdims=True))).all(axis=1)


def without_redundancy(model: Model, covariates: Mapping[int, np.ndarray]) -> Model:
    """The model with each coefficient that adds nothing to the others held at its neutral value."""
    if (j := variance_position(model.family)) is not None and model.free[j]:
        # Clusters identify a frailty's variance, whatever one row's distribution says.
        return replace(model, redundant=without_redundancy(model.fixing(j, -AT_LIMIT), covariates).redundant)
    two_valued = tuple(flag for j in model.blocks for flag in _is_two_valued(covariates[j][:, :2000]).tolist())
    varied = [j for j, block in model.blocks.items() if model.free[block].any()]
    model = _without_sliding_knots(model)
    spare: frozenset[int] = frozenset()
    if len(varied) > 1 or (varied and effect_position(model.family) not in (None, *varied)):
        model = _without_second_level(model, varied)
        spare = _redundant(_with_one_slope_on(model, varied[:1]), (False,)) - {model.n_parameters}
    return _holding(model, _redundant(model, two_valued, spare))
