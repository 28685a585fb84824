"""A family with a linear predictor for each parameter, some coefficients of which are held."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from survgen.distributions.distribution import Distribution
from survgen.families.family import Family
from survgen.families.formulas import checked_values
from survgen.likelihood.frailty import variance_position

# A link value that stands for a closed limit, such as log 0. Unlike an infinity it survives linear algebra.
AT_LIMIT = 1e4


@dataclass(frozen=True)
class Model:
    """A coefficient vector holds one link-scale intercept a parameter, then the slopes, parameter by parameter.

    ``slopes`` gives each slope's parameter (by position) and column name. ``fixed`` (by the user) and
    ``redundant`` (by construction) pair a coefficient's position with the value that it is held at.
    """

    family: Family
    slopes: tuple[tuple[int, str], ...] = ()
    fixed: tuple[tuple[int, float], ...] = ()
    redundant: tuple[tuple[int, float], ...] = ()

    @classmethod
    def of(cls, family: Family, fixed: Mapping[str, float] | None = None) -> Model:
        if fixed is not None and not isinstance(fixed, Mapping):
            raise ValueError(f"fixed is a dictionary of parameters and values, such as {{'scale': 1}}; got {fixed!r}.")
        held = []
        for name, value in checked_values(family, fixed or {}).items():
            if np.ndim(value):
                raise ValueError(f"fixed needs one number for {name}.")
            held.append((family.parameters.index(name), link_value(family, name, value)))
        return cls(family, fixed=tuple(held))

    @cached_property
    def n_parameters(self) -> int:
        return len(self.family.parameters)

    @cached_property
    def owners(self) -> np.ndarray:
        """Each coefficient's parameter."""
        return np.array([*range(self.n_parameters), *(j for j, _ in self.slopes)])

    @cached_property
    def blocks(self) -> dict[int, slice]:
        """Where the slopes are, for each parameter that has some."""
        places = {j: [self.n_parameters + i for i, (k, _) in enumerate(self.slopes) if k == j] for j, _ in self.slopes}
        return {j: slice(found[0], found[-1] + 1) for j, found in places.items()}

    @cached_property
    def free(self) -> np.ndarray:
        return ~np.isin(np.arange(len(self.owners)), [i for i, _ in self.fixed + self.redundant])

    @cached_property
    def varying(self) -> tuple[int, ...]:
        """The parameters with a free coefficient."""
        return tuple(np.unique(self.owners[self.free]).tolist())

    def filled(self, coefficients: np.ndarray) -> np.ndarray:
        """A copy with the held values in their places."""
        filled = np.array(coefficients, dtype=float)
        for i, value in self.fixed + self.redundant:
            filled[..., i] = value
        return filled

    def fixing(self, position: int, value: float) -> Model:
        return replace(self, fixed=(*self.fixed, (position, value)))

    def without_frailty(self, coefficients: np.ndarray) -> np.ndarray:
        """The coefficients with any frailty's variance at 0, which describe a row whose frailty is 1."""
        coefficients = np.array(coefficients, dtype=float)
        if (position := variance_position(self.family)) is not None:
            coefficients[..., position] = -AT_LIMIT
        return coefficients

    def label(self, position: int) -> str:
        name = self.family.parameters[self.owners[position]]
        return name if position < self.n_parameters else f"{self.slopes[position - self.n_parameters][1]} (on {name})"

    def links(self, coefficients: np.ndarray, covariates: Mapping[int, np.ndarray]) -> list[np.ndarray]:
        """Each parameter's linear predictor. The last axis runs over rows, and has length 1 without covariates."""
        links = [coefficients[..., j, None] for j in range(self.n_parameters)]
        for j, design in covariates.items():
            intercept, links[j] = links[j], coefficients[..., self.blocks[j]] @ design
            links[j] += intercept
        return links

    def frozen(self, links: list[Any]) -> Distribution:
        declared = self.family.declarations.values()
        links = [
            np.where(np.abs(eta) >= AT_LIMIT, np.copysign(np.inf, eta), eta) if p.closed else eta
            for p, eta in zip(declared, links, strict=True)
        ]
        return Distribution._from_links(self.family, links)

    def distribution(self, coefficients: np.ndarray, covariates: Mapping[int, np.ndarray]) -> Distribution:
        return self.frozen(self.links(coefficients, covariates))


def link_value(family: Family, name: str, value: float) -> float:
    eta = float(family.declarations[name].to_link(value))
    return eta if np.isfinite(eta) else float(np.copysign(AT_LIMIT, eta))


def neutral_links(family: Family) -> np.ndarray:
    """Each parameter's neutral value on its link scale; 0 where it has none."""
    declared = family.declarations.items()
    return np.array([0.0 if p.neutral is None else link_value(family, name, p.neutral) for name, p in declared])
